"""Finding the table in a file's rows: its separator, its header, and what is not data."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from ungauged.errors import InputError, warn
from ungauged.readers.tables.headers import header_key, meaning, unit_factors
from ungauged.readers.tables.numbers import cell_text

_SEPARATORS = ",;\t|"
_LINES_SAMPLED = 200
DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}([ T].*)?")
_OTHER_UNIT = re.compile(
    r"[(\[].*[)\]]|[-–%°]|°[cfne]|0-1|(mm|cm|m|km|ft|in|1)(/\w+)?|deg\w*|[dmy]{2,4}([-/.][dmy]{2,4})*",
    re.IGNORECASE,
)
_REMARK = re.compile(r"# |```|\*|(sources?|notes?) ?:", re.IGNORECASE)
_SUMMARIES = {"total", "totals", "grandtotal", "sum", "mean", "average", "median", "max", "min"}


class Row(NamedTuple):
    line: int
    cells: list[Any]

    def texts(self) -> list[str]:
        """The cells that hold anything."""
        return [text for text in map(cell_text, self.cells) if text]


def split_text(text: str, label: str) -> tuple[list[Row], str]:
    """The rows that hold anything, and their separator."""
    sample = re.split(r"\r\n?|\n", text[:200_000])[:_LINES_SAMPLED]
    used = [mark for mark in _SEPARATORS if any(mark in line for line in sample)]
    spaced = sum(" " in line.strip() for line in sample) > max(len(sample) / 2, 1)
    choices = [*used, *" " * spaced] or [","]
    separator = max(choices, key=lambda mark: _separator_rank(sample, mark))
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    try:
        return [Row(reader.line_num, row) for row in reader if "".join(row).strip()], separator
    except csv.Error as error:
        raise InputError(
            f"{label} cannot be read as CSV by line {reader.line_num} ({error}). "
            "Look for a stray quotation mark."
        ) from error


def _separator_rank(lines: list[str], separator: str) -> tuple[bool, bool, int, bool]:
    """It should part a header, then many lines alike. A comma loses ties: it may mark decimals."""
    unquoted = (re.sub(r'"[^"]*"', lambda at: at[0].replace(separator, ""), line) for line in lines)
    rows = [line.split(separator) for line in unquoted if separator in line.strip(" ")]
    alike = max(Counter(map(len, rows)).values(), default=0)
    parts_header = len(rows) > 1 and any(_header_score(row) for row in rows)
    return parts_header, separator != " ", alike, separator != ","


def _header_score(texts: list[str]) -> int:
    """How many usual columns a row names. A year or a date counts most, as a wide table's key."""
    names = {meaning(text) for text in texts[:100] if re.search(r"[^\W\d]", text)} - {None}
    if not names or any(DATE.fullmatch(text) for text in texts):
        return 0
    return len(names) + 3 * bool(names & {"year", "date"})


def header_position(rows: list[Row]) -> int:
    """The row that looks most like a header. Those above it are titles."""
    sample = [row.texts() for row in rows[:_LINES_SAMPLED]]
    least = min(Counter(map(len, sample[len(sample) // 2 :])).most_common(1)[0][0], 2)

    def rank(at: int) -> tuple[bool, bool, bool, int]:
        texts = sample[at]
        score = 0 if texts[0].endswith(":") else _header_score(texts)
        return len(texts) >= least, score > 0 and at + 1 < len(rows), texts[0][0] != "#", score

    # A commented header is the last comment, while comments above it may name keys too.
    comments = next((at for at, texts in enumerate(sample) if texts[0][0] != "#"), 0)
    best = max(range(max(comments - 1, 0), len(sample)), key=rank)
    return best if rank(best)[1] else max(range(len(sample)), key=rank)


def is_units_row(row: Row) -> bool:
    """Whether all that a row holds is units, or dashes in their place."""
    known = unit_factors("flow") | unit_factors("area")
    return all(
        header_key(text) in known or (_OTHER_UNIT.fullmatch(text) and text != "1")
        for text in row.texts()
    )


def without_remarks(body: Iterable[Row], header: Row) -> list[Row]:
    """The rows that are neither comments, nor the header again, nor closing remarks."""
    rows = [row for row in body if row.cells != header.cells and not _is_comment(row)]
    while rows and _is_remark(rows[-1], len(header.cells)):
        rows.pop()
    return rows


def _is_comment(row: Row) -> bool:
    first = row.cells[0]
    if not isinstance(first, str) or not first.startswith("#"):
        return False
    return len(row.texts()) == 1 or not any(re.fullmatch(r"[-+\d.,]+", t) for t in row.texts()[1:])


def _is_remark(row: Row, width: int) -> bool:
    first, *others = row.texts()
    is_sentence = len(row.cells) == 1 < width and first.count(" ") >= 2 and first[0].isalpha()
    return not others and (is_sentence or bool(_REMARK.match(first)))


def without_summaries(rows: list[Row], label: str) -> list[Row]:
    """The rows above any totals or means at the foot."""
    end = len(rows)
    while end > 1 and header_key(word := rows[end - 1].texts()[0]) in _SUMMARIES:
        end -= 1
        warn(f"{label}, line {rows[end].line}: the row '{word}' is left out, as a summary.")
    return rows[:end]
