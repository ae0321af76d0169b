"""A cell with a digit in it gives a flood, a note or a fault."""

import numpy as np
import pandas as pd
import pytest

from ungauged import read_flows

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
USUAL = ["310", "420.5", "290", "515", "380"]


def read(*cells, header="flow_m3s"):
    flows = [*cells, *USUAL]
    return read_flows(pd.DataFrame({"year": range(1990, 1990 + len(flows)), header: flows}))


@pytest.mark.parametrize(
    "cell", ["834*", "834 est.", "est. 834", "834e", "~834", "(834)", "834†", "834²", "834 [1]"]
)
def test_a_marked_flood_is_kept_and_noted(cell):
    flows = read(cell)
    assert flows.maxima["flow_m3s"][0] == 834
    assert f"'{cell}' in 1990" in flows.stations["note"][0]


@pytest.mark.parametrize(
    ("cell", "bounds"), [(">834", [834, np.inf]), ("834+", [834, np.inf]), ("< 834", [0, 834])]
)
def test_a_bound_is_kept_as_one(cell, bounds):
    flows = read(cell, header="flow (l/s)")
    first = flows.maxima.iloc[0]
    assert [first["lower_m3s"] * 1000, first["upper_m3s"] * 1000] == pytest.approx(bounds)
    assert flows.maxima["lower_m3s"][1:].isna().all()
    assert "1990" in flows.stations["note"][0]


def test_bounds_may_have_a_column_and_reach_the_maxima_of_a_series():
    days = pd.date_range("2001-01-01", "2001-12-31")
    signs = np.where(days == "2001-12-31", ">", "")
    flows = read_flows(pd.DataFrame({"date": days, "sign": signs, "flow_m3s": days.day_of_year}))
    assert flows.maxima[["flow_m3s", "upper_m3s"]].values.tolist() == [[365, np.inf]]


def test_a_cell_may_name_its_own_unit():
    assert read("834000 l/s").maxima["flow_m3s"][0] == pytest.approx(834)


@pytest.mark.parametrize("cell", ["1.2k", "3 lakh", "800-900", "12/5", "8x34"])
def test_any_other_cell_with_a_digit_stops_its_gauge(cell):
    assert f"'{cell}' in 1990" in read(cell).stations["status"][0]


@pytest.mark.parametrize(
    "mark", ["100000", "99999.999", "88888", "9999", "999.99", "32767", "1e36"]
)
def test_a_plain_mark_is_dropped_and_named(mark):
    flows = read(mark, mark)
    assert (len(flows.maxima), flows.stations["status"][0]) == (5, "ok")
    assert f"'{mark}' in 1991" in flows.stations["note"][0]


def test_a_round_flood_of_a_great_river_is_no_mark():
    great = pd.DataFrame({"id": "great", "year": range(4), "flow_cfs": [1e5, 99999, 6e4, 4e4]})
    small = great.assign(id="small", flow_cfs=[1e5, 600, 500, 400])
    counts = read_flows(pd.concat([great, small])).maxima["id"].value_counts()
    assert counts.to_dict() == {"great": 4, "small": 3}
