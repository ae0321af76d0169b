"""Tables of flows: long or wide, of annual maxima, time series or ready quantiles."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ungauged.arrays import Array
from ungauged.errors import InputError, warn
from ungauged.frequency.annual_maxima import years_of_floods
from ungauged.readers.flows.columns import (
    FlowOptions,
    flow_column,
    flow_factor,
    flow_values,
    has_times,
    names_flow,
    row_times,
    stated_kind,
    value_columns,
    with_dates_named,
)
from ungauged.readers.flows.records import Records
from ungauged.readers.tables.dates import month_number
from ungauged.readers.tables.headers import (
    header_key,
    meaning,
    spellings,
    split_brackets,
    split_unit,
)
from ungauged.readers.tables.numbers import as_ids, is_missing
from ungauged.readers.tables.table import (
    Table,
    TableSource,
    area_column,
    descriptor_factor,
    read_table,
    shortlist,
)

_QUANTILE = re.compile(r"Q[_ ]?(\d+(?:\.\d+)?)[_ ]?(m3s|cfs)?", re.IGNORECASE)
_YEAR_HEADER = re.compile(r"(18|19|20)\d\d([-–/]\d+)?")
_LEAST_ANNUAL_GAP_DAYS = 180
_HISTORIC = re.compile(r"true|t|yes|y|1([.,]0+)?|h|x|historic(al)?", re.IGNORECASE)
_GAUGED = re.compile(r"false|f|no|n|0([.,]0+)?|s|systematic|gauged", re.IGNORECASE)


def read_flow_table(source: TableSource, options: FlowOptions) -> Records:
    """Read a table in any of the layouts that `docs/tables.md` lists."""
    table = with_dates_named(
        read_table(source, lambda sheet: _holds_flows(with_dates_named(sheet)))
    )
    if table.overlong:
        raise InputError(
            f"{table.label}, line {min(table.overlong.values())} has more cells than the "
            "header. Look for a decimal comma or a stray separator."
        )
    if not _holds_flows(table):
        raise InputError(
            f"{table.label} needs a header with year or date beside the flows, or with id and "
            f"quantiles such as Q2 and Q100. It has: {table.headers()}."
        )
    if _quantile_columns(table) and not table.find("flow_m3s") and not options.flow_column:
        return _quantiles(table, options)
    if not has_times(table):
        return _column_per_year(table, options)
    times = row_times(table, options)
    if header := flow_column(table, options):
        flows = flow_values(table, header) * flow_factor(table, header, options, None)
        rows = times.assign(id=_row_ids(table, header), flow_m3s=flows, historic=_historic(table))
        return _records(rows, _stations(table, rows["id"], stated_kind(header)), options)
    return _column_per_station(table, times, options)


def _holds_flows(table: Table) -> bool:
    years = table.find("id") and any(map(_YEAR_HEADER.fullmatch, table.cells.columns))
    return bool(has_times(table) or _quantile_columns(table) or years)


def _records(rows: pd.DataFrame, stations: pd.DataFrame, options: FlowOptions) -> Records:
    """Sort stations into those with annual maxima and those with a time series."""
    rows = rows.dropna(subset="flow_m3s")
    if "year" in rows:
        return Records(stations.assign(gives="maxima"), maxima=rows)
    ordered = rows.drop_duplicates(["id", "date"]).sort_values("date")
    gaps = ordered.groupby("id")["date"].diff().dt.days.astype(float)
    spacing = gaps.groupby(ordered["id"]).agg(["median", "count"]).reindex(stations["id"])
    usual = spacing["median"].where(spacing["count"] > 2, gaps.median() if gaps.count() else np.inf)
    is_series = (usual < _LEAST_ANNUAL_GAP_DAYS).to_numpy()
    in_series = rows["id"].isin(stations["id"][is_series])
    series = np.where(stations.get("flow_kind") == "peak", "extremes", "readings")
    stations = stations.assign(gives=np.where(is_series, series, "maxima"))
    return Records(stations, _dated_maxima(rows[~in_series], options), rows[in_series])


def _dated_maxima(rows: pd.DataFrame, options: FlowOptions) -> pd.DataFrame:
    if rows.empty:
        return pd.DataFrame()
    rows = rows.drop_duplicates()
    years = rows.groupby("id")["date"].transform(
        lambda dates: pd.Series(years_of_floods(dates, options.year_starts), dates.index)
    )
    rows = rows.assign(year=years.astype(int))
    lesser = rows.sort_values("flow_m3s").duplicated(["id", "year"], keep="last").sort_index()
    lesser &= ~rows.duplicated(["id", "date"], keep=False)
    if lesser.any():
        warn(
            f"Some years of {shortlist(rows['id'][lesser].unique())} have several floods, and "
            "the largest is kept. A year column would say which year each belongs to."
        )
    return rows[~lesser]


def _row_ids(table: Table, flows: str | None = None) -> pd.Series:
    if header := table.find("id") or table.find("name"):
        ids = table.ids(header)
        if (blank := ids == "").any():
            raise InputError(f"{table.label}: row {blank.idxmax() + 1} has no id. Give each one.")
        return ids
    if flows and not names_flow(flows):
        return pd.Series(_station_id(flows), table.cells.index, object)
    others = [h for h in value_columns(table) if h != flows and not names_flow(h)]
    if others := [header for header in others if table.text(header).any()]:
        warn(f"{table.label} is read as one station's '{flows}', without {shortlist(others)}.")
    stem = Path(str(table.source)).stem if table.source else "1"
    return pd.Series(_title_details(table).get("id", stem), table.cells.index, object)


def _title_details(table: Table) -> dict[str, str]:
    """The `key: value` lines above the header that give a station's id or name."""
    pairs = [remark.split(":", 1) for remark in table.remarks if ":" in remark]
    facts = {header_key(key): value.strip(" :") for key, value in pairs}
    matches = {
        name: [facts[key] for key in spellings(name) if facts.get(key)] for name in ("id", "name")
    }
    return {name: values[0] for name, values in matches.items() if values}


