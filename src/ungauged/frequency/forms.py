"""The standard forms z of the distributions, in x = location + scale · z.

The quantile functions and L-moments are those of Hosking and Wallis (1997, appendix).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # Its modules load on first use.

from ungauged.arrays import Floats
from ungauged.frequency.lmoments import LMoments

# Below this skewness the gamma functions lose their digits. A lognormal of the same skewness
# stands in, which differs by the order of γ².
_SLIGHT_SKEW = 2e-3


class Tails(NamedTuple):
    """ln F and ln(1 − F), each exact where the other rounds to 0."""

    ln_below: Floats
    ln_above: Floats


class Form(ABC):
    """A family of standard distributions, with one for each shape."""

    solved_shapes: tuple[float, float]
    """The span that is searched for the shape that has a given t₃."""

    @abstractmethod
    def quantile(self, shape: Floats, ln_odds: Floats) -> Floats:
        """z where ln(F / (1 − F)) is `ln_odds`, a scale that keeps both tails exact."""

    @abstractmethod
    def tails(self, shape: Floats, z: Floats) -> Tails:
        """The chances of a value below and above z."""

    @abstractmethod
    def ln_density(self, shape: Floats, z: Floats) -> Floats:
        """−∞ outside the support."""

    @abstractmethod
    def mean_and_l2(self, shape: Floats) -> tuple[Floats, Floats]:
        """The first two L-moments."""

    @abstractmethod
    def t3(self, shape: Floats) -> Floats:
        """L-skewness, which is monotonic in the shape."""

    @abstractmethod
    def t4(self, shape: Floats) -> Floats:
        """L-kurtosis."""

    def shape(self, t3: Floats) -> Floats:
        """The shape that has this L-skewness, or NaN."""
        return self._inverse_of_t3(t3)

    @cached_property
    def _inverse_of_t3(self) -> Callable[[Floats], Floats]:
        low, high = np.arcsinh(self.solved_shapes)
        shapes = np.sinh(np.linspace(low, high, 800))
        skews = self.t3(shapes)
        order = np.argsort(skews)
        return scipy.interpolate.CubicSpline(skews[order], shapes[order], extrapolate=False)


@dataclass(frozen=True)
class Distribution:
    """A distribution of annual maxima, for many stations at once.

    Parameters are arrays of parameters × stations, NaN where there is no valid fit. The last axis
    of flows and probabilities runs over the stations.
    """

    title: str
    parameter_names: tuple[str, ...]
    form: Form
    plausible_shapes: tuple[float, float] = (0, 0)
    """The shapes of `form` that intervals range over. With two parameters, the shape is 0."""
    logarithmic: bool = False
    """Whether the parameters, and the moments that `fit` takes, are those of log₁₀ flow."""

    @property
    def has_shape(self) -> bool:
        return len(self.parameter_names) == 3

    def fit(self, moments: LMoments) -> Floats:
        """The parameters that have these L-moments.

        t₃ sets the shape. Then scale = l₂/λ₂ and location = l₁ − scale × λ₁, where λ are the
        L-moments of the standard form.
        """
        shape = np.zeros_like(moments.l1)
        if self.has_shape:
            shape = self.form.shape(np.where(np.abs(moments.t3) < 1 - 1e-9, moments.t3, np.nan))
        mean, l2 = self.form.mean_and_l2(shape)
        scale = np.where(moments.l2 > 0, moments.l2, np.nan) / l2
        parameters = self.from_standard(moments.l1 - scale * mean, scale, shape)
        return np.where(np.isfinite(parameters).all(axis=0), parameters, np.nan)

    def quantile(self, parameters: Floats, probability: Floats) -> Floats:
        """Flows that are not exceeded with `probability`."""
        location, scale, shape = self.to_standard(parameters)
        with np.errstate(over="ignore", divide="ignore"):
            values = location + scale * self.form.quantile(shape, scipy.special.logit(probability))
            return 10**values if self.logarithmic else values

    def tails(self, parameters: Floats, flows: Floats) -> Tails:
        location, scale, shape = self.to_standard(parameters)
        return self.form.tails(shape, (self.variate(flows) - location) / scale)

    def cdf(self, parameters: Floats, flows: Floats) -> Floats:
        """The chance that each flow is not exceeded in a year."""
        return np.exp(self.tails(parameters, flows).ln_below)

    def ln_density(self, parameters: Floats, flows: Floats) -> Floats:
        """The logarithm of the density per unit of flow; −∞ outside the support."""
        location, scale, shape = self.to_standard(parameters)
        values = self.variate(flows)
        result = self.form.ln_density(shape, (values - location) / scale) - np.log(scale)
        return result - values * np.log(10) - np.log(np.log(10)) if self.logarithmic else result

    def t4(self, t3: Floats) -> Floats:
        """The curve on the L-moment ratio diagram. With two parameters it is one point's t₄."""
        t3 = np.asarray(t3, float)
        return self.form.t4(self.form.shape(t3) if self.has_shape else np.zeros_like(t3))

    def variate(self, flows: Floats) -> Floats:
        """What the distribution describes: the flows, or their logarithms (NaN if none)."""
        return np.log10(np.where(flows > 0, flows, np.nan)) if self.logarithmic else flows

    def from_standard(self, location: Floats, scale: Floats, shape: Floats) -> Floats:
        """The named parameters, from those of `form`."""
        return np.stack([location, scale, shape][: len(self.parameter_names)])

    def to_standard(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """The location, scale and shape of `form`."""
        return parameters[0], parameters[1], parameters[2] if self.has_shape else np.zeros(())


class Generalised(Form):
    """z = (1 − e^(−ky)) / k, where y has a parent distribution and k is the shape.

    k = 0 is the parent itself, and k < 0 a heavy upper tail.
    """

    @abstractmethod
    def parent_quantile(self, ln_odds: Floats) -> Floats: ...

    @abstractmethod
    def parent_tails(self, y: Floats) -> Tails: ...

    @abstractmethod
    def parent_ln_density(self, y: Floats) -> Floats: ...

    def quantile(self, shape: Floats, ln_odds: Floats) -> Floats:
        return _z_of_y(shape, self.parent_quantile(ln_odds))

    def tails(self, shape: Floats, z: Floats) -> Tails:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            return self.parent_tails(_y_of_z(shape, z))

    def ln_density(self, shape: Floats, z: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            y = _y_of_z(shape, z)
            return np.where(np.isinf(y), -np.inf, self.parent_ln_density(y) + shape * y)


def _z_of_y(shape: Floats, y: Floats | float) -> Floats:
    """z = (1 − e^(−ky)) / k."""
    shape = _off_zero(shape, 1e-100)
    return -np.expm1(-shape * y) / shape


def _y_of_z(shape: Floats, z: Floats) -> Floats:
    """y = −ln(1 − kz) / k; infinite beyond the bound at 1/k."""
    shape = _off_zero(shape, 1e-100)
    return -np.log1p(np.maximum(-shape * z, -1)) / shape


def _off_zero(shape: Floats, least: float) -> Floats:
    """The formulas are 0/0 at k = 0, and reach their limits just beside it."""
    return np.where(np.abs(shape) < least, least, shape)


class ExtremeValue(Generalised):
    """The parent is Gumbel's: F = exp(−e^(−y)).

    λ₁ = (1 − Γ(1 + k)) / k, λ₂ = (1 − 2^−k) Γ(1 + k) / k, and τ₃ = 2 (1 − 3^−k) / (1 − 2^−k) − 3.
    """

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
        return mean, gamma * _z_of_y(shape, np.log(2))

    def t3(self, shape: Floats) -> Floats:
        return 2 * _z_of_y(shape, np.log(3)) / _z_of_y(shape, np.log(2)) - 3

    def t4(self, shape: Floats) -> Floats:
        two, three, four = (_z_of_y(shape, np.log(count)) for count in (2, 3, 4))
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
    """The parent is F = 1 / (1 + e^(−y)).

    λ₂ = kπ / sin kπ, λ₁ = (1 − λ₂) / k, and τ₃ = −k.
    """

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
    """The parent is the exponential: F = 1 − e^(−y), for y ≥ 0.

    λ₁ = 1 / (1 + k), λ₂ = λ₁ / (2 + k), and τ₃ = (1 − k) / (3 + k).
    """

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
    """The parent is the standard normal Φ, so that k < 0 is a lognormal distribution.

    λ₁ = (1 − e^(k²/2)) / k, and λ₂ = e^(k²/2) erf(k/2) / k.
    """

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


_NORMAL = Normal()


class Pearson(Form):
    """z = (g − a) γ / 2, where γ is the skewness and g is gamma-distributed, of order a = 4 / γ².

    λ₁ = 0, λ₂ = Γ(a + ½) / (Γ(a) √(πa)), and |τ₃| = 6 I(⅓; a, 2a) − 3, where I is the regularised
    incomplete beta function.
    """

    solved_shapes = (-100, 100)

    def quantile(self, shape: Floats, ln_odds: Floats) -> Floats:
        shape, ln_odds = np.broadcast_arrays(shape, ln_odds)
        skew, order = _skew_and_order(shape)
        gamma_odds = ln_odds * np.sign(skew)
        gamma = np.array(scipy.special.gammaincinv(order, scipy.special.expit(gamma_odds)))
        far = gamma_odds > 15
        gamma[far] = scipy.special.gammainccinv(order[far], scipy.special.expit(-gamma_odds[far]))
        z = np.array((gamma - order) * skew / 2)
        slight = np.abs(shape) < _SLIGHT_SKEW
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
            *np.where(np.abs(shape) < _SLIGHT_SKEW, _NORMAL.tails(-shape / 3, z + shape / 6), exact)
        )

    def ln_density(self, shape: Floats, z: Floats) -> Floats:
        skew, order = _skew_and_order(shape)
        gamma = order + 2 * z / skew
        constant = np.log(order) / 2 - scipy.special.gammaln(order)
        with np.errstate(divide="ignore", invalid="ignore"):
            exact = np.where(gamma <= 0, -np.inf, (order - 1) * np.log(gamma) - gamma + constant)
        slight = np.abs(shape) < _SLIGHT_SKEW
        if not slight.any():
            return exact
        return np.where(slight, _NORMAL.ln_density(-shape / 3, z + shape / 6), exact)

    def mean_and_l2(self, shape: Floats) -> tuple[Floats, Floats]:
        _, order = _skew_and_order(shape)
        return np.zeros_like(order), scipy.special.poch(order, 0.5) / np.sqrt(np.pi * order)

    def t3(self, shape: Floats) -> Floats:
        skew, order = _skew_and_order(shape)
        exact = np.sign(skew) * (6 * scipy.special.betainc(order, 2 * order, 1 / 3) - 3)
        return np.where(np.abs(shape) < _SLIGHT_SKEW, exact * shape / skew, exact)

    def t4(self, shape: Floats) -> Floats:
        """λ_r = ∫ z P_(r−1)(2F − 1) dF, with P Legendre's polynomial, summed over ln odds."""
        ln_odds = np.linspace(-30, 30, 241)
        centred = np.tanh(ln_odds / 2)
        weighted = self.quantile(shape[..., None], ln_odds) * (1 - centred**2)
        return weighted @ scipy.special.eval_legendre(3, centred) / (weighted @ centred)


def _skew_and_order(shape: Floats) -> tuple[Floats, Floats]:
    skew = np.where(np.abs(shape) < _SLIGHT_SKEW, _SLIGHT_SKEW, shape)
    return skew, np.asarray(4 / skew**2)
