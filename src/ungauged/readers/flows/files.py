"""Flow files of any format: one, a glob's, or a folder's."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ungauged.errors import InputError, suggestion, warn
from ungauged.frequency.daily_to_peak import PEAK_FORMULAS
from ungauged.readers.files import matching_files
from ungauged.readers.flows.agencies.registry import read_agency_file
from ungauged.readers.flows.annual_maxima import Flows, YearRule, as_peaks, reconciled
from ungauged.readers.flows.columns import FlowOptions
from ungauged.readers.flows.records import Records, joined
from ungauged.readers.flows.tables import read_flow_table
from ungauged.readers.tables.path import TablePath
from ungauged.readers.tables.table import TableSource

FlowSource: TypeAlias = TableSource | Flows


@dataclass(frozen=True)
class ReadingOptions:
    """The keywords of `read_flows`."""

    units: str | None = None
    flow_column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    year_starts: int = 1
    min_days: int = 330
    to_peak: str | None = None

    def __post_init__(self) -> None:
        if self.to_peak not in (None, *PEAK_FORMULAS):
            choices = suggestion(str(self.to_peak), PEAK_FORMULAS)
            raise InputError(f"'{self.to_peak}' is no peak formula. {choices}")

    def table_path(self, path: str | os.PathLike[str]) -> TablePath:
        """A path with these answers about its text, unless it brings its own."""
        if isinstance(path, TablePath):
            return path
        return TablePath(path, self.decimal, self.encoding, self.sheet)


@dataclass(frozen=True)
class FlowInput:
    """Sources of flows, and how they are to be read."""

    sources: Sequence[FlowSource]
    options: ReadingOptions

    def read(self, *outputs: Path | None, uses_part_years: bool = False) -> Flows:
        """Read them all. Earlier `outputs` in a folder of flows are not taken for more flows."""
        options, sources = self.options, self._without(outputs)
        rule = YearRule(options.year_starts, options.min_days, uses_part_years)
        is_usual = rule == YearRule(uses_part_years=uses_part_years)
        if not is_usual and any(isinstance(source, Flows) for source in sources):
            warn(
                "Flows that were read earlier keep their years.",
                "<year_starts> and <min_days> do not change them.",
            )
        if len(sources) == 1 and isinstance(sources[0], Flows):
            flows = sources[0]
        else:
            records = joined([part for source in sources for part in self._records(source)])
            if records.stations.empty:
                raise InputError(
                    f"{sources[0]} describes a station, but holds no flows. Add its flows."
                )
            flows = reconciled(records, rule)
        return as_peaks(flows, options.to_peak) if options.to_peak else flows

    def _without(self, outputs: Sequence[Path | None]) -> list[FlowSource]:
        earlier = {output.resolve() for output in outputs if output and output.is_file()}
        wanted: list[FlowSource] = []
        for source in self.sources:
            files = []
            if earlier and isinstance(source, str | Path) and Path(source).is_dir():
                files = flow_files(Path(source))
            others = [file for file in files if file.resolve() not in earlier]
            wanted += others if len(others) < len(files) else [source]
        return wanted

    def _records(self, source: FlowSource) -> list[Records]:
        if isinstance(source, Flows):
            stations = source.stations.assign(gives="earlier")
            return [Records(stations, source.maxima, source.series, source.quantiles)]
        options = self.options
        columns = FlowOptions(
            options.units, options.flow_column, options.date_order, options.year_starts
        )
        if isinstance(source, pd.DataFrame):
            return [read_flow_table(source, columns)]
        return read_flow_files(options.table_path(source), columns)


def flow_files(path: Path) -> list[Path]:
    """The file itself, or the files of a glob or a folder, less hidden ones and editors' locks."""
    if not path.is_dir():
        return matching_files(path)
    every = [file for file in sorted(path.rglob("*")) if file.is_file()]
    files = [
        f for f in every if not any(p.startswith((".", "~$")) for p in f.relative_to(path).parts)
    ]
    if not files:
        raise InputError(f"The folder {path} holds no files. Check the path.")
    return files


def read_flow_files(source: TablePath, options: FlowOptions) -> list[Records]:
    """Among a folder's or a glob's files, one that fails becomes a station with that fault."""
    files = flow_files(Path(source))
    records, errors = [], {}
    for file in files:
        try:
            records += _read_file(replace(source, path=file), options)
        except InputError as error:
            errors[file] = error
    if len(errors) == len(files):
        raise errors[files[0]]
    for file, fault in errors.items():
        warn(f"Left out: {fault}")
        records.append(Records(pd.DataFrame({"id": [file.name], "status": [str(fault)]})))
    return records


def _read_file(file: TablePath, options: FlowOptions) -> list[Records]:
    stations = read_agency_file(Path(file))
    return [read_flow_table(file, options)] if stations is None else stations
