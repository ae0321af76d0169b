from types import SimpleNamespace

import pytest

from ungauged.readers.flows.agencies.registry import read_agency_file


def as_station(records):
    """One station's records, laid out for assertions."""
    (row,) = records.stations.to_dict("records")
    del row["status"], row["m3s_per_unit"]
    is_series = row.pop("gives") != "maxima"
    return SimpleNamespace(
        id=row.pop("id"),
        flow_kind=row.pop("flow_kind"),
        notes=tuple(filter(None, row.pop("note").split("; "))),
        details=row,
        maxima=None if is_series else records.maxima.drop(columns="id"),
        series=records.readings.set_index("date")["flow_m3s"] if is_series else None,
    )


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes from a file whose name says nothing of its format."""

    def read_content(content):
        path = tmp_path / "gauge.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        stations = read_agency_file(path)
        return stations and list(map(as_station, stations))

    return read_content
