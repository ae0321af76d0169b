"""Dates and times in their usual spellings. Clocks are taken as written, whatever their zone."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Floats, Ints
from ungauged.errors import InputError, warn
from ungauged.readers.tables.headers import header_key
from ungauged.readers.tables.numbers import as_text, is_missing

DATE_ORDERS = ("dmy", "mdy", "ymd")
_DAY_S = 86_400
_EPOCH = datetime.date(1970, 1, 1)
_SPREADSHEET_EPOCH = (datetime.date(1899, 12, 30) - _EPOCH).days
_MONTHS = [
    "jan ene",
    "feb fev",
    "mar mrz",
    "apr abr avr",
    "may mai mei mag",
    "jun juin",
    "jul juil",
    "aug ago aou agu",
    "sep set",
    "oct okt out",
    "nov",
    "dec dez dic des",
]
_CLOCK = re.compile(
    r"(?:^|[T ,]+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?"
    r"(?:Z|UTC|GMT|[A-Z]{1,3}[SD]T|CET)? ?(?:[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE | re.ASCII,
)
_SERIAL = re.compile(r"\d{1,5}([.,]\d+)?", re.ASCII)
_PACKED = re.compile(r"(\d{4})(\d\d)(\d\d)(?:T?(\d\d)(\d\d)?(\d\d)?)?", re.ASCII)
_NO_DATE = (0, 0, 0)


class NotADateError(InputError):
    """A text that is no date in the order of the others."""

    def __init__(self, place: str, text: str = "") -> None:
        self.text = text
        super().__init__(
            f"{place}: '{text[:40]}' is not a date, or not in the order of the others. "
            "Write it as 1990-12-31."
        )


def as_times(
    cells: pd.Series, order: str | None, place: str, *, may_not_exist: bool = False
) -> Array:
    """The cells as `datetime64[s]`, NaT where empty. One order of day and month fits them all.

    A day that `may_not_exist`, such as 31 April, is NaT too.
    """
    if pd.api.types.is_datetime64_any_dtype(cells):
        return np.asarray(cells.dt.tz_localize(None).to_numpy().astype("datetime64[s]"))
    rows, distinct = pd.factorize(as_text(cells))
    texts = ["" if is_missing(text) else text for text in distinct]
    if _are_serial(texts):
        days = np.array([float(text.replace(",", ".") or "nan") for text in texts])
        return _from_seconds(np.round((days + _SPREADSHEET_EPOCH) * _DAY_S))[rows]
    dates, clocks = zip(*map(split_clock, texts), strict=True)
    day_of, spelt = pd.factorize(np.array(dates, object))
    fields = date_fields(list(spelt), order, place, exact=not may_not_exist)
    if (is_partial := (fields[:, 0] > 0) & (fields[:, 1:] == 0).any(axis=1)).any():
        raise NotADateError(place, spelt[is_partial.argmax()])
    days = calendar_days(*fields.T)[day_of]
    return (days + np.array(clocks).astype("timedelta64[s]"))[rows]


def split_clock(text: str) -> tuple[str, int]:
    """The text before a time of day, and that time in seconds. 24:00 stays in its own day."""
    if packed := _PACKED.fullmatch(text):
        hours, minutes, seconds = (int(part or 0) for part in packed.groups()[3:])
        date = "-".join(packed.groups()[:3])
    elif ":" in text and (clock := _CLOCK.search(text)):
        hours, minutes, seconds = (int(part or 0) for part in clock.groups()[:3])
        hours = hours % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else hours
        date = text[: clock.start()]
    else:
        return text, 0
    return (
        (date, min(hours * 3600 + minutes * 60 + seconds, _DAY_S - 1)) if hours <= 24 else (text, 0)
    )


def month_number(word: str) -> int:
    """1 to 12 for a month's name in a western European language, else 0."""
    key = header_key(word)
    return next((n for n, names in enumerate(_MONTHS, 1) if key.startswith((*names.split(),))), 0)


