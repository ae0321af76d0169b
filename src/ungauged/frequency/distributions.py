"""The distributions of annual maxima, with parameters as in Hosking's lmom.

Shapes follow his sign convention: k < 0 is a heavy upper tail.
"""

import numpy as np
from numpy.typing import ArrayLike

from ungauged.arrays import Floats
from ungauged.frequency.forms import (
    Distribution,
    ExtremeValue,
    Logistic,
    Normal,
    Pareto,
    Pearson,
    ReversedExtremeValue,
)
from ungauged.frequency.lmoments import sample_lmoments

# As k rises to 0 a lower bound recedes to −∞, and measuring from it leaves no digits.
_LEAST_SHAPE = 1e-6
_HOSKING = ("xi", "alpha", "k")
_MOMENTS = ("mu", "sigma", "gamma")


class Lognormal(Distribution):
    """ln(x − ζ) is normal with mean μ and deviation σ = −k. It needs t₃ > 0."""

    def from_standard(self, location: Floats, scale: Floats, shape: Floats) -> Floats:
        sigma = np.where(shape < -_LEAST_SHAPE, -shape, np.nan)
        return np.stack([location - scale / sigma, np.log(scale / sigma), sigma])

    def to_standard(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        bound, mu, sigma = parameters
        return bound + np.exp(mu), sigma * np.exp(mu), -sigma


class Weibull(Distribution):
    """F = 1 − exp(−((x − ζ) / β)^δ), with δ = −1/k. It needs t₃ > −0.1699."""

    def from_standard(self, location: Floats, scale: Floats, shape: Floats) -> Floats:
        delta = -1 / np.where(shape < -_LEAST_SHAPE, shape, np.nan)
        return np.stack([location - scale * delta, scale * delta, delta])

    def to_standard(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        bound, beta, delta = parameters
        return bound + beta, beta / delta, -1 / delta


DISTRIBUTIONS: dict[str, Distribution] = {
    "normal": Distribution("normal", _MOMENTS[:2], Normal()),
    "exponential": Distribution("exponential", _HOSKING[:2], Pareto()),
    "gumbel": Distribution("Gumbel", _HOSKING[:2], ExtremeValue()),
    "gev": Distribution("generalised extreme value", _HOSKING, ExtremeValue(), (-2, 1)),
    "glo": Distribution("generalised logistic", _HOSKING, Logistic(), (-1.5, 1)),
    "gpa": Distribution("generalised Pareto", _HOSKING, Pareto(), (-2, 2)),
    "ln3": Lognormal("three-parameter lognormal", ("zeta", "mu", "sigma"), Normal(), (-4, -1e-3)),
    "pe3": Distribution("Pearson type III", _MOMENTS, Pearson(), (-8, 8)),
    "weibull": Weibull("Weibull", ("zeta", "beta", "delta"), ReversedExtremeValue(), (-4, -1e-3)),
    "lp3": Distribution("log-Pearson type III", _MOMENTS, Pearson(), (-4, 4), logarithmic=True),
}


def fit_records(distribution: Distribution, records: Floats) -> Floats:
    """Parameters × stations, by L-moments, from flows as stations × years with NaN for none.

    Zero flows count as any other, so a logarithmic distribution has no fit to a record with one.
    """
    parameters = distribution.fit(sample_lmoments(distribution.variate(records)))
    if distribution.logarithmic:
        parameters[:, (records <= 0).any(axis=1)] = np.nan
    return parameters


def floods_of(
    distribution: Distribution, parameters: Floats, wet_share: Floats, periods: ArrayLike
) -> Floats:
    """Periods × fits, where only `wet_share` of the years have any flow.

    This is conditional probability: F = p₀ + (1 − p₀) F₊, where p₀ is the share of dry years.
    """
    wet_periods = np.array(periods, float)[:, None] * wet_share
    flows = distribution.quantile(parameters, 1 - 1 / np.maximum(wet_periods, 1 + 1e-12))
    return np.where(wet_periods > 1, np.maximum(flows, 0), 0)
