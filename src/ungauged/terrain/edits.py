"""Changes to a few cells of a raster, kept as a list so that no second raster is stored."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.grid import Window
from ungauged.terrain.engine import Engine, Tile


class TileEdits(NamedTuple):
    """The rows and columns, within a window, of its changed cells, and their new heights."""

    row: Ints
    column: Ints
    height: Floats

    def applied(self, heights: Floats) -> Floats:
        if not len(self.row):
            return heights
        edited = heights.copy()
        edited[self.row, self.column] = self.height
        return edited


@dataclass(frozen=True)
class Edits:
    """New heights for some cells, in the order of `row * columns + column`."""

    cell: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    height: Floats = field(default_factory=lambda: np.zeros(0, np.float32))

    @classmethod
    def lowest(cls, parts: Iterable[tuple[Ints, Floats]]) -> "Edits":
        """From cells and heights in any order. A cell that comes twice takes its lowest."""
        cell, height = map(np.concatenate, zip((cls().cell, cls().height), *parts, strict=True))
        order = np.lexsort((height, cell))
        cell, first = np.unique(cell[order], return_index=True)
        return cls(cell, height[order][first].astype(np.float32))

    @classmethod
    def holes(cls, sorted_cells: Ints) -> "Edits":
        """Takes cells off the land."""
        return cls(sorted_cells, np.full(len(sorted_cells), np.nan, np.float32))

    def then(self, later: "Edits") -> "Edits":
        """Both, with the `later` height where a cell has two."""
        cell, first = np.unique(np.append(later.cell, self.cell), return_index=True)
        return Edits(cell, np.append(later.height, self.height)[first])

    def over(self, cells: Ints, heights: Floats) -> Floats:
        """The `heights` of any `cells`, once edited."""
        if not len(self.cell):
            return heights
        rank = np.minimum(np.searchsorted(self.cell, cells), len(self.cell) - 1)
        return np.where(self.cell[rank] == cells, self.height[rank], heights)

    def within(self, engine: Engine, window: Window) -> TileEdits:
        ranks = engine.grid.ranks_in(window, self.cell)
        row, column = np.divmod(self.cell[ranks], engine.grid.columns)
        return TileEdits(row - window.top, column - window.left, self.height[ranks])


def values_at(engine: Engine, tiles: list[Window], name: str, cells: Ints) -> Floats:
    """A stored raster's values at any cells; NaN outside `tiles`."""
    distinct, position = np.unique(cells, return_inverse=True)
    values = np.full(len(distinct), np.nan, np.float32)
    for tile in tiles:
        if len(ranks := engine.grid.ranks_in(tile, distinct)):
            row, column = np.divmod(distinct[ranks], engine.grid.columns)
            values[ranks] = engine.store.view(name, tile)[row - tile.top, column - tile.left]
    return values[position]


def rewrite(engine: Engine, tiles: list[Window], name: str, edits: Edits) -> None:
    """Put the edits into a stored raster. Doing so twice does no harm."""
    changed = [tile for tile in tiles if len(engine.grid.ranks_in(tile, edits.cell))]
    list(engine.run("Mending", _rewrite_tile, changed, lambda t: (name, edits.within(engine, t))))


def _rewrite_tile(tile: Tile, name: str, edits: TileEdits) -> None:
    tile.put(name, edits.applied(tile.get(name)))
