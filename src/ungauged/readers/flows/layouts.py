"""The layouts of flow tables. Each finds the cells that are flows, and whose they are and when."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ungauged.arrays import Array
from ungauged.errors import InputError, warn
from ungauged.readers.flows import calendars
from ungauged.readers.flows.choice import flow_columns
from ungauged.readers.flows.options import ReadingOptions
from ungauged.readers.flows.records import station_batches
from ungauged.readers.flows.roles import (
    Columns,
    header_has,
    is_id_like,
    names_flow,
    refuse_hidden_factors,
    refuse_hidden_stations,
    sort_columns,
    stated_kind,
)
from ungauged.readers.flows.station_details import historic_marks, station_table, title_details
from ungauged.readers.flows.times import row_times, years_in
from ungauged.readers.flows.units import mentions_unit
from ungauged.readers.tables.dates import calendar_days
from ungauged.readers.tables.headers import split_brackets
from ungauged.readers.tables.numbers import as_ids
from ungauged.readers.tables.table import Table
from ungauged.wording import shortlist

_QUANTILE = re.compile(r"Q[_ ]?(\d+(?:\.\d+)?)[_ ]?(m3s|cfs)?", re.IGNORECASE)
_YEAR_HEADER = re.compile(r"(18|19|20)\d\d([-–/]\d+)?")
_LEAST_ANNUAL_GAP_DAYS = 180


@dataclass
class Layout:
    """Where a table's flows are."""

    columns: Columns
    headers: list[str]
    rows: pd.DataFrame
    """The `id` and the time of each cell, column after column."""
    stations: pd.DataFrame
    phrase: str
    """What was taken for what, as a phrase."""
    may_omit_unit: bool = False
    """Whether the headers name stations, years or return periods, which m³/s need not follow."""


def holds_flows(table: Table, options: ReadingOptions) -> bool:
    """Whether a workbook's sheet could be the table of flows."""
    columns = sort_columns(table, options)
    is_keyed = bool(_quantile_columns(columns) or _year_columns(columns))
    return columns.has_times or is_keyed or is_a_years_sheet(table)


def is_a_years_sheet(table: Table) -> bool:
    """Whether a sheet has a row a day and a column a month."""
    months = calendars.month_columns(table)
    return bool(months and calendars.day_column(table, months))


def find_flows(table: Table, options: ReadingOptions) -> Layout:
    """The layout that a table has. One that is in doubt is refused."""
    if table.overlong:
        raise InputError(
            f"{table.label}, line {min(table.overlong.values())} has more cells than the "
            "header. Look for a decimal comma or a stray separator."
        )
    columns = sort_columns(table, options)
    if not options.flow_column and options.layout != "stations":
        if columns.get("year") and columns.get("month") and (days := calendars.day_columns(table)):
            return _column_per_day(columns, days)
        months = calendars.month_columns(table) or calendars.stated_month_columns(columns, options)
        if months and (day := calendars.day_column(table, months)):
            return _days_by_months(columns, months, day)
        if months and columns.get("year"):
            return _years_by_months(columns, months)
    if not options.flow_column and (periods := _quantile_columns(columns)):
        return _column_per_quantile(columns, periods)
    if not columns.has_times:
        return _column_per_year(columns)
    headers, is_wide = flow_columns(columns, options)
    if is_wide:
        return _column_per_station(columns, headers, options)
    return _row_per_flow(columns, headers[0], options)


def _row_per_flow(columns: Columns, header: str, options: ReadingOptions) -> Layout:
    table, ids = columns.table, _row_ids(columns, header)
    times = row_times(columns, options.date_order, ids)
    if not (columns.get("id") or columns.get("name")):
        refuse_hidden_stations(columns, times, header)
    refuse_hidden_factors(columns, header)
    rows = times.assign(id=ids, historic=historic_marks(columns))
    is_named = options.flow_column is not None
    if "month" in times and not is_named:
        calendars.refuse_monthly_means(table, [header], [])
    elif not is_named and not are_series(rows).any():
        _refuse_annual_means(table, header)
    stations = station_table(columns, ids, stated_kind(header))
    layout = f"'{header}' as flows{_keys_phrase(columns, rows)}"
    return Layout(columns, [header], rows, stations, layout)


