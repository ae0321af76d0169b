"""Flow files of any kind, read into annual maxima."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from ungauged.errors import InputError, warn
from ungauged.readers.flows.annual_maxima import Flows, YearRule, reconciled
from ungauged.readers.flows.columns import FlowOptions
from ungauged.readers.flows.files import read_flow_files
from ungauged.readers.flows.records import Records, joined
from ungauged.readers.flows.tables import read_flow_table
from ungauged.readers.tables.path import TablePath
from ungauged.readers.tables.table import TableSource
from ungauged.workflows.gauges.flow_peaks import as_peaks, check_formula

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
