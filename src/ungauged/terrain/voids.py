"""Heights for small holes in a DEM."""

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.compiled import kernel
from ungauged.grid import Window
from ungauged.terrain.directions import offsets
from ungauged.terrain.engine import Tile

BRIDGED_CELLS = 100
"""The largest void that is bridged."""

_LONGEST_LINE = 1.25
"""As a multiple of the shortest."""
_SAG = 0.5
"""The share of the way from a straight line down to the V that the banks' slopes would make."""


def bridge(tile: Tile, with_data: list[Window], height: Floats, in_void: Bools) -> None:
    """Give heights, in place, to the cells of small voids, from the `raw` tiles `with_data`."""
    raw = tile.with_margin("raw", BRIDGED_CELLS, with_data)
    row, column = np.nonzero(in_void)
    height[in_void] = span_hole(raw, row + BRIDGED_CELLS, column + BRIDGED_CELLS, BRIDGED_CELLS)


def span_hole(height: Floats, row: Ints, column: Ints, margin: int) -> Floats:
    """Heights for cells of a hole that is at most `margin` cells across."""
    width = height.shape[1]
    return _lowest_span(height.ravel(), row * width + column, offsets(width), margin, np.inf, 0.0)


def span_narrow_gap(height: Floats, row: Ints, column: Ints, margin: int) -> Floats:
    """Heights for cells of a gap that may be endless, or NaN with no ground within `margin`.

    A line that runs along the gap knows little of its ground, so only the shorter ones count. And
    the gap may hide the whole floor of a valley, which a straight line would make level, so that
    its river split in two: between banks that both slope down, the line sags.
    """
    width = height.shape[1]
    cells = row * width + column
    return _lowest_span(height.ravel(), cells, offsets(width), margin, _LONGEST_LINE, _SAG)


@kernel
def _lowest_span(
    height: Floats, cells: Ints, offset: Ints, margin: int, longest: float, sag: float
) -> Floats:
    """The lowest of the four lines across a hole, so that no valley is dammed."""
    lowest = np.empty(len(cells), np.float32)
    span, length = np.empty(4), np.empty(4)
    for index, cell in enumerate(cells):
        for code in range(4):
            step, ahead, behind = offset[code], 1, 1
            while ahead < margin and np.isnan(height[cell + ahead * step]):
                ahead += 1
            while behind < margin and np.isnan(height[cell - behind * step]):
                behind += 1
            front, back = height[cell + ahead * step], height[cell - behind * step]
            span[code] = (front * behind + back * ahead) / (ahead + behind)
            step_length = np.sqrt(2) if code & 1 else 1.0
            length[code] = np.inf if np.isnan(span[code]) else (ahead + behind) * step_length
            if sag and max(ahead, behind) < margin:
                front_rise = height[cell + (ahead + 1) * step] - front
                back_rise = height[cell - (behind + 1) * step] - back
                if front_rise > 0 and back_rise > 0:
                    floor = max(front - ahead * front_rise, back - behind * back_rise)
                    span[code] -= sag * max(span[code] - floor, 0)
        limit = longest * min(length[0], length[1], length[2], length[3])
        lowest[index] = np.nan
        for code in range(4):
            if length[code] <= limit:
                lowest[index] = np.fmin(lowest[index], span[code])
    return lowest
