"""The Water Survey of Canada's flows: Data Explorer and Wateroffice exports, and HYDAT's table."""

from pathlib import Path

import pandas as pd

from ungauged.errors import InputError
from ungauged.readers.flows.agencies.blocks import (
    Block,
    date_parts,
    days_of_months,
    header_pattern,
    read_blocks,
)
from ungauged.readers.flows.agencies.station import NoFloodsError, StationReader
from ungauged.readers.flows.records import Records

_LAYOUTS = (
    ("ID", "PARAM"),
    ("ID", "[^,;\t]+", "(?:[^,;\t]+[,;\t])?Parameter/Param[^,;\t]+"),
    ("STATION_NUMBER", "Date", "Parameter", "Value", "Symbol"),
    ("STATION_NUMBER", "YEAR", "MONTH", "FULL_MONTH"),
)
_HEADER = header_pattern(*_LAYOUTS)
_DAYS = [f"flow{day}" for day in range(1, 32)]
# 1 is flow in the archive; 6 and 47 are daily and instantaneous flow in the real-time service.
_FLOW = r"1|6|47|flow|discharge.*"
_DOUBTS = {"A": "from part of a day", "B": "affected by ice"}


def recognises(head: list[str]) -> bool:
    return any(map(_HEADER.search, head))


def read(path: Path, lines: list[str], date_order: str | None) -> list[Records]:
    stations = [
        _station(StationReader(path, station, "daily"), rows)
        for block in read_blocks(path, lines, _HEADER, date_order, footer="DISCLAIMER")
        for station, rows in _flow_rows(block).by_station("id", "station_number")
    ]
    if not stations:
        raise NoFloodsError(path, "no flows (PARAM 1)", "an export of flow, not of water level")
    return stations


def _bilingual(block: Block, english: str) -> pd.Series:
    return block.column(*(name for name in block.cells if name.partition("/")[0] == english))


def _parameters(block: Block) -> pd.Series:
    return block.column("param") if block.has("param") else _bilingual(block, "parameter")


def _flow_rows(block: Block) -> Block:
    if block.has(*_DAYS):
        return block
    return block.where(_parameters(block).str.fullmatch(_FLOW, case=False).astype(bool))


def _station(reader: StationReader, rows: Block) -> Records:
    if rows.has(*_DAYS):
        return _row_a_month(reader, rows)
    if rows.has("date"):
        return _row_a_day(reader, rows)
    if rows.has("year") and rows.has("max") and rows.has("mm--dd"):
        return _row_a_year(reader, rows)
    raise InputError(
        f"{rows.path} is a Water Survey of Canada export in a layout that is not read. "
        "Export daily flows with a date on each row, or annual extremes."
    )


def _row_a_day(reader: StationReader, rows: Block) -> Records:
    days = rows.days("date")
    texts = rows.needed("flow", "value", "value/valeur")
    if (_parameters(rows) == "47").any():
        reader.flow_kind = "peak"
    flows = reader.flows(texts, separator=rows.separator)
    symbols = rows.column("sym") if rows.has("sym") else _bilingual(rows, "symbol")
    reader.note_doubtful_maxima(days, flows, symbols, _DOUBTS)
    return reader.series(days, flows)


def _row_a_month(reader: StationReader, rows: Block) -> Records:
    months = date_parts(rows.path, rows.needed("year") + "-" + rows.needed("month"))
    days = days_of_months(months, pd.concat([rows.needed(day) for day in _DAYS], axis=1))
    return reader.series(days["date"], reader.flows(days["text"], separator=rows.separator))


def _row_a_year(reader: StationReader, rows: Block) -> Records:
    """Annual extremes. Only the instantaneous ones have a time of day."""
    if rows.has("hh:mm"):
        reader.flow_kind = "peak"
    maxima = {
        "year": rows.date_parts("year")["year"],
        "flow_m3s": reader.flows(rows.column("max"), separator=rows.separator),
        "code": rows.column("sym"),
    }
    return reader.maxima(pd.DataFrame(maxima))
