"""The river cell from which each cell's height above nearest drainage (HAND) is measured.

Beside a steep river it is the one that the cell drains to, as Rennó et al. (2008) and Nobre et al.
(2011) define HAND, since the hillside next to a mountain stream may be no higher than the stream.
The rest is our own. Beside a gentle river it is the nearest one, so that heights are taken square
across the valley. And this is done once for each rank of river with the smaller ones ignored, so
that the ditches on a floodplain do not cut it off from its own river.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.compiled import inner, kernel
from ungauged.inundation.stretches import GENTLE_SLOPE, RANKS, Stretches
from ungauged.network.forest import Forest
from ungauged.network.sweeps import path_ends, source_first

_MOST_BELOW_BED_M = 1.0
"""Ground further below the nearest river than this belongs to some other valley."""
_FAR = 2**14


@dataclass(frozen=True)
class Channels:
    """What the ground needs to know of each node."""

    bed_m: Floats
    rank: Ints
    is_gentle: Bools
    joins: list[Ints]
    """For each rank, the first node of that rank or more downstream, or -1; and last, a -1."""

    @classmethod
    def of(cls, forest: Forest, stretches: Stretches) -> "Channels":
        rank = stretches.rank[stretches.of_node]
        joins = []
        for least in range(RANKS):
            onward = np.where(rank >= least, np.int32(-1), forest.downstream)
            end = path_ends(onward, source_first(len(forest)))
            joins.append(np.append(np.where(rank[end] >= least, end, -1), -1).astype(np.int32))
        is_gentle = (stretches.slope < GENTLE_SLOPE)[stretches.of_node]
        return cls(stretches.bed_m, rank, is_gentle, joins)


@dataclass(frozen=True)
class Patch:
    """A window of the ground."""

    height_m: Floats
    label: Ints
    river_cells: Ints
    """Flat indices into the window."""
    cell_m: tuple[float, float]
    """From one row to the next, and from one column to the next."""
    search_radius_cells: int
    """Ground this many rows or columns from every river has no HAND, and stays dry."""


class Valley(NamedTuple):
    """A patch as the rivers of one rank and more see it."""

    rank: int
    seeds: Ints
    """Their cells."""
    node: Ints
    """The one that each cell is measured from; -1 for none, and on the window's rim."""


def valleys(patch: Patch, channels: Channels) -> list[Valley]:
    """One for each rank that has a river in the patch."""
    by_rank = []
    river_ranks = channels.rank[patch.label.take(patch.river_cells)]
    for rank in np.unique(river_ranks).tolist():
        seeds = patch.river_cells[river_ranks >= rank]
        down, right = (np.full(patch.label.shape, _FAR, np.int16) for _ in range(2))
        down.ravel()[seeds] = right.ravel()[seeds] = 0
        _nearest(down, right, np.float32((patch.cell_m[0] / patch.cell_m[1]) ** 2))
        rivers = channels.joins[rank], channels.bed_m, channels.is_gentle
        node = _choose(
            patch.height_m, patch.label, (down, right), patch.search_radius_cells, rivers
        )
        by_rank.append(Valley(rank, seeds, node))
    return by_rank


@kernel
def _nearest(down: Ints, right: Ints, aspect: np.float32) -> None:
    """Make each cell's offset that of the nearest zero, by Danielsson's (1980) scans."""
    rows, columns = down.shape
    square = np.empty(columns, np.float32)
    for way in (1, -1):
        for row in range(1, rows) if way > 0 else range(rows - 2, -1, -1):
            row_down, row_right = down[row], right[row]
            last_down, last_right = down[row - way], right[row - way]
            for column in range(columns):
                square[column] = _square(row_down[column], row_right[column], aspect)
                offer = _square(last_down[column] - way, last_right[column], aspect)
                if offer < square[column]:
                    square[column] = offer
                    row_down[column], row_right[column] = (
                        last_down[column] - way,
                        last_right[column],
                    )
            for side in (1, -1):
                for column in range(1, columns) if side > 0 else range(columns - 2, -1, -1):
                    offer = _square(
                        row_down[column - side], row_right[column - side] - side, aspect
                    )
                    if offer < square[column]:
                        square[column], row_down[column] = offer, row_down[column - side]
                        row_right[column] = row_right[column - side] - side


@inner
def _square(down: int, right: int, aspect: np.float32) -> np.float32:
    return aspect * np.float32(down * down) + np.float32(right * right)


@kernel
def _choose(
    height: Floats,
    label: Ints,
    nearest: tuple[Ints, Ints],
    search_radius_cells: int,
    rivers: tuple[Ints, Floats, Bools],
) -> Ints:
    """Each cell's node: the nearest if that is gentle and not far above, else that downstream."""
    joins, bed, is_gentle = rivers
    node = np.empty(height.shape, np.int32)
    node[:] = -1
    for row in range(1, height.shape[0] - 1):
        for column in range(1, height.shape[1] - 1):
            down, right = nearest[0][row, column], nearest[1][row, column]
            if np.isnan(height[row, column]) or max(abs(down), abs(right)) >= search_radius_cells:
                continue
            near = label[row + down, column + right]
            is_beside = is_gentle[near] and height[row, column] > bed[near] - _MOST_BELOW_BED_M
            node[row, column] = near if is_beside else joins[label[row, column]]
    return node
