"""The roughness at which a modelled flood best matches an observed one."""

from collections.abc import Callable

import numpy as np

from ungauged.arrays import Floats
from ungauged.errors import InputError, warn
from ungauged.progress import track

LEAST_ROUGHNESS, MOST_ROUGHNESS = 0.01, 0.3
_TRIALS, _ROUNDS = 9, 3


def calibrate(count: Callable[[Floats], Floats]) -> tuple[float, float]:
    """The best Manning's n, and its critical success index: hits / (hits + misses + false alarms).

    A hit is a cell that is wet in both floods; a miss or a false alarm is wet in just one. `count`
    gives, for each of some values of n, the cells wet in both and those wet in either. The index
    moves in steps, so n is sought on a grid, which each round narrows to its best trial.
    """
    low, high = LEAST_ROUGHNESS, MOST_ROUGHNESS
    for _ in track(range(_ROUNDS), "Calibrating", _ROUNDS):
        trials = np.geomspace(low, high, _TRIALS)
        hits, either = count(trials)
        if not hits.any():
            raise InputError("The observed flood touches no modelled one.", "Check where it lies.")
        index = hits / np.maximum(either, 1)
        tied = np.flatnonzero(index == index.max())
        low, high = trials[max(tied[0] - 1, 0)], trials[min(tied[-1] + 1, _TRIALS - 1)]
    best = float(f"{trials[tied[len(tied) // 2]]:.3g}")
    if not 1.05 * LEAST_ROUGHNESS < best < MOST_ROUGHNESS / 1.05:
        warn(
            f"The best n, {best:g}, is at the end of the range tried. The observed flood may be of "
            "another return period, or the DEM too coarse for it."
        )
    return best, float(index.max())
