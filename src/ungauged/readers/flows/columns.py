"""Which of a table's columns hold flows and times, and in what unit."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Floats
from ungauged.errors import InputError, suggestion, warn
from ungauged.readers.tables.dates import DATE_ORDERS, as_times, split_clock
from ungauged.readers.tables.headers import (
    header_key,
    header_words,
    meaning,
    split_unit,
    vocabulary,
)
from ungauged.readers.tables.layout import DATE
from ungauged.readers.tables.table import Table, shortlist

_UNITS = "m3/s, cfs, l/s or ML/day"
_SCALED = re.compile(r"\b(x ?)?10+\b|\b(thousands?|millions?|hundreds?|103|km2)\b")
_NOT_FLOW = re.compile(r"(mm|cm|m|ft|in)(/\w+)?|°[cf]|%", re.IGNORECASE)
_CODES = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999)


@dataclass(frozen=True)
class FlowOptions:
    """The user's answers to what a table of flows may leave open."""

    units: str | None = None
    flow_column: str | None = None
    date_order: str | None = None
    year_starts: int = 1

    def __post_init__(self) -> None:
        if self.units is not None and self.factor is None:
            raise InputError(f"'{self.units}' is not a unit of flow.", f"Give <units> as {_UNITS}.")
        if self.date_order not in (None, *DATE_ORDERS):
            choices = suggestion(str(self.date_order), DATE_ORDERS)
            raise InputError(f"'{self.date_order}' is not an order of dates. {choices}")
        if self.year_starts not in range(1, 13):
            raise InputError(f"A year cannot start in month {self.year_starts}. Give 1 to 12.")

    @property
    def factor(self) -> float | None:
        """From `units` to m³/s."""
        rest, factors = split_unit(self.units or "", "flow")
        return factors.pop() if len(factors) == 1 and not rest else None


def value_columns(table: Table) -> list[str]:
    """The columns that are not known to hold something other than flows."""

    def is_other(header: str) -> bool:
        return bool(
            meaning(header) not in (None, "x", "y")
            or header in table.remarks
            or header_key(header) in ("historic", "flowkind")
            or vocabulary("other_words").intersection(header_words(header))
            or _NOT_FLOW.fullmatch(table.unit(header))
        )

    return [header for header in table.cells.columns if not is_other(header)]


def flow_column(table: Table, options: FlowOptions) -> str | None:
    """The one column of flows; None if no header says that it is one."""
    wanted = options.flow_column
    if wanted and (named := _named(table, wanted)):
        return named
    columns = value_columns(table)
    flows = [header for header in columns if names_flow(header)]
    if not flows and table.find("id"):
        flows = [h for h in columns if split_unit(f"{h} {table.unit(h)}", "flow")[1]]
    if wanted and len(flows) != 1:
        raise InputError(f"{table.label} has no column '{wanted}'. It has: {table.headers()}.")
    if wanted:
        warn(f"{table.label} has no column '{wanted}', so '{flows[0]}' is read.")
    if len(flows) > 1 and "flow_m3s" not in flows:
        raise InputError(
            f"{table.label} has several columns of flows: {shortlist(flows)}.",
            "Name one with <flow_column>.",
        )
    if len(flows) > 1:
        warn(
            f"{table.label} has {shortlist(flows)}.",
            "flow_m3s is read; <flow_column> picks another.",
        )
        return "flow_m3s"
    return flows[0] if flows else None


def _named(table: Table, wanted: str) -> str | None:
    return wanted if wanted in table.cells.columns else table.find(wanted, any_unit=True)


def names_flow(header: str) -> bool:
    """Whether a header says "flow" in some way, and nothing else."""
    words, factors = split_unit(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|[(\[].*", " ", header), "flow")
    known = vocabulary("flow_nouns") | vocabulary("flow_adjectives")
    return known.issuperset(words) and bool(factors or vocabulary("flow_nouns") & set(words))


def stated_kind(header: str) -> str:
    """The kind of flow that a header names."""
    words = set(header_words(header))
    kinds = [kind for kind in ("peak", "daily") if words & vocabulary(f"{kind}_words")]
    return kinds[0] if len(kinds) == 1 else "unknown"


def flow_factor(table: Table, header: str, options: FlowOptions, usual: float | None) -> float:
    """To m³/s: by the column's own unit, else the user's, else the titles', else the `usual`."""
    rest, factors = split_unit(f"{header} {table.unit(header)}", "flow")
    is_scaled = bool(factors and _SCALED.search(" ".join(rest[1:] if usual else rest)))
    if len(factors) == 1 and not is_scaled:
        if options.factor not in (None, *factors):
            warn(f"{table.label} states its own unit.", "That is used in place of <units>.")
        return factors.pop()
    if options.factor:
        return options.factor
    has_own = factors or (table.unit(header) and (not usual or "/" in table.unit(header)))
    if not has_own and (factor := _title_factor(table, usual)):
        return factor
    raise InputError(
        f"{table.label}: the unit of '{shortlist([header])}' is not stated or not known.",
        f"Give <units> as {_UNITS}.",
    )


def _title_factor(table: Table, usual: float | None) -> float | None:
    stated: dict[float, str] = {}
    for remark in table.remarks:
        rest, factors = split_unit(remark, "flow")
        if factors and _SCALED.search(" ".join(rest)):
            return None
        stated |= dict.fromkeys(factors, remark)
    if len(stated) != 1:
        return None if stated else usual
    factor, remark = stated.popitem()
    if factor != 1:
        warn(
            f"{table.label}: the unit is taken from '{shortlist([remark])}'.",
            "<units> overrides it.",
        )
    return factor


def flow_values(table: Table, header: str) -> Floats:
    """A column's flows in its own unit, NaN where missing."""
    numbers = table.numbers(header)
    flows = numbers.measured()
    is_code = np.isin(flows, _CODES)
    is_code &= flows > 3 * np.max(flows, where=~is_code & ~np.isnan(flows), initial=0)
    if (bad := numbers.unreadable | (flows < 0) | is_code).any():
        warn(
            f"{table.label}, column '{header}': '{shortlist(table.text(header)[bad][:1])}' is not "
            f"a flow. Such cells ({bad.sum()} in all) count as missing."
        )
    return np.where(bad, np.nan, flows)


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
        if not (match := _YEAR.fullmatch(text)):
            raise InputError(
                f"{table.label}: '{shortlist([text])}' in column '{header}' is not a year. "
                "Write years such as 1990."
            )
        years[text] = int(match[1])
    return np.asarray(texts.map(years), int)
