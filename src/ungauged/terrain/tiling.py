"""How a grid is cut into tiles, where tiles are kept, and who works on them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

import numpy as np

from ungauged.arrays import Array, Ints
from ungauged.grid import Window

Result = TypeVar("Result")


@dataclass(frozen=True)
class Tiling:
    """Square tiles of `size` cells from the north-west corner; the last ones may be smaller."""

    rows: int
    columns: int
    size: int

    @property
    def window(self) -> Window:
        return Window(0, 0, self.rows, self.columns)

    def tiles(self, window: Window | None = None) -> list[Window]:
        """The tiles that overlap `window`, or all of them, row by row."""
        part = self.window.overlap(window or self.window)
        if part.is_empty:
            return []
        size = self.size
        return [
            Window(top, left, min(top + size, self.rows), min(left + size, self.columns))
            for top in range(part.top // size * size, part.bottom, size)
            for left in range(part.left // size * size, part.right, size)
        ]

    def group(self, row: Ints, column: Ints) -> Iterator[tuple[Window, Ints]]:
        """Each tile that holds some of these cells, with the indices of those that it holds."""
        number = row // self.size * self.columns + column // self.size
        order = np.argsort(number, kind="stable")
        for indices in np.split(order, np.flatnonzero(np.diff(number[order])) + 1):
            if len(indices):
                top, left = int(row[indices[0]]), int(column[indices[0]])
                yield self.tiles(Window(top, left, top + 1, left + 1))[0], indices

    def mosaic(
        self, window: Window, read: Callable[[Window], Array | None], blank: np.generic
    ) -> Array:
        """Join the tiles under `window`; `blank` stands off the grid and where `read` is None."""
        joined = np.full(window.shape, blank)
        for tile in self.tiles(window):
            if (values := read(tile)) is not None:
                part = tile.overlap(window)
                joined[part.within(window)] = values[part.within(tile)]
        return joined


class Store(Protocol):
    """Named arrays for each tile, and columns with a value for each river node."""

    def put(self, name: str, tile: Window, values: Array) -> None: ...

    def get(self, name: str, tile: Window) -> Array: ...

    def view(self, name: str, tile: Window) -> Array:
        """The same as `get`, but cheaper where few cells are wanted."""

    def drop(self, name: str) -> None:
        """Forget every tile's array of this name."""

    def join(self, name: str, pieces: Sequence[Window]) -> None:
        """Put the arrays of this name end to end, as the column of this name."""

    def column(self, name: str) -> Array:
        """A column, of which only the parts that are looked at are read."""


@dataclass(frozen=True)
class MemoryStore:
    """A `Store` for grids that fit in memory."""

    arrays: dict[str, dict[Window, Array]] = field(default_factory=dict)
    columns: dict[str, Array] = field(default_factory=dict)

    def put(self, name: str, tile: Window, values: Array) -> None:
        self.arrays.setdefault(name, {})[tile] = values

    def get(self, name: str, tile: Window) -> Array:
        return self.arrays[name][tile]

    view = get

    def drop(self, name: str) -> None:
        self.arrays.pop(name, None)

    def join(self, name: str, pieces: Sequence[Window]) -> None:
        self.columns[name] = np.concatenate([self.get(name, piece) for piece in pieces])

    def column(self, name: str) -> Array:
        return self.columns[name]


class Workers(Protocol):
    """Runs a task once for each tuple of arguments, and yields the results in that order."""

    def map(
        self, task: Callable[..., Result], arguments: Iterable[tuple[Any, ...]]
    ) -> Iterator[Result]: ...
