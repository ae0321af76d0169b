"""The ground that water at given levels covers."""

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.compiled import kernel
from ungauged.inundation.valleys import Patch, Valley
from ungauged.terrain.directions import offsets


def flood(patch: Patch, valleys: list[Valley], level_m: Floats) -> Ints:
    """The node whose water stands highest over each cell, or -1 where it is dry.

    A cell lies under the water level at its node if its HAND is less than the stage. Unlike in a
    plain HAND map, it is wet only if wet ground joins it to a river. A level of NaN floods nothing.
    A river in flood covers its own cells, even where the DEM shows a bridge or a closed gorge.
    """
    shape = patch.height_m.shape
    source = np.full(shape, -1, np.int32)
    for valley in valleys:
        height_m = patch.height_m.flatten()
        height_m[valley.seeds] = -np.inf
        ground = height_m, valley.node.ravel()
        _spread(ground, valley.seeds, level_m, offsets(shape[1]), source.ravel())
    return source


@kernel
def _spread(
    ground: tuple[Floats, Ints], seeds: Ints, level: Floats, offset: Ints, source: Ints
) -> None:
    """Go out from the rivers over every cell that lies below its own node's level."""
    height, node = ground
    seen = np.zeros(len(node), np.bool_)
    stack, top = np.empty(len(node), np.int32), 0
    for cell in seeds:
        seen[cell], stack[top] = True, cell
        top += 1
    while top:
        top -= 1
        cell = stack[top]
        if node[cell] < 0 or not level[node[cell]] > height[cell]:
            continue
        if source[cell] < 0 or level[node[cell]] > level[source[cell]]:
            source[cell] = node[cell]
        for code in range(8):
            near = cell + offset[code]
            if not seen[near]:
                seen[near], stack[top] = True, near
                top += 1
