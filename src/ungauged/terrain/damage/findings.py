"""The list of what was wrong with a DEM, and where."""

from enum import IntEnum

import numpy as np

from ungauged.arrays import Array, Floats, Ints
from ungauged.grid import Grid


class Fault(IntEnum):
    """What was found, and so what was done."""

    THIN_STRIPE = 0
    """Interpolated across."""
    WIDE_STRIPE = 1
    """Made a void."""
    FALSE_COAST = 2
    """A straight edge of fillers, made the edge of a void."""
    ZERO_LAKE = 3
    """Raised to its lowest shore, or interpolated across."""
    FILLER_PATCH = 4
    """Made no data."""
    SPIKE = 5
    """Interpolated across."""
    SMALL_VOID = 6
    """Bridged."""
    LARGE_VOID = 7
    """Left as it is."""


FINDING = np.dtype(
    [("fault", "u1"), ("cells", "i8"), ("first", "i8"), ("last", "i8"), ("height_m", "f4")]
)
"""`first` and `last` are its ends, as row × columns + column. `height_m` is a lake's level."""


def findings(
    fault: Fault, cells: Ints, first: Ints, last: Ints, height_m: Floats | float = np.nan
) -> Array:
    """An array of `FINDING`."""
    rows = np.empty(len(cells), FINDING)
    for name, column in zip(
        FINDING.names or (), (fault, cells, first, last, height_m), strict=True
    ):
        rows[name] = column
    return rows


def findings_of_strips(fault: Fault, boxes: Ints, group: Ints, grid: Grid) -> Array:
    """A finding for each distinct `group` of `signs.strips`, with the ends of its longer side."""
    top, left, bottom, right = boxes.T
    row, column = (top + bottom - 1) // 2, (left + right - 1) // 2
    group = np.unique(group, return_inverse=True)[1]
    is_tall = extent(row, group) > extent(column, group)
    cell = row * grid.columns + column
    order = np.lexsort((cell, np.where(is_tall[group], row, column), group))
    counts = np.bincount(group)
    ends = np.cumsum(counts)
    cells = np.bincount(group, (bottom - top) * (right - left))
    return findings(fault, cells, cell[order[ends - counts]], cell[order[ends - 1]])


def least(values: Array, group: Ints, groups: int) -> Floats:
    """The least value in each group; infinity in one that is empty."""
    lowest = np.full(groups, np.inf)
    np.minimum.at(lowest, group, values.astype(float))
    return lowest


def extent(values: Ints, group: Ints) -> Floats:
    """How many rows, columns or lines each group spans."""
    groups = group.max(initial=-1) + 1
    return 1 - least(-values, group, groups) - least(values, group, groups)
