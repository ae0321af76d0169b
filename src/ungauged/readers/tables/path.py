"""A table's path, with the answers to what its content may leave open."""

import os
from dataclasses import dataclass

from ungauged.errors import InputError, suggestion

DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class TablePath:
    """A path to give wherever a table is taken, when the file alone is ambiguous.

    Parameters
    ----------
    path : path
        The table's file.
    decimal : {"point", "comma"}, optional
        The decimal mark, where 1,234 could be read two ways.
    encoding : str, optional
        The code page of a table that is not in Unicode, such as "cp1250".
    sheet : str or int, optional
        The name of a workbook's sheet, or its number from 1.

    Raises
    ------
    InputError
        If the decimal mark or the encoding is not known.

    Examples
    --------
    >>> bridges = ungauged.TablePath("bridges.xlsx", sheet="2024")
    >>> len(ungauged.open_region("my-region").describe(bridges))
    2
    """

    path: str | os.PathLike[str]
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None and self.decimal not in DECIMAL_MARKS:
            choices = suggestion(self.decimal, ["point", "comma"])
            raise InputError(f"'{self.decimal}' is not a decimal mark. {choices}")
        try:
            b"a".decode(self.encoding or "ascii", "ignore")
        except (LookupError, ValueError) as error:
            raise InputError(
                f"'{self.encoding}' is not a known encoding. Give one such as cp1250 or gbk."
            ) from error

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __str__(self) -> str:
        return os.fspath(self.path)


def advice(source: object, by_option: str, by_editing: str) -> str:
    """How to settle a doubt. Options reach a `TablePath` only: not, say, a file in region.yaml."""
    return by_option if isinstance(source, TablePath) else by_editing