def _refuse_annual_means(table: Table, header: str) -> None:
    titles = [remark for remark in table.remarks if not _is_about_something_else(remark)]
    for text in (header, " ".join(titles)):
        if header_has(text, "largest_words") or header_has(text, "daily_words"):
            return
        if header_has(text, "mean_words"):
            raise InputError(
                f"{table.label} has one flow a year, and '{shortlist([text])}' says that it is "
                "not the largest.",
                "Give annual maxima; if that column holds them, name it with <flow_column>.",
            )


def _is_about_something_else(title: str) -> bool:
    """Such as a datum above mean sea level, or the mean rainfall."""
    return header_has(title, "other_words") and not header_has(title, "flow_nouns")


def _column_per_station(columns: Columns, headers: list[str], options: ReadingOptions) -> Layout:
    table = columns.table
    times = row_times(columns, options.date_order)
    refuse_hidden_stations(replace(columns, numbers=[]), times, "")
    ids = as_ids(pd.Series(map(_station_id, headers)), table.label).to_numpy(object)
    rows = times.iloc[np.tile(np.arange(len(times)), len(ids))].reset_index(drop=True)
    rows = rows.assign(id=np.repeat(ids, len(times)))
    if "month" in times:
        calendars.refuse_monthly_means(table, headers, [])
    elif not are_series(rows).any():
        _refuse_annual_means(table, "")
    details = [header for role, header in columns.roles.items() if role in ("lon", "lat", "name")]
    by_name = [header for header, held in columns.harmless.items() if held != "ignored"]
    if unused := [h for h in (*details, *by_name) if np.isfinite(table.numbers(h).values).any()]:
        warn(f"{table.label}: these columns are not taken for stations: {shortlist(unused)}.")
    layout = f"a column for each station ({shortlist(headers, 3)}){_keys_phrase(columns, rows)}"
    return Layout(
        columns,
        headers,
        rows,
        pd.DataFrame({"id": ids}).drop_duplicates(),
        layout,
        may_omit_unit=True,
    )


def _year_columns(columns: Columns) -> list[str]:
    headers = list(filter(_YEAR_HEADER.fullmatch, columns.table.cells.columns))
    return headers if columns.get("id") else []


def _column_per_year(columns: Columns) -> Layout:
    table = columns.table
    if not (headers := _year_columns(columns)):
        raise InputError(
            f"{table.label} needs a header with year or date beside the flows, or with id and "
            f"quantiles such as Q2 and Q100. It has: {table.headers()}.",
            "Name its columns with <year_column>, <date_column> or <id_column>.",
        )
    _refuse_annual_means(table, "")
    ids, years = _row_ids(columns), [int(header[:4]) for header in headers]
    rows = pd.DataFrame({"id": np.tile(ids, len(years)), "year": np.repeat(years, len(ids))})
    layout = f"a column for each year{_keys_phrase(columns)}"
    return Layout(columns, headers, rows, station_table(columns, ids), layout, may_omit_unit=True)


def _quantile_columns(columns: Columns) -> dict[str, float]:
    """Beside years or another column of flows, Q95 is a low flow or the like, and no quantile."""
    table = columns.table
    if not columns.get("id") or columns.get("date") or table.find("flow_m3s"):
        return {}
    matches = {header: _QUANTILE.fullmatch(split_brackets(header)[0]) for header in table.cells}
    periods = {header: float(at[1]) for header, at in matches.items() if at and float(at[1]) > 1}
    is_a_record = columns.get("year") and (
        table.text(columns.roles["id"]).duplicated().any() or any(map(names_flow, columns.numbers))
    )
    return {} if is_a_record else periods


def _column_per_quantile(columns: Columns, periods: dict[str, float]) -> Layout:
    if len(set(periods.values())) < len(periods):
        raise InputError(
            f"{columns.table.label} has two columns for one return period. Remove one."
        )
    ids = _row_ids(columns)
    rows = {"id": np.tile(ids, len(periods)), "period": np.repeat([*periods.values()], len(ids))}
    layout = f"{shortlist(periods)} as ready quantiles, '{columns.roles['id']}' as ids"
    return Layout(
        columns,
        list(periods),
        pd.DataFrame(rows),
        station_table(columns, ids),
        layout,
        may_omit_unit=True,
    )


