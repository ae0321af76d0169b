"""Catchments whose area hangs on a low pass.

A river may have a pass to another that lies no higher than its own water, once that has risen over
all that the DEM shows in its way downstream. Then the DEM cannot say which way it goes. All that
drains to the pass could be lost to the one river and gained by the other, down to where the two
meet. The rule and its thresholds are our own; docs/methods/accuracy.md says how they were chosen.
"""

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.compiled import inner, kernel
from ungauged.descriptors.truncation import Passes
from ungauged.network.forest import Forest
from ungauged.network.snapping import AREA_TOLERANCE

NO_SPILL = -1
_FREEBOARD_M = 0.5
"""A pass this little above the water counts as level with it."""
_LEAST_CELLS_APART = 30
"""Rivers that meet sooner than this share a valley floor, and only the confluence is in doubt."""


@kernel
def water_levels(downstream: Ints, height: Floats) -> Floats:
    """The highest ground on each node's way to its mouth."""
    level = height.copy()
    for node in range(len(level)):
        if downstream[node] >= 0:
            level[node] = max(level[node], level[downstream[node]])
    return level


def spillways(passes: Passes, level: Floats, forest: Forest) -> Passes:
    """Of the passes between nodes, the low ones whose rivers stay apart, in both directions."""
    one, other, height = passes.one, passes.other, passes.height
    is_low = height <= np.maximum(level[one], level[other]) + _FREEBOARD_M
    is_low &= (one >= 0) & (other >= 0)
    one, other, height = one[is_low], other[is_low], np.tile(height[is_low], 2)
    one, other = np.append(one, other), np.append(other, one)
    kept = _stay_apart(forest.downstream, forest.size, one, other)
    return Passes(one[kept], other[kept], height[kept])


def from_main_rivers(spills: Passes, level: Floats, forest: Forest) -> Passes:
    """Of all tiles' spillways, those by which water could go from `one` to `other`.

    Where `one` is on a side stream, it becomes the river that would back up to the pass.
    """
    order = np.lexsort((spills.height, spills.other, spills.one))
    one, other, height = spills.one[order], spills.other[order], spills.height[order]
    is_lowest = (np.diff(one, prepend=-1) != 0) | (np.diff(other, prepend=-1) != 0)
    one, other, height = one[is_lowest], other[is_lowest], height[is_lowest]
    can_reach = height <= level[one] + _FREEBOARD_M
    kept = np.flatnonzero(can_reach & (level[other] <= np.maximum(level[one], height)))
    one = _backed_up(forest.downstream, level, one, height)
    kept = kept[_stay_apart(forest.downstream, forest.size, one[kept], other[kept])]
    return Passes(one[kept], other[kept], height[kept])


def spilling_nodes(spills: Passes, forest: Forest, area_km2: Floats, first: int, stop: int) -> Ints:
    """For each node, the largest river whose spilling would change its area by over a tenth.

    That river is lost if it lies upstream of the node, and gained if not. The nodes are those of
    the whole basins from `first` to before `stop`.
    """
    order = np.lexsort((spills.other, spills.one, -area_km2[spills.one]))
    one, other = spills.one[order], spills.other[order]
    return _mark_paths(forest.downstream, forest.size, area_km2, one, other, first, stop)


@kernel
def _backed_up(downstream: Ints, level: Floats, one: Ints, height: Floats) -> Ints:
    """The lowest node close below each whose water would back up a side stream to the pass."""
    lowest = one.copy()
    for index, node in enumerate(one):
        for _ in range(_LEAST_CELLS_APART):
            node = downstream[node]
            if node < 0 or level[node] + _FREEBOARD_M < height[index]:
                break
            lowest[index] = node
    return lowest


@kernel
def _stay_apart(downstream: Ints, size: Ints, one: Ints, other: Ints) -> Ints:
    """The indices of the pairs whose rivers do not soon meet."""
    kept, count = np.empty(len(one), np.int64), 0
    for index, node in enumerate(one):
        steps = 0
        while steps < _LEAST_CELLS_APART and node >= 0 and not _drains(other[index], node, size):
            node, steps = downstream[node], steps + 1
        kept[count] = index
        count += steps == _LEAST_CELLS_APART
    return kept[:count]


@kernel
def _mark_paths(
    downstream: Ints, size: Ints, area_km2: Floats, one: Ints, other: Ints, first: int, stop: int
) -> Ints:
    """Walk down from both sides of each pass, the largest first, skipping what is marked."""
    spilling, skip = np.full(stop - first, NO_SPILL, np.int32), downstream[first:stop].copy()
    for index, source in enumerate(one):
        for start, partner in ((downstream[source], other[index]), (other[index], source)):
            node = start
            while first <= node < stop and not _drains(partner, node, size):
                if area_km2[source] <= AREA_TOLERANCE * area_km2[node]:
                    break
                at = node - first
                if spilling[at] == NO_SPILL:
                    spilling[at] = source
                elif skip[at] >= 0 and spilling[skip[at] - first] != NO_SPILL:
                    skip[at] = skip[skip[at] - first]
                node = skip[at]
    return spilling


@inner
def _drains(upper: int, lower: int, size: Ints) -> bool:
    return lower <= upper < lower + size[lower]
