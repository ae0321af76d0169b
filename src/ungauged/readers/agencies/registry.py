"""The agencies' own file formats, recognised by content."""

from pathlib import Path

from ungauged.readers.station_flows import StationFlows


def read_agency_file(path: Path) -> list[StationFlows] | None:
    """The stations of an agency's file.

    None when the content is no agency's; an empty list for a file that only describes a station.
    """
    return None
