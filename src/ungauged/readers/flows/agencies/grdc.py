"""The Global Runoff Data Centre's daily files, in the present and the older layout."""

from pathlib import Path

from ungauged.readers.flows.agencies.blocks import Block, header_pattern, read_blocks
from ungauged.readers.flows.agencies.station import (
    NoFloodsError,
    StationReader,
    heading_number,
    river_at,
    station_details,
)
from ungauged.readers.flows.records import Records

_HEADER = header_pattern(("YYYY-MM(-DD)?", "hh:mm"))
_NOT_RECOMMENDED = "99"


def recognises(head: list[str]) -> bool:
    return any(map(_HEADER.search, head))


def read(path: Path, lines: list[str], date_order: str | None) -> list[Records]:
    return [_station(block) for block in read_blocks(path, lines, _HEADER, date_order)]


def _station(block: Block) -> Records:
    content = block.fact("Data Set Content").lower()
    if "month" in content or "level" in content or block.has("yyyy-mm"):
        raise NoFloodsError(block.path, content or "monthly means", "the station's Q_Day file")
    details = station_details(
        river_at(block.fact("River"), block.fact("Station")),
        heading_number(block.fact("Longitude")),
        heading_number(block.fact("Latitude")),
        heading_number(block.fact("Catchment area")),
    )
    station = block.fact("GRDC-No") or block.path.stem.partition("_")[0]
    reader = StationReader(block.path, station, "daily", details)
    days = block.days("yyyy-mm-dd")
    flows = reader.flows(block.needed("value", "original"), separator=block.separator)
    if block.has("calculated"):
        flows = reader.flows(block.column("calculated"), separator=block.separator).fillna(flows)
        refused = (block.column("flag") == _NOT_RECOMMENDED) & flows.notna()
        reader.note_years(
            "days that the provider advises against are left out", days[refused].dt.year
        )
        flows = flows.mask(refused)
    return reader.series(days, flows)
