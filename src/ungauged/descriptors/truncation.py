"""Which catchments are cut short by the DEM's edge or by a void.

Where the edge crosses a valley, a river of unknown size enters, and all downstream is truncated.
Where it only shaves the hills, that matters while the catchment is small beside the cut.
These rules and their thresholds are our own, since the land beyond the data cannot be seen.
"""

from dataclasses import dataclass, replace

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
    to_mouth_um: Ints

    def is_inward(self, cell_m: float) -> Bools:
        """Whether each drains into the DEM, rather than straight out of it."""
        return self.to_mouth_um > _LEAVING_CELLS * cell_m * MICROMETRES

    def is_exit(self) -> Bools:
        """Whether a river ends at each."""
        return (self.to_mouth_um == 0) & (self.node >= 0)

    def of_nodes(self, is_kept: Bools, first: int) -> "EdgeCells":
        """Some of the cells, with their nodes counted from `first`."""
        kept = EdgeCells(*(values[is_kept] for values in vars(self).values()))
        return replace(kept, node=kept.node - first)


@dataclass(frozen=True)
class Passes:
    """The lowest crossing between each of some pairs of nodes whose own cells touch."""

    one: Ints
    other: Ints
    height: Floats


@dataclass(frozen=True)
class Mouths:
    """The mouth of each basin, in the order of their nodes."""

    node: Ints
    cell: Ints
    area_km2: Floats
    height: Floats
    mean_height: Floats

    def at(self, nodes: Ints) -> "Mouths":
        """Those that are among `nodes`."""
        is_kept = np.isin(self.node, nodes)
        return Mouths(*(values[is_kept] for values in vars(self).values()))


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


def overflows(passes: Passes, mouth: Ints, height_m: Floats) -> Passes:
    """The passes that are low enough to lead from a basin into one that ends lower.

    Each goes from `one`, the higher basin's mouth, to the node `other` beyond the pass. `mouth`
    and `height_m` are by node.
    """
    is_between = (
        (mouth[passes.one] != mouth[passes.other]) & (passes.one >= 0) & (passes.other >= 0)
    )
    one, other = passes.one[is_between], passes.other[is_between]
    above, below = mouth[np.append(one, other)], np.append(other, one)
    height = np.tile(passes.height[is_between], 2).astype(float)
    kept = height_m[mouth[below]] < height_m[above]
    kept &= height - height_m[above] <= _HIGHEST_FALSE_DAM_M
    return Passes(above[kept], below[kept], height[kept])


def dammed_exits(exits: Mouths, passes: Passes, nodes: Catchments, cell_m: float) -> Passes:
    """Of the `overflows` to some nodes, those by which the river of one of `exits` could go on.

    A bridge or a gorge just inside the edge dams an entering river, whose entry then looks like
    an exit. The river goes on beyond such a pass.
    """
    is_exit = np.isin(passes.one, exits.node)
    above, below, height = passes.one[is_exit], passes.other[is_exit], passes.height[is_exit]
    at = np.searchsorted(exits.node, above)
    kept = nodes.to_mouth_um[below] > _LEAVING_CELLS * cell_m * MICROMETRES
    kept &= height - exits.height[at] <= _LOW_PASS * (exits.mean_height[at] - exits.height[at])
    kept &= height <= nodes.mean_height[below]
    return Passes(above[kept], below[kept], height[kept])


def find_truncated(
    edge: EdgeCells, on_divide: Bools, beyond_dams: Ints, nodes: Catchments, cell_m: float
) -> Bools:
    """Whether each node's catchment is likely to go on beyond the data.

    `edge` is the cells that drain to these nodes, and `on_divide` what `follows_divides` says of
    them. `beyond_dams` is the nodes that `dammed_exits` lead to.
    """
    count = len(nodes.downstream)
    at_void = edge.contact & VOID > 0
    inward = edge.is_inward(cell_m)
    cut = inward & ~on_divide
    # Any divide has low saddles, so on a clipped outline only a basin's trunk can be entering.
    is_trunk = nodes.area_km2 >= 0.25 * nodes.area_km2[mouths(nodes.downstream)]
    trunk_floor = np.where(is_trunk, _VALLEY_FLOOR_IF_CLIPPED, np.nan)
    entries = [
        edge.node[inward & at_void],
        _cut_valleys(edge, cut, nodes, np.full(count, _VALLEY_FLOOR)),
        _cut_valleys(edge, inward & on_divide, nodes, trunk_floor),
        beyond_dams,
    ]
    entered = upstream_max(nodes.downstream, np.bincount(np.concatenate(entries), minlength=count))
    return (entered > 0) | _is_shaved(edge, cut, nodes, cell_m)


def true_mouths(every: Mouths, leaks: Ints) -> Ints | None:
    """The sorted cells of the real mouths of a DEM clipped to its basins, if much water leaks.

    `leaks` is the nodes of the `dammed_exits` on its outline.
    """
    is_leak = np.isin(every.node, leaks)
    much_km2 = _HIDDEN_SHARE * every.area_km2.sum()
    if every.area_km2[is_leak].sum() < much_km2:
        return None
    # A trickle that leaves as high up as a leak would only take its place.
    is_real = (every.area_km2 >= much_km2) | (every.height < every.height[is_leak].min())
    return np.sort(every.cell[is_real & ~is_leak])


def _is_shaved(edge: EdgeCells, cut: Bools, nodes: Catchments, cell_m: float) -> Bools:
    """Whether the land behind the cut cells upstream would add much to each node's area."""
    count = len(nodes.downstream)
    cut_cells = np.bincount(edge.node[cut], minlength=count)
    # Banks that slope along the edge to a river's exit hide nothing that drains to that exit.
    steps_inland = np.ones(count, np.int64)
    steps_inland[edge.node[edge.distance_um == 0]] = 0
    path_sums(nodes.downstream, source_first(count), steps_inland)
    is_exit = (nodes.downstream < 0) & (np.roll(steps_inland, -1) > 0)
    cells = np.where(
        is_exit,
        upstream_sum(nodes.downstream, cut_cells * (steps_inland > 0)),
        upstream_sum(nodes.downstream, cut_cells),
    )
    hidden_km2 = _HIDDEN_AREA_PER_CUT_SQUARED * (cells * cell_m / 1000) ** 2
    return hidden_km2 > _HIDDEN_SHARE * nodes.area_km2


def follows_divides(edge: EdgeCells, every: Mouths, cell_m: float) -> Bools:
    """Which edge cells lie on the outline of a DEM that was clipped to its basins."""
    masked = edge.contact & BLANK > 0
    is_one_basin = every.area_km2.max() >= _INWARD_IF_ONE_BASIN * every.area_km2.sum()
    needed = _INWARD_IF_ONE_BASIN if is_one_basin else _INWARD_IF_CLIPPED
    if not masked.any() or edge.is_inward(cell_m)[masked].mean() < needed:
        return np.zeros(len(masked), bool)
    # A few cells on the grid's own edge are just where the outline meets its bounding box.
    return (masked | (masked.mean() > 0.9)) & (edge.contact & VOID == 0)


def _cut_valleys(edge: EdgeCells, chosen: Bools, nodes: Catchments, floor: Floats) -> Ints:
    """The nodes of edge cells that lie on the floor of a main valley of some catchment."""
    node, height, to_mouth = edge.node[chosen], edge.height[chosen], edge.to_mouth_um[chosen]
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
