"""Series from the Australian Bureau of Meteorology's Water Data Online."""

import re
from pathlib import Path

import pandas as pd

from ungauged.errors import InputError
from ungauged.readers.flows.agencies.blocks import Block, header_pattern, read_blocks
from ungauged.readers.flows.agencies.days import whole_days
from ungauged.readers.flows.agencies.records import (
    M3S_PER_ML_DAY,
    Draft,
    FlowKind,
    NoFloodsError,
    number,
    station_details,
)
from ungauged.readers.flows.records import StationFlows

_HEADER = header_pattern(("#Timestamp", "Value"))
_M3S_PER_UNIT = {
    r"cumecs?|m\^?[3³]/s|cubic met(er|re)s? per second": 1.0,
    r"ML/d(ay)?|megalit(er|re)s? per day": M3S_PER_ML_DAY,
    r"l/s|lit(er|re)s? per second": 0.001,
}
_INSTEAD = "a daily or continuous series of Water Course Discharge"


def recognises(head: list[str]) -> bool:
    return any(map(_HEADER.search, head))


def read(path: Path, lines: list[str]) -> list[StationFlows]:
    return [_station(block) for block in read_blocks(path, lines, _HEADER)]


def _fact(block: Block, key: str) -> str:
    """Keys are spelt as `station_no` by the service and as `Station Number` by the web page."""
    return block.fact(key.replace(" ", "[ _]?"), ",;\t")


def _station(block: Block) -> StationFlows:
    details = station_details(
        _fact(block, "station (?:long )?name"),
        number(_fact(block, "(?:station )?longitude")),
        number(_fact(block, "(?:station )?latitude")),
    )
    factor = _m3s_per_unit(block)
    days = whole_days(block.path, block.needed("timestamp", "#timestamp"))
    station = _fact(block, "station (?:no|number)") or block.path.stem
    draft = Draft(block.path, station, _flow_kind(block, days), details)
    return draft.series(days, draft.flows(block.needed("value"), factor, block.separator))


def _m3s_per_unit(block: Block) -> float:
    units = [_fact(block, f"(?:ts )?unit {key}") for key in ("symbol", "name", "")]
    for spellings, factor in _M3S_PER_UNIT.items():
        if any(re.fullmatch(spellings, unit, re.IGNORECASE) for unit in units):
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
