"""Dates and times in their usual spellings. Clocks are taken as written, whatever their zone."""

import datetime
import re

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Floats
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
    "may mai",
    "jun juin",
    "jul juil",
    "aug ago aou",
    "sep set",
    "oct okt out",
    "nov",
    "dec dez dic",
]
_CLOCK = re.compile(
    r"(?:^|[T ,]+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?"
    r"(?:Z|UTC|GMT|[A-Z]{1,3}[SD]T|CET)? ?(?:[+-]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE | re.ASCII,
)
_SERIAL = re.compile(r"\d{1,5}([.,]\d+)?", re.ASCII)
_PACKED = re.compile(r"(\d{4})(\d\d)(\d\d)(?:T?(\d\d)(\d\d)?(\d\d)?)?", re.ASCII)


def as_times(cells: pd.Series, order: str | None, place: str) -> Array:
    """The cells as `datetime64[s]`, NaT where empty. One order of day and month fits them all."""
    if pd.api.types.is_datetime64_any_dtype(cells):
        return np.asarray(cells.dt.tz_localize(None).to_numpy().astype("datetime64[s]"))
    rows, distinct = pd.factorize(as_text(cells))
    texts = ["" if is_missing(text) else text for text in distinct]
    if _are_serial(texts):
        days = np.array([float(text.replace(",", ".") or "nan") for text in texts])
        return _from_seconds(np.round((days + _SPREADSHEET_EPOCH) * _DAY_S))[rows]
    dates, clocks = zip(*map(split_clock, texts), strict=True)
    day_of, spelt = pd.factorize(np.array(dates, object))
    days = _days(list(spelt), order, place)[day_of]
    return _from_seconds(days * _DAY_S + np.array(clocks))[rows]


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
    given = [text for text in texts if text]
    return all(map(_SERIAL.fullmatch, given)) and any(t[:5].isdigit() and t[4:] for t in given)


def _from_seconds(seconds: Floats) -> Array:
    whole = np.nan_to_num(seconds).astype(np.int64).astype("datetime64[s]")
    return np.where(np.isnan(seconds), np.datetime64("NaT", "s"), whole)


def _days(texts: list[str], order: str | None, place: str) -> Floats:
    """Days since 1970, by the only order that makes every text a date."""
    fields = [_fields(text) for text in texts]
    given = np.array([bool(text) for text in texts])
    readings = {each: np.array([_day(f, each) for f in fields]) for each in DATE_ORDERS}
    failures = {each: np.flatnonzero(given & np.isnan(days)) for each, days in readings.items()}
    possible = [each for each in DATE_ORDERS if not len(failures[each])]
    if not possible:
        text = texts[min(failures.values(), key=len)[0]]
        raise InputError(
            f"{place}: '{text[:40]}' is not a date, or not in the order of the others. "
            "Write it as 1990-12-31."
        )
    # 01.02.1990 and 01-Feb-90 have the day first wherever they are written.
    customary = "dmy" in possible and not any(re.search(r"\d[-/ ]\d", text) for text in texts)
    chosen = order if order in possible else possible[0]
    differ = np.any([given & (readings[each] != readings[chosen]) for each in possible], axis=0)
    if order not in possible and not customary and differ.any():
        raise InputError(
            f"{place}: '{texts[differ.argmax()]}' could be read in more than one order.",
            f"Give <date_order> as {' or '.join(possible)}.",
        )
    if short := [t for t, f in zip(texts, fields, strict=True) if f and max(map(len, f)) < 4]:
        warn(f"{place}: years have two digits, as in '{short[0]}', and are put in the last 100.")
    return readings[chosen]


def _fields(text: str) -> list[str]:
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(de|of)\b|[年月日]", " ", text)
    fields = re.findall(r"[0-9]+|[^\W\d_]+", plain)
    fits = len(fields) == 3 and ":" not in text
    return [field if field.isdigit() else f"m{month_number(field)}" for field in fields] * fits


def _day(fields: list[str], order: str) -> float:
    """NaN if there is no such date. A long year in front, or a month's name, overrides `order`."""
    if not fields:
        return np.nan
    if len(fields[0]) == 4:
        order = "ymd"
    elif fields[0][0] == "m":
        order = "mdy"
    elif fields[1][0] == "m" and (order == "mdy" or len(fields[2]) == 4):
        order = "dmy"
    year, month, day = (fields[order.index(part)] for part in "ymd")
    try:
        now = datetime.date.today().year
        full_year = {4: int(year), 2: now - (now - int(year)) % 100}[len(year)]
        return (datetime.date(full_year, int(month.lstrip("m")), int(day)) - _EPOCH).days
    except (KeyError, ValueError, OverflowError):
        return np.nan
