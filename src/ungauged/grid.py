"""Where a raster's cells lie, and rectangles of cells."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ungauged.arrays import Floats, Ints


class Window(NamedTuple):
    """A rectangle of cells. `bottom` and `right` are one past its last row and column."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def is_empty(self) -> bool:
        return min(self.shape) <= 0

    def grown(self, cells: int) -> "Window":
        """The window with a margin on every side."""
        return Window(self.top - cells, self.left - cells, self.bottom + cells, self.right + cells)

    def overlap(self, other: "Window") -> "Window":
        """The cells that lie in both windows."""
        top, left = max(self.top, other.top), max(self.left, other.left)
        bottom, right = min(self.bottom, other.bottom), min(self.right, other.right)
        return Window(top, left, max(top, bottom), max(left, right))

    def within(self, outer: "Window") -> tuple[slice, slice]:
        """The slices that cut this window from an array that covers `outer`."""
        return (
            slice(self.top - outer.top, self.bottom - outer.top),
            slice(self.left - outer.left, self.right - outer.left),
        )


@dataclass(frozen=True)
class Grid:
    """A north-up raster: row 0 is the northernmost and column 0 the westernmost.

    Lengths are in the units of `crs`, which is WKT. A lon/lat grid may run past 180°.
    """

    crs: str
    west: float
    north: float
    cell_width: float
    cell_height: float
    rows: int
    columns: int

    @property
    def window(self) -> Window:
        return Window(0, 0, self.rows, self.columns)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east, north."""
        east = self.west + self.columns * self.cell_width
        return self.west, self.north - self.rows * self.cell_height, east, self.north

    @property
    def transform(self) -> tuple[float, float, float, float, float, float]:
        """The six coefficients of an `affine.Affine`."""
        return self.cell_width, 0.0, self.west, 0.0, -self.cell_height, self.north

    def centres(self, row: ArrayLike, column: ArrayLike) -> tuple[Floats, Floats]:
        """The x and y of cells' centres."""
        x = self.west + (np.asarray(column) + 0.5) * self.cell_width
        return x, self.north - (np.asarray(row) + 0.5) * self.cell_height

    def position(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """The row and column of points, in cells from the north-west corner; floor for the cell."""
        row = (self.north - np.asarray(y, float)) / self.cell_height
        return row, (np.asarray(x, float) - self.west) / self.cell_width

    def ranks_in(self, window: Window, sorted_cells: Ints) -> Ints:
        """Where the cells inside `window` stand among rising numbers of row × columns + column."""
        part = window.overlap(self.window)
        row_start = np.arange(part.top, part.bottom, dtype=np.int64) * self.columns
        first = np.searchsorted(sorted_cells, row_start + part.left)
        counts = np.searchsorted(sorted_cells, row_start + part.right) - first
        return np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
