"""Series from the Australian Bureau of Meteorology's Water Data Online."""

import re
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
from ungauged.readers.flows.records import Records
from ungauged.readers.tables.headers import header_key, unit_factors

_HEADER = header_pattern(("#Timestamp", "Value"))
_INSTEAD = "a daily or continuous series of Water Course Discharge"


def recognises(head: list[str]) -> bool:
    return any(map(_HEADER.search, head))


def read(path: Path, lines: list[str], date_order: str | None) -> list[Records]:
    return [_station(block) for block in read_blocks(path, lines, _HEADER, date_order)]


def _fact(block: Block, key: str) -> str:
    """Keys are spelt as `station_no` by the service and as `Station Number` by the web page."""
    return block.fact(key.replace(" ", "[ _]?"), ",;\t")


def _station(block: Block) -> Records:
    details = station_details(
        _fact(block, "station (?:long )?name"),
        heading_number(_fact(block, "(?:station )?longitude")),
        heading_number(_fact(block, "(?:station )?latitude")),
    )
    factor = _m3s_per_unit(block)
    days = block.days("timestamp", "#timestamp")
    station = _fact(block, "station (?:no|number)") or block.path.stem
    reader = StationReader(block.path, station, _flow_kind(block, days), details)
    return reader.series(days, reader.flows(block.needed("value"), factor, block.separator))


def _m3s_per_unit(block: Block) -> float:
    units = [_fact(block, f"(?:ts )?unit {key}") for key in ("symbol", "name", "")]
    for unit in units:
        if factor := unit_factors("flow").get(header_key(unit)):
            return factor
    if unit := next(filter(None, units), ""):
        raise NoFloodsError(block.path, f"values in {unit[:30]!r}", _INSTEAD)
    raise InputError(
        f"{block.path} does not state its unit. If it is m³/s, add the line "
        "'#ts_unitsymbol;cumec' at the top."
    )


def _flow_kind(block: Block, days: pd.Series) -> FlowKind:
    name = _fact(block, "(?:ts|time series) name").lower()
    if re.search("monthly|yearly|dailymin", name):
        raise NoFloodsError(block.path, f"the series {name[:60]!r}", _INSTEAD)
    if "dailymean" in name:
        return "daily"
    return "peak" if "dailymax" in name or days.duplicated().mean() >= 0.5 else "unknown"
