"""Tables of flows in any layout: of annual maxima, time series or ready quantiles.

Each layout finds the cells that are flows, and says whose they are and when. One path then turns
those cells into records.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Floats
from ungauged.columns import OK
from ungauged.errors import InputError, held_warnings, warn
from ungauged.frequency.annual_maxima import years_of_floods
from ungauged.readers.flows import calendars
from ungauged.readers.flows.cells import bounds_in, read_flow_cells
from ungauged.readers.flows.choice import flow_columns
from ungauged.readers.flows.intervals import signed_bounds, with_intervals
from ungauged.readers.flows.options import ReadingOptions
from ungauged.readers.flows.records import (
    Records,
    add_notes,
    sole_factor,
    station_batches,
    warn_of_notes,
)
from ungauged.readers.flows.roles import (
    Columns,
    header_has,
    is_id_like,
    names_flow,
    passed_over,
    refuse_hidden_factors,
    refuse_hidden_stations,
    sort_columns,
    stated_kind,
)
from ungauged.readers.flows.station_details import historic_marks, station_table, title_details
from ungauged.readers.flows.times import row_times, years_in
from ungauged.readers.flows.units import FlowUnit, column_unit, mentions_unit, plain_unit
from ungauged.readers.tables.dates import calendar_days
from ungauged.readers.tables.headers import split_brackets
from ungauged.readers.tables.numbers import as_ids, is_missing
from ungauged.readers.tables.table import Table, TableSource, read_tables
from ungauged.wording import shortlist

_QUANTILE = re.compile(r"Q[_ ]?(\d+(?:\.\d+)?)[_ ]?(m3s|cfs)?", re.IGNORECASE)
_YEAR_HEADER = re.compile(r"(18|19|20)\d\d([-–/]\d+)?")
_LEAST_ANNUAL_GAP_DAYS = 180
_DAYS_A_MONTH = 365.25 / 12


@dataclass
class _Layout:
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


def read_flow_table(
    source: TableSource, options: ReadingOptions, areas_km2: Mapping[str, float] | None = None
) -> list[Records]:
    """Read a table in any of the layouts that docs/reference/tables.md lists.

    A doubt about the whole table is a warning, and also a note for each of its stations.
    """
    with held_warnings() as doubts:
        tables = read_tables(source, lambda sheet: _holds_flows(sheet, options), _is_a_years_sheet)
        parts = [
            _records(_find_flows(table, options), options, areas_km2 or {}) for table in tables
        ]
    for table, part in zip(tables, parts, strict=True):
        ids = part.stations["id"].unique()
        warn_of_notes(part.stations, table.label)
        notes = [
            doubt.removeprefix(table.label).lstrip(",: ").removesuffix(".") for doubt in doubts
        ]
        add_notes(part.stations, [(station, note) for station in ids for note in notes])
    for doubt in dict.fromkeys(doubts):
        warn(doubt)
    return parts


def _holds_flows(table: Table, options: ReadingOptions) -> bool:
    columns = sort_columns(table, options)
    is_keyed = bool(_quantile_columns(columns) or _year_columns(columns))
    return columns.has_times or is_keyed or _is_a_years_sheet(table)


def _is_a_years_sheet(table: Table) -> bool:
    months = calendars.month_columns(table)
    return bool(months and calendars.day_column(table, months))


def _find_flows(table: Table, options: ReadingOptions) -> _Layout:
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


def _row_per_flow(columns: Columns, header: str, options: ReadingOptions) -> _Layout:
    table, ids = columns.table, _row_ids(columns, header)
    times = row_times(columns, options.date_order, ids)
    if not (columns.get("id") or columns.get("name")):
        refuse_hidden_stations(columns, times, header)
    refuse_hidden_factors(columns, header)
    rows = times.assign(id=ids, historic=historic_marks(columns))
    is_named = options.flow_column is not None
    if "month" in times and not is_named:
        calendars.refuse_monthly_means(table, [header], [])
    elif not is_named and not _are_series(rows).any():
        _refuse_annual_means(table, header)
    stations = station_table(columns, ids, stated_kind(header))
    layout = f"'{header}' as flows{_keys_phrase(columns, rows)}"
    return _Layout(columns, [header], rows, stations, layout)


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


def _column_per_station(columns: Columns, headers: list[str], options: ReadingOptions) -> _Layout:
    table = columns.table
    times = row_times(columns, options.date_order)
    refuse_hidden_stations(replace(columns, numbers=[]), times, "")
    ids = as_ids(pd.Series(map(_station_id, headers)), table.label).to_numpy(object)
    rows = times.iloc[np.tile(np.arange(len(times)), len(ids))].reset_index(drop=True)
    rows = rows.assign(id=np.repeat(ids, len(times)))
    if "month" in times:
        calendars.refuse_monthly_means(table, headers, [])
    elif not _are_series(rows).any():
        _refuse_annual_means(table, "")
    details = [header for role, header in columns.roles.items() if role in ("lon", "lat", "name")]
    by_name = [header for header, held in columns.harmless.items() if held != "ignored"]
    if unused := [h for h in (*details, *by_name) if np.isfinite(table.numbers(h).values).any()]:
        warn(f"{table.label}: these columns are not taken for stations: {shortlist(unused)}.")
    layout = f"a column for each station ({shortlist(headers, 3)}){_keys_phrase(columns, rows)}"
    return _Layout(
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


def _column_per_year(columns: Columns) -> _Layout:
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
    return _Layout(columns, headers, rows, station_table(columns, ids), layout, may_omit_unit=True)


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


def _column_per_quantile(columns: Columns, periods: dict[str, float]) -> _Layout:
    if len(set(periods.values())) < len(periods):
        raise InputError(
            f"{columns.table.label} has two columns for one return period. Remove one."
        )
    ids = _row_ids(columns)
    rows = {"id": np.tile(ids, len(periods)), "period": np.repeat([*periods.values()], len(ids))}
    layout = f"{shortlist(periods)} as ready quantiles, '{columns.roles['id']}' as ids"
    return _Layout(
        columns,
        list(periods),
        pd.DataFrame(rows),
        station_table(columns, ids),
        layout,
        may_omit_unit=True,
    )


def _years_by_months(columns: Columns, months: calendars.MonthColumns) -> _Layout:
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
    return _Layout(columns, months.headers, pd.DataFrame(rows), station_table(columns, ids), layout)


def _days_by_months(columns: Columns, months: calendars.MonthColumns, day: str) -> _Layout:
    table, fields = calendars.days_by_months(columns, months, day)
    columns = replace(columns, table=table, roles=columns.roles | {"day": day})
    columns.harmless.pop(day, None)
    return _calendar_cells(columns, months.headers, fields, "a row a day and a column a month")


def _column_per_day(columns: Columns, headers: list[str]) -> _Layout:
    fields = calendars.months_by_days(columns)
    return _calendar_cells(columns, headers, fields, "a row a month and a column a day")


def _calendar_cells(
    columns: Columns, headers: list[str], fields: pd.DataFrame, layout: str
) -> _Layout:
    ids = _row_ids(columns)
    dates = calendar_days(*fields.to_numpy(np.int64).T)
    rows = pd.DataFrame({"id": np.tile(ids, len(headers)), "date": dates})
    return _Layout(columns, headers, rows, station_table(columns, ids), layout)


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


def _records(located: _Layout, options: ReadingOptions, areas_km2: Mapping[str, float]) -> Records:
    """Read the flows, and sort them into maxima, series or quantiles."""
    label = located.columns.table.label
    rows, stations, units = _flows_m3s(located, options, areas_km2)
    unit_names = shortlist(dict.fromkeys(unit.name or "m³/s (assumed)" for unit in units), 3)
    layout = f"{located.phrase}, in {unit_names}{passed_over(located.columns, located.headers)}"
    records = _by_kind(rows, stations, options, label)
    kinds = {"maxima": "annual maxima", "quantiles": "quantiles"}
    held = sorted({kinds.get(gives, "a time series") for gives in records.stations["gives"]})
    return replace(records, read_as=((label, f"{' and '.join(held)}: {layout}"),))


def _flows_m3s(
    located: _Layout, options: ReadingOptions, areas_km2: Mapping[str, float]
) -> tuple[pd.DataFrame, pd.DataFrame, Sequence[FlowUnit]]:
    """The rows that have a flow, the stations with their notes and faults, and the units met."""
    table, rows = located.columns.table, located.rows
    stations = located.stations.assign(status=OK, note="").reset_index(drop=True)
    when = next(rows[key] for key in ("year", "date", "period") if key in rows).to_numpy()
    ids, count = rows["id"].to_numpy(object), len(table.cells)
    if len(located.headers) > 1 and "period" not in rows and len(stations) < len(located.headers):
        # One station's flows lie in several columns, and are judged together.
        cells = pd.concat([table.cells[header] for header in located.headers], ignore_index=True)
        parts = [read_flow_cells(cells, table.number_reader(located.headers[0]), ids, when)]
    else:
        spans = [slice(at * count, (at + 1) * count) for at in range(len(located.headers))]
        parts = [
            read_flow_cells(table.cells[header], table.number_reader(header), ids[span], when[span])
            for header, span in zip(located.headers, spans, strict=True)
        ]
    add_notes(stations, [note for part in parts for note in part.notes])
    faults = {station: fault for part in parts for station, fault in part.faults.items()}
    flows, bounds, own_factors = (np.concatenate([part[at] for part in parts]) for at in range(3))
    parts.clear()

    is_flow, has_own_unit = ~np.isnan(flows), ~np.isnan(own_factors)
    factors, units = _factors(located, options, is_flow, has_own_unit)
    if any(unit.is_depth for unit in units):
        factors = factors * _areas_km2(located, options, areas_km2)
    np.copyto(own_factors, factors, where=~has_own_unit)
    flows *= own_factors
    sole_factors = sole_factor(pd.Series(own_factors[is_flow], copy=False), ids[is_flow])
    stations["m3s_per_unit"] = stations["id"].map(sole_factors)

    if (header := located.columns.get("bound")) and len(located.headers) == 1:
        signs = bounds_in(table.cells[header])
        bounds = bounds if signs is None else np.where(bounds == 0, signs, bounds)
    rows = rows.assign(flow_m3s=pd.Series(flows, rows.index, copy=False))
    has_intervals = located.columns.get("lower") and len(located.headers) == 1
    if has_intervals or bounds.any():
        rows = rows.assign(**signed_bounds(flows, bounds))
    if has_intervals:
        ends = located.columns.roles["lower"], located.columns.roles["upper"]
        rows, interval_faults = with_intervals(rows, table, ends, factors)
        faults = interval_faults | faults
    stations["status"] = [faults.get(station, OK) for station in stations["id"]]
    return rows.dropna(subset="flow_m3s"), stations, units


def _factors(
    located: _Layout, options: ReadingOptions, is_flow: Array, has_own_unit: Array
) -> tuple[Floats, Sequence[FlowUnit]]:
    """What brings each cell to m³/s, and the units that were met."""
    table, count = located.columns.table, len(located.columns.table.cells)
    needs_unit = is_flow & ~has_own_unit
    if header := located.columns.get("unit"):
        texts = pd.Series(np.tile(table.text(header), len(located.headers)))
        units = {text: _row_unit(located, text, options) for text in texts[needs_unit].unique()}
        factors = texts.map({text: unit.factor for text, unit in units.items()})
        if len({unit.is_depth for unit in units.values()}) > 1:
            raise InputError(f"{table.label} mixes depths of runoff with flows. Convert one.")
        return factors.to_numpy(float), [*units.values()] or [FlowUnit("no unit", 1)]
    if has_own_unit.any() and not needs_unit.any():
        return np.ones(len(needs_unit)), [FlowUnit("the cells' own units", 1)]
    stations = located.headers if located.may_omit_unit else ()
    each_column = [column_unit(table, header, options.unit, stations) for header in located.headers]
    return np.repeat([unit.factor for unit in each_column], count), each_column


def _row_unit(located: _Layout, text: str, options: ReadingOptions) -> FlowUnit:
    table, header = located.columns.table, located.columns.roles["unit"]
    if is_missing(text):
        return column_unit(table, located.headers[0], options.unit)
    is_alone = len(set(table.distinct(header)) - {""}) == 1
    if unit := plain_unit(text) or (options.unit if is_alone else None):
        stated = plain_unit(table.unit(located.headers[0]))
        if stated and stated.factor != unit.factor:
            raise InputError(
                f"{table.label}: '{located.headers[0]}' and '{header}' give different units.",
                "Correct one, or give the second in <ignore_columns>.",
            )
        return unit
    raise InputError(
        f"{table.label}: '{shortlist([text])}' in column '{header}' is not a known unit of flow.",
        "Give <units> for it, with any factor: '1000 cfs'."
        if is_alone
        else "Remove the rows that are not flows, and convert those in other units.",
    )


def _areas_km2(located: _Layout, options: ReadingOptions, others: Mapping[str, float]) -> Floats:
    """Each cell's catchment area, for flows that are given as a depth of runoff."""
    stations = located.stations.drop_duplicates("id").set_index("id")
    areas = stations.get("area_km2", pd.Series(np.nan, stations.index))
    areas = areas.fillna(pd.Series(others, dtype=float))
    if options.area_km2 and len(areas) == 1:
        areas[:] = options.area_km2
    if len(lacking := areas.index[~(areas > 0)]):
        raise InputError(
            f"{located.columns.table.label}: mm/day needs the area of {shortlist(lacking)}.",
            "Give <area_km2> for one gauge, or a column area_km2 with the flows or the stations.",
        )
    return located.rows["id"].map(areas).to_numpy(float)


