"""Flow directions across flats.

Each flat cell takes its least-cost path to where the flat drains. A step costs its length, less
where the unfilled ground lies deeper, so rivers keep to their drowned valleys and cross level
lakes in the shortest way. Costs are integers and ties go to the lowest direction code, so there
is one answer. Tiles solve their own flats, and again whenever a neighbour finds a cheaper way.
"""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Array, Floats, Ints
from ungauged.compiled import kernel
from ungauged.grid import Window
from ungauged.terrain.directions import FLAT, NO_LAND, offsets
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.metric import TileMetric
from ungauged.terrain.seams import frame, padded

# A step costs length / (1 + depth / scale)³. The cube makes a meander that is twice as long as
# the short cut worth taking once it is a quarter deeper.
_DEPTH_SCALE_M = 0.25
UNREACHED = 2**61

# A tile's flat cells: padded index, a bit for each neighbour at the same level, and the cost of
# a unit of length.
_CELLS = np.dtype([("cell", np.int32), ("level_with", np.uint8), ("weight", np.float32)], True)


@dataclass(frozen=True)
class Crossing:
    """What a tile knows of the flats on its rim."""

    rim_cost: Ints
    worth: Ints
    """For each halo cell, the greatest cost at which a path through it would be taken."""


def start_flats(tile: Tile, direction: Ints, filled: Floats, depth: Floats) -> Crossing:
    """Store a tile's padded `direction`, with the flats solved as far as it can alone."""
    cell = np.flatnonzero(direction == FLAT)
    flats = np.empty(len(cell), _CELLS)
    flats["cell"] = cell
    flats["level_with"] = _level_neighbours(filled.ravel(), cell, offsets(filled.shape[1]))
    row, column = np.divmod(cell, filled.shape[1])
    ease = 1 + depth[row - 1, column - 1] / _DEPTH_SCALE_M
    flats["weight"] = 1 / (ease * ease * ease)
    tile.put("flat_cells", flats)
    return _solve(tile, flats, direction, np.full(len(cell), UNREACHED), UNREACHED)


