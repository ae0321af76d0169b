"""The year or the time of each row in a table of flows."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ungauged.arrays import Array
from ungauged.errors import InputError, warn
from ungauged.readers.dates import as_times, split_clock
from ungauged.readers.flow_columns import FlowOptions
from ungauged.readers.headers import header_key, meaning
from ungauged.readers.layout import DATE
from ungauged.readers.tables import Table, shortlist

_YEAR = re.compile(
    r"(?:WY ?)?([0-9]{1,4})(?:[.,]0*| ?[-–/] ?(?:[0-9]{2}|[0-9]{4}))?", re.IGNORECASE
)
_WHOLE_YEAR = re.compile(r"(1[5-9]|20)\d\d(/\d\d|/\d{4})?")


def has_times(table: Table) -> bool:
    """Whether a header names years or dates."""
    return any(map(table.find, ("year", "date", "time")))


def with_dates_named(table: Table) -> Table:
    """A first column of dates is the date column, though its header be blank or foreign."""
    first = table.cells.columns[0] if len(table.cells.columns) else None
    if first is None or has_times(table) or meaning(first) or DATE.fullmatch(first):
        return table
    if len(table.cells) and all(map(DATE.fullmatch, table.text(first)[:100])):
        return replace(table, cells=table.cells.rename(columns={first: "date"}))
    return table


def row_times(table: Table, options: FlowOptions) -> pd.DataFrame:
    """Each row's `year`, if the table is of annual maxima, and its `date`, if it has one."""
    year, month, day, clock = map(table.find, ("year", "month", "day", "time"))
    date = table.find("date") or (None if year else clock)
    place = f"{table.label}, column '{date or day}'"
    if year and month and day and not date and not re.match("w|hydro", header_key(year)):
        cells = table.text(year) + "-" + table.text(month) + "-" + table.text(day)
    elif year:
        years = pd.DataFrame({"year": _years(table, year)})
        return years.assign(date=_flood_dates(table.cells[date], options, place)) if date else years
    elif all(map(_WHOLE_YEAR.fullmatch, table.text(str(date)))):
        return pd.DataFrame({"year": _years(table, str(date))})
    else:
        cells = table.cells[date]
    dates = as_times(cells, options.date_order, place)
    if (blank := np.isnat(dates)).any():
        raise InputError(f"{place}: row {blank.argmax() + 1} has no date. Give each row one.")
    return pd.DataFrame({"date": dates + _clock(table, clock if clock != date else None)})


def _flood_dates(cells: pd.Series, options: FlowOptions, place: str) -> Array:
    """Beside a year the date is only a label, and so does not stop the job."""
    try:
        return as_times(cells, options.date_order, place)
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


def _years(table: Table, header: str) -> Array:
    """A water year such as 1990/91 goes by its first year."""
    texts, years = table.text(header), {}
    for text in texts.unique():
        if not (found := _YEAR.fullmatch(text)):
            raise InputError(
                f"{table.label}: '{shortlist([text])}' in column '{header}' is not a year. "
                "Write years such as 1990."
            )
        years[text] = int(found[1])
    return np.asarray(texts.map(years), int)
