"""Flow directions from heights: fill, steepest descent, then flats."""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.compiled import inner, kernel
from ungauged.grid import Window
from ungauged.terrain.directions import FLAT, NO_LAND, OUTLET
from ungauged.terrain.edits import Edits, TileEdits
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.fill import filled_tile, find_levels, forget_basins
from ungauged.terrain.flats import PLAIN_RADIUS, Crossing, join_flats, start_flats
from ungauged.terrain.ground import SEA
from ungauged.terrain.metric import TileMetric
from ungauged.terrain.seams import padded


@dataclass(frozen=True)
class Filling:
    """How much the depressions were raised."""

    cells: int
    deepest_m: float
    deepest_at: tuple[int, int]


def find_directions(engine: Engine, tiles: list[Window], edits: Edits | None = None) -> Filling:
    """Store each tile's `direction`, so that every cell of the edited `height` drains away."""
    edits = edits or Edits()
    levels = find_levels(engine, tiles, edits)
    land = frozenset(tiles)
    crossings, fillings = {}, []
    for tile, (crossing, filling) in engine.run(
        "Finding flow directions",
        _descend_tile,
        tiles,
        lambda tile: (
            edits.within(engine, tile),
            levels.of_tile[tile],
            levels.filled[engine.seams.halo(tile)],
            engine.tiles_near(tile, PLAIN_RADIUS, land),
        ),
    ):
        crossings[tile] = crossing
        fillings.append(filling)
    forget_basins(engine)
    join_flats(engine, crossings)
    deepest = min(fillings, key=lambda filling: (-filling.deepest_m, filling.deepest_at))
    return Filling(sum(part.cells for part in fillings), deepest.deepest_m, deepest.deepest_at)


def _descend_tile(
    tile: Tile, edits: TileEdits, levels: Floats, halo: Floats, near: list[Window]
) -> tuple[Crossing, Filling]:
    height = edits.applied(tile.get("height"))
    filled = padded(filled_tile(tile, height, levels), halo)
    direction = _steepest(filled, tile.get("contact"), tile.metric)
    depth = np.fmax(filled[1:-1, 1:-1] - height, 0)
    row, column = divmod(int(depth.argmax()), depth.shape[1])
    place = (tile.window.top + row, tile.window.left + column)
    filling = Filling(int(np.count_nonzero(depth)), float(depth[row, column]), place)
    return start_flats(tile, direction, filled, depth, near), filling


@kernel
def _steepest(height: Floats, contact: Ints, metric: TileMetric) -> Ints:
    """The direction of greatest drop over true distance. A shore cell drains to the sea."""
    direction = np.empty(height.shape, np.uint8)
    direction[:] = NO_LAND
    scale = np.empty((4, contact.shape[1]), np.float32)
    for row in range(1, height.shape[0] - 1):
        _inverse_steps(metric, row, scale)
        east, falling, south, rising = scale[0], scale[1], scale[2], scale[3]
        above, level, below, out = height[row - 1], height[row], height[row + 1], direction[row]
        touches = contact[row - 1]
        for left in range(contact.shape[1]):
            here = level[left + 1]
            best = (np.float32(0), OUTLET if touches[left] else FLAT)
            best = _steeper(best, (here - level[left + 2]) * east[left], 0)
            best = _steeper(best, (here - below[left + 2]) * falling[left], 1)
            best = _steeper(best, (here - below[left + 1]) * south[left], 2)
            best = _steeper(best, (here - below[left]) * rising[left], 3)
            best = _steeper(best, (here - level[left]) * east[left], 4)
            best = _steeper(best, (here - above[left]) * falling[left], 5)
            best = _steeper(best, (here - above[left + 1]) * south[left], 6)
            best = _steeper(best, (here - above[left + 2]) * rising[left], 7)
            code = OUTLET if touches[left] == SEA else best[1]
            out[left + 1] = code if here == here else NO_LAND
    return direction


@inner
def _steeper(best: tuple[np.float32, int], slope: np.float32, code: int) -> tuple[np.float32, int]:
    return (slope, code) if slope > best[0] else best


@inner
def _inverse_steps(metric: TileMetric, row: int, scale: Floats) -> None:
    """One over each length of step along a row, times a constant that keeps them above 1."""
    for axis in range(4):
        band, value = -1, 0.0
        for left in range(scale.shape[1]):
            if metric.band[left + 1] != band:
                band = metric.band[left + 1]
                value = 1e12 / metric.step[row, band, axis]
            scale[axis, left] = value
