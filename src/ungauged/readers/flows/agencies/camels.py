"""CAMELS-US daily flows: id, year, month, day, ft³/s and a flag, with no header."""

import re
from pathlib import Path

import pandas as pd

from ungauged.readers.flows.agencies.blocks import Block, damaged, is_blank
from ungauged.readers.flows.agencies.station import M3S_PER_CFS, StationReader
from ungauged.readers.flows.records import Records

_ROW = re.compile(r"\s*(\d{7,15})\s+(\d{4})\s+(\d\d?)\s+(\d\d?)\s+(\S+)(?:\s+([APM]\S*))?\s*")


def recognises(head: list[str]) -> bool:
    # Without the USGS's flag, nothing says that such columns are in ft³/s.
    first = _ROW.fullmatch(next((line for line in head if not is_blank(line)), ""))
    return bool(first and first[6])


def read(path: Path, lines: list[str], date_order: str | None) -> list[Records]:
    rows = {}
    for line, text in enumerate(lines, 1):
        if match := _ROW.fullmatch(text):
            rows[line] = (match[1].zfill(8), "-".join(match.group(2, 3, 4)), match[5])
        elif not is_blank(text):
            raise damaged(path, line, "it is not id, year, month, day, flow and flag")
    cells = pd.DataFrame(list(rows.values()), list(rows), ["id", "date", "flow"], dtype=object)
    return [_station(*pair) for pair in Block(path, [], cells, " ").by_station("id")]


def _station(station: str, rows: Block) -> Records:
    reader = StationReader(rows.path, station, "daily")
    days = rows.days("date")
    return reader.series(days, reader.flows(rows.column("flow"), M3S_PER_CFS))
