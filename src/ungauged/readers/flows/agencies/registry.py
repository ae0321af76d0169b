"""The agencies' own file formats, recognised by content."""

from dataclasses import replace
from pathlib import Path
from typing import Protocol

from ungauged.readers.flows.agencies import (
    ana,
    bom_reference,
    bom_water_data,
    camels,
    eccc,
    grdc,
    gsim,
    nrfa,
    usgs_rdb,
    usgs_water_data,
    watstore,
)
from ungauged.readers.flows.records import Records
from ungauged.readers.tables.encodings import read_lines

# The USGS lists each site above the first header, and serves several hundred at once.
_HEAD_LINES = 2000
_HEAD_COLUMNS = 2000


class AgencyFormat(Protocol):
    """A module that reads one format."""

    def recognises(self, head: list[str]) -> bool:
        """Whether a file that begins with these lines is of this format."""

    def read(self, path: Path, lines: list[str], date_order: str | None) -> list[Records]:
        """Its stations, with flows in m³/s."""


_FORMATS: dict[str, AgencyFormat] = {
    "a USGS RDB file": usgs_rdb,
    "a file of the USGS Water Data API": usgs_water_data,
    "a file of the UK's NRFA": nrfa,
    "a GRDC file": grdc,
    "a GSIM file": gsim,
    "a file of the Water Survey of Canada": eccc,
    "a file of Brazil's ANA": ana,
    "an Australian reference station": bom_reference,
    "a file of Australia's Water Data Online": bom_water_data,
    "WATSTORE cards": watstore,
    "a CAMELS-US file": camels,
}


def read_agency_file(path: Path, date_order: str | None = None) -> list[Records] | None:
    """The stations of an agency's file.

    None when the content is no agency's; an empty list for a file that only goes with another,
    such as a .cd3. Raises `NoFloodsError` for an agency's file of stages or monthly means.
    """
    lines = read_lines(path)
    head = [line[:_HEAD_COLUMNS] for line in lines[:_HEAD_LINES]]
    for title, agency in _FORMATS.items():
        if agency.recognises(head):
            stations = agency.read(path, lines, date_order)
            return [
                replace(part, read_as=((str(path), _phrase(title, part)),)) for part in stations
            ]
    return None


def _phrase(title: str, station: Records) -> str:
    held = "annual maxima" if station.stations["gives"].iloc[0] == "maxima" else "a time series"
    return f"{held}, as {title}"
