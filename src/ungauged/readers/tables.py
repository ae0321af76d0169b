"""The one reader behind every table: points, stations, descriptors and flows."""

import codecs
import csv
import io
import os
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ungauged.errors import InputError
from ungauged.readers.cells import Numbers, as_numbers, as_text

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_SEPARATORS = ",;\t|"
_LINES_SAMPLED = 60
_SPELLINGS = {
    "id": ("id", "stationid", "siteid", "gaugeid", "siteno", "stationno", "station", "site"),
    "name": ("name", "stationname", "sitename"),
    "lon": ("lon", "longitude", "long", "lng"),
    "lat": ("lat", "latitude"),
    "x": ("x", "easting"),
    "y": ("y", "northing"),
    "year": ("year", "wateryear"),
}


@dataclass(frozen=True)
class Table:
    """Cells under their headers. Those from a text file are still text."""

    cells: pd.DataFrame
    label: str
    """What messages call it."""
    separator: str = ","
    overlong: dict[int, int] = field(default_factory=dict)
    """The rows that have more cells than the header, each with its line in the file."""

    def find(self, name: str) -> str | None:
        """The header that means `name`, whatever its case, spacing or usual spelling."""
        for spelling in _SPELLINGS.get(name, (header_key(name),)):
            found = [str(each) for each in self.cells.columns if header_key(each) == spelling]
            if len(found) > 1:
                raise InputError(
                    f"{self.label} has two columns for {name}: '{found[0]}' and '{found[1]}'. "
                    "Remove or rename one."
                )
            if found:
                return found[0]
        return None

    def text(self, header: str) -> pd.Series:
        return as_text(self.cells[header])

    def numbers(self, header: str) -> Numbers:
        return as_numbers(self.cells[header], self.separator, f"{self.label}, column '{header}'")

    def headers(self) -> str:
        """The first headers, for a message."""
        return shortlist(self.cells.columns, 8)


def shortlist(words: Iterable[object], most: int = 5) -> str:
    """The first few of `words`, for a message."""
    texts = [" ".join(str(word).split())[:40] for word in words]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def header_key(header: object) -> str:
    """A header without its case, spaces and punctuation: `Area (km²)` is `areakm2`."""
    return re.sub(r"[\W_]", "", str(header).lower().replace("²", "2").replace("³", "3"))


def read_table(source: TableSource) -> Table:
    """Read delimited text in any usual encoding, or take a frame as it is."""
    if isinstance(source, pd.DataFrame):
        return frame_table(source, "The table")
    path = Path(source)
    text = _decode(path)
    try:
        return _split(text, str(path))
    except csv.Error as error:
        raise InputError(
            f"{path} cannot be read as CSV ({error}). Look for a stray quotation mark."
        ) from error


def frame_table(frame: pd.DataFrame, label: str) -> Table:
    """A frame as a table. A named index counts as a column."""
    named = all(name is not None and name not in frame.columns for name in frame.index.names)
    cells = pd.DataFrame(frame).reset_index(drop=not named)
    cells.columns = _checked_headers([str(header) for header in cells.columns], label)
    return Table(cells, label)


def _decode(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a spreadsheet or an archive. Save the table as CSV.")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16",) if wide else ("utf-8-sig", "cp1252", "latin-1"):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise InputError(f"{path} is not a text table. Save it as CSV.")


def _split(text: str, label: str) -> Table:
    separator = max(_SEPARATORS, key=lambda each: _separator_rank(text, each))
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    rows = [(reader.line_num, row) for row in reader if "".join(row).strip()]
    if not rows:
        raise InputError(f"{label} is empty. It needs a header and at least one row.")
    start = _header_position([row for _, row in rows[:_LINES_SAMPLED]])
    headers, body = _checked_headers(rows[start][1], label), rows[start + 1 :]
    if not body:
        raise InputError(f"{label} has a header and no rows. Add the rows.")
    width = len(headers)
    overlong = {at: line for at, (line, row) in enumerate(body) if "".join(row[width:]).strip()}
    padded = [row[:width] + [""] * (width - len(row)) for _, row in body]
    cells = pd.DataFrame(padded, columns=headers, dtype=object)
    unnamed = [header for header, raw in zip(headers, rows[start][1], strict=True) if not raw]
    blank = [header for header in unnamed if np.all(cells[header] == "")]
    return Table(cells.drop(columns=blank), label, separator, overlong)


def _separator_rank(text: str, separator: str) -> tuple[int, bool]:
    """How many lines it splits alike. On a tie the comma loses, as it may be a decimal mark."""
    lines = re.sub(r'"[^"]*"', "", text[:200_000]).splitlines()[:_LINES_SAMPLED]
    counts = Counter(line.count(separator) for line in lines if separator in line)
    return max(counts.values(), default=0), separator != ","


def _header_position(rows: list[list[str]]) -> int:
    """The first row that names a key column and is no comment. Rows above it are titles."""
    keys = {spelling for spellings in _SPELLINGS.values() for spelling in spellings}
    keys |= {"area", "date"}
    usual = Counter(map(_filled, rows)).most_common(1)[0][0]
    candidates = [
        at
        for at, row in enumerate(rows)
        if keys.intersection(map(header_key, row)) and _filled(row) >= min(usual, 2)
    ]
    uncommented = [at for at in candidates if not rows[at][0].startswith("#")]
    return (uncommented or candidates or [0])[0]


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _checked_headers(raw: list[str], label: str) -> list[str]:
    headers = [header.strip() or f"column_{at}" for at, header in enumerate(raw, start=1)]
    for header, count in Counter(headers).items():
        if count > 1:
            raise InputError(
                f"{label} has {count} columns headed '{shortlist([header])}'. "
                "Give it a header row with a different name for each column."
            )
    return headers
