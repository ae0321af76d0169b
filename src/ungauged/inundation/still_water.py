"""Water that stands with no flood: in closed hollows, and in lakes. Neither is flood depth."""

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.compiled import inner, kernel
from ungauged.inundation.valleys import Patch
from ungauged.terrain.directions import offsets

LEAST_LAKE_M2 = 50_000
_MOST_LOW_SHORE = 0.25
"""The share of a lake's shore that may lie below it, as a dam's face does."""


def drained_surface(patch: Patch, is_wet: Bools, bank_m: Floats) -> Floats:
    """The surface that is left when a flood has drained back into its rivers.

    It is the ground, but in a closed hollow it is the level at which the hollow spills. Every wet
    river cell is an outlet, at the level of its banks.
    """
    surface_m = patch.height_m.flatten()
    outlets = patch.river_cells[is_wet.take(patch.river_cells)]
    surface_m[outlets] = bank_m[patch.label.take(outlets)]
    wet = np.flatnonzero(is_wet)
    lowest_first = wet[np.argsort(surface_m[wet])]
    _fill(surface_m, is_wet.flatten(), outlets, lowest_first, offsets(is_wet.shape[1]))
    return surface_m.reshape(is_wet.shape)


@kernel
def _fill(surface: Floats, is_open: Bools, outlets: Ints, lowest_first: Ints, offset: Ints) -> None:
    """A priority flood. A cell that drains gives its level to the lower ground behind it."""
    drains = np.zeros(len(surface), np.bool_)
    for cell in outlets:
        drains[cell] = True
    stack = np.empty(len(lowest_first), np.int64)
    for rim in lowest_first:
        if not (drains[rim] and is_open[rim]):
            continue
        is_open[rim], stack[0], top = False, rim, 1
        while top:
            top -= 1
            cell = stack[top]
            for code in range(8):
                near = cell + offset[code]
                drains[near] = True
                if is_open[near] and surface[near] <= surface[rim]:
                    is_open[near], surface[near], stack[top] = False, surface[rim], near
                    top += 1


def lakes(patch: Patch, is_wet: Bools) -> Bools:
    """Which of the wet cells are lakes, as a DEM shows them. The rule is our own.

    A lake is exactly level, covers 5 hectares or more, is somewhere three cells wide, and has
    higher ground along three quarters of its shore. Rounding a plain's heights makes level steps
    too. Those are told apart by their shores, half or more of which are exactly one step away.
    A lake with half its shore under water has become part of the flood, and is not counted.
    """
    height_m = patch.height_m.copy()
    height_m[[0, -1]] = height_m[:, [0, -1]] = np.nan
    least_cells = LEAST_LAKE_M2 / (patch.cell_m[0] * patch.cell_m[1])
    is_lake = _lakes(height_m.ravel(), is_wet.ravel(), least_cells, offsets(is_wet.shape[1]))
    return is_lake.reshape(is_wet.shape) & is_wet


@kernel
def _lakes(height: Floats, is_wet: Bools, least_cells: float, offset: Ints) -> Bools:
    is_lake, seen = np.zeros(len(height), np.bool_), np.zeros(len(height), np.bool_)
    members = np.empty(len(height), np.int32)
    for start in range(len(height)):
        if seen[start] or not is_wet[start]:
            continue
        seen[start], members[0] = True, start
        count, done, is_wide = 1, 0, False
        while done < count:
            level_sides = 0
            for code in range(8):
                near = members[done] + offset[code]
                if height[near] == height[start]:
                    level_sides += 1
                    if not seen[near]:
                        seen[near], members[count] = True, near
                        count += 1
            is_wide |= level_sides == 8
            done += 1
        level = members[:count]
        if is_wide and count >= least_cells and _has_lake_shore(height, is_wet, level, offset):
            for cell in level:
                is_lake[cell] = True
    return is_lake


@inner
def _has_lake_shore(height: Floats, is_wet: Bools, members: Ints, offset: Ints) -> bool:
    step = np.inf
    for cell in members:
        for code in range(0, 8, 2):
            if 0 < abs(height[cell + offset[code]] - height[cell]) < step:
                step = abs(height[cell + offset[code]] - height[cell])
    shore = lower = one_step = drowned = 0
    for cell in members:
        for code in range(0, 8, 2):
            rise = height[cell + offset[code]] - height[cell]
            shore += abs(rise) > 0
            lower += rise < 0
            one_step += 0 < abs(rise) < 1.01 * step
            drowned += abs(rise) > 0 and is_wet[cell + offset[code]]
    return lower <= _MOST_LOW_SHORE * shore and max(one_step, drowned) < shore / 2
