"""What the user knows that the DEM does not: where rivers run, and where water ends."""

import numpy as np

from ungauged.arrays import Bools, Ints
from ungauged.grid import Window
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.ground import BLANK, SEA

BURNT = "burnt"
"""The stored raster of heights with the rivers cut in."""
WALLED = "walled"
"""The same with the outline raised."""
WALL_M = 30


def burn(engine: Engine, tiles: list[Window], cells: Ints, depth_m: float) -> int:
    """Store `BURNT`, lowered at the sorted grid `cells`. Gives how many of them are land."""
    done = engine.run(
        "Burning rivers", _burn_tile, tiles, lambda t: (_in(engine, t, cells), depth_m)
    )
    return sum(count for _, count in done)


def open_sinks(engine: Engine, tiles: list[Window], cells: Ints) -> int:
    """Let water end at the sorted grid `cells`, as at a coast. Gives how many of them are land."""
    wanted = [tile for tile in tiles if len(_in(engine, tile, cells)[0])]
    done = engine.run("Opening sinks", _sink_tile, wanted, lambda tile: (_in(engine, tile, cells),))
    return sum(count for _, count in done)


def wall_outline(engine: Engine, tiles: list[Window], surface: str, mouths: Ints) -> None:
    """Store `WALLED`: `surface`, raised beside missing data except at the sorted cells `mouths`."""
    list(
        engine.run("Closing leaks", _wall_tile, tiles, lambda t: (surface, _in(engine, t, mouths)))
    )


def _in(engine: Engine, tile: Window, cells: Ints) -> tuple[Ints, Ints]:
    """The rows and columns, within a tile, of those `cells` that lie in it."""
    columns = engine.grid.columns
    first, last = np.searchsorted(cells, [tile.top * columns, tile.bottom * columns])
    row, column = np.divmod(cells[first:last], columns)
    inside: Bools = (column >= tile.left) & (column < tile.right)
    return row[inside] - tile.top, column[inside] - tile.left


def _burn_tile(tile: Tile, cells: tuple[Ints, Ints], depth_m: float) -> int:
    surface = tile.get("height").copy()
    surface[cells] -= depth_m
    tile.put(BURNT, surface)
    return int(np.isfinite(surface[cells]).sum())


def _sink_tile(tile: Tile, cells: tuple[Ints, Ints]) -> int:
    contact = tile.get("contact").copy()
    contact[cells] = SEA
    tile.put("contact", contact)
    return int(np.isfinite(tile.get("height")[cells]).sum())


def _wall_tile(tile: Tile, surface: str, mouths: tuple[Ints, Ints]) -> None:
    on_outline = tile.get("contact") & BLANK > 0
    on_outline[mouths] = False
    tile.put(WALLED, tile.get(surface) + np.float32(WALL_M) * on_outline)
