"""Finding the table in a file's rows: its separator, its header, and what is not data."""

import csv
import re
from collections import Counter
from itertools import groupby

import numpy as np

from ungauged.errors import InputError, warn
from ungauged.readers.tables.dates import month_number
from ungauged.readers.tables.headers import header_key, meaning, unit_factors, vocabulary
from ungauged.readers.tables.rows import Row, Rows

_SEPARATORS = ",;\t|"
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_LINES_SAMPLED = 200
DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}([ T].*)?")
YEAR = re.compile(r"(1[4-9]|2[0-5])\d\d([.,]0+|[-–/](\d\d){1,2})?")
"""Thailand's years are past 2500."""
_LINES_SEARCHED = 400
_MOST_CLOSING_ROWS = 4
_LEAST_RUN = 8
_TIME_SCORE = 3
_OTHER_UNIT = re.compile(
    r"[(\[].*[)\]]|[-–%°]|°[cfne]|0-1|(mm|cm|m|km|ft|in|1)(/\w+)?|deg\w*|[dmy]{2,4}([-/.][dmy]{2,4})*",
    re.IGNORECASE,
)
_REMARK = re.compile(r"# |```|\*|(sources?|notes?) ?:", re.IGNORECASE)
_SUMMARIES = {"total", "totals", "grandtotal", "sum", "mean", "average", "median", "max", "min"}


def split_text(text: str, label: str) -> tuple[Rows, str]:
    """The rows that hold anything, and their separator."""
    sample = re.split(r"\r\n?|\n", text[:200_000])[:_LINES_SAMPLED]
    used = [mark for mark in _SEPARATORS if any(mark in line for line in sample)]
    spaced = sum(" " in line.strip() for line in sample) > max(len(sample) / 2, 1)
    choices = [*used, *" " * spaced] or [","]
    separator = max(choices, key=lambda mark: _separator_rank(sample, mark))
    lines = (line[0] for line in _LINE.finditer(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        filled = ((reader.line_num, row) for row in reader if "".join(row).strip())
        return Rows.of(filled, are_texts=True), separator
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
    if sum(map(bool, map(month_number, texts[:100]))) >= 6:
        names.add("year")
    if not names or any(DATE.fullmatch(text) for text in texts):
        return 0
    return len(names) + _TIME_SCORE * bool(names & {"year", "date", "first_year"})


def split_at_header(rows: Rows) -> tuple[Rows, Row, Rows]:
    """The titles, the header and the body. Dates and flows that have no header are given one."""

    def headed_by(at: int) -> tuple[Rows, Row, Rows]:
        return rows[:at], rows[at], rows[at + 1 :]

    start, first = _header_position(rows), _first_timed_row(rows)
    if first is None:
        return headed_by(start)
    width = max(len(row.texts()) for row in rows[first : first + _LINES_SAMPLED])
    score = _header_score(rows[start].texts())
    is_adjacent = score > 0 and start < first and all(map(is_units_row, rows[start + 1 : first]))
    if (score > _TIME_SCORE or is_adjacent) and _can_head(rows[start], width):
        return headed_by(start)
    above = first - 2 if first > 1 and is_units_row(rows[first - 1]) else first - 1
    if above >= 0 and _can_head(rows[above], width):
        return headed_by(above)
    if not DATE.fullmatch(rows[first].texts()[0]) or start > first:
        return headed_by(start)
    names = ["date", *[""] * (rows.widths[first:].max() - 1)]
    return rows[:first], Row(rows[first].line, names), rows[first:]


def _first_timed_row(rows: Rows) -> int | None:
    """Where the rows with a date or a year among their first cells begin, if most have one."""
    timed = [_is_timed(row.texts()) for row in rows[:_LINES_SEARCHED]]
    opens_with_date = [bool(DATE.fullmatch(row.texts()[0])) for row in rows[:_LINES_SEARCHED]]
    if 2 * sum(opens_with_date) > sum(timed):
        # Then a date further along, as in "data,first,2001-01-01", is the value of a key.
        timed[: opens_with_date.index(True)] = opens_with_date[: opens_with_date.index(True)]
    if 2 * sum(timed[len(timed) // 2 :]) <= len(timed) // 2 - _MOST_CLOSING_ROWS:
        return None
    # A preamble may hold a dated line or two of its own, so the longest run is taken.
    runs = [
        list(run) for is_timed, run in groupby(range(len(timed)), timed.__getitem__) if is_timed
    ]
    longest = max(map(len, runs), default=0)
    return next((run[0] for run in runs if len(run) >= min(longest, _LEAST_RUN)), None)


def _is_timed(texts: list[str]) -> bool:
    """Whether a row has a date or a year, and is no header of a column for each year."""
    years = sum(bool(YEAR.fullmatch(text)) for text in texts[:10])
    is_year_header = years > 2 and years >= len(texts[:10]) - 3 and not YEAR.fullmatch(texts[0])
    return (years > 0 and not is_year_header) or any(map(DATE.fullmatch, texts[:10]))


def _can_head(row: Row, width: int) -> bool:
    """A header spans its rows, but for an unnamed index, and is not a key with its value."""
    texts = row.texts()
    if header_key(texts[-2] if len(texts) > 1 else "") in vocabulary("unit_words") and header_key(
        texts[-1]
    ) in unit_factors("flow"):
        return False
    is_wide = len(texts) >= width - 1 and len(row.cells) >= width and len(row.cells) > 1
    return is_wide and not texts[0].endswith(":") and not any(map(DATE.fullmatch, texts))


def _header_position(rows: Rows) -> int:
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


def without_remarks(body: Rows, header: Row) -> Rows:
    """The rows that are neither comments, nor the header again, nor closing remarks."""
    first_cells = body.column(0)
    is_doubtful = (cell == header.cells[0] or str(cell).startswith("#") for cell in first_cells)
    is_data = np.ones(len(body), bool)
    for at in np.flatnonzero(np.fromiter(is_doubtful, bool, len(body))).tolist():
        is_data[at] = body[at].cells != header.cells and not _is_comment(body[at])
    rows = body if is_data.all() else body[is_data]
    while rows and _is_remark(rows[-1], len(header.cells)):
        rows = rows[:-1]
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


def without_summaries(rows: Rows, label: str) -> Rows:
    """The rows above any totals or means at the foot."""
    end = len(rows)
    while end > 1 and header_key(word := rows[end - 1].texts()[0]) in _SUMMARIES:
        end -= 1
        warn(f"{label}, line {rows[end].line}: the row '{word}' is left out, as a summary.")
    return rows[:end]
