"""Which catchments are cut short by the DEM's edge or by a void.

The edge may cross a valley, so that a river of unknown size enters; then all downstream is
truncated. Or it may shave the hills off a catchment, which matters only while the catchment is
small beside the length of the cut.
"""

from dataclasses import dataclass, fields

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.network.sweeps import upstream_max, upstream_sum
from ungauged.terrain.ground import BLANK, VOID
from ungauged.terrain.metric import MICROMETRES

# Where a river leaves the DEM its banks touch the edge too, and that cuts nothing off.
_LEAVING_CELLS = 10
# A cut of length L hides about L²/4 of land; flag the catchment if that is 2% of it.
_HIDDEN_AREA_PER_CUT_SQUARED = 0.25
_HIDDEN_SHARE = 0.02
# An edge cell is on a valley floor if it stands less than this share of the way from the river
# up to the catchment's mean height.
_VALLEY_FLOOR = 0.5
_VALLEY_FLOOR_IF_CLIPPED = 0.15
# About half of an arbitrary outline drains inwards; nearly all of one that follows divides does.
_INWARD_SHARE_IF_CLIPPED = 0.8


@dataclass(frozen=True)
class EdgeCells:
    """The land cells that touch the DEM's edge or missing data, other than at a coast."""

    node: Ints
    contact: Ints
    height: Floats
    distance_um: Ints
    """To `node`, or to the end of the path where that is -1."""

    @staticmethod
    def joined(parts: "list[EdgeCells]") -> "EdgeCells":
        names = (field.name for field in fields(EdgeCells))
        return EdgeCells(*(np.concatenate([getattr(p, name) for p in parts]) for name in names))


@dataclass(frozen=True)
class Catchments:
    """What the test needs of each node."""

    downstream: Ints
    area_km2: Floats
    height: Floats
    mean_height: Floats
    to_mouth_um: Ints
    longest_path_um: Floats


def find_truncated(edge: EdgeCells, nodes: Catchments, cell_size_m: float) -> Bools:
    """Whether each node's catchment is likely to go on beyond the data."""
    to_mouth = edge.distance_um + np.where(edge.node >= 0, nodes.to_mouth_um[edge.node], 0)
    inward = to_mouth > _LEAVING_CELLS * cell_size_m * MICROMETRES
    masked = edge.contact & BLANK > 0
    is_clipped = masked.any() and inward[masked].mean() >= _INWARD_SHARE_IF_CLIPPED
    on_divide = (edge.contact & VOID == 0) & is_clipped & (masked | _is_minor(~masked))
    counted = inward & (edge.node >= 0)
    cut = counted & ~on_divide
    entered = np.zeros(len(nodes.downstream), bool)
    entered[edge.node[counted & (edge.contact & VOID > 0)]] = True
    for chosen, floor in ((cut, _VALLEY_FLOOR), (counted & on_divide, _VALLEY_FLOOR_IF_CLIPPED)):
        if chosen.any():
            entered |= _valley_is_cut(edge, chosen, to_mouth, nodes, floor)
    cells = upstream_sum(nodes.downstream, np.bincount(edge.node[cut], minlength=len(entered)))
    hidden_km2 = _HIDDEN_AREA_PER_CUT_SQUARED * (cells * cell_size_m / 1000) ** 2
    is_shaved = hidden_km2 > _HIDDEN_SHARE * nodes.area_km2
    return np.asarray(is_shaved | (upstream_max(nodes.downstream, entered) > 0))


def _is_minor(cells: Bools) -> bool:
    """Whether these few cells are just where a clipped outline meets its bounding box."""
    return bool(cells.sum() < 0.1 * len(cells))


def _valley_is_cut(
    edge: EdgeCells, chosen: Bools, to_mouth_um: Ints, nodes: Catchments, floor: float
) -> Bools:
    """Whether the lowest edge cell upstream is on the floor of one of the node's main valleys."""
    node, height, to_mouth = edge.node[chosen], edge.height[chosen], to_mouth_um[chosen]
    # Ranks let one sweep carry the lowest cell's height and its distance together.
    by_rank = np.lexsort((to_mouth, -height))
    rank = np.full(len(nodes.downstream), -1)
    np.maximum.at(rank, node[by_rank], np.arange(len(by_rank)))
    rank = upstream_max(nodes.downstream, rank).astype(np.intp)
    at = np.flatnonzero(rank >= 0)
    lowest = by_rank[rank[at]]
    is_low = height[lowest] - nodes.height[at] <= floor * (nodes.mean_height[at] - nodes.height[at])
    is_main = to_mouth[lowest] - nodes.to_mouth_um[at] >= 0.5 * nodes.longest_path_um[at]
    found = np.zeros(len(rank), bool)
    found[at] = is_low & is_main
    return found
