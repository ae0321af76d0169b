"""What tiles tell each other.

A tile's *rim* is its outermost cells and its *halo* the ring of cells just outside. Tasks return
values on their rims; the driver keeps them in one array over all rims, a *seam array*, from which
it cuts each tile's halo for the next stage. So a task never reads another tile.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ungauged.arrays import Array, Ints
from ungauged.grid import Window
from ungauged.terrain.directions import offsets
from ungauged.terrain.tiling import Tiling


@dataclass(frozen=True)
class Frame:
    """Flat indices into a tile that is padded with its halo."""

    rim: Ints
    halo: Ints
    touching_rim: Ints
    touching_halo: Ints
    """Positions in `rim` and `halo` of every pair of their cells that touch."""


@lru_cache(maxsize=64)
def frame(shape: tuple[int, int]) -> Frame:
    """The rim and halo of a tile of this (unpadded) shape."""
    depth = np.zeros((shape[0] + 2, shape[1] + 2), np.int8)
    depth[1:-1, 1:-1] = 1
    depth[2:-2, 2:-2] = 2
    rim, halo = np.flatnonzero(depth == 1), np.flatnonzero(depth == 0)
    around = rim[:, None] + offsets(shape[1] + 2)
    which, code = np.nonzero(depth.ravel()[around] == 0)
    return Frame(rim, halo, which, np.searchsorted(halo, around[which, code]))


def padded(values: Array, halo: Array | float) -> Array:
    """A tile's values with a halo around them."""
    whole = np.empty((values.shape[0] + 2, values.shape[1] + 2), values.dtype)
    whole[1:-1, 1:-1] = values
    whole.ravel()[frame((values.shape[0], values.shape[1])).halo] = halo
    return whole


def rim_of(whole: Array) -> Array:
    """The rim's values of a padded tile."""
    return whole.ravel()[frame((whole.shape[0] - 2, whole.shape[1] - 2)).rim]


class Seams:
    """Places in a seam array. Its last entry stands for every cell beyond the grid."""

    def __init__(self, tiling: Tiling) -> None:
        self._tiling = tiling
        self._across = 2 * -(-tiling.rows // tiling.size) * tiling.columns
        self.count = self._across + 2 * -(-tiling.columns // tiling.size) * tiling.rows + 1
        self._known: dict[Window, tuple[Ints, Ints]] = {}

    def array(self, blank: np.generic) -> Array:
        """A new seam array."""
        return np.full(self.count, blank)

    def rim(self, tile: Window) -> Ints:
        return self._places(tile)[0]

    def halo(self, tile: Window) -> Ints:
        return self._places(tile)[1]

    def touching(self, tile: Window) -> tuple[Ints, Ints]:
        """The places of each pair of a rim cell and a halo cell that touch."""
        pairs = frame(tile.shape)
        return self.rim(tile)[pairs.touching_rim], self.halo(tile)[pairs.touching_halo]

    def cell(self, place: int) -> tuple[int, int]:
        """The row and column of a place."""
        rows, columns, size = self._tiling.rows, self._tiling.columns, self._tiling.size
        if place < self._across:
            line, column = divmod(place, columns)
            return min(line // 2 * size + line % 2 * (size - 1), rows - 1), column
        line, row = divmod(place - self._across, rows)
        return row, min(line // 2 * size + line % 2 * (size - 1), columns - 1)

    def _places(self, tile: Window) -> tuple[Ints, Ints]:
        if tile not in self._known:
            cells = frame(tile.shape)
            self._known[tile] = self._place(tile, cells.rim), self._place(tile, cells.halo)
        return self._known[tile]

    def _place(self, tile: Window, index: Ints) -> Ints:
        rows, columns, size = self._tiling.rows, self._tiling.columns, self._tiling.size
        row, column = np.divmod(index, tile.shape[1] + 2)
        row, column = row + tile.top - 1, column + tile.left - 1
        is_across = (row % size == 0) | (row % size == size - 1) | (row == rows - 1)
        across = (row // size * 2 + (row % size > 0)) * columns + column
        down = self._across + (column // size * 2 + (column % size > 0)) * rows + row
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        return np.where(inside, np.where(is_across, across, down), self.count - 1).astype(np.int32)
