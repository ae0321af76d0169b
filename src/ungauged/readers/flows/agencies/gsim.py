"""The yearly indices of the Global Streamflow Indices and Metadata archive."""

from pathlib import Path

import pandas as pd

from ungauged.readers.flows.agencies.blocks import Block, header_pattern, read_blocks
from ungauged.readers.flows.agencies.station import (
    NoFloodsError,
    StationReader,
    heading_number,
    river_at,
    station_details,
)
from ungauged.readers.flows.records import Records

_HEADER = header_pattern((r"n\.missing", r"n\.available"), (r"n\.available", r"n\.missing"))


def recognises(head: list[str]) -> bool:
    return any(map(_HEADER.search, head))


def read(path: Path, lines: list[str], date_order: str | None) -> list[Records]:
    return [_station(block) for block in read_blocks(path, lines, _HEADER, date_order)]


def _station(block: Block) -> Records:
    dates = block.date_parts("date")
    if dates.drop_duplicates()["year"].duplicated().any():
        raise NoFloodsError(block.path, "monthly or seasonal indices", "the station's .year file")
    details = station_details(
        river_at(block.fact("river"), block.fact("station")),
        heading_number(block.fact("longitude")),
        heading_number(block.fact("latitude")),
        heading_number(block.fact("area")),
    )
    reader = StationReader(block.path, block.fact(r"gsim\.no") or block.path.stem, "daily", details)
    maxima = {
        "year": dates["year"],
        "flow_m3s": reader.flows(block.needed("max"), separator=block.separator),
        "days": block.needed("n.available").map(heading_number).astype(float).fillna(0),
    }
    return reader.maxima(pd.DataFrame(maxima))
