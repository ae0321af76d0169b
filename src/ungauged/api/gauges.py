"""Gauges' own records: reading them, fitting frequency curves and pooling growth curves."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from ungauged.columns import OK
from ungauged.errors import InputError, suggestion, warn
from ungauged.frequency.daily_to_peak import THREE_DAY_FORMULAS, ln_peak_ratio, three_day_peaks
from ungauged.readers.flows.annual_maxima import Flows, YearRule, reconciled
from ungauged.readers.flows.columns import FlowOptions
from ungauged.readers.flows.files import read_flow_files
from ungauged.readers.flows.records import Records, joined
from ungauged.readers.flows.tables import read_flow_table
from ungauged.readers.tables.path import TablePath
from ungauged.readers.tables.table import TableSource

__all__ = ["FlowSource", "Flows", "read_flows"]
FlowSource: TypeAlias = TableSource | Flows


def read_flows(
    sources: FlowSource | Sequence[FlowSource],
    *,
    units: str | None = None,
    flow_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    year_starts: int = 1,
    min_days: int = 330,
    to_peak: str | None = None,
) -> Flows:
    """Read annual maxima, time series or ready quantiles, from tables or agencies' files.

    `sources` is a file, a folder, a glob, a frame, an earlier result, or a list of those.
    `units` ("m3/s", "cfs", "l/s", "ML/day"), `flow_column`, `date_order` ("dmy", "mdy", "ymd"),
    `decimal` ("point", "comma"), `encoding` and `sheet` settle what a table leaves open.
    A time series gives a maximum for each year that has flows on `min_days` days. Its years begin
    in the month `year_starts`, and go by the calendar year in which they begin.
    `to_peak` ("fuller", "sangal", "fill-steiner") turns maxima of daily means into peaks.
    """
    options = FlowOptions(units, flow_column, date_order, year_starts)
    rule, file = YearRule(year_starts, min_days), TablePath("", decimal, encoding, sheet)
    check_formula(to_peak)
    given = list(sources) if isinstance(sources, list | tuple) else [sources]
    if not given:
        raise InputError("No flows were given. Name a file, a folder or a glob.")
    if rule != YearRule() and any(isinstance(source, Flows) for source in given):
        warn("Flows that were read earlier keep their years, whatever year_starts and min_days.")
    if len(given) == 1 and isinstance(given[0], Flows):
        flows = given[0]
    else:
        records = joined([part for source in given for part in _read(source, file, options)])
        if records.stations.empty:
            raise InputError(f"{given[0]} describes a station, but holds no flows. Add its flows.")
        flows = reconciled(records, rule)
    return as_peaks(flows, to_peak) if to_peak else flows


def _read(source: FlowSource, file: TablePath, options: FlowOptions) -> list[Records]:
    if isinstance(source, Flows):
        stations = source.stations.assign(gives="earlier")
        return [Records(stations, source.maxima, source.series, source.quantiles)]
    if isinstance(source, pd.DataFrame):
        return [read_flow_table(source, options)]
    return read_flow_files(
        source if isinstance(source, TablePath) else replace(file, path=source), options
    )


_FORMULAS = ("fuller", *THREE_DAY_FORMULAS)


def check_formula(formula: str | None) -> None:
    """Refuse a name that is no formula's."""
    if formula not in (None, *_FORMULAS):
        raise InputError(f"'{formula}' is no peak formula. {suggestion(str(formula), _FORMULAS)}")


def as_peaks(flows: Flows, formula: str) -> Flows:
    """Convert every station not known to have peaks. One that lacks an input gets that fault."""
    stations, maxima = flows.stations.set_index("id"), flows.maxima
    wanted = (stations["flow_kind"] != "peak") & (stations["status"] == OK)
    area_km2 = stations["area_km2"]
    ratio = np.exp(ln_peak_ratio(area_km2.where(area_km2 > 0).to_numpy(float)))
    if formula == "fuller":
        peaks = maxima["flow_m3s"].to_numpy() * ratio[stations.index.get_indexer(maxima["id"])]
        lacking, need = np.isnan(ratio), "area_km2 in the flows' file"
    else:
        peaks = three_day_peaks(maxima, flows.series, formula)
        lacking = stations.index.isin([*maxima["id"][np.isnan(peaks)], *flows.quantiles.index])
        need = "daily flows around each annual maximum"
    done = wanted & ~lacking
    stations.loc[wanted & lacking, "status"] = f"--to-peak {formula} needs {need}"
    stations.loc[done, "flow_kind"] = "peak"
    note = f"converted from daily means to peaks ({formula})"
    stations.loc[done, "note"] = [
        f"{old}; {note}" if old else note for old in stations["note"][done]
    ]
    factors = np.where(done, ratio, 1)[stations.index.get_indexer(flows.quantiles.index)]
    converted = maxima["flow_m3s"].mask(maxima["id"].isin(stations.index[done]), peaks)
    return replace(
        flows,
        maxima=maxima.assign(flow_m3s=converted),
        quantiles=flows.quantiles.mul(factors, axis=0),
        stations=stations.reset_index(),
    )
