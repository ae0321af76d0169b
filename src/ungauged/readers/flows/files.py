"""Flows from any sources: files of any format, folders, globs, zips, frames and earlier results."""

import logging
import os
import tempfile
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ungauged.errors import InputError, held_warnings, warn
from ungauged.frequency.annual_maxima import year_of
from ungauged.readers.files import matching_files, zipped_names
from ungauged.readers.flows.agencies.registry import read_agency_file
from ungauged.readers.flows.annual_maxima import BOUNDS, Flows, YearRule, as_peaks, reconciled
from ungauged.readers.flows.doubtful_floods import check_choices, checked_floods, without_doubts
from ungauged.readers.flows.options import ReadingOptions
from ungauged.readers.flows.records import Records, joined
from ungauged.readers.flows.tables import read_flow_table
from ungauged.readers.tables.path import TablePath
from ungauged.readers.tables.table import TableSource

FlowSource: TypeAlias = TableSource | Flows
_MOST_LINES = 5
_MOST_NESTED_ZIPS = 2


@dataclass(frozen=True)
class FlowInput:
    """Sources of flows, and how they are to be read."""

    sources: Sequence[FlowSource]
    options: ReadingOptions
    areas_km2: Mapping[str, float] = field(default_factory=dict)
    """Catchments' areas from elsewhere, by id, for flows that are given in mm/day."""
    thresholds: TableSource | None = None
    """The table of thresholds for Bulletin 17C, to be read once the flows' units are known."""

    @property
    def inputs(self) -> list[FlowSource]:
        """All that an output must not replace."""
        return [*self.sources, *([] if self.thresholds is None else [self.thresholds])]

    def read(self, *outputs: Path | None, uses_part_years: bool = False) -> Flows:
        """Read them all. Earlier `outputs` and the thresholds are passed over in a folder."""
        options = self.options
        if isinstance(self.thresholds, str | os.PathLike):
            outputs += (Path(self.thresholds),)
        rule = YearRule(options.year_starts, options.min_days, uses_part_years)
        flows = self._reconciled(self._without(outputs), rule)
        if options.area_km2 is not None:
            if len(flows.stations) > 1:
                raise InputError(
                    f"One area cannot serve {len(flows.stations):,} gauges.",
                    "Give them a column area_km2 in place of <area_km2>.",
                )
            flows = replace(flows, stations=flows.stations.assign(area_km2=float(options.area_km2)))
        check_choices(flows, options)
        floods = _largest_days(flows, options.year_starts) if uses_part_years else None
        flows = checked_floods(flows, options, floods)
        return as_peaks(flows, options.to_peak) if options.to_peak else flows

    def _reconciled(self, sources: Sequence[FlowSource], rule: YearRule) -> Flows:
        earlier = [source for source in sources if isinstance(source, Flows)]
        if earlier and rule != YearRule(uses_part_years=rule.uses_part_years):
            warn(
                "Flows that were read earlier keep their years.",
                "<year_starts> and <min_days> do not change them.",
            )
        if len(sources) == len(earlier) == 1:
            maxima = earlier[0].maxima
            lacking = {name: np.nan for name in BOUNDS if name not in maxima}
            return replace(earlier[0], maxima=maxima.assign(**lacking))
        records = joined([part for source in sources for part in self._records(source)])
        if records.stations.empty:
            raise InputError(
                f"{sources[0]} describes a station, but holds no flows. Add its flows."
            )
        flows = reconciled(records, rule)
        for line in flows.read_as[:_MOST_LINES]:
            logging.getLogger("ungauged").info("Read %s", line)
        if more := len(flows.read_as[_MOST_LINES:]):
            logging.getLogger("ungauged").info("Read files of %d more layouts.", more)
        return replace(flows, kept_floods=frozenset().union(*(old.kept_floods for old in earlier)))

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
            stations = without_doubts(source).assign(gives="earlier")
            return [Records(stations, source.maxima, source.series, source.quantiles)]
        if isinstance(source, pd.DataFrame):
            return read_flow_table(source, self.options, self.areas_km2)
        return self._read_files(self.options.table_path(source), _MOST_NESTED_ZIPS)

    def _read_files(self, source: TablePath, zips_left: int) -> list[Records]:
        """Among a folder's or a glob's files, one that fails becomes a station with that fault."""
        files = flow_files(Path(source))
        records, errors = [], {}
        for file in files:
            try:
                records += self._read_file(replace(source, path=file), zips_left)
            except InputError as error:
                errors[file] = error
        if len(errors) == len(files):
            raise errors[files[0]]
        for file, fault in errors.items():
            warn(f"Left out: {fault}")
            records.append(Records(pd.DataFrame({"id": [file.name], "status": [str(fault)]})))
        return records

    def _read_file(self, file: TablePath, zips_left: int) -> list[Records]:
        if Path(file).suffix.lower() == ".zip" and zips_left:
            return list(self._read_zip(file, zips_left - 1))
        stations = read_agency_file(Path(file), self.options.date_order)
        return read_flow_table(file, self.options, self.areas_km2) if stations is None else stations

    def _read_zip(self, file: TablePath, zips_left: int) -> Iterator[Records]:
        """A zip is read as a folder, and its members are named as if it were one."""
        with tempfile.TemporaryDirectory(prefix="ungauged-") as folder:

            def renamed(text: str) -> str:
                return text.replace(folder, str(file))

            _unpack(Path(file), folder)
            try:
                with held_warnings() as messages:
                    parts = self._read_files(replace(file, path=folder), zips_left)
            except InputError as error:
                raise error.with_cause(renamed(error.cause)) from None
        for message in messages:
            warn(renamed(message))
        for part in parts:
            texts = {
                n: part.stations[n].map(renamed) for n in ("status", "note") if n in part.stations
            }
            read_as = tuple((renamed(label), phrase) for label, phrase in part.read_as)
            yield replace(part, stations=part.stations.assign(**texts), read_as=read_as)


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


def _unpack(path: Path, folder: str) -> None:
    """`extractall` keeps every member within the folder, whatever its name."""
    names = zipped_names(path)
    try:
        with zipfile.ZipFile(path) as archive:
            archive.extractall(folder, names)
    except (zipfile.BadZipFile, RuntimeError, OSError, EOFError) as error:
        raise InputError(f"{path} cannot be unpacked ({error}). Unpack it yourself.") from error


def _largest_days(flows: Flows, year_starts: int) -> pd.DataFrame:
    """Each year's largest daily mean, however short the year."""
    days = flows.series.assign(year=year_of(flows.series["date"], year_starts))
    return days.loc[days.groupby(["id", "year"], sort=False)["flow_m3s"].idxmax()]
