"""Dates as agencies write them, and as a spreadsheet writes them back."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ungauged.errors import InputError
from ungauged.readers.flows.agencies.blocks import damaged

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/](\d\d?)(?:[-/](\d\d?)(?:[T ].*)?)?)?", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?: .*)?", re.ASCII)
_NAMED = re.compile(rf"(\d\d?)[- ]+({'|'.join(MONTHS)})[a-z]*[- ]+(\d{{4}})(?: .*)?", re.I | re.A)


def date_parts(path: Path, texts: pd.Series) -> pd.DataFrame:
    """`year`, `month` and `day` of each text. An unknown month or day is 0."""
    day_first = _day_comes_first(path, texts)
    rows = [_parts(path, line, text, day_first) for line, text in texts.items()]
    return pd.DataFrame(rows, index=texts.index, columns=["year", "month", "day"], dtype=int)


def as_days(parts: pd.DataFrame) -> pd.Series:
    """The dates; NaT where the day is unknown or the calendar has none such."""
    year, month, day = (parts[name].to_numpy(dtype=np.int64) for name in ("year", "month", "day"))
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    real = (year > 0) & (month > 0) & (days.astype("datetime64[M]") == months)
    days[~real] = np.datetime64("NaT")
    return pd.Series(days.astype("datetime64[s]"), index=parts.index)


def whole_days(path: Path, texts: pd.Series) -> pd.Series:
    """Dates that must all be complete. A time of day and its zone are left off."""
    days = as_days(date_parts(path, texts))
    if days.isna().any():
        line = days.isna().idxmax()
        raise _no_date(path, line, texts[line])
    return days


def days_of_months(months: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """Unfold rows of 31 days: `date` and `text`, without the days that a month lacks."""
    parts = months.loc[months.index.repeat(31)].assign(day=np.tile(np.arange(1, 32), len(months)))
    unfolded = pd.DataFrame({"date": as_days(parts).to_numpy(), "text": cells.to_numpy().ravel()})
    return unfolded.dropna(subset="date")


def _day_comes_first(path: Path, texts: pd.Series) -> bool:
    found = list(filter(None, map(_YEAR_LAST.fullmatch, texts.tolist())))
    if all(int(each[1]) == int(each[2]) for each in found):
        return True
    if any(int(each[1]) > 12 for each in found):
        return True
    if any(int(each[2]) > 12 for each in found):
        return False
    raise InputError(
        f"{path}: '{found[0][0]}' could have the day or the month first. "
        "Use the file as the agency gave it, or write dates as 1990-12-31."
    )


def _parts(path: Path, line: int, text: str, day_first: bool) -> tuple[int, int, int]:
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part or 0) for part in found.groups())
    elif found := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, found.groups())
        day, month = (first, second) if day_first else (second, first)
    elif found := _NAMED.fullmatch(text):
        year, month, day = int(found[3]), MONTHS.index(found[2].lower()) + 1, int(found[1])
    if not found or not year or month > 12 or day > 31:
        raise _no_date(path, line, text)
    return year, month, day


def _no_date(path: Path, line: int, text: str) -> InputError:
    return damaged(path, line, f"{text[:30]!r} is not a date with a four-digit year")