def _years_by_months(columns: Columns, months: calendars.MonthColumns) -> Layout:
    table, ids = columns.table, _row_ids(columns)
    others = [header for header in columns.numbers if header not in months.headers]
    calendars.refuse_monthly_means(table, months.headers, others)
    years = years_in(table, columns.roles["year"])
    if not (columns.get("id") or columns.get("name")):
        refuse_hidden_stations(replace(columns, numbers=others), pd.DataFrame({"year": years}), "")
    rows = {
        "id": np.tile(ids, 12),
        "year": np.tile(years, 12),
        "month": months.months.repeat(len(ids)),
    }
    layout = f"a column for each month{_keys_phrase(columns)}"
    return Layout(columns, months.headers, pd.DataFrame(rows), station_table(columns, ids), layout)


def _days_by_months(columns: Columns, months: calendars.MonthColumns, day: str) -> Layout:
    table, fields = calendars.days_by_months(columns, months, day)
    columns = replace(columns, table=table, roles=columns.roles | {"day": day})
    columns.harmless.pop(day, None)
    return _calendar_cells(columns, months.headers, fields, "a row a day and a column a month")


def _column_per_day(columns: Columns, headers: list[str]) -> Layout:
    fields = calendars.months_by_days(columns)
    return _calendar_cells(columns, headers, fields, "a row a month and a column a day")


def _calendar_cells(
    columns: Columns, headers: list[str], fields: pd.DataFrame, layout: str
) -> Layout:
    ids = _row_ids(columns)
    dates = calendar_days(*fields.to_numpy(np.int64).T)
    rows = pd.DataFrame({"id": np.tile(ids, len(headers)), "date": dates})
    return Layout(columns, headers, rows, station_table(columns, ids), layout)


def _row_ids(columns: Columns, flows: str | None = None) -> Array:
    table = columns.table
    if header := columns.get("id") or columns.get("name"):
        ids = table.ids(header)
        if (blank := ids == "").any():
            raise InputError(f"{table.label}: row {blank.idxmax() + 1} has no id. Give each one.")
        return ids.to_numpy(object)
    station = title_details(table).get("id")
    if flows and not names_flow(flows) and not flows.startswith("column_"):
        station = _station_id(flows) if is_id_like(flows) or not station else station
    stem = Path(str(table.source)).stem if table.source else "1"
    return np.full(len(table.cells), station or stem, object)


def _station_id(header: str) -> str:
    name, brackets = split_brackets(header)
    return name if mentions_unit(brackets) else header


def _keys_phrase(columns: Columns, rows: pd.DataFrame | None = None) -> str:
    words = {"id": "ids", "year": "years", "month": "months", "day": "days", "date": "dates"}
    words |= {"time": "times", "unit": "units", "bound": "bounds"}
    words |= {"lower": "lower bounds", "upper": "upper bounds"}
    if rows is not None and "year" not in rows and columns.get("date"):
        words = {role: word for role, word in words.items() if role not in ("year", "month", "day")}
    return "".join(
        f", '{columns.roles[role]}' as {word}" for role, word in words.items() if columns.get(role)
    )


def are_series(rows: pd.DataFrame) -> pd.Series:
    """For each station, whether its dates are too close together to be annual maxima."""
    if "year" in rows:
        return pd.Series(False, rows["id"].unique())
    spacings, all_gaps = [], []
    for batch in station_batches(rows):
        ordered = batch[["id", "date"]].drop_duplicates().sort_values("date")
        gaps = ordered.groupby("id")["date"].diff().dt.days.astype(np.float32)
        spacings.append(gaps.groupby(ordered["id"]).agg(["median", "count"]))
        all_gaps.append(gaps.dropna().to_numpy())
    spacing, gaps_days = pd.concat(spacings), np.concatenate(all_gaps)
    typical = np.median(gaps_days) if len(gaps_days) else np.inf
    usual = spacing["median"].where(spacing["count"] > 2, typical)
    return usual < _LEAST_ANNUAL_GAP_DAYS
