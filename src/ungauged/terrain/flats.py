"""Flow directions across flats.

Each flat cell takes its least-cost path to where the flat drains. A step costs its length, less
where the unfilled ground lies deeper, so rivers keep to their drowned valleys and cross level
lakes in the shortest way. Costs are integers and ties go to the lowest direction code, so there
is one answer. Tiles solve their own flats, and again whenever a neighbour finds a cheaper way.

On a wide level plain the DEM says nothing of where water runs, and shortest paths would lie side
by side, each a river. So steps there are a little cheaper along a lattice of *lanes*, which gather
the water as ditches would. The rule is our own.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Array, Bools, Floats, Ints
from ungauged.compiled import kernel
from ungauged.grid import Window
from ungauged.terrain import least_cost
from ungauged.terrain.directions import FLAT, NO_LAND, offsets
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.least_cost import UNREACHED, Flat
from ungauged.terrain.seams import frame, padded

# A step costs length / (1 + depth / scale)³. The cube makes a meander that is twice as long as
# the short cut worth taking once it is a quarter deeper.
_DEPTH_SCALE_M = 0.25
PLAIN_RADIUS = 16
"""A cell is on a plain if the ground this many cells away, in all eight ways, is at its height."""
# Lanes run along rows, columns and diagonals, that far apart. Every second one is cheaper by as
# much again, and so on through the ranks, so that small channels feed larger ones.
_LANE_RANKS, _LANE_SAVING = 7, 0.03
_CHEAPEST_LANE = 1 - _LANE_SAVING * _LANE_RANKS
# The more tiles are solved at once, the more of them start from costs that will not stand.
_TILES_AT_ONCE = 16
# A flat that winds through the same tiles again and again is solved as one, if it is this small.
_WINDING_VISITS, _MOST_CELLS_AS_ONE = 16, 2**26

# A tile's flat cells: their padded index, and their entries in `Flat`.
_CELLS = np.dtype([("cell", np.int32), ("weight", np.float32), ("level_with", np.uint8)], True)


@dataclass(frozen=True)
class Crossing:
    """What a tile knows of the flats on its rim."""

    rim_cost: Ints
    worth: Ints
    """For each halo cell, the greatest cost at which a path through it would be taken."""


def start_flats(
    tile: Tile, direction: Ints, filled: Floats, depth: Floats, near: list[Window]
) -> Crossing:
    """Store a tile's padded `direction`, with the flats solved as far as it can alone.

    `near` is the tiles of land within `PLAIN_RADIUS`.
    """
    cell, offset = np.flatnonzero(direction == FLAT), offsets(filled.shape[1])
    ease = 1 + padded(depth, 0).take(cell) / _DEPTH_SCALE_M
    weight = 1 / (ease * ease * ease)
    if len(cell):
        _cheapen_lanes(weight, cell, tile.with_margin("height", PLAIN_RADIUS, near), tile.window)
    flats = np.empty(len(cell), _CELLS)
    flats["cell"], flats["weight"] = cell, weight
    flats["level_with"] = least_cost.level_neighbours(filled.ravel(), cell, offset)
    tile.put("flat_cells", flats)
    solver = _Solver(tile, flats, UNREACHED, UNREACHED)
    solver.spread(cell)
    _store_directions(tile, solver, direction)
    return _store_costs(tile, solver)


@kernel
def _cheapen_lanes(weight: Floats, cells: Ints, ground: Floats, tile: Window) -> None:
    """Lower the `weight` of those of a padded tile's `cells` that are on a lane of a plain."""
    for index, cell in enumerate(cells):
        row, column = divmod(np.uint32(cell), np.uint32(tile.right - tile.left + 2))
        y, x = row - 1 + PLAIN_RADIUS, column - 1 + PLAIN_RADIUS
        is_plain = True
        for down in (-PLAIN_RADIUS, 0, PLAIN_RADIUS):
            for right in (-PLAIN_RADIUS, 0, PLAIN_RADIUS):
                is_plain &= ground[y + down, x + right] == ground[y, x]
        if is_plain:
            south, east, rank = row - 1 + tile.top, column - 1 + tile.left, 0
            for line in (south, east, south + east, south - east):
                while rank < _LANE_RANKS and line & ((PLAIN_RADIUS << rank) - 1) == 0:
                    rank += 1
            weight[index] *= 1 - _LANE_SAVING * rank


def join_flats(engine: Engine, crossings: dict[Window, Crossing]) -> None:
    """Pass costs across the seams until no tile can do better."""
    seams = engine.seams
    cost = seams.array(np.int64(UNREACHED))
    for tile, crossing in crossings.items():
        cost[seams.rim(tile)] = crossing.rim_cost
    offered: dict[Window, Ints] = {}
    waiting: dict[Window, int] = {}
    visits: Counter[Window] = Counter()

    def review(around: Window) -> None:
        for tile in filter(crossings.__contains__, engine.tiling.tiles(around.grown(1))):
            halo = cost[seams.halo(tile)]
            fresh = (halo < offered.get(tile, UNREACHED)) & (halo <= crossings[tile].worth)
            waiting.pop(tile, None)
            if fresh.any():
                waiting[tile] = int(halo[fresh].min())

    def offer(tile: Window) -> tuple[Ints]:
        offered[tile] = cost[seams.halo(tile)]
        return (offered[tile],)

    review(engine.grid.window)
    while waiting:
        # Cheapest first, as in Dijkstra's algorithm, so that few tiles are solved many times.
        batch = sorted(waiting, key=waiting.__getitem__)[:_TILES_AT_ONCE]
        for tile, crossing in engine.run("Crossing flats", _improve_tile, batch, offer):
            crossings[tile] = crossing
            np.minimum.at(cost, seams.rim(tile), crossing.rim_cost)
        visits.update(batch)
        if winding := _winding(batch, visits):
            _solve_as_one(
                engine, winding, [t for t in engine.tiling.tiles(winding) if t in crossings], cost
            )
            visits.clear()
        for tile in [*batch, *([winding] if winding else [])]:
            review(tile)
    list(engine.run("Crossing flats", _direct_tile, list(offered), offer))
    engine.store.drop("flat_cells")
    engine.store.drop("flat_cost")


