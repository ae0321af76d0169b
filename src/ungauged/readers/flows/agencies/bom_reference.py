"""Daily flows at the Australian Bureau of Meteorology's Hydrologic Reference Stations."""

import re
from pathlib import Path

from ungauged.readers.flows.agencies.blocks import Block, header_pattern, read_blocks
from ungauged.readers.flows.agencies.station import (
    M3S_PER_ML_DAY,
    NoFloodsError,
    StationReader,
    heading_number,
    station_details,
)
from ungauged.readers.flows.records import Records

_HEADER = header_pattern(("Date", r"Q|Flow \(ML(/d(ay)?)?\)"))
_TITLE = re.compile(r"Hydrologic Reference Stations", re.IGNORECASE)
_STATION = re.compile(r"(.+?) ?\(([A-Z]{0,2}\d{5,}\w*)\)")
_NUMBER = r'(\d+(?:\.\d+)?)[\s,;"]*'
_DOUBTS = {"G|300": "filled in by a model", "E|150": "unreliable"}


def recognises(head: list[str]) -> bool:
    return any(
        ("#" in line[:2] and _TITLE.search(line))
        or (_HEADER.search(line) and "bureau qcode" in line.lower())
        for line in head
    )


def read(path: Path, lines: list[str], date_order: str | None) -> list[Records]:
    blocks = read_blocks(path, lines, _HEADER, date_order)
    if not blocks or any(_find(block, r"([MG]L/(?:month|season|year))") for block in blocks):
        raise NoFloodsError(path, "no daily flows", "the station's daily_ts.csv")
    return [_station(block) for block in blocks]


def _station(block: Block) -> Records:
    title = next(filter(None, map(_STATION.fullmatch, block.comments)), None)
    details = station_details(
        title[1] if title else "",
        heading_number(_find(block, _NUMBER + "degrees E")),
        -heading_number(_find(block, _NUMBER + "degrees S")),
        heading_number(_find(block, r'Catchment area[:\s,;"]*' + _NUMBER)),
    )
    station = title[2] if title else block.path.stem.partition("_")[0]
    reader = StationReader(block.path, station, "daily", details)
    days = block.days("date")
    texts = block.needed("flow (ml)", "flow (ml/day)", "flow (ml/d)", "q")
    flows = reader.flows(texts, M3S_PER_ML_DAY, block.separator)
    reader.note_doubtful_maxima(days, flows, block.column("bureau qcode", "qcode"), _DOUBTS)
    return reader.series(days, flows)


def _find(block: Block, pattern: str) -> str:
    # Beside semicolons, a spreadsheet may have written decimal commas.
    text = "\n".join(block.comments)
    match = re.search(pattern, text if block.separator == "," else text.replace(",", "."))
    return match[1] if match else ""