def _historic(table: Table) -> Array | bool:
    if (header := table.find("historic")) is None:
        return False
    marks = table.text(header)
    historic = [mark for mark in marks.unique() if _HISTORIC.fullmatch(mark)]
    others = marks[~marks.isin(historic)].unique()
    if unknown := [mark for mark in others if not (is_missing(mark) or _GAUGED.fullmatch(mark))]:
        warn(
            f"{table.label}, column '{header}': floods marked {shortlist(unknown)} count as "
            "gauged. Mark historic ones with yes, and the others with no."
        )
    return np.asarray(marks.isin(historic))


def _stations(table: Table, ids: pd.Series, kind: str = "unknown") -> pd.DataFrame:
    """Each station, with what its rows say of it."""
    name = "" if table.find("id") else _title_details(table).get("name", "")
    details = pd.DataFrame({"id": ids, "name": name, "flow_kind": kind})
    if header := table.find("name"):
        details["name"] = table.text(header)
    if header := table.find("flow_kind"):
        kinds = table.text(header).str.lower()
        details["flow_kind"] = kinds.where(kinds.isin(["peak", "daily"]), kind)
    for axis in ("lon", "lat"):
        if header := table.find(axis):
            details[axis] = table.numbers(header).values
    if header := area_column(table) or table.find("AREA"):
        details["area_km2"] = table.numbers(header).measured() * descriptor_factor(
            table, header, "AREA"
        )
    return details.drop_duplicates()


def _column_per_station(table: Table, times: pd.DataFrame, options: FlowOptions) -> Records:
    headers = value_columns(table)
    if table.find("id") or not headers:
        raise InputError(
            f"{table.label} has no column that is known to hold flows. It has: {table.headers()}.",
            "Head it flow_m3s, or name it with <flow_column>.",
        )
    months = {month_number(header) for header in headers if header.isalpha()} - {0}
    if len(months) >= 10 or (table.find("month") and not table.find("day")):
        raise InputError(
            f"{table.label} is laid out by months. "
            "Give it a row for each date, or for each year's largest flow."
        )
    of_time = ("year", "month", "day", "date", "time")
    passed_over = [h for h in table.cells.columns if h not in headers and meaning(h) not in of_time]
    if passed_over := [h for h in passed_over if np.isfinite(table.numbers(h).values).any()]:
        warn(f"{table.label}: these columns are not taken for stations: {shortlist(passed_over)}.")
    if len(headers) == 1 and not re.search(r"\d", headers[0]) and not options.units:
        warn(
            f"{table.label}: '{headers[0]}' is taken for a station's flows, in m³/s unless stated."
        )
    ids = as_ids(pd.Series(map(_station_id, headers)), table.label).tolist()
    flows = [flow_values(table, h) * flow_factor(table, h, options, 1.0) for h in headers]
    rows = times.iloc[np.tile(np.arange(len(times)), len(ids))].reset_index(drop=True)
    rows = rows.assign(id=np.repeat(np.array(ids, object), len(times)), flow_m3s=np.hstack(flows))
    return _records(rows, pd.DataFrame({"id": ids}).drop_duplicates(), options)


def _station_id(header: str) -> str:
    name, brackets = split_brackets(header)
    return name if split_unit(brackets, "flow")[1] else header


def _column_per_year(table: Table, options: FlowOptions) -> Records:
    headers = list(filter(_YEAR_HEADER.fullmatch, table.cells.columns))
    if not headers:
        raise InputError(f"{table.label} has no year or date. Add a column for either.")
    ids = _row_ids(table)
    flows = [flow_values(table, h) * flow_factor(table, h, options, 1.0) for h in headers]
    years = np.repeat([int(header[:4]) for header in headers], len(ids))
    rows = {"id": np.tile(ids, len(headers)), "year": years, "flow_m3s": np.hstack(flows)}
    return _records(pd.DataFrame(rows), _stations(table, ids), options)


def _quantile_columns(table: Table) -> dict[str, float]:
    if not table.find("id") or table.find("date"):
        return {}
    matches = {header: _QUANTILE.fullmatch(split_brackets(header)[0]) for header in table.cells}
    return {header: float(at[1]) for header, at in matches.items() if at and float(at[1]) > 1}


def _quantiles(table: Table, options: FlowOptions) -> Records:
    periods, ids = _quantile_columns(table), _row_ids(table)
    flows = {
        period: flow_values(table, header) * flow_factor(table, header, options, 1.0)
        for header, period in periods.items()
    }
    if len(flows) < len(periods):
        raise InputError(f"{table.label} has two columns for one return period. Remove one.")
    quantiles = pd.DataFrame(flows, index=ids.to_numpy())
    return Records(_stations(table, ids).assign(gives="quantiles"), quantiles=quantiles)
