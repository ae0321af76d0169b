"""Cutting mapped rivers into the DEM, so that they still drain downhill.

A trench of one depth has no way out where its line ends inside the DEM. It fills, and spills
wherever it can: back over the edge by which the river came, or along a canal to another river. So
each cell of a line is first given to a mouth, its bed is kept above that mouth, and the trench is
broken where the waters of two mouths meet. The way in which a line was drawn is never used.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ungauged.arrays import Bools, Floats, Ints
from ungauged.compiled import kernel
from ungauged.terrain.directions import COLUMN_STEP, ROW_STEP
from ungauged.terrain.edits import Edits
from ungauged.terrain.ground import SEA
from ungauged.terrain.least_cost import pop, push

_KEPT_FALL = 0.01
"""Where a trench cannot have its full depth, its bed keeps this share of the ground's fall."""
_WALK_CELLS, _TIP_CELLS = 200, 5
"""How much of the lines is looked at to judge an end, and how much of that is the end itself."""
_STEADY_CELLS = 8
_MM, _BELOW_MOUTH = 1000, 2**40


def burnt_rivers(cell: Ints, height: Floats, contact: Ints, columns: int, depth_m: float) -> Edits:
    """The beds of the sorted land cells of some lines.

    bed = max(h − depth, m + 0.01 (h − m)), where h is the ground and m the height of a mouth that
    lies inland. A mouth on the coast or the DEM's edge sets no floor.
    """
    near = _neighbours(cell, columns)
    mouths, mouth_m = _mouths(near, height, contact)
    basin = _share_out(near, height, mouths, mouth_m)
    level = mouth_m[basin]
    floor = np.where(contact[mouths][basin] > 0, -np.inf, level + _KEPT_FALL * (height - level))
    bed = np.minimum(height, np.maximum(height - depth_m, floor))
    is_plug = ((near >= 0) & (basin[near] != basin[:, None]) & (bed[near] >= bed[:, None])).any(1)
    is_entry = contact > 0
    is_entry[mouths] = False
    is_cut = ~is_plug & ~is_entry
    return Edits(cell[is_cut], bed[is_cut].astype(np.float32))


def _neighbours(cell: Ints, columns: int) -> Ints:
    """The index of each of the sorted cells' eight neighbours among them, or -1."""
    near = np.empty((len(cell), 8), np.int32)
    for code, (down, right) in enumerate(zip(ROW_STEP, COLUMN_STEP, strict=True)):
        wanted, column = cell + down * columns + right, cell % columns + right
        rank = np.minimum(np.searchsorted(cell, wanted), len(cell) - 1)
        is_there = (cell[rank] == wanted) & (column >= 0) & (column < columns)
        near[:, code] = np.where(is_there, rank, -1)
    return near


def _mouths(near: Ints, height: Floats, contact: Ints) -> tuple[Ints, Floats]:
    """The ends to which the lines fall, and their heights. Each network has at least its lowest."""
    has = near >= 0
    # All the neighbours of an end lie within a quarter turn.
    count, side_by_side = has.sum(axis=1), (has & np.roll(has, 1, axis=1)).any(axis=1)
    is_end = (count <= 1) | ((count == 2) & side_by_side) | (contact > 0)
    one, code = np.nonzero(has)
    links = coo_array((np.ones(len(one), bool), (one, near[one, code])), (len(near), len(near)))
    network = connected_components(links, directed=False)[1]
    tip_m, is_mouth = height.astype(float), contact & SEA > 0
    _judge_ends(near, height, np.flatnonzero(is_end), tip_m, is_mouth)
    order = np.lexsort((height, tip_m, ~is_end, network))
    is_mouth[order[np.unique(network[order], return_index=True)[1]]] = True
    return np.flatnonzero(is_mouth), tip_m[is_mouth]


@kernel
def _judge_ends(near: Ints, height: Floats, ends: Ints, tip_m: Floats, is_mouth: Bools) -> None:
    """Mark an end as a mouth if the nearest quarter of a walk from it lies below most of the rest.

    Medians see past the bridges and trees that stand over a river in the DEM. An end to which the
    line falls at every step is a mouth too, as where a line has been drawn on over a watershed.
    """
    seen_from, walk = np.full(len(near), -1), np.empty(_WALK_CELLS + 8, np.int64)
    for end in ends:
        walk[0], seen_from[end], done, count = end, end, 0, 1
        while done < count < _WALK_CELLS:
            for other in near[walk[done]]:
                if other >= 0 and seen_from[other] != end:
                    walk[count], seen_from[other] = other, end
                    count += 1
            done += 1
        ground, first = height[walk[:count]], count // 4
        tip_m[end] = ground[: max(1, min(first, _TIP_CELLS))].min()
        if first:
            nearest = np.sort(ground[:first])[first // 2]
            beyond = np.sort(ground[first:])[(count - first) // 4]
            is_mouth[end] |= tip_m[end] <= nearest < beyond
        steps = ground[1 : _STEADY_CELLS + 1] - ground[: min(_STEADY_CELLS, count - 1)]
        is_mouth[end] |= count > _STEADY_CELLS and steps.min() > 0


@kernel
def _share_out(near: Ints, height: Floats, mouths: Ints, mouth_m: Floats) -> Ints:
    """The mouth that each cell reaches over the lowest crest, of those that lie below it."""
    basin, crest = np.zeros(len(near), np.int64), np.full(len(near), 2 * _BELOW_MOUTH)
    heap, size = np.empty((8 * len(near) + len(mouths) + 1, 2), np.int64), 0
    for number, mouth in enumerate(mouths):
        basin[mouth], crest[mouth] = number, int(mouth_m[number] * _MM)
        push(heap, size, crest[mouth], mouth)
        size += 1
    while size:
        reached, here = heap[0, 0], heap[0, 1]
        size -= 1
        pop(heap, size)
        if reached > crest[here]:
            continue
        level = mouth_m[basin[here]]
        for other in near[here]:
            if other >= 0:
                is_below = height[other] < level
                cost = _BELOW_MOUTH + int(level * _MM) if is_below else int(height[other] * _MM)
                if max(cost, reached) < crest[other]:
                    basin[other], crest[other] = basin[here], max(cost, reached)
                    push(heap, size, crest[other], other)
                    size += 1
    return basin
