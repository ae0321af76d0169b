"""Distributions of annual maxima, fitted by L-moments to many stations at once.

Shapes follow Hosking's sign convention: k < 0 is a heavy upper tail.
"""

from typing import Protocol

import numpy as np

from ungauged.arrays import Floats
from ungauged.frequency.lmoments import LMoments


class Distribution(Protocol):
    """Parameters are arrays of parameters × stations, NaN where there is no valid fit."""

    title: str

    def fit(self, moments: LMoments) -> Floats:
        """The parameters that have these L-moments."""

    def quantile(self, parameters: Floats, probability: Floats) -> Floats:
        """Flows not exceeded with `probability`, whose last axis runs over the stations."""


class GeneralisedLogistic:
    """x(F) = ξ + α (1 − ((1 − F)/F)^k) / k, with parameters ξ, α, k.

    k = −t₃, α = l₂ sin(kπ)/(kπ) and ξ = l₁ − α (1/k − π/sin kπ) (Hosking and Wallis 1997).
    """

    title = "generalised logistic"

    def fit(self, moments: LMoments) -> Floats:
        valid = (moments.l2 > 0) & (np.abs(moments.t3) < 1 - 1e-9)
        shape = np.where(valid, -moments.t3, np.nan)
        ratio = np.sinc(shape)
        location = moments.l1 + moments.l2 * (1 - ratio) / _off_zero(shape)
        return np.stack([location, moments.l2 * ratio, shape])

    def quantile(self, parameters: Floats, probability: Floats) -> Floats:
        location, scale, shape = parameters[0], parameters[1], _off_zero(parameters[2])
        ln_odds = np.log((1 - probability) / probability)
        flows: Floats = location - scale * np.expm1(shape * ln_odds) / shape
        return flows


def _off_zero(shape: Floats) -> Floats:
    """The formulas are 0/0 at k = 0, and reach their limits just beside it."""
    return np.where(np.abs(shape) < 1e-12, 1e-12, shape)


DISTRIBUTIONS: dict[str, Distribution] = {"glo": GeneralisedLogistic()}
