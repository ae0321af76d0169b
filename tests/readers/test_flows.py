import pytest

from ungauged import InputError, UngaugedWarning
from ungauged.readers.flows import read_flow_records

LONG = "id,year,flow_m3s\n01,1990,1.5\n01,1991,0\n02,1990,7\n"


def read(folder, *texts):
    for number, text in enumerate(texts):
        (folder / f"{number}.csv").write_text(text, encoding="utf-8")
    return read_flow_records([folder / f"{number}.csv" for number in range(len(texts))])


@pytest.mark.parametrize(
    "texts",
    [
        [LONG],
        [LONG, LONG],
        ["Year;01;02\n1990;1,5;7\n1991;0;-999\n"],
        ["ID,Water year,Flow (m³/s)\n01,1990/91,1.5\n01,1991/92,0\n02,1990/91,7\n"],
        ["id,date,flow_m3s\n01,1990-12-30,1.5\n01,1991-01-02,0\n02,1990-05-05,7\n"],
    ],
)
def test_each_layout_gives_the_same_maxima(tmp_path, texts):
    records = read(tmp_path, *texts)
    found = records.maxima.dropna()[["id", "flow_m3s"]].to_numpy().tolist()
    assert (found, records.faults) == ([["01", 1.5], ["01", 0], ["02", 7]], {})


def test_two_maxima_for_one_year_fault_that_station_alone(tmp_path):
    assert read(tmp_path, LONG + "02,1990,8").faults == {
        "02": "two different annual maxima for 1990"
    }


def test_a_cell_that_is_no_flow_is_reported_and_missing(tmp_path):
    with pytest.warns(UngaugedWarning, match=r"'Ice' is not a flow.*2 in all"):
        records = read(tmp_path, LONG + "02,1991,Ice\n02,1992,-1")
    assert records.maxima["flow_m3s"].count() == 3


def test_quantiles_are_read_by_period_and_give_way_to_a_record(tmp_path):
    with pytest.warns(UngaugedWarning, match="given for 01"):
        records = read(tmp_path, "id,Q100,q2,Q2_LO\n03,9,4,1\n01,9,4,1", LONG)
    assert records.quantiles.to_dict("index") == {"03": {2: 4, 100: 9}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG.replace("flow_m3s", "flow_cfs"), "in m³/s"),
        (LONG.replace("1.5", "1,5"), "line 2 has more cells"),
        (LONG.replace("1991", "total"), "'total' .* is not a year"),
        ("date,a\n" + "".join(f"1990-01-0{day},3\n" for day in range(1, 9)), "time series"),
        ("id,value\n1,2", "quantiles such as"),
    ],
)
def test_flows_that_could_be_misread_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
