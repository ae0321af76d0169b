"""The one reader behind every table: points, stations, descriptors and flows."""

import os
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ungauged.arrays import Floats
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import InputError, held_warnings, suggestion, warn
from ungauged.readers.tables import layout
from ungauged.readers.tables.degrees import parse_degrees
from ungauged.readers.tables.encodings import decode
from ungauged.readers.tables.headers import (
    header_key,
    meaning,
    spellings,
    split_brackets,
    split_unit,
    unit_factors,
)
from ungauged.readers.tables.numbers import (
    Notation,
    Numbers,
    as_ids,
    as_numbers,
    as_text,
    cell_text,
    proven_marks,
)
from ungauged.readers.tables.path import DECIMAL_MARKS, advice
from ungauged.readers.tables.rows import Row, Rows
from ungauged.readers.tables.workbooks import is_workbook, read_sheets
from ungauged.readers.units import unit_spellings
from ungauged.storage import limits
from ungauged.wording import shortlist

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame


@dataclass(frozen=True)
class Table:
    """Cells under their headers. Those from a text file are still text."""

    cells: pd.DataFrame
    label: str
    """What messages call it."""
    separator: str = ","
    overlong: dict[int, int] = field(default_factory=dict)
    """The rows that have more cells than the header, each with its line in the file."""
    source: object = None
    units: dict[str, str] = field(default_factory=dict)
    """What a row of units gives for each header."""
    remarks: tuple[str, ...] = ()
    """The lines above the header, and phrases that head empty columns."""
    sheet: str = ""
    """The name of its sheet, if it comes from a workbook."""

    def find(self, name: str, *, any_unit: bool = False) -> str | None:
        """The header that means `name`, whatever its case, spacing or usual spelling.

        Brackets may follow a usual column's name, or with `any_unit` any name.
        """
        exact, bare = self._headers_by_key
        for keys in (exact, bare) if any_unit or spellings(name) else (exact,):
            for spelling in spellings(name) or [header_key(name)]:
                headers = keys.get(spelling, [])
                if len(headers) > 1:
                    raise InputError(
                        f"{self.label} has two columns for {name}: '{headers[0]}' and "
                        f"'{headers[1]}'. Remove or rename one."
                    )
                if headers:
                    return headers[0]
        return None

    def unit(self, header: str) -> str:
        """The unit in a header's brackets or below it; empty if there is none."""
        unit = split_brackets(header)[1] or self.units.get(header, "")
        return "" if unit in ("-", "–") else unit

    def text(self, header: str) -> pd.Series:
        return as_text(self.cells[header])

    def distinct(self, header: str) -> list[str]:
        """The different texts of a column, in the order in which they first come."""
        return list(dict.fromkeys(map(cell_text, self.cells[header].unique())))

    def ids(self, header: str) -> pd.Series:
        return as_ids(self.text(header), self.label)

    def numbers(self, header: str) -> Numbers:
        return self.number_reader(header)(self.cells[header])

    def degrees(self, header: str, axis: str) -> Floats:
        """A column of `lon` or `lat`, as numbers or as degrees, minutes and seconds."""
        numbers = self.numbers(header)
        values, texts = numbers.values.copy(), self.cells[header][numbers.unreadable]
        values[numbers.unreadable] = [parse_degrees(text, axis) for text in as_text(texts)]
        return values

    def number_reader(self, header: str) -> Callable[[pd.Series], Numbers]:
        """What reads cells as numbers in the notation of this table's column."""
        stated = DECIMAL_MARKS.get(getattr(self.source, "decimal", None) or "")
        notation = Notation(self.separator, stated, lambda: self._proven_marks)
        mend = advice(self.source, "Give <decimal=point> or <decimal=comma>.", notation.mend)
        place = f"{self.label}, column '{header}'"
        return partial(as_numbers, notation=notation._replace(mend=mend), place=place)

    def headers(self) -> str:
        """The first headers, for a message."""
        return shortlist(self.cells.columns, 8)

    @cached_property
    def _headers_by_key(self) -> tuple[dict[str, list[str]], dict[str, list[str]]]:
        exact: dict[str, list[str]] = {}
        bare: dict[str, list[str]] = {}
        for header in self.cells.columns:
            exact.setdefault(header_key(header), []).append(header)
            bare.setdefault(header_key(split_brackets(header)[0]), []).append(header)
        return exact, bare

    @cached_property
    def _proven_marks(self) -> set[str]:
        labels = ("id", "name", "date", "time")
        measured = [header for header in self.cells.columns if meaning(header) not in labels]
        return proven_marks(self.cells[measured].head(2000).to_numpy().ravel())


def read_table(source: TableSource, fits: Callable[[Table], bool] = lambda _: True) -> Table:
    """Read delimited text or a workbook, or take a frame. `fits` picks among several sheets."""
    return read_tables(source, fits, lambda _: False)[0]


def read_tables(
    source: TableSource, fits: Callable[[Table], bool], is_part: Callable[[Table], bool]
) -> list[Table]:
    """The same; but every sheet that fits, if each `is_part` of one whole, as a year's sheet is."""
    if isinstance(source, pd.DataFrame):
        return [frame_table(source, "The table")]
    try:
        content = limits.TABLE.read(Path(source))
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}. Check the path.") from error
    if is_workbook(content):
        return _chosen_sheets(read_sheets(content, str(source)), source, fits, is_part)
    text = decode(content, source)
    del content
    rows, separator = layout.split_text(text, str(source))
    del text
    return [_arranged(rows, source, str(source), separator)]


