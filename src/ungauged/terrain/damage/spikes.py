"""Spikes: a few cells that stand far above, or lie far below, all that is round them."""

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.compiled import inner, kernel
from ungauged.terrain.directions import offsets

SPIKE_CELLS = 9
"""The most cells in one spike."""
MARGIN = SPIKE_CELLS + 2

# A rock that stands in the sea is no spike, nor is a cleft in a cliff that goes down to the sea,
# unless they are higher than such cliffs are.
_HIGHEST_CLIFF_M = 300
_LOWEST_TIDE_M = -3
_HIGHEST_TIDE_M = 1


def find_spikes(height: Floats, walls: Ints, wall_m: float) -> Ints:
    """Rows of a spike's cell and that spike's first cell, as flat indices into `height`.

    `height` is NaN where blank, and reaches `MARGIN` cells beyond the flat indices `walls`.
    """
    first = _find_spikes(height.ravel(), walls, offsets(height.shape[1]), wall_m)
    cells = np.flatnonzero(first)
    return np.column_stack([cells, first[cells]])


@kernel
def _find_spikes(height: Floats, walls: Ints, offset: Ints, wall_m: float) -> Ints:
    """For each cell, the first cell of its spike, or 0. Either side of a wall may be one."""
    first, cells = np.zeros(len(height), np.int32), np.empty(SPIKE_CELLS, np.int64)
    for wall in walls:
        middle = (height[wall] + height[wall + 1]) / 2
        for seed in range(wall, wall + 2):
            size = _gather_spike(height, seed, middle, offset, wall_m, cells)
            least = seed
            for cell in cells[:size]:
                least = min(least, cell)
            for cell in cells[:size]:
                first[cell] = min(first[cell], least) if first[cell] else least
    return first


@inner
def _gather_spike(
    height: Floats, seed: int, middle: float, offset: Ints, wall_m: float, cells: Ints
) -> int:
    """Put the spike at `seed` in `cells` and give its size, which is 0 if there is none.

    It is the joined cells on the seed's side of the height `middle`, if they are few and all lie
    `wall_m` clear of the ground round them. Heights are turned over for a pit.
    """
    up = 1.0 if height[seed] > middle else -1.0
    cells[0], size, done = seed, 1, 0
    foot, tip_least, known, blank, at_sea = -np.inf, np.inf, 0, 0, False
    while done < size:
        tip_least = min(tip_least, up * height[cells[done]])
        for step in offset:
            near = cells[done] + step
            if np.isnan(height[near]):
                blank += 1
            elif up * height[near] <= up * middle:
                foot, known = max(foot, up * height[near]), known + 1
                at_sea |= height[near] <= _HIGHEST_TIDE_M
            elif not _is_among(near, cells, size):
                if size == SPIKE_CELLS:
                    return 0
                cells[size] = near
                size += 1
        done += 1
    if up > 0:
        is_coast = (at_sea or blank > 0) and tip_least < _HIGHEST_CLIFF_M
    else:
        is_coast = _LOWEST_TIDE_M <= -tip_least <= _HIGHEST_TIDE_M and -foot < _HIGHEST_CLIFF_M
    return size if tip_least - foot > wall_m and known > blank and not is_coast else 0


@inner
def _is_among(cell: int, cells: Ints, size: int) -> bool:
    is_among = False
    for index in range(size):
        is_among |= cells[index] == cell
    return is_among
