"""Which catchments are cut short by the DEM's edge or by a void.

Where the edge crosses a valley, a river of unknown size enters, and all downstream is truncated.
Where it only shaves the hills, that matters while the catchment is small beside the cut.
These rules and their thresholds are our own, since the land beyond the data cannot be seen.
"""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.network.branches import mouths
from ungauged.network.sweeps import path_sums, source_first, upstream_max, upstream_sum
from ungauged.terrain.ground import BLANK, VOID
from ungauged.terrain.metric import MICROMETRES

# Where a river leaves the DEM its banks touch the edge too, and that cuts nothing off.
_LEAVING_CELLS = 10
# A cut of length L hides about L²/4 of land; flag the catchment if that is 2% of it.
_HIDDEN_AREA_PER_CUT_SQUARED = 0.25
_HIDDEN_SHARE = 0.02
# Heights above the river, as shares of the catchment's mean height above it.
_VALLEY_FLOOR = 0.5
_VALLEY_FLOOR_IF_CLIPPED = 0.15
_LOW_PASS = 0.2
_HIGHEST_FALSE_DAM_M = 15
# About half of an arbitrary outline drains inwards, and most of one that follows divides.
# The lower share is enough if one basin also holds that share of the land.
_INWARD_IF_CLIPPED, _INWARD_IF_ONE_BASIN = 0.85, 0.7


@dataclass(frozen=True)
class EdgeCells:
    """The land cells that touch the DEM's edge or missing data, other than at a coast."""

    node: Ints
    contact: Ints
    height: Floats
    distance_um: Ints
    """To `node`, or to the end of the path where that is -1."""


@dataclass(frozen=True)
class Passes:
    """The lowest crossing between each of some pairs of nodes whose own cells touch."""

    one: Ints
    other: Ints
    height: Floats

    @classmethod
    def that_matter(cls, one: Ints, other: Ints, height: Floats, mouth_m: Floats) -> "Passes":
        """Those low enough to lead from one mouth to a lower one; `mouth_m` is by node."""
        rise = height - np.maximum(mouth_m[one], mouth_m[other])
        kept = (one >= 0) & (other >= 0) & (mouth_m[one] != mouth_m[other])
        kept &= rise <= _HIGHEST_FALSE_DAM_M
        return cls(one[kept], other[kept], height[kept])


@dataclass(frozen=True)
class Catchments:
    """What the test needs of each node."""

    downstream: Ints
    area_km2: Floats
    height: Floats
    mean_height: Floats
    to_mouth_um: Ints
    longest_path_um: Floats

    def is_low(self, height: Floats, node: Ints, share: Floats | float) -> Bools:
        """Whether heights are within `share` of the way from the node up to its mean height."""
        return height - self.height[node] <= share * (self.mean_height[node] - self.height[node])


def find_truncated(edge: EdgeCells, passes: Passes, nodes: Catchments, cell_m: float) -> Bools:
    """Whether each node's catchment is likely to go on beyond the data."""
    count = len(nodes.downstream)
    leaving_um = _LEAVING_CELLS * cell_m * MICROMETRES
    to_mouth = _to_mouth_um(edge, nodes)
    at_void = edge.contact & VOID > 0
    on_divide = _follows_divides(edge, to_mouth > leaving_um, nodes)
    inward = (to_mouth > leaving_um) & (edge.node >= 0)
    cut = inward & ~on_divide
    exits = edge.node[(to_mouth == 0) & (edge.node >= 0) & ~on_divide]
    # Any divide has low saddles, so on a clipped outline only a basin's trunk can be entering.
    is_trunk = nodes.area_km2 >= 0.25 * nodes.area_km2[mouths(nodes.downstream)]
    entries = [
        edge.node[inward & at_void],
        _cut_valleys(edge, cut, to_mouth, nodes, np.full(count, _VALLEY_FLOOR)),
        _cut_valleys(
            edge,
            inward & on_divide,
            to_mouth,
            nodes,
            np.where(is_trunk, _VALLEY_FLOOR_IF_CLIPPED, np.nan),
        ),
        _low_passes(exits, passes, nodes, leaving_um)[1],
    ]
    entered = upstream_max(nodes.downstream, np.bincount(np.concatenate(entries), minlength=count))
    return (entered > 0) | _is_shaved(edge, cut, nodes, cell_m)


