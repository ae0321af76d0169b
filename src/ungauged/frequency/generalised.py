"""Forms that bend a parent variate y by a shape k: z = (1 − e^(−k y)) / k.

k = 0 is the parent itself, and k < 0 a heavy upper tail (Hosking and Wallis 1997, appendix).
"""

from abc import abstractmethod

import numpy as np
import scipy

from ungauged.arrays import Floats
from ungauged.frequency.family import Form, Tails


class Generalised(Form):
    @abstractmethod
    def parent_quantile(self, ln_odds: Floats) -> Floats: ...

    @abstractmethod
    def parent_tails(self, y: Floats) -> Tails: ...

    @abstractmethod
    def parent_ln_density(self, y: Floats) -> Floats: ...

    def quantile(self, shape: Floats, ln_odds: Floats) -> Floats:
        return _bent(shape, self.parent_quantile(ln_odds))

    def tails(self, shape: Floats, z: Floats) -> Tails:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            return self.parent_tails(_straightened(shape, z))

    def ln_density(self, shape: Floats, z: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            y = _straightened(shape, z)
            return np.where(np.isinf(y), -np.inf, self.parent_ln_density(y) + shape * y)


def _bent(shape: Floats, y: Floats | float) -> Floats:
    shape = _off_zero(shape, 1e-100)
    return -np.expm1(-shape * y) / shape


def _straightened(shape: Floats, z: Floats) -> Floats:
    """y from z; infinite beyond the bound at 1/k."""
    shape = _off_zero(shape, 1e-100)
    return -np.log1p(np.maximum(-shape * z, -1)) / shape


def _off_zero(shape: Floats, least: float) -> Floats:
    """The formulas are 0/0 at k = 0, and reach their limits just beside it."""
    return np.where(np.abs(shape) < least, least, shape)


class ExtremeValue(Generalised):
    """The parent is Gumbel's: F = exp(−e^(−y))."""

    solved_shapes = (-1, 20)

    def parent_quantile(self, ln_odds: Floats) -> Floats:
        return -np.log(-scipy.special.log_expit(ln_odds))

    def parent_tails(self, y: Floats) -> Tails:
        ln_below = -np.exp(-y)
        return Tails(ln_below, np.log(-np.expm1(ln_below)))

    def parent_ln_density(self, y: Floats) -> Floats:
        return -y - np.exp(-y)

    def mean_and_l2(self, shape: Floats) -> tuple[Floats, Floats]:
        gamma = scipy.special.gamma(1 + shape)
        mean = np.where(np.abs(shape) < 1e-8, np.euler_gamma, (1 - gamma) / _off_zero(shape, 1e-8))
        return mean, gamma * _bent(shape, np.log(2))

    def t3(self, shape: Floats) -> Floats:
        return 2 * _bent(shape, np.log(3)) / _bent(shape, np.log(2)) - 3

    def t4(self, shape: Floats) -> Floats:
        two, three, four = (_bent(shape, np.log(count)) for count in (2, 3, 4))
        return (5 * four - 10 * three) / two + 6


class ReversedExtremeValue(Generalised):
    """The mirror image of `ExtremeValue`, which for k < 0 is a Weibull distribution."""

    solved_shapes = (-20, 1)
    _mirror = ExtremeValue()

    def parent_quantile(self, ln_odds: Floats) -> Floats:
        return -self._mirror.parent_quantile(-ln_odds)

    def parent_tails(self, y: Floats) -> Tails:
        return Tails(*reversed(self._mirror.parent_tails(-y)))

    def parent_ln_density(self, y: Floats) -> Floats:
        return self._mirror.parent_ln_density(-y)

    def mean_and_l2(self, shape: Floats) -> tuple[Floats, Floats]:
        mean, l2 = self._mirror.mean_and_l2(-shape)
        return -mean, l2

    def t3(self, shape: Floats) -> Floats:
        return -self._mirror.t3(-shape)

    def t4(self, shape: Floats) -> Floats:
        return self._mirror.t4(-shape)


class Logistic(Generalised):
    """The parent is F = 1 / (1 + e^(−y))."""

    def parent_quantile(self, ln_odds: Floats) -> Floats:
        return ln_odds

    def parent_tails(self, y: Floats) -> Tails:
        ln_below = scipy.special.log_expit(y)
        return Tails(ln_below, scipy.special.log_expit(-y))

    def parent_ln_density(self, y: Floats) -> Floats:
        return -np.abs(y) - 2 * np.log1p(np.exp(-np.abs(y)))

    def mean_and_l2(self, shape: Floats) -> tuple[Floats, Floats]:
        l2 = 1 / np.sinc(shape)
        return (1 - l2) / _off_zero(shape, 1e-100), l2

    def t3(self, shape: Floats) -> Floats:
        return -shape

    def t4(self, shape: Floats) -> Floats:
        return (1 + 5 * shape**2) / 6

    def shape(self, t3: Floats) -> Floats:
        return -t3


class Pareto(Generalised):
    """The parent is the exponential: F = 1 − e^(−y), for y ≥ 0."""

    def parent_quantile(self, ln_odds: Floats) -> Floats:
        return -scipy.special.log_expit(-ln_odds)

    def parent_tails(self, y: Floats) -> Tails:
        ln_above = -np.maximum(y, 0)
        return Tails(np.log(-np.expm1(ln_above)), ln_above)

    def parent_ln_density(self, y: Floats) -> Floats:
        return np.where(y < 0, -np.inf, -y)

    def mean_and_l2(self, shape: Floats) -> tuple[Floats, Floats]:
        return 1 / (1 + shape), 1 / ((1 + shape) * (2 + shape))

    def t3(self, shape: Floats) -> Floats:
        return (1 - shape) / (3 + shape)

    def t4(self, shape: Floats) -> Floats:
        return self.t3(shape) * (2 - shape) / (4 + shape)

    def shape(self, t3: Floats) -> Floats:
        return (1 - 3 * t3) / (1 + t3)


class Normal(Generalised):
    """The parent is the standard normal Φ, so that k < 0 is a lognormal distribution."""

    solved_shapes = (-6, 6)

    def parent_quantile(self, ln_odds: Floats) -> Floats:
        nearer_tail = scipy.special.expit(-np.abs(ln_odds))
        return np.copysign(scipy.special.ndtri(nearer_tail), ln_odds)

    def parent_tails(self, y: Floats) -> Tails:
        return Tails(scipy.special.log_ndtr(y), scipy.special.log_ndtr(-y))

    def parent_ln_density(self, y: Floats) -> Floats:
        return -(y**2 + np.log(2 * np.pi)) / 2

    def mean_and_l2(self, shape: Floats) -> tuple[Floats, Floats]:
        shape = _off_zero(shape, 1e-100)
        excess = np.expm1(shape**2 / 2)
        return -excess / shape, (1 + excess) * scipy.special.erf(shape / 2) / shape

    def t3(self, shape: Floats) -> Floats:
        return self._ratio(shape, 3)

    def t4(self, shape: Floats) -> Floats:
        return self._ratio(shape, 4)

    @staticmethod
    def _ratio(shape: Floats, order: int) -> Floats:
        """λ_r ∝ E[P_(r−1)(2 Φ(y − k) − 1)], with P Legendre's polynomial, by Gauss-Hermite."""
        y, weights = scipy.special.roots_hermitenorm(96)
        centred = scipy.special.erf((y - _off_zero(shape, 1e-7)[..., None]) / np.sqrt(2))
        return scipy.special.eval_legendre(order - 1, centred) @ weights / (centred @ weights)
