"""The Pearson type III form: a gamma distribution with mean 0, variance 1 and skewness γ."""

import numpy as np
import scipy

from ungauged.arrays import Floats
from ungauged.frequency.family import Form, Tails
from ungauged.frequency.generalised import Normal

# Below this skewness the gamma functions lose their digits. A lognormal of the same skewness
# stands in, which differs by the order of γ².
_SLIGHT = 2e-3
_NORMAL = Normal()


class Pearson(Form):
    """z = (g − a) γ / 2, where g has the gamma distribution of order a = 4 / γ²."""

    solved_shapes = (-100, 100)

    def quantile(self, shape: Floats, ln_odds: Floats) -> Floats:
        shape, ln_odds = np.broadcast_arrays(shape, ln_odds)
        skew, order = _skew_and_order(shape)
        gamma_odds = ln_odds * np.sign(skew)
        gamma = np.array(scipy.special.gammaincinv(order, scipy.special.expit(gamma_odds)))
        far = gamma_odds > 15
        gamma[far] = scipy.special.gammainccinv(order[far], scipy.special.expit(-gamma_odds[far]))
        z = np.array((gamma - order) * skew / 2)
        slight = np.abs(shape) < _SLIGHT
        z[slight] = _NORMAL.quantile(-shape[slight] / 3, ln_odds[slight]) - shape[slight] / 6
        return z

    def tails(self, shape: Floats, z: Floats) -> Tails:
        skew, order = _skew_and_order(shape)
        gamma = np.maximum(order + 2 * z / skew, 0)
        with np.errstate(divide="ignore"):
            lower = np.log(scipy.special.gammainc(order, gamma))
            upper = np.log(scipy.special.gammaincc(order, gamma))
        exact = np.where(skew > 0, (lower, upper), (upper, lower))
        return Tails(
            *np.where(np.abs(shape) < _SLIGHT, _NORMAL.tails(-shape / 3, z + shape / 6), exact)
        )

    def ln_density(self, shape: Floats, z: Floats) -> Floats:
        skew, order = _skew_and_order(shape)
        gamma = order + 2 * z / skew
        constant = np.log(order) / 2 - scipy.special.gammaln(order)
        with np.errstate(divide="ignore", invalid="ignore"):
            exact = np.where(gamma <= 0, -np.inf, (order - 1) * np.log(gamma) - gamma + constant)
        slight = np.abs(shape) < _SLIGHT
        if not slight.any():
            return exact
        return np.where(slight, _NORMAL.ln_density(-shape / 3, z + shape / 6), exact)

    def mean_and_l2(self, shape: Floats) -> tuple[Floats, Floats]:
        _, order = _skew_and_order(shape)
        return np.zeros_like(order), scipy.special.poch(order, 0.5) / np.sqrt(np.pi * order)

    def t3(self, shape: Floats) -> Floats:
        skew, order = _skew_and_order(shape)
        exact = np.sign(skew) * (6 * scipy.special.betainc(order, 2 * order, 1 / 3) - 3)
        return np.where(np.abs(shape) < _SLIGHT, exact * shape / skew, exact)

    def t4(self, shape: Floats) -> Floats:
        """λ_r = ∫ z P_(r−1)(2F − 1) dF, with P Legendre's polynomial, summed over ln odds."""
        ln_odds = np.linspace(-30, 30, 241)
        centred = np.tanh(ln_odds / 2)
        weighted = self.quantile(shape[..., None], ln_odds) * (1 - centred**2)
        return weighted @ scipy.special.eval_legendre(3, centred) / (weighted @ centred)


def _skew_and_order(shape: Floats) -> tuple[Floats, Floats]:
    skew = np.where(np.abs(shape) < _SLIGHT, _SLIGHT, shape)
    return skew, np.asarray(4 / skew**2)
