"""Heights for small holes in a DEM."""

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.compiled import kernel
from ungauged.grid import Window
from ungauged.terrain.directions import offsets
from ungauged.terrain.engine import Tile

BRIDGED_CELLS = 100
"""The largest void that is bridged."""


def bridge(tile: Tile, with_data: list[Window], height: Floats, in_void: Bools) -> None:
    """Give heights, in place, to the cells of small voids, from the `raw` tiles `with_data`."""
    raw = tile.with_margin("raw", BRIDGED_CELLS, with_data)
    row, column = np.nonzero(in_void)
    cells = (row + BRIDGED_CELLS) * raw.shape[1] + column + BRIDGED_CELLS
    height[in_void] = _lowest_span(raw.ravel(), cells, offsets(raw.shape[1]))


@kernel
def _lowest_span(height: Floats, cells: Ints, offset: Ints) -> Floats:
    """The lowest of the four straight lines across the void, so that no valley is dammed."""
    lowest = np.empty(len(cells), np.float32)
    for index, cell in enumerate(cells):
        lowest[index] = np.inf
        for code in range(4):
            step, ahead, behind = offset[code], 1, 1
            while np.isnan(height[cell + ahead * step]):
                ahead += 1
            while np.isnan(height[cell - behind * step]):
                behind += 1
            span = height[cell + ahead * step] * behind + height[cell - behind * step] * ahead
            lowest[index] = min(lowest[index], span / (ahead + behind))
    return lowest
