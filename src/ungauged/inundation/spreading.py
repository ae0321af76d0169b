"""The ground that water at given levels covers."""

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.compiled import kernel
from ungauged.inundation.valleys import Patch, Valley
from ungauged.terrain.directions import offsets


def flood(patch: Patch, valleys: list[Valley], level_m: Floats) -> tuple[Floats, Ints]:
    """The depth of each cell, 0 where dry, and the node whose water is deepest there.

    Depth is the water level at the cell's node less the cell's height, which is the stage less the
    HAND. Unlike a plain HAND map, a cell is wet only if wet ground joins it to a river.
    """
    shape = patch.height_m.shape
    depth = np.zeros(shape, np.float32)
    source = np.full(shape, -1, np.int32)
    for valley in valleys:
        ground = patch.height_m.ravel(), valley.node.ravel()
        _spread(ground, valley.seeds, level_m, offsets(shape[1]), depth.ravel(), source.ravel())
    return depth, source


@kernel
def _spread(
    ground: tuple[Floats, Ints],
    seeds: Ints,
    level: Floats,
    offset: Ints,
    depth: Floats,
    source: Ints,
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
        if level[node[cell]] - height[cell] > depth[cell]:
            depth[cell], source[cell] = level[node[cell]] - height[cell], node[cell]
        for code in range(8):
            near = cell + offset[code]
            if not seen[near]:
                seen[near], stack[top] = True, near
                top += 1
