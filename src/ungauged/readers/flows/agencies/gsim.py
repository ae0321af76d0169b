"""The yearly indices of the Global Streamflow Indices and Metadata archive."""

from pathlib import Path

import pandas as pd

from ungauged.readers.flows.agencies.blocks import Block, header_pattern, read_blocks
from ungauged.readers.flows.agencies.days import date_parts
from ungauged.readers.flows.agencies.records import (
    Draft,
    NoFloodsError,
    number,
    river_at,
    station_details,
)
from ungauged.readers.flows.records import StationFlows

_HEADER = header_pattern((r"n\.missing", r"n\.available"), (r"n\.available", r"n\.missing"))


def recognises(head: list[str]) -> bool:
    return any(map(_HEADER.search, head))


def read(path: Path, lines: list[str]) -> list[StationFlows]:
    return [_station(block) for block in read_blocks(path, lines, _HEADER)]


def _station(block: Block) -> StationFlows:
    dates = date_parts(block.path, block.needed("date"))
    if dates.drop_duplicates()["year"].duplicated().any():
        raise NoFloodsError(block.path, "monthly or seasonal indices", "the station's .year file")
    details = station_details(
        river_at(block.fact("river"), block.fact("station")),
        number(block.fact("longitude")),
        number(block.fact("latitude")),
        number(block.fact("area")),
    )
    draft = Draft(block.path, block.fact(r"gsim\.no") or block.path.stem, "daily", details)
    maxima = {
        "year": dates["year"],
        "flow_m3s": draft.flows(block.needed("max"), separator=block.separator),
        "days": block.needed("n.available").map(number).astype(float).fillna(0),
    }
    return draft.maxima(pd.DataFrame(maxima), year_starts=1)
