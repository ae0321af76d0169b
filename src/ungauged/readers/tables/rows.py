"""The rows of a text file or a sheet, held compactly: a daily record can run to millions."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, overload

import numpy as np

from ungauged.arrays import Array, Ints
from ungauged.readers.tables.numbers import cell_text

_MOST_SHARED_TEXTS = 200_000


class Row(NamedTuple):
    line: int
    cells: list[Any]

    def texts(self) -> list[str]:
        """The cells that hold anything."""
        return [text for text in map(cell_text, self.cells) if text]


@dataclass(frozen=True)
class Rows:
    """Rows of any widths, whose cells lie end to end in one array."""

    cells: Array
    starts: Ints
    widths: Ints
    lines: Ints

    @classmethod
    def of(cls, rows: Iterable[tuple[int, list[Any]]], *, are_texts: bool = False) -> "Rows":
        """From each row's line and cells. Equal texts, as of ids and dates, are held once."""
        cells: list[Any] = []
        widths, lines = array("i"), array("i")
        shared: dict[str, str] = {}
        for line, row in rows:
            cells += map(shared.setdefault, row, row) if are_texts else row
            widths.append(len(row))
            lines.append(line)
            if len(shared) > _MOST_SHARED_TEXTS:
                shared.clear()
        packed = np.fromiter(cells, object, len(cells))
        cells.clear()
        return cls(packed, np.cumsum(widths, dtype=int) - widths, np.array(widths), np.array(lines))

    def __len__(self) -> int:
        return len(self.starts)

    @overload
    def __getitem__(self, chosen: int) -> Row: ...
    @overload
    def __getitem__(self, chosen: slice | Array) -> "Rows": ...
    def __getitem__(self, chosen: int | slice | Array) -> "Row | Rows":
        if isinstance(chosen, slice | np.ndarray):
            return Rows(self.cells, self.starts[chosen], self.widths[chosen], self.lines[chosen])
        start = self.starts[chosen]
        return Row(
            int(self.lines[chosen]), self.cells[start : start + self.widths[chosen]].tolist()
        )

    def __iter__(self) -> Iterator[Row]:
        return (self[at] for at in range(len(self)))

    def column(self, at: int) -> Array:
        """Each row's cell at a position; empty text where the row is too short."""
        column = self.cells.take(self.starts + at, mode="clip")
        column[self.widths <= at] = ""
        return column
