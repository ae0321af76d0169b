"""The agencies' own file formats, recognised by content."""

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

    def read(self, path: Path, lines: list[str]) -> list[Records]:
        """Its stations, with flows in m³/s."""


_FORMATS: tuple[AgencyFormat, ...] = (
    usgs_rdb,
    nrfa,
    grdc,
    gsim,
    eccc,
    ana,
    bom_reference,
    bom_water_data,
    watstore,
    camels,
)


def read_agency_file(path: Path) -> list[Records] | None:
    """The stations of an agency's file.

    None when the content is no agency's; an empty list for a file that only goes with another,
    such as a .cd3. Raises `NoFloodsError` for an agency's file of stages or monthly means.
    """
    lines = read_lines(path)
    head = [line[:_HEAD_COLUMNS] for line in lines[:_HEAD_LINES]]
    for agency in _FORMATS:
        if agency.recognises(head):
            return agency.read(path, lines)
    return None
