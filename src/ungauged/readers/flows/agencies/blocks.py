"""Delimited rows under a header, with the comments above them, and the dates in those rows.

A file may hold several such blocks.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ungauged.errors import InputError
from ungauged.readers.tables.dates import NotADateError, calendar_days, date_fields

_COMMENT = re.compile(r'[\s"]*(#|//)')
_FILLER = ' \t,;"\x1a'


@dataclass(frozen=True)
class Block:
    """One table of an agency's file."""

    path: Path
    comments: list[str]
    cells: pd.DataFrame
    """Trimmed text, indexed by line number. The columns are the headers in lower case."""
    separator: str
    date_order: str | None = None
    whole: "Block | None" = None
    """The block that these rows were taken from, if they were."""
    _dates: dict[tuple[str, ...], pd.DataFrame] = field(default_factory=dict, init=False)

    def date_parts(self, *names: str) -> pd.DataFrame:
        """The first of these columns as dates, whose order the whole column settles."""
        whole = self.whole or self
        if names not in whole._dates:
            texts = whole.needed(*names)
            # Rows that are not data, such as RDB's widths, have no year.
            is_dated = texts.str.contains(r"\d{4}").astype(bool)
            whole._dates[names] = date_parts(self.path, texts[is_dated], self.date_order)
        if len(undated := self.cells.index.difference(whole._dates[names].index)):
            raise _no_date(self.path, undated[0], self.needed(*names)[undated[0]])
        return whole._dates[names].loc[self.cells.index]

    def days(self, *names: str) -> pd.Series:
        """The same as days, which must all be complete."""
        return _complete_days(self.path, self.date_parts(*names), self.needed(*names))

    def column(self, *names: str) -> pd.Series:
        """The first of these columns that there is, or blanks."""
        for name in names:
            if name in self.cells:
                return self.cells[name]
        return pd.Series("", index=self.cells.index, dtype=object)

    def needed(self, *names: str) -> pd.Series:
        """The first of these columns, one of which the format always has."""
        if not self.has(*names):
            raise InputError(f"{self.path} has lost its column '{names[0]}'. Download it again.")
        return self.column(*names)

    def has(self, *names: str) -> bool:
        return any(name in self.cells for name in names)

    def by_station(self, *names: str) -> Iterator[tuple[str, "Block"]]:
        """The rows of each station, whose id is in the first of these columns."""
        ids = self.needed(*names)
        if (blank := ids == "").any():
            raise damaged(self.path, blank.idxmax(), "the station's id is missing")
        for station, cells in self.cells.groupby(ids, sort=False):
            yield station, replace(self, cells=cells, whole=self.whole or self)

    def where(self, keep: pd.Series) -> "Block":
        return replace(self, cells=self.cells[keep], whole=self.whole or self)

    def fact(self, key: str, separators: str = ":") -> str:
        """The value of the comment `key: value`, or nothing. `key` is a pattern."""
        pattern = re.compile(rf"(?:{key})[^{separators}]*[{separators}](.*)", re.IGNORECASE)
        match = next(filter(None, map(pattern.match, self.comments)), None)
        return match[1].strip(_FILLER) if match else ""


def damaged(path: Path, line: int, fault: str) -> InputError:
    return InputError(f"{path}, line {line}: {fault}. Mend that line, or download the file again.")


def header_pattern(*layouts: tuple[str, ...]) -> re.Pattern[str]:
    """Matches a header with any layout's columns (patterns) side by side, however delimited."""
    between = r'[ "]*[,;\t][\s"]*'
    columns = "|".join(between.join(f"(?:{name})" for name in names) for names in layouts)
    return re.compile(rf'(?:^[#/]*|[,;\t])[ "]{{0,9}}(?:{columns})[ "]*(?:[,;\t]|$)', re.IGNORECASE)


def is_blank(line: str) -> bool:
    return not line.strip(_FILLER)


