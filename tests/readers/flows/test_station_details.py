import pytest

from ungauged import read_flows
from ungauged.errors import UngaugedWarning


def historic(folder, old, recent):
    path = folder / "flows.csv"
    text = f"id;year;flow_m3s;historic\na;1890;900;{old}\na;1990;10;{recent}\n"
    path.write_text(text, encoding="utf-8")
    return read_flows(path).maxima["historic"].tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("marks", [("1.0", ""), ("1,00", "0,00"), ("t", "f"), ("TRUE", "NA")])
def test_a_historic_flood_is_known_however_a_program_saves_its_mark(tmp_path, marks):
    assert historic(tmp_path, *marks) == [True, False]


def test_a_mark_that_is_not_understood_is_reported(tmp_path):
    with pytest.warns(UngaugedWarning, match="marked chronicle count as gauged"):
        assert historic(tmp_path, "chronicle", "no") == [False, False]
