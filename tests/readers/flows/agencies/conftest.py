import pytest

from ungauged.readers.flows.agencies.registry import read_agency_file


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes from a file whose name says nothing of its format."""

    def read_content(content):
        path = tmp_path / "gauge.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_agency_file(path)

    return read_content
