"""The year or the time of each row in a table of flows."""

import re

import numpy as np
import pandas as pd

from ungauged.arrays import Array
from ungauged.errors import InputError, warn
from ungauged.readers.flows.roles import Columns
from ungauged.readers.tables.dates import NotADateError, as_times, month_number, split_clock
from ungauged.readers.tables.headers import header_key
from ungauged.readers.tables.table import Table
from ungauged.wording import shortlist

_YEAR = re.compile(
    r"(?:WY ?)?([0-9]{1,4})(?:[.,]0*| ?[-–/] ?(?:[0-9]{2}|[0-9]{4})| ?年|\*+)?", re.IGNORECASE
)
_WHOLE_YEAR = re.compile(r"(1[5-9]|20)\d\d(/\d\d|/\d{4})?")
_MOST_FLOODS_A_YEAR = 3
"""With more dated rows to a year than this, the years are a helper column beside a series."""


def row_times(columns: Columns, date_order: str | None, ids: Array | None = None) -> pd.DataFrame:
    """Each row's `year`, if the table is of annual maxima, and its `date`, if it has one.

    Monthly rows have a `year` and a `month`. In a series, a day that does not exist is NaT.
    """
    table = columns.table
    year, month, day, clock = map(columns.get, ("year", "month", "day", "time"))
    date = columns.get("date") or (None if year else clock)
    place = f"{table.label}, column '{date or day}'"
    if year and month and day and not date and not re.match("w|hydro", header_key(year)):
        cells = table.text(year) + "-" + table.text(month) + "-" + table.text(day)
    elif year and not (date and _is_series(table, year, date, ids)):
        times = pd.DataFrame({"year": years_in(table, year)})
        if date:
            return times.assign(date=_flood_dates(table.cells[date], date_order, place))
        is_monthly = month and not day and times.assign(id=ids).duplicated().mean() > 0.5
        return times.assign(month=months_in(table, month)) if month and is_monthly else times
    elif all(map(_WHOLE_YEAR.fullmatch, table.distinct(str(date)))):
        return pd.DataFrame({"year": years_in(table, str(date))})
    else:
        cells = table.cells[date]
    if (blank := table.text(date or str(day)) == "").any():
        raise InputError(f"{place}: row {blank.argmax() + 1} has no date. Give each row one.")
    dates = _dates_of_a_series(cells, date_order, place)
    return pd.DataFrame({"date": dates + _clock(table, clock if clock != date else None)})


def _is_series(table: Table, year: str, date: str, ids: Array | None) -> bool:
    rows = pd.DataFrame({"id": "" if ids is None else ids, "year": table.text(year)})
    days = table.text(date).groupby([rows["id"], rows["year"]]).nunique()
    return bool(days.median() > _MOST_FLOODS_A_YEAR)


def _dates_of_a_series(cells: pd.Series, order: str | None, place: str) -> Array:
    """A sheet may give every month 31 days."""
    try:
        return as_times(cells, order, place)
    except NotADateError as fault:
        try:
            return as_times(cells, order, place, may_not_exist=True)
        except NotADateError:
            raise fault from None


def _flood_dates(cells: pd.Series, order: str | None, place: str) -> Array:
    """Beside a year the date is only a label, and so does not stop the job."""
    try:
        return as_times(cells, order, place)
    except InputError as error:
        warn(f"{error} Till then, the years are used without their dates.")
        return np.full(len(cells), np.datetime64("NaT", "s"))


def _clock(table: Table, header: str | None) -> Array:
    """The times of day in a column of their own: 09:30, 0930, or the hour alone."""

    def with_colon(text: str) -> str:
        return re.sub(r"^(\d\d?)(\d\d)?$", lambda at: f"{at[1]}:{at[2] or '00'}", text)

    texts = table.text(header) if header else pd.Series([""])
    seconds = texts.map({text: split_clock(with_colon(text))[1] for text in set(texts)})
    return np.asarray(seconds, np.int64).astype("timedelta64[s]")


def years_in(table: Table, header: str) -> Array:
    """A water year such as 1990/91 goes by its first year."""
    years = {}
    for text in table.distinct(header):
        if not (match := _YEAR.fullmatch(text)):
            raise InputError(
                f"{table.label}: '{shortlist([text])}' in column '{header}' is not a year. "
                "Write years such as 1990."
            )
        years[text] = int(match[1])
    return np.asarray(table.text(header).map(years), int)


def months_in(table: Table, header: str) -> Array:
    months = {text: month_of(text) for text in table.distinct(header)}
    if unknown := [text for text, month in months.items() if not month]:
        raise InputError(
            f"{table.label}: '{shortlist(unknown[:1])}' in column '{header}' is not a month. "
            "Write months as 1 to 12."
        )
    return np.asarray(table.text(header).map(months), int)


_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")


def month_of(text: str) -> int:
    """1 to 12 for a month's name or number, Roman or not; else 0."""
    key = header_key(text.removesuffix(".0"))
    if match := re.fullmatch(r"m?0?(1[0-2]|[1-9])(月|월)?", key):
        return int(match[1])
    return _ROMAN.index(key) + 1 if key in _ROMAN else month_number(text)
