import pytest

from ungauged import UngaugedWarning, read_flows


def test_a_station_named_like_another_column_is_not_dropped_in_silence(tmp_path):
    (tmp_path / "flows.csv").write_text("year,long,short,wide\n2001,5,6,7\n2002,8,9,10\n")
    with pytest.warns(UngaugedWarning, match="not taken for stations: long"):
        read_flows(tmp_path / "flows.csv")
