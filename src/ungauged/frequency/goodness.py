"""How well a fitted distribution follows a record."""

from typing import NamedTuple

import numpy as np

from ungauged.arrays import Bools, Floats
from ungauged.frequency.family import Distribution


class Goodness(NamedTuple):
    """One value a station. The statistics are NaN where there is no fit."""

    a2: Floats
    """Anderson-Darling's A², which is infinite if a flow lies outside the fit's support."""
    w2: Floats
    """Cramér-von Mises' W²."""
    exceeded: Bools
    """Whether a flow lies above the fit's upper bound."""


def goodness_of_fit(
    distribution: Distribution, parameters: Floats, records: Floats, ln_floor: float = -np.inf
) -> Goodness:
    """The plain statistics, with no small-sample factor, of stations × years with NaN for none.

    With pᵢ = (i − ½)/n over the sorted flows, W² = 1/(12 n) + Σ (Fᵢ − pᵢ)² and
    A² = −n − 2 Σ (pᵢ ln Fᵢ + (1 − pᵢ) ln(1 − Fᵢ)), where no logarithm counts below `ln_floor`.
    """
    flows = np.sort(records, axis=1).T
    present = ~np.isnan(flows)
    count = np.where(present.any(axis=0), present.sum(axis=0), np.nan)
    position = (np.arange(len(flows))[:, None] + 0.5) / count
    ln_below, ln_above = np.maximum(distribution.tails(parameters, flows), ln_floor)
    a2 = -count - 2 * np.sum(position * ln_below + (1 - position) * ln_above, 0, where=present)
    w2 = 1 / (12 * count) + np.sum((np.exp(ln_below) - position) ** 2, 0, where=present)
    return Goodness(a2, w2, np.asarray(np.isneginf(ln_above).any(axis=0)))
