"""Least-cost paths over the flat cells of one padded tile."""

from typing import NamedTuple

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.compiled import inner, kernel
from ungauged.terrain.directions import FLAT
from ungauged.terrain.metric import TileMetric

UNREACHED = 2**61


class Flat(NamedTuple):
    """Rasters of a padded tile, flattened. They are 0 off the flats."""

    level_with: Ints
    """A bit for each neighbour at the same level."""
    weight: Floats
    """The cost of a unit of length."""


@kernel
def level_neighbours(height: Floats, cells: Ints, offset: Ints) -> Ints:
    """For each of `cells`, a bit for each neighbour of the same height."""
    bits = np.empty(len(cells), np.uint8)
    for index, cell in enumerate(cells):
        level = 0
        for code in range(8):
            level |= (height[np.uint64(cell + offset[code])] == height[cell]) << code
        bits[index] = level
    return bits


@inner
def _step_cost(length: int, weight: float) -> int:
    return 1 + int(length * weight)


@kernel
def relax(
    cells: Ints, flat: Flat, metric: TileMetric, cost: Ints, offset: Ints
) -> tuple[Bools, Ints]:
    """Give each cell in turn the cost through its best neighbour, if that is lower.

    Gives whether each cost fell, and the direction of that neighbour.
    """
    fell, ways = np.empty(len(cells), np.bool_), np.empty(len(cells), np.uint8)
    for index, cell in enumerate(cells):
        row, column = divmod(np.uint32(cell), np.uint32(len(metric.band)))
        band, weight, level_with = metric.band[column], flat.weight[cell], flat.level_with[cell]
        steps = (
            _step_cost(metric.step[row, band, 0], weight),
            _step_cost(metric.step[row, band, 1], weight),
            _step_cost(metric.step[row, band, 2], weight),
            _step_cost(metric.step[row, band, 3], weight),
        )
        least, way = UNREACHED, FLAT
        for code in range(8):
            through = cost[np.uint64(cell + offset[code])] + steps[code & 3]
            through = through if (level_with >> code) & 1 else UNREACHED
            least, way = (through, code) if through < least else (least, way)
        fell[index], ways[index] = least < cost[cell], way
        cost[cell] = min(cost[cell], least)
    return fell, ways


@kernel
def scan(order: int, flat: Flat, metric: TileMetric, cost: Ints) -> None:
    """Lower costs row by row: from the north if `order` is 1, and from the south if it is -1.

    Each row takes what the one before offers, then passes it east and west. That finds every path
    which never turns back.
    """
    width, rows = len(metric.band), len(metric.step)
    for count in range(1, rows - 1):
        row = count if order > 0 else rows - 1 - count
        start, step = row * width, metric.step[row]
        here, before = cost[start : start + width], cost[start - order * width :]
        weight, level_with = flat.weight[start:], flat.level_with[start:]
        for sideways in (-1, 0, 1):
            code = 6 + sideways if order > 0 else 2 - sideways
            for column in range(1, width - 1):
                length = step[metric.band[column], code & 3]
                through = before[column + sideways] + _step_cost(length, weight[column])
                if (level_with[column] >> code) & 1:
                    here[column] = min(here[column], through)
        for code, first, onward in ((4, 1, 1), (0, width - 2, -1)):
            behind = here[first - onward]
            for done in range(width - 2):
                column = first + onward * done
                through = behind + _step_cost(step[metric.band[column], 0], weight[column])
                behind = (
                    min(here[column], through) if (level_with[column] >> code) & 1 else here[column]
                )
                here[column] = behind


@kernel
def spread_costs(
    seeds: Ints, flat_cells: int, flat: Flat, metric: TileMetric, cost: Ints, offset: Ints
) -> None:
    """Dijkstra's algorithm from `seeds`, whose costs have fallen, among so many flat cells."""
    heap, size = np.empty((9 * flat_cells + 1, 2), np.int64), 0
    for cell in seeds:
        push(heap, size, cost[cell], cell)
        size += 1
    while size:
        reached, cell = heap[0, 0], heap[0, 1]
        size -= 1
        pop(heap, size)
        if reached > cost[cell]:
            continue
        for code in range(8):
            near = cell + offset[code]
            # Two flat cells that touch are level, since neither has a lower neighbour.
            if cost[near] > reached and flat.level_with[near]:
                row, column = divmod(np.uint32(near), np.uint32(len(metric.band)))
                length = metric.step[row, metric.band[column], code & 3]
                through = reached + _step_cost(length, flat.weight[near])
                if through < cost[near]:
                    cost[near] = through
                    push(heap, size, through, near)
                    size += 1


@inner
def push(heap: Ints, place: int, cost: int, cell: int) -> None:
    """Add to a binary heap whose rows are (cost, cell), and of which `place` are in use."""
    while place and heap[(place - 1) >> 1, 0] > cost:
        parent = (place - 1) >> 1
        heap[place, 0], heap[place, 1] = heap[parent, 0], heap[parent, 1]
        place = parent
    heap[place, 0], heap[place, 1] = cost, cell


@inner
def pop(heap: Ints, size: int) -> None:
    """Close the gap at the top with the entry just past `size`."""
    place, child = 0, 1
    while child < size:
        child += heap[child + 1, 0] < heap[child, 0]
        if heap[child, 0] >= heap[size, 0]:
            break
        heap[place, 0], heap[place, 1] = heap[child, 0], heap[child, 1]
        place, child = child, 2 * child + 1
    heap[place, 0], heap[place, 1] = heap[size, 0], heap[size, 1]
