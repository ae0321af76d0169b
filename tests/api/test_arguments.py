"""Arguments in any ordinary form mean the same, and others are refused by name."""

import warnings

import numpy as np
import pandas as pd
import pytest
import shapely
from made_regions import MAIN_COLUMN, lon_lat

import ungauged
from ungauged.cli.main import main

SITE = pd.DataFrame({"id": ["a"], "AREA": [100.0], "SAAR": [1000.0]})


def floods_in(table):
    return list(table.filter(regex=r"^Q[\d.]+$"))


@pytest.fixture
def gauges(tmp_path):
    for number in (1, 2):
        flows = np.random.default_rng(number).lognormal(3, 0.4, 15)
        table = pd.DataFrame({"id": f"g{number}", "year": range(1990, 2005), "flow_m3s": flows})
        table.to_csv(tmp_path / f"g{number}.csv", index=False)
    return tmp_path


@pytest.mark.parametrize("periods", ["25", 25, 25.0, np.int64(25), np.array(25), [25], ["25"]])
def test_one_return_period_may_be_given_alone(periods, gauges):
    assert floods_in(ungauged.predict(SITE, return_periods=periods)) == ["Q25"]
    assert floods_in(ungauged.fit_frequency(gauges, return_periods=periods)) == ["Q25"]


@pytest.mark.parametrize(
    "make", [list, set, iter, np.array, pd.Index, pd.Series, lambda _: "100, 10"]
)
def test_return_periods_may_come_in_any_collection(make, gauges):
    model = ungauged.load_model()
    assert floods_in(model.predict(SITE, return_periods=make([100, 10]))) == ["Q10", "Q100"]
    curves = ungauged.growth_curves(gauges, return_periods=make([100, 10]), methods="mean")
    assert list(curves.filter(regex=r"^G\d")) == ["G10", "G100"]


def test_flows_may_come_from_a_glob(gauges):
    assert ungauged.fit_frequency(gauges.glob("*.csv"))["id"].tolist() == ["g1", "g2"]
    assert len(ungauged.read_flows(gauges.glob("*.csv")).stations) == 2


@pytest.mark.parametrize("make", [list, np.array, pd.Series, shapely.Point])
def test_a_point_may_be_any_pair(valley, make):
    point = lon_lat(60, MAIN_COLUMN)
    pd.testing.assert_frame_equal(valley.describe(make(point)), valley.describe(point))


@pytest.mark.parametrize(
    ("setting", "value"),
    [("return_periods", "often"), ("return_periods", True), ("level", [90]), ("output", 3)],
)
def test_a_value_of_the_wrong_kind_is_refused_by_name(setting, value):
    with pytest.raises(ungauged.InputError) as refusal:
        ungauged.predict(SITE, **{setting: value})
    assert refusal.value.settings == (setting,)


@pytest.mark.parametrize(
    "options",
    ["--return-periods 10,100", "--return-periods 10 100 --distribution best --candidates gev glo"],
)
@pytest.mark.parametrize("flows", ["g1.csv", "folder"])
def test_a_list_option_does_not_swallow_the_flows(gauges, monkeypatch, options, flows):
    monkeypatch.chdir(gauges)
    (gauges / "folder").mkdir()
    (gauges / "g2.csv").rename(gauges / "folder" / "g2.csv")
    assert main(["frequency", *options.split(), flows, "-o", "floods.csv"]) == 0
    assert floods_in(pd.read_csv("floods.csv")) == ["Q10", "Q100"]


def test_a_warning_points_at_the_callers_line():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ungauged.predict(SITE.assign(AREA=-1.0))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "settings",
    [
        {"weights": "heavy"},
        {"selection": "stepwize"},
        {"growth": "fast"},
        {"clusters": "2.5", "group_by": "kmeans"},
        {"clusters": 0, "group_by": "kmeans"},
        {"clusters": 2},
    ],
)
def test_a_setting_of_a_method_is_checked_before_any_file_is_read(settings):
    with pytest.raises(ungauged.InputError) as refusal:
        ungauged.train("absent.csv", "absent.csv", method="index-flood", **settings)
    assert refusal.value.settings[0] == next(iter(settings))