def _winding(batch: list[Window], visits: Counter[Window]) -> Window | None:
    """The window of the tiles that a flat keeps coming back to, if there is one that fits."""
    if all(visits[tile] != _WINDING_VISITS for tile in batch):
        return None
    tops, lefts, bottoms, rights = zip(*(t for t, n in visits.items() if n > 3), strict=True)
    whole = Window(min(tops), min(lefts), max(bottoms), max(rights))
    return whole if whole.shape[0] * whole.shape[1] <= _MOST_CELLS_AS_ONE else None


def _solve_as_one(engine: Engine, whole: Window, tiles: list[Window], cost: Ints) -> None:
    """Lower the seams' `cost` to what paths anywhere in the window `whole` achieve."""

    def moved(tile: Window, cell: Ints) -> Ints:
        row, column = np.divmod(cell, tile.shape[1] + 2)
        return (row + tile.top - whole.top) * (whole.shape[1] + 2) + column + tile.left - whole.left

    parts = [engine.store.get("flat_cells", tile).copy() for tile in tiles]
    for tile, part in zip(tiles, parts, strict=True):
        part["cell"] = moved(tile, part["cell"])
    as_tile = Tile(whole, engine.store, engine.metric)
    known = np.concatenate([engine.store.get("flat_cost", tile) for tile in tiles])
    solver = _Solver(as_tile, np.concatenate(parts), known, cost[engine.seams.halo(whole)])
    rims = {tile: moved(tile, frame(tile.shape).rim) for tile in tiles}
    solver.spread(np.concatenate(list(rims.values())))
    for tile, rim in rims.items():
        cost[engine.seams.rim(tile)] = solver.cost[rim]


def _improve_tile(tile: Tile, halo: Ints) -> Crossing:
    solver = _Solver(tile, tile.get("flat_cells"), tile.get("flat_cost"), halo)
    solver.spread(frame(tile.window.shape).rim)
    return _store_costs(tile, solver)


def _direct_tile(tile: Tile, halo: Ints) -> None:
    solver = _Solver(tile, tile.get("flat_cells"), tile.get("flat_cost"), halo)
    _store_directions(tile, solver, padded(tile.get("direction"), NO_LAND))


class _Solver:
    """A tile's flat cells, laid out as rasters."""

    def __init__(self, tile: Tile, flats: Array, known: Ints | int, halo: Ints | int) -> None:
        rows, columns = tile.window.shape
        size, self._metric = (rows + 2) * (columns + 2), tile.metric
        self.cell, weight = flats["cell"].astype(np.int64), flats["weight"].copy()
        self._is_plain = np.count_nonzero(weight >= _CHEAPEST_LANE) > size // 4
        self.cost, self._offset = np.zeros(size, np.int64), offsets(columns + 2)
        self.flat = Flat(np.zeros(size, np.uint8), np.zeros(size, np.float32))
        self.flat.level_with[self.cell] = flats["level_with"].copy()
        self.flat.weight[self.cell] = weight
        self.cost[self.cell] = known
        self.cost[frame((rows, columns)).halo] = halo

    def relax(self, cells: Ints) -> tuple[Bools, Ints]:
        return least_cost.relax(cells, self.flat, self._metric, self.cost, self._offset)

    def spread(self, cells: Ints) -> None:
        """Take any cheaper way that a neighbour offers `cells`, and pass it on."""
        seeds = cells[self.relax(cells)[0]]
        if self._is_plain and len(seeds) > len(self._metric.band) // 4:
            # A few scans solve an open plain far sooner than a queue does.
            for order in (1, -1):
                least_cost.scan(order, self.flat, self._metric, self.cost)
            seeds = self.cell[self.relax(self.cell)[0]]
        least_cost.spread_costs(
            seeds, len(self.cell), self.flat, self._metric, self.cost, self._offset
        )


def _store_directions(tile: Tile, solver: _Solver, direction: Ints) -> None:
    direction.ravel()[solver.cell] = solver.relax(solver.cell)[1]
    tile.put("direction", direction[1:-1, 1:-1].copy())


def _store_costs(tile: Tile, solver: _Solver) -> Crossing:
    """Store the costs, and say what the rim offers and wants."""
    tile.put("flat_cost", solver.cost[solver.cell])
    edge = frame(tile.window.shape)
    inside = edge.rim[edge.touching_rim]
    on_flat = solver.flat.level_with[inside] > 0
    worth = np.full(len(edge.halo), -1)
    np.maximum.at(worth, edge.touching_halo[on_flat], solver.cost[inside[on_flat]] - 1)
    return Crossing(solver.cost[edge.rim], worth)
