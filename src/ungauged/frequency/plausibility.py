"""Floods that cannot be real, by checks that need no language."""

import numpy as np

from ungauged.arrays import Bools, Floats

LARGEST_STEP = 20
"""A flood this many times the next largest is a mistake, such as a lost decimal point.

The largest over the median is no test: it reaches 75 on real dry rivers.
"""
WORLD_ENVELOPE_K = 6.5
"""The world's greatest floods have a Francou-Rodier k of about 6. This leaves a margin."""
_LEAST_FLOODS = 3

UNIT_SLIPS = {
    "ft³/s": 1 / 0.3048**3,
    "ML/day": 86.4,
    "l/s": 1e3,
    "m³/h": 3600.0,
    "m³/day": 86_400.0,
    "thousands of ft³/s": 1e-3 / 0.3048**3,
    "thousands of m³/s": 1e-3,
    "lakh cusecs": 1e-5 / 0.3048**3,
}
"""How many times too large a flow is if it was in this unit and was taken for m³/s."""
_LARGEST_EXPLAINED_RATIO = 4


def envelope_m3s(area_km2: Floats | float) -> Floats:
    """The greatest flood that a catchment can have: Q = 10⁶ (A / 10⁸)^(1 − k/10).

    Q is in m³/s and A in km² (Francou and Rodier 1967).
    """
    return 1e6 * (np.asarray(area_km2) / 1e8) ** (1 - WORLD_ENVELOPE_K / 10)


def above_a_step(floods: Floats) -> tuple[Bools, float]:
    """The floods above a step of over `LARGEST_STEP`, and the flood below that step.

    Only the upper half of a record is searched, since a dry river's least floods are near 0.
    """
    ranked = np.sort(floods[floods > 0])[::-1]
    half = len(ranked) // 2 if len(ranked) >= _LEAST_FLOODS else 0
    steps = np.flatnonzero(ranked[:half] > LARGEST_STEP * ranked[1 : half + 1])
    below = float(ranked[steps[-1] + 1]) if len(steps) else np.inf
    return floods > below, below


def likely_unit(ratio: float, area_km2: float) -> str | None:
    """The unit that, taken for m³/s, would best explain floods `ratio` times those expected."""
    slips = UNIT_SLIPS | {"mm/day": 86.4 / area_km2}
    misfits = {unit: abs(np.log(ratio / slip)) for unit, slip in slips.items()}
    best = min(misfits, key=misfits.__getitem__)
    return best if misfits[best] < np.log(_LARGEST_EXPLAINED_RATIO) else None
