"""What every distribution shares: x = location + scale · z, where z has a standard form."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # Its modules load on first use.

from ungauged.arrays import Floats
from ungauged.frequency.lmoments import LMoments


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
        """The parameters that have these L-moments."""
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