def _by_kind(
    rows: pd.DataFrame, stations: pd.DataFrame, options: ReadingOptions, label: str
) -> Records:
    """Sort the stations into those with quantiles, with annual maxima and with a time series."""
    if "period" in rows:
        turn = rows.groupby(["id", "period"]).cumcount()
        table = rows.assign(turn=turn).pivot(
            index=["id", "turn"], columns="period", values="flow_m3s"
        )
        quantiles = table.droplevel("turn").rename_axis(columns=None)
        return Records(stations.assign(gives="quantiles"), quantiles=quantiles)
    if "month" in rows:
        warn(f"{label}: each year's flood is its largest month's. Monthly means would be too low.")
        return Records(stations.assign(gives="maxima"), maxima=_largest_months(rows))
    if "year" in rows:
        return Records(stations.assign(gives="maxima"), maxima=rows)
    if len(impossible := rows[rows["date"].isna()]):
        note = "flows on days that do not exist are left out"
        add_notes(stations, [(station, note) for station in impossible["id"].unique()])
        rows = rows.dropna(subset="date")
    is_series = _are_series(rows)
    in_series = rows["id"].isin(is_series.index[is_series]).to_numpy()
    is_series = is_series.reindex(stations["id"], fill_value=is_series.any())
    series = np.where(stations.get("flow_kind") == "peak", "extremes", "readings")
    stations = stations.assign(gives=np.where(is_series, series, "maxima"))
    maxima = _dated_maxima(rows[~in_series], stations, options.year_starts)
    return Records(stations, maxima, rows[in_series])


