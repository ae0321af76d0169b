"""Ways to part gauges into folds. None looks at a flow."""

import numpy as np

from ungauged.arrays import Floats, Ints

NO_FOLD = -1
"""The fold of a gauge that is never held out."""
_KM_PER_DEGREE = 111.2
_BLOCK_SIDES_KM = (1000, 500, 200, 100, 50, 20, 10, 5, 2, 1)
_BLOCKS_PER_FOLD = 3


def degree_blocks(lon: Floats, lat: Floats, side_degrees: float) -> Ints:
    """The number of each gauge's block on a grid of longitude and latitude."""
    return _numbered(np.floor(lon % 360 / side_degrees), np.floor(lat / side_degrees))


def square_blocks(lon: Floats, lat: Floats, side_km: float) -> Ints:
    """The number of each gauge's block, where bands of latitude are cut into squares."""
    side_degrees = side_km / _KM_PER_DEGREE
    band = np.floor(lat / side_degrees)
    shrinking = np.cos(np.radians(np.clip((band + 0.5) * side_degrees, -90, 90)))
    return _numbered(np.floor(((lon + 180) % 360 - 180) * shrinking / side_degrees), band)


def default_side_km(lon: Floats, lat: Floats, folds: int) -> float:
    """The largest round size that gives three blocks a fold, or one for every two gauges."""
    wanted = min(_BLOCKS_PER_FOLD * folds, np.isfinite(lon + lat).sum() / 2)
    enough = (side for side in _BLOCK_SIDES_KM if square_blocks(lon, lat, side).max() + 1 >= wanted)
    return next(enough, _BLOCK_SIDES_KM[-1])


def blocked_folds(blocks: Ints, folds: int, seed: int) -> Ints:
    """Deal whole blocks, in random order, each to the fold that has fewest gauges so far."""
    sizes, filled = np.bincount(blocks[blocks != NO_FOLD]), np.zeros(folds, int)
    fold_of = np.full(len(sizes) + 1, NO_FOLD)
    for block in np.random.default_rng(seed).permutation(len(sizes)):
        fold_of[block] = filled.argmin()
        filled[fold_of[block]] += sizes[block]
    return fold_of[blocks]


def _numbered(column: Floats, row: Floats) -> Ints:
    placed, numbers = np.isfinite(column + row), np.full(len(row), NO_FOLD)
    cells = np.column_stack([column, row])[placed] + 0.0  # Adding zero turns −0 into 0.
    numbers[placed] = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
    return numbers
