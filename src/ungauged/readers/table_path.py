"""A table's path, with the answers to what its content may leave open."""

import os
from dataclasses import dataclass


@dataclass(frozen=True)
class TablePath:
    """A path to give wherever a table is taken, when the file alone is ambiguous.

    `decimal` is "point" or "comma", `encoding` a name such as "cp1250", and `sheet` the name or
    number (from 1) of a workbook's sheet.
    """

    path: str | os.PathLike[str]
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __str__(self) -> str:
        return os.fspath(self.path)