def frame_table(frame: pd.DataFrame, label: str) -> Table:
    """A frame as a table. A named index counts as a column, and so does one of dates."""
    if isinstance(frame.index, pd.DatetimeIndex) and "date" not in frame.columns:
        frame = frame.rename_axis("date")
    named = all(name is not None and name not in frame.columns for name in frame.index.names)
    cells = pd.DataFrame(frame).reset_index(drop=not named)
    cells.columns = _checked_headers([str(header) for header in cells.columns], label)
    return Table(cells, label)


def _chosen_sheets(
    sheets: dict[str, list[list[Any]]],
    source: object,
    fits: Callable[[Table], bool],
    is_part: Callable[[Table], bool],
) -> list[Table]:
    """The sheet that was named; else the only one that fits, as one workbook may serve twice."""

    def arranged(name: str) -> Table:
        rows = (Row(line, cells) for line, cells in enumerate(sheets[name], start=1))
        label = f"{source}, sheet '{name}'" if len(sheets) > 1 else str(source)
        return replace(
            _arranged(Rows.of(row for row in rows if row.texts()), source, label, "\t"), sheet=name
        )

    fitting = []
    for name in sheets if len(sheets) > 1 else ():
        with suppress(InputError), held_warnings():
            if fits(arranged(name)):
                fitting.append(name)
    wanted = getattr(source, "sheet", None)
    names = {str(number): name for number, name in enumerate(sheets, start=1)}
    named = (names | {name.lower(): name for name in sheets}).get(str(wanted).lower())
    choices = fitting or [name for name in sheets if sheets[name]]
    if wanted is not None and named and (named in fitting or len(fitting) != 1):
        return [arranged(named)]
    if (
        wanted is None
        and len(fitting) > 1
        and all(map(is_part, parts := [*map(arranged, fitting)]))
    ):
        return parts
    if len(choices) == 1:
        if wanted is not None:
            warn(f"{source} has no such table in a sheet '{wanted}', so '{choices[0]}' is read.")
        return [arranged(choices[0])]
    if not choices:
        raise InputError(f"{source} is empty. It needs a header and at least one row.")
    if wanted is not None:
        raise InputError(f"{source} has no sheet '{wanted}'. {suggestion(str(wanted), sheets)}")
    mend = advice(source, "Name one with <sheet>.", "Save the one to use in its own file.")
    raise InputError(
        f"{source} has several sheets that could be meant: {shortlist(choices)}.", f"{mend}"
    )


def _arranged(rows: Rows, source: object, label: str, separator: str) -> Table:
    if not rows:
        raise InputError(f"{label} is empty. It needs a header and at least one row.")
    titles, header, body = layout.split_at_header(rows)
    written = [cell_text(cell) for cell in header.cells]
    headers = _checked_headers([written[0].lstrip("#"), *written[1:]], label)
    body, units = layout.without_remarks(body, header), {}
    if body and layout.is_units_row(body[0]):
        stated = (cell_text(cell).strip("()[]") for cell in body[0].cells)
        body, units = body[1:], dict(zip(headers, stated, strict=False))
    body = layout.without_summaries(body, label)
    if not body:
        raise InputError(f"{label} has a header and no rows. Add the rows.")
    width = len(headers)
    overlong = {
        at: body[at].line
        for at in np.flatnonzero(body.widths > width).tolist()
        if any(map(cell_text, body[at].cells[width:]))
    }
    columns = [body.column(at) for at in range(width)]
    cells = pd.DataFrame(dict(zip(headers, columns, strict=True)), dtype=object, copy=False)
    empty = {at for at, column in enumerate(columns) if not any(map(cell_text, column))}
    remarks = [": ".join(row.texts()) for row in titles]
    remarks += [written[at] for at in sorted(empty) if " " in written[at]]
    cells = cells.drop(columns=[headers[at] for at in empty if not written[at]])
    return Table(cells, label, separator, overlong, source, units, tuple(remarks))


def _checked_headers(raw: list[str], label: str) -> list[str]:
    headers = [header.strip() or f"column_{at}" for at, header in enumerate(raw, start=1)]
    for header, count in Counter(headers).items():
        if count > 1:
            raise InputError(
                f"{label} has {count} columns headed '{shortlist([header])}'. "
                "Give it a header row with a different name for each column."
            )
    return headers


def area_column(table: Table) -> str | None:
    """The header of the catchments' given areas, in any unit. A bare `AREA` is the descriptor."""
    if header := table.find("area_km2"):
        return header
    for header in table.cells.columns:
        words, factors = split_unit(header, "area")
        if "".join(words) in spellings("area") and header_key(header) != "area":
            if factors or table.unit(header):
                return str(header)
            warn(f"{table.label}: '{header}' states no unit, so it is not taken as area_km2.")
    return None


def descriptor_factor(table: Table, header: str, name: str) -> float:
    """What brings a column to the unit of the descriptor `name`. Only areas are converted."""
    stated, standard = table.unit(header), DESCRIPTORS[name.replace("area_km2", "AREA")].unit
    if standard == "km²":
        if not stated:
            return min(split_unit(header, "area")[1], default=1.0)
        if header_key(stated) in unit_factors("area"):
            return unit_factors("area")[header_key(stated)]
    elif standard == "-" or not stated or _is_same_unit(stated, standard):
        return 1.0
    raise InputError(
        f"{table.label}, column '{header}' is in {stated}, but {name} is in {standard}. "
        "Convert it, or correct the header."
    )


def _is_same_unit(stated: str, standard: str) -> bool:
    groups = [units for units, _ in unit_spellings("descriptor") if standard in units]
    return _spelt(stated) in map(_spelt, groups[0] if groups else [standard])


def _spelt(unit: str) -> str:
    return header_key(unit) or unit
