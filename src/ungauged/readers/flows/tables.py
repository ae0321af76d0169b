"""Tables of flows as records: of annual maxima, time series or ready quantiles.

`layouts` finds the cells that are flows. One path here turns them into m³/s, whatever the layout.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Floats
from ungauged.columns import OK
from ungauged.errors import InputError, held_warnings, warn
from ungauged.frequency.annual_maxima import years_of_floods
from ungauged.readers.flows.cells import bounds_in, read_flow_cells
from ungauged.readers.flows.intervals import signed_bounds, with_intervals
from ungauged.readers.flows.layouts import (
    Layout,
    are_series,
    find_flows,
    holds_flows,
    is_a_years_sheet,
)
from ungauged.readers.flows.options import ReadingOptions
from ungauged.readers.flows.records import Records, add_notes, sole_factor, warn_of_notes
from ungauged.readers.flows.roles import passed_over
from ungauged.readers.flows.units import FlowUnit, column_unit, plain_unit
from ungauged.readers.tables.numbers import is_missing
from ungauged.readers.tables.table import TableSource, read_tables
from ungauged.wording import shortlist

_DAYS_A_MONTH = 365.25 / 12


def read_flow_table(
    source: TableSource, options: ReadingOptions, areas_km2: Mapping[str, float] | None = None
) -> list[Records]:
    """Read a table in any of the layouts that docs/reference/tables.md lists.

    A doubt about the whole table is a warning, and also a note for each of its stations.
    """
    with held_warnings() as doubts:
        tables = read_tables(source, lambda sheet: holds_flows(sheet, options), is_a_years_sheet)
        parts = [_records(find_flows(table, options), options, areas_km2 or {}) for table in tables]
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


def _records(located: Layout, options: ReadingOptions, areas_km2: Mapping[str, float]) -> Records:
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
    located: Layout, options: ReadingOptions, areas_km2: Mapping[str, float]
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
    located: Layout, options: ReadingOptions, is_flow: Array, has_own_unit: Array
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


def _row_unit(located: Layout, text: str, options: ReadingOptions) -> FlowUnit:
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


def _areas_km2(located: Layout, options: ReadingOptions, others: Mapping[str, float]) -> Floats:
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
    is_series = are_series(rows)
    in_series = rows["id"].isin(is_series.index[is_series]).to_numpy()
    is_series = is_series.reindex(stations["id"], fill_value=is_series.any())
    series = np.where(stations.get("flow_kind") == "peak", "extremes", "readings")
    stations = stations.assign(gives=np.where(is_series, series, "maxima"))
    maxima = _dated_maxima(rows[~in_series], stations, options.year_starts)
    return Records(stations, maxima, rows[in_series])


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