def join_flats(engine: Engine, crossings: dict[Window, Crossing]) -> None:
    """Pass costs across the seams until no tile can do better."""
    seams = engine.seams
    cost = seams.array(np.int64(UNREACHED))
    for tile, crossing in crossings.items():
        cost[seams.rim(tile)] = crossing.rim_cost
    offered: dict[Window, Ints] = {}

    def best_offer(tile: Window) -> int:
        halo = cost[seams.halo(tile)]
        fresh = (halo < offered.get(tile, UNREACHED)) & (halo <= crossings[tile].worth)
        return int(halo.min(where=fresh, initial=UNREACHED))

    def offer(tile: Window) -> tuple[Ints]:
        offered[tile] = cost[seams.halo(tile)]
        return (offered[tile],)

    waiting = {tile: best for tile in crossings if (best := best_offer(tile)) < UNREACHED}
    while waiting:
        # Cheapest first, as in Dijkstra's algorithm, so that few tiles are solved many times.
        batch = sorted(waiting, key=waiting.__getitem__)[: max(8, len(waiting) // 2)]
        for tile, crossing in engine.run("Crossing flats", _improve_tile, batch, offer):
            crossings[tile], cost[seams.rim(tile)] = crossing, crossing.rim_cost
        near = {other for tile in batch for other in engine.tiling.tiles(tile.grown(1))}
        for tile in sorted(near & crossings.keys()):
            waiting.pop(tile, None)
            if (best := best_offer(tile)) < UNREACHED:
                waiting[tile] = best
    engine.store.drop("flat_cells")
    engine.store.drop("flat_cost")


def _improve_tile(tile: Tile, halo: Ints) -> Crossing:
    direction = padded(tile.get("direction"), NO_LAND)
    return _solve(tile, tile.get("flat_cells"), direction, tile.get("flat_cost"), halo)


def _solve(tile: Tile, flats: Array, direction: Ints, known: Ints, halo: Ints | int) -> Crossing:
    edge, offset = frame(tile.window.shape), offsets(direction.shape[1])
    cell, level_with = flats["cell"].astype(np.int64), flats["level_with"].copy()
    step = _step_costs(cell, flats["weight"].copy(), tile.metric)
    cost = np.zeros(direction.size, np.int64)
    cost[cell], cost[edge.halo] = known, halo
    slot = np.full(direction.size, -1, np.int32)
    slot[cell] = np.arange(len(cell), dtype=np.int32)
    _spread_costs(cell, level_with, step, slot, cost, offset)
    direction.ravel()[cell] = _cheapest_ways(cell, level_with, step, cost, offset)
    tile.put("flat_cost", cost[cell])
    tile.put("direction", direction[1:-1, 1:-1].copy())
    inside = edge.rim[edge.touching_rim]
    on_flat = slot[inside] >= 0
    worth = np.full(len(edge.halo), -1)
    np.maximum.at(worth, edge.touching_halo[on_flat], cost[inside[on_flat]] - 1)
    return Crossing(cost[edge.rim], worth)


@kernel
def _level_neighbours(filled: Floats, cells: Ints, offset: Ints) -> Ints:
    bits = np.zeros(len(cells), np.uint8)
    for index, cell in enumerate(cells):
        for code in range(8):
            bits[index] |= (filled[cell + offset[code]] == filled[cell]) << code
    return bits


@kernel
def _step_costs(cells: Ints, weight: Floats, metric: TileMetric) -> Ints:
    step = np.empty((len(cells), 4), np.int64)
    for index, cell in enumerate(cells):
        row, column = divmod(cell, len(metric.band))
        for axis in range(4):
            step[index, axis] = 1 + int(metric.step[row, metric.band[column], axis] * weight[index])
    return step


@kernel
def _cheapest_way(
    cell: int, level_with: int, step: Ints, cost: Ints, offset: Ints
) -> tuple[int, int]:
    least, way = UNREACHED, FLAT
    for code in range(8):
        through = cost[cell + offset[code]] + step[code & 3]
        if (level_with >> code) & (through < least):
            least, way = through, code
    return least, way


@kernel
def _cheapest_ways(cells: Ints, level_with: Ints, step: Ints, cost: Ints, offset: Ints) -> Ints:
    ways = np.empty(len(cells), np.uint8)
    for index, cell in enumerate(cells):
        ways[index] = _cheapest_way(cell, level_with[index], step[index], cost, offset)[1]
    return ways


@kernel
def _spread_costs(
    cells: Ints, level_with: Ints, step: Ints, slot: Ints, cost: Ints, offset: Ints
) -> None:
    """Dijkstra's algorithm, from each flat cell that a neighbour makes cheaper."""
    heap, size = np.empty((9 * len(cells) + 1, 2), np.int64), 0
    least = np.empty(len(cells), np.int64)
    for index, cell in enumerate(cells):
        least[index] = _cheapest_way(cell, level_with[index], step[index], cost, offset)[0]
    for index, cell in enumerate(cells):
        if least[index] < cost[cell]:
            cost[cell] = least[index]
            _push(heap, size, cost[cell], cell)
            size += 1
    while size:
        reached, cell = heap[0, 0], heap[0, 1]
        size -= 1
        _replace_top(heap, size)
        if reached > cost[cell]:
            continue
        for code in range(8):
            near = cell + offset[code]
            # Two flat cells that touch are level, since neither has a lower neighbour.
            if slot[near] >= 0 and reached + step[slot[near], code & 3] < cost[near]:
                cost[near] = reached + step[slot[near], code & 3]
                _push(heap, size, cost[near], near)
                size += 1


@kernel
def _push(heap: Ints, place: int, cost: int, cell: int) -> None:
    while place and heap[(place - 1) >> 1, 0] > cost:
        parent = (place - 1) >> 1
        heap[place, 0], heap[place, 1] = heap[parent, 0], heap[parent, 1]
        place = parent
    heap[place, 0], heap[place, 1] = cost, cell


@kernel
def _replace_top(heap: Ints, size: int) -> None:
    """Close the gap at the top with the entry just past `size`."""
    place, child = 0, 1
    while child < size:
        child += heap[child + 1, 0] < heap[child, 0]
        if heap[child, 0] >= heap[size, 0]:
            break
        heap[place, 0], heap[place, 1] = heap[child, 0], heap[child, 1]
        place, child = child, 2 * child + 1
    heap[place, 0], heap[place, 1] = heap[size, 0], heap[size, 1]