def _are_series(rows: pd.DataFrame) -> pd.Series:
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


def _largest_months(rows: pd.DataFrame) -> pd.DataFrame:
    """Each year's largest month, with the `days` that its months cover."""
    turn = rows.groupby(["id", "year", "month"]).cumcount()
    years = rows.groupby([rows["id"], rows["year"], turn], sort=False)
    largest = rows.loc[years["flow_m3s"].idxmax()].drop(columns="month")
    return largest.assign(days=years.size().to_numpy() * _DAYS_A_MONTH)


def _dated_maxima(rows: pd.DataFrame, stations: pd.DataFrame, year_starts: int) -> pd.DataFrame:
    if rows.empty:
        return pd.DataFrame()
    rows = rows.drop_duplicates()
    years = rows.groupby("id")["date"].transform(
        lambda dates: pd.Series(years_of_floods(dates, year_starts), dates.index)
    )
    rows = rows.assign(year=years.astype(int))
    lesser = rows.sort_values("flow_m3s").duplicated(["id", "year"], keep="last").sort_index()
    lesser &= ~rows.duplicated(["id", "date"], keep=False)
    note = "some years have several floods, and the largest is kept; a year column would settle it"
    add_notes(stations, [(station, note) for station in rows["id"][lesser].unique()])
    return rows[~lesser]