def true_mouths(edge: EdgeCells, passes: Passes, nodes: Catchments, cell_m: float) -> Ints | None:
    """The real mouths of a DEM clipped to its basins, if much water also leaks out of its side."""
    leaving_um = _LEAVING_CELLS * cell_m * MICROMETRES
    to_mouth = _to_mouth_um(edge, nodes)
    on_divide = _follows_divides(edge, to_mouth > leaving_um, nodes)
    exits = edge.node[(to_mouth == 0) & (edge.node >= 0) & on_divide]
    if not len(exits):
        return None
    leaks = np.unique(_low_passes(exits, passes, nodes, leaving_um)[0])
    every = np.flatnonzero(nodes.downstream < 0)
    much_km2 = _HIDDEN_SHARE * nodes.area_km2[every].sum()
    if nodes.area_km2[leaks].sum() < much_km2:
        return None
    # A trickle that leaves as high up as a leak would only take its place.
    is_real = (nodes.area_km2[every] >= much_km2) | (
        nodes.height[every] < nodes.height[leaks].min()
    )
    return np.setdiff1d(every[is_real], leaks)


def _to_mouth_um(edge: EdgeCells, nodes: Catchments) -> Ints:
    return edge.distance_um + np.where(edge.node >= 0, nodes.to_mouth_um[edge.node], 0)


def _is_shaved(edge: EdgeCells, cut: Bools, nodes: Catchments, cell_m: float) -> Bools:
    """Whether the land behind the cut cells upstream would add much to each node's area."""
    count = len(nodes.downstream)
    cut_cells = np.bincount(edge.node[cut], minlength=count)
    # Banks that slope along the edge to a river's exit hide nothing that drains to that exit.
    steps_inland = np.ones(count, np.int64)
    steps_inland[edge.node[(edge.distance_um == 0) & (edge.node >= 0)]] = 0
    path_sums(nodes.downstream, source_first(count), steps_inland)
    is_exit = (nodes.downstream < 0) & (np.roll(steps_inland, -1) > 0)
    cells = np.where(
        is_exit,
        upstream_sum(nodes.downstream, cut_cells * (steps_inland > 0)),
        upstream_sum(nodes.downstream, cut_cells),
    )
    hidden_km2 = _HIDDEN_AREA_PER_CUT_SQUARED * (cells * cell_m / 1000) ** 2
    return hidden_km2 > _HIDDEN_SHARE * nodes.area_km2


def _follows_divides(edge: EdgeCells, inward: Bools, nodes: Catchments) -> Bools:
    """Which edge cells lie on the outline of a DEM that was clipped to its basins."""
    masked = edge.contact & BLANK > 0
    basins = nodes.area_km2[nodes.downstream < 0]
    is_one_basin = basins.max() >= _INWARD_IF_ONE_BASIN * basins.sum()
    needed = _INWARD_IF_ONE_BASIN if is_one_basin else _INWARD_IF_CLIPPED
    if not masked.any() or inward[masked].mean() < needed:
        return np.zeros(len(masked), bool)
    # A few cells on the grid's own edge are just where the outline meets its bounding box.
    return (masked | (masked.mean() > 0.9)) & (edge.contact & VOID == 0)


def _cut_valleys(
    edge: EdgeCells, chosen: Bools, to_mouth_um: Ints, nodes: Catchments, floor: Floats
) -> Ints:
    """The nodes of edge cells that lie on the floor of a main valley of some catchment."""
    node, height, to_mouth = edge.node[chosen], edge.height[chosen], to_mouth_um[chosen]
    if not len(node):
        return node
    # Ranks let one sweep carry the lowest cell's height and its distance together.
    by_rank = np.lexsort((node, to_mouth, -height))
    rank = np.full(len(nodes.downstream), -1)
    np.maximum.at(rank, node[by_rank], np.arange(len(by_rank)))
    rank = upstream_max(nodes.downstream, rank).astype(np.intp)
    at = np.flatnonzero(rank >= 0)
    lowest = by_rank[rank[at]]
    is_main = to_mouth[lowest] - nodes.to_mouth_um[at] >= 0.5 * nodes.longest_path_um[at]
    return node[lowest[is_main & nodes.is_low(height[lowest], at, floor[at])]]


def _low_passes(
    exits: Ints, passes: Passes, nodes: Catchments, leaving_um: float
) -> tuple[Ints, Ints]:
    """The `exits` whose basins have a low pass to lower ground, and the nodes beyond the passes.

    A bridge or a gorge just inside the edge dams an entering river, whose entry then looks like
    an exit. The river goes on beyond such a pass.
    """
    mouth = mouths(nodes.downstream)
    above, below = np.append(passes.one, passes.other), np.append(passes.other, passes.one)
    goes_on = nodes.height[mouth[below]] < nodes.height[mouth[above]]
    goes_on &= nodes.to_mouth_um[below] > leaving_um
    height = np.tile(passes.height, 2)
    is_low = nodes.is_low(height, mouth[above], _LOW_PASS)
    is_low &= height <= nodes.mean_height[below]
    is_low &= height - nodes.height[mouth[above]] <= _HIGHEST_FALSE_DAM_M
    is_dammed = np.isin(mouth[above], exits) & is_low & goes_on
    return mouth[above][is_dammed], below[is_dammed]
