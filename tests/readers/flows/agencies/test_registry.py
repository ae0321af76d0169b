import csv
import io
import re

import agency_files as files
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ungauged.errors import InputError

every_format = pytest.mark.parametrize("text", files.FLOW_FILES.values(), ids=files.FLOW_FILES)


def contents(stations):
    return [
        (
            s.id,
            s.flow_kind,
            s.details,
            s.notes,
            (s.maxima if s.series is None else s.series).to_csv(),
        )
        for s in stations
    ]


@every_format
def test_encodings_and_line_ends_change_nothing(read, text):
    clean = contents(read(text))
    for encoding, end in [
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
        ("cp1252", "\r"),
    ]:
        assert contents(read((text + "\n\n").replace("\n", end).encode(encoding))) == clean


@pytest.mark.parametrize(
    ("name", "old"),
    [
        ("usgs_peaks", "\t"),
        ("usgs_daily", "\t"),
        ("nrfa", ","),
        ("grdc", ";"),
        ("eccc", ","),
        ("bom_reference", ","),
        ("bom_water_data", ";"),
        ("ana", ";"),
    ],
)
@pytest.mark.parametrize("new", ",;\t")
def test_a_spreadsheets_separators_padding_and_decimal_commas_change_nothing(read, name, old, new):
    text = files.FLOW_FILES[name]
    rows = list(csv.reader(io.StringIO(text), delimiter=old))
    if new == ";":
        rows = [[re.sub(r"^([ \d-]*)\.(\d+)$", r"\1,\2", cell) for cell in row] for row in rows]
    width, saved = max(map(len, rows)), io.StringIO()
    csv.writer(saved, delimiter=new).writerows(row + [""] * (width - len(row)) for row in rows)
    assert contents(read(saved.getvalue())) == contents(read(text))


@pytest.mark.parametrize(
    ("name", "station"),
    [
        ("nrfa", "99001"),
        ("grdc", "6999001"),
        ("gsim", "XX_0000001"),
        ("camels", "01000001"),
        ("bom_reference", "499001A"),
        ("bom_water_data", "499001"),
    ],
)
def test_files_joined_end_to_end_stay_separate_stations(read, name, station):
    text = files.FLOW_FILES[name]
    other = text.replace(station, station[:-1] + "9")
    assert contents(read(text + other)) == contents(read(text) + read(other))


@pytest.mark.parametrize(
    "content",
    [
        "",
        "id,year,flow_m3s\n301000001,1990,5\n",
        "Date,Q,QCode\n2001-01-01,5,A\n",
        "Timestamp;Value\n2001-01-01;5\n",
        "agency_cd,site_no,year,flow_m3s\nUSGS,01000001,1990,5\n",
        "ID              year     flow\n37017           1990     25.3\n",
        "01000001 2001 01 13 2.5\n",
        b"PK\x03\x04\x00\x00",
    ],
)
def test_plain_tables_are_left_to_the_table_reader(read, content):
    assert read(content) is None


def assert_result_or_own_error(read, content):
    try:
        stations = read(content)
    except InputError as error:
        assert "gauge.dat" in str(error)
        return
    for station in stations or []:
        flows = station.maxima["flow_m3s"] if station.series is None else station.series
        times = station.maxima["year"] if station.series is None else station.series.index
        assert station.id
        assert times.is_unique and times.is_monotonic_increasing
        assert not (np.isinf(flows) | (flows < 0)).any()


@given(content=st.binary())
def test_any_bytes_give_a_result_or_our_own_error(read, content):
    assert_result_or_own_error(read, content)


_PIECES = st.sampled_from([*'\n\t,;"#-/. 09[²٣', "", "1e999", "0000", "9999"]).map(str.encode)


@every_format
@given(data=st.data())
def test_any_mutation_gives_a_result_or_our_own_error(read, text, data):
    content = text.encode()
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(content)))
        length = data.draw(st.sampled_from([0, 1, 1, 5, 40, len(content)]))
        piece = data.draw(_PIECES | st.binary(max_size=3))
        content = content[:start] + piece + content[start + length :]
    assert_result_or_own_error(read, content)