def _are_serial(texts: list[str]) -> bool:
    """Whether they are a spreadsheet's counts of days. Five digits tell those from years."""
    filled = [text for text in texts if text]
    return all(map(_SERIAL.fullmatch, filled)) and any(t[:5].isdigit() and t[4:] for t in filled)


def _from_seconds(seconds: Floats) -> Array:
    whole = np.nan_to_num(seconds).astype(np.int64).astype("datetime64[s]")
    return np.where(np.isnan(seconds), np.datetime64("NaT", "s"), whole)


def date_fields(texts: Sequence[str], order: str | None, place: str, *, exact: bool = True) -> Ints:
    """Rows of year, month and day, by the only order that makes every text a date; 0s if empty.

    Unless they must be `exact`, dates may lack a month or a day, which is then 0, and may name a
    day that their month lacks; but their years need four digits.
    """
    fields = [_fields(text, exact) for text in texts]
    is_given = np.array([bool(text) for text in texts], bool)
    readings = {
        name: np.array([_date(parts, name, exact) for parts in fields], int).reshape(-1, 3)
        for name in DATE_ORDERS
    }
    failures = {
        name: np.flatnonzero(is_given & (rows[:, 0] == 0)) for name, rows in readings.items()
    }
    possible = [name for name in DATE_ORDERS if not len(failures[name])]
    if not possible:
        raise NotADateError(place, texts[min(failures.values(), key=len)[0]])
    # 01.02.1990 and 01-Feb-90 have the day first wherever they are written.
    customary = "dmy" in possible and not any(re.search(r"\d[-/ ]\d", text) for text in texts)
    chosen = readings[order if order in possible else possible[0]]
    differ = np.any([(readings[name] != chosen).any(axis=1) for name in possible], axis=0)
    if order not in possible and not customary and differ.any():
        raise InputError(
            f"{place}: '{texts[differ.argmax()]}' could be read in more than one order.",
            f"Give <date_order> as {' or '.join(possible)}.",
        )
    if short := [t for t, f in zip(texts, fields, strict=True) if f and max(map(len, f)) < 4]:
        warn(f"{place}: years have two digits, as in '{short[0]}', and are put in the last 100.")
    return chosen


def calendar_days(year: Ints, month: Ints, day: Ints) -> Array:
    """Dates as `datetime64[s]`; NaT where a part is 0, or the calendar has no such day."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    is_real = (year > 0) & (month > 0) & (days.astype("datetime64[M]") == months)
    return np.where(is_real, days, np.datetime64("NaT")).astype("datetime64[s]")


def _fields(text: str, exact: bool) -> list[str]:
    """A date's three parts, with a month's name as `m` and its number; none if it is no date."""
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(de|of)\b|[年月日]", " ", text)
    fields = re.findall(r"[0-9]+|[^\W\d_]+", plain)
    if not exact and re.fullmatch(r"[0-9]{4}([-/][0-9]{1,2})?", text):
        fields = [*fields, "0", "0"][:3]
    if len(fields) != 3 or ":" in text:
        return []
    return [field if field.isdecimal() else f"m{month_number(field)}" for field in fields]


def _date(fields: list[str], order: str, exact: bool) -> tuple[int, int, int]:
    """Zeros for no date. A long year in front, or a month's name, overrides `order`."""
    if not fields:
        return _NO_DATE
    if len(fields[0]) == 4:
        order = "ymd"
    elif fields[0][0] == "m":
        order = "mdy"
    elif fields[1][0] == "m" and (order == "mdy" or len(fields[2]) == 4):
        order = "dmy"
    year_text, month_text, day_text = (fields[order.index(part)] for part in "ymd")
    try:
        year, month, day = int(year_text), int(month_text.lstrip("m")), int(day_text)
        if exact and len(year_text) == 2:
            now = datetime.date.today().year
            year = now - (now - year) % 100
        elif len(year_text) != 4 or month_text == "m0":
            return _NO_DATE
        datetime.date(year, month, day) if exact else datetime.date(year, month or 1, 1)
    except (ValueError, OverflowError):
        return _NO_DATE
    return (year, month, day) if day <= 31 else _NO_DATE
