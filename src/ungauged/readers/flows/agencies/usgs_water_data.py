"""CSV from the USGS's Water Data API: annual peaks, daily values and continuous values.

Its rows are in no order and may mix flow with stage. Its `id` names a row, not a site.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ungauged.errors import InputError
from ungauged.readers.flows.agencies.blocks import Block, header_pattern, read_blocks
from ungauged.readers.flows.agencies.station import (
    FlowKind,
    NoFloodsError,
    StationReader,
    heading_number,
    station_details,
)
from ungauged.readers.flows.agencies.usgs_peaks import coded_peaks
from ungauged.readers.flows.records import Records
from ungauged.readers.flows.units import plain_unit

_HEADER = header_pattern(("monitoring_location_id",))
_DISCHARGE = "00060"
_STATISTICS: dict[str, FlowKind] = {"00003": "daily", "00011": "peak", "": "peak", "00001": "peak"}
"""The day's mean, instantaneous values and the day's maximum, in the order of preference."""
_PEAK_CODES = {
    "MAXDAILYMEAN": "1",
    "ESTIMATED": "2",
    "DAMFAILURE": "3",
    "LESSTHAN": "4",
    "UNKNOWNREGULATION": "5",
    "REGULATED": "6",
    "HISTORIC": "7",
    "GREATERTHAN": "8",
    "EVENT": "9",
    "YEARUNKNOWN": "A",
    "URBAN": "C",
    "OPPORTUNISTIC": "O",
    "REVISED": "R",
}


def recognises(head: list[str]) -> bool:
    return any(_HEADER.search(line) and "parameter_code" in line.lower() for line in head[:50])


def read(path: Path, lines: list[str], date_order: str | None) -> list[Records]:
    stations = [
        station
        for block in read_blocks(path, lines, _HEADER, date_order)
        for station in _stations(block)
    ]
    if not stations:
        raise NoFloodsError(path, "no daily or peak discharge", "a file of parameter 00060")
    return stations


def _code(rows: Block, name: str) -> pd.Series:
    """A spreadsheet drops the codes' leading zeros."""
    return rows.column(name).map(lambda text: text.zfill(5) if text else text)


def _stations(block: Block) -> Iterator[Records]:
    discharge = block.where(_code(block, "parameter_code") == _DISCHARGE)
    for site, rows in discharge.by_station("monitoring_location_id"):
        lon, lat = (heading_number(rows.column(axis).iloc[0]) for axis in "xy")
        details = station_details(lon=lon, lat=lat)
        reader = StationReader(rows.path, site.removeprefix("USGS-"), "peak", details)
        if rows.has("water_year", "peak_since"):
            yield _peaks(reader, rows)
        elif known := [code for code in _STATISTICS if (_code(rows, "statistic_id") == code).any()]:
            reader.flow_kind = _STATISTICS[known[0]]
            yield _series(reader, rows.where(_code(rows, "statistic_id") == known[0]))


def _flows(reader: StationReader, rows: Block) -> pd.Series:
    names = rows.needed("unit_of_measure")
    units = {name: plain_unit(name) for name in names.unique()}
    factors = {name: unit.factor for name, unit in units.items() if unit}
    if unknown := units.keys() - factors.keys():
        raise InputError(f"{rows.path}: '{min(unknown)[:30]}' is not a known unit of flow.")
    flows = reader.flows(rows.needed("value"), separator=rows.separator) * names.map(factors)
    reader.m3s_per_unit = factors[names.iloc[0]] if len(set(factors.values())) == 1 else math.nan
    return flows


def _peaks(reader: StationReader, rows: Block) -> Records:
    words = [set(re.findall("[A-Z]+", text.upper())) for text in rows.column("qualifier")]
    codes = [
        ",".join(_PEAK_CODES[word] for word in _PEAK_CODES if word in qualifiers)
        for qualifiers in words
    ]
    dates = rows.date_parts("time")
    # Where the day or the month is unknown, `time` is a placeholder.
    dates.loc[
        [bool(qualifiers & {"DAYUNKNOWN", "MONTHUNKNOWN"}) for qualifiers in words], "day"
    ] = 0
    dates.loc[["MONTHUNKNOWN" in qualifiers for qualifiers in words], "month"] = 0
    water_years = pd.to_numeric(rows.column("water_year"), errors="coerce")
    peak_codes = pd.Series(codes, dates.index, dtype=object)
    return coded_peaks(reader, dates, _flows(reader, rows), peak_codes, water_years)


def _series(reader: StationReader, rows: Block) -> Records:
    days, flows = rows.days("time"), _flows(reader, rows)
    status = rows.column("approval_status").str.upper() + rows.column("qualifier").str.upper()
    reader.note_doubtful_maxima(days, flows, status, {"PROVISIONAL.*": "provisional"})
    signs = reader.signs_with(status.str.contains("GREATERTHAN"), status.str.contains("LESSTHAN"))
    return reader.series(days, flows, signs)
