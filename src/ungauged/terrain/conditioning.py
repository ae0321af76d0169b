"""What the user knows that the DEM does not: where water runs, where it cannot, and where it ends.

Each correction is a list of `Edits` for the routing alone. The stored heights stay as they were.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.grid import Window
from ungauged.terrain.edits import Edits, TileEdits, values_at
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.ground import BLANK, SEA

OUTLINE_WALL_M = 30
DIVIDE_WALL_M = 500


class LineCells(NamedTuple):
    """The cells that some lines pass through, as `row * columns + column`, and whose each is."""

    cell: Ints
    line: Ints


@dataclass(frozen=True)
class Surface:
    """The stored `height`, as the routing is to see it."""

    engine: Engine
    tiles: list[Window]
    edits: Edits = field(default_factory=Edits)

    def heights(self, cells: Ints) -> Floats:
        """NaN off the land."""
        return self.edits.over(cells, values_at(self.engine, self.tiles, "height", cells))

    def on_land(self, lines: LineCells) -> LineCells:
        is_land = ~np.isnan(self.heights(lines.cell))
        return LineCells(lines.cell[is_land], lines.line[is_land])

    def edited(self, edits: Edits) -> Self:
        return replace(self, edits=self.edits.then(edits))

    def burnt(self, rivers: LineCells, depth_m: float) -> Edits:
        from ungauged.terrain.burning import burnt_rivers

        cells = np.unique(rivers.cell)
        contact = values_at(self.engine, self.tiles, "contact", cells).astype(np.uint8)
        return burnt_rivers(cells, self.heights(cells), contact, self.engine.grid.columns, depth_m)

    def culverts(self, lines: LineCells) -> Edits:
        """Each line is cut down to the lowest ground on it."""
        invert_m = np.full(lines.line.max() + 1, np.inf, np.float32)
        np.minimum.at(invert_m, lines.line, self.heights(lines.cell))
        return Edits.lowest([(lines.cell, invert_m[lines.line])])

    def walls(self, cells: Ints, height_m: float) -> Edits:
        return Edits.lowest([(cells, self.heights(cells) + height_m)])

    def outline(self) -> Ints:
        """The land cells beside missing data."""
        columns = self.engine.grid.columns
        done = self.engine.run("Closing leaks", _outline_cells, self.tiles, lambda _: (columns,))
        return np.concatenate([cells for _, cells in done])


def open_sinks(engine: Engine, tiles: list[Window], cells: Ints) -> int:
    """Let water end at the sorted grid `cells`, as at a coast. Gives how many of them are land."""
    sinks = Edits.holes(cells)
    wanted = [tile for tile in tiles if len(sinks.within(engine, tile).row)]
    done = engine.run("Opening sinks", _sink_tile, wanted, lambda t: (sinks.within(engine, t),))
    return sum(count for _, count in done)


def _sink_tile(tile: Tile, sinks: TileEdits) -> int:
    contact = tile.get("contact").copy()
    contact[sinks.row, sinks.column] = SEA
    tile.put("contact", contact)
    return int(np.isfinite(tile.get("height")[sinks.row, sinks.column]).sum())


def _outline_cells(tile: Tile, columns: int) -> Ints:
    is_outline: Bools = (tile.get("contact") & BLANK > 0) & ~np.isnan(tile.get("height"))
    row, column = np.nonzero(is_outline)
    return (row + tile.window.top) * columns + column + tile.window.left