def read_blocks(
    path: Path,
    lines: list[str],
    header: re.Pattern[str],
    date_order: str | None,
    footer: str | None = None,
) -> list[Block]:
    """Split a file at each header. What precedes the first, or follows `footer`, is prose."""
    tables: list[tuple[list[str], dict[int, str]]] = []
    comments: list[str] = []
    in_prose = True
    for number, line in enumerate(lines, 1):
        if is_blank(line):
            continue
        if not line[0].isdigit() and header.search(line):
            tables.append((comments, {number: line.lstrip("#/")}))
            comments, in_prose = [], False
        elif footer and line.strip(_FILLER).upper() == footer:
            in_prose = True
        elif in_prose or _COMMENT.match(line):
            comments.append(line.lstrip("#/" + _FILLER).rstrip(_FILLER))
        else:
            tables[-1][1][number] = line
    return [
        replace(_block(path, comments, rows), date_order=date_order) for comments, rows in tables
    ]


def _block(path: Path, comments: list[str], lines: dict[int, str]) -> Block:
    top = next(iter(lines.values()))
    separator = max(",;\t", key=top.count)
    rows = {number: _cells(path, number, line, separator) for number, line in lines.items()}
    headers = [name.lower() for name in rows.pop(next(iter(rows)))]
    while headers and not headers[-1]:
        headers.pop()
    width = len(headers)
    for number, row in rows.items():
        if any(row[width:]):
            raise damaged(path, number, "there are more cells than the header has")
    padded = [row[:width] + [""] * (width - len(row)) for row in rows.values()]
    cells = pd.DataFrame(padded, index=list(rows), columns=headers, dtype=object)
    return Block(path, comments, cells.loc[:, ~cells.columns.duplicated()], separator)


def _cells(path: Path, number: int, line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator)) if '"' in line else None
    except csv.Error as error:
        raise damaged(path, number, "its quotation marks do not pair") from error
    return [cell.strip(' \t"') for cell in cells or line.split(separator)]


_TIME_OF_DAY = re.compile(r"(?<=\d)[T ]+\d\d?:.*")


def date_parts(path: Path, texts: pd.Series, order: str | None = None) -> pd.DataFrame:
    """`year`, `month` and `day` of each text, less any time. An unknown month or day is 0."""
    dates = pd.Series([_TIME_OF_DAY.sub("", text) or "?" for text in texts], texts.index, object)
    rows, distinct = pd.factorize(dates)
    try:
        fields = date_fields(list(distinct), order, str(path), exact=False)
    except NotADateError as error:
        line = (dates == error.text).idxmax()
        raise _no_date(path, line, texts[line]) from None
    return pd.DataFrame(fields[rows], index=texts.index, columns=["year", "month", "day"])


def as_days(parts: pd.DataFrame) -> pd.Series:
    """The dates; NaT where the day is unknown or the calendar has none such."""
    fields = parts[["year", "month", "day"]].to_numpy(np.int64)
    return pd.Series(calendar_days(*fields.T), index=parts.index)


def whole_days(path: Path, texts: pd.Series, order: str | None) -> pd.Series:
    """Dates that must all be complete. A time of day and its zone are left off."""
    return _complete_days(path, date_parts(path, texts, order), texts)


def _complete_days(path: Path, parts: pd.DataFrame, texts: pd.Series) -> pd.Series:
    days = as_days(parts)
    if days.isna().any():
        line = days.isna().idxmax()
        raise _no_date(path, line, texts[line])
    return days


def days_of_months(months: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """Unfold rows of 31 days: `date` and `text`, without the days that a month lacks."""
    parts = months.loc[months.index.repeat(31)].assign(day=np.tile(np.arange(1, 32), len(months)))
    unfolded = pd.DataFrame({"date": as_days(parts).to_numpy(), "text": cells.to_numpy().ravel()})
    return unfolded.dropna(subset="date")


def _no_date(path: Path, line: int, text: str) -> InputError:
    return damaged(path, line, f"{text[:30]!r} is not a date with a four-digit year")
