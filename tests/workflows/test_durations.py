import numpy as np
import pandas as pd
import pytest

import ungauged
from ungauged.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Nine gauges with one record, scaled by AREA^0.8 × SLOPE^0.3, and their model."""
    folder, random = tmp_path_factory.mktemp("durations"), np.random.default_rng(1)
    rain = random.exponential(10, 4400) * (random.random(4400) < 0.03)
    record = np.convolve(rain, 0.6 ** np.arange(30))[:4400] + 0.1
    stations = pd.DataFrame({"id": list("abcdefghi"), "AREA": np.geomspace(10, 1000, 9)})
    stations["SLOPE"] = random.uniform(1, 9, 9)
    flows = {s.id: record * s.AREA**0.8 * s.SLOPE**0.3 for s in stations.itertuples()}
    days = pd.date_range("2000-01-01", periods=4400, name="date")
    pd.DataFrame(flows, days).to_csv(folder / "flows.csv")
    stations.to_csv(folder / "stations.csv", index=False)
    line = ["durations", folder / "flows.csv", "--stations", folder / "stations.csv"]
    assert main([*map(str, line), "--durations", "3,10", "-o", str(folder / "m.json")]) == 0
    return folder


def test_the_regional_model_recovers_a_known_scaling(folder):
    sites = pd.DataFrame({"id": list("xyz"), "AREA": [50, 5000, None], "SLOPE": [4, 8, 4]})
    table = ungauged.predict_durations(sites, folder / "m.json").set_index(["id", "duration_days"])
    ratio = table.loc["y", "Q100"] / table.loc["x", "Q100"]
    assert ratio.tolist() == pytest.approx([100**0.8 * 2**0.3] * 3, rel=1e-3)
    assert table.loc[("x", 10), "V100"] == pytest.approx(table.loc[("x", 10), "Q100"] * 0.864)
    assert table.loc["y", "flags"].str.contains("out_of_range:AREA").all()
    assert table.loc["z", "Q100"].isna().all()


def test_predict_gives_the_gauges_own_one_day_floods(folder):
    at_gauge = ungauged.duration_curves(folder / "flows.csv", durations=[1])
    floods = ungauged.predict(folder / "stations.csv", folder / "m.json")
    assert floods["Q50"].tolist() == pytest.approx(at_gauge["Q50"].tolist(), rel=1e-3)
    assert set(floods["flow_kind"]) == {"daily"}


def test_a_model_without_durations_is_refused(folder):
    with pytest.raises(ungauged.InputError, match="no duration curves"):
        ungauged.predict_durations(folder / "stations.csv", "world")


def test_annual_maxima_are_refused():
    maxima = pd.DataFrame({"id": "a", "year": range(1990, 2010), "flow_m3s": range(1, 21)})
    with pytest.raises(ungauged.InputError, match="need daily flows"):
        ungauged.duration_curves(maxima)


def test_an_option_that_would_be_ignored_is_refused(folder, capsys):
    assert main(["durations", str(folder / "flows.csv"), "--method", "chain"]) == 2
    assert "--method has no use" in capsys.readouterr().err


def test_curves_at_real_gauges_are_within_five_percent_of_the_records(shared_data):
    from ungauged.frequency.durations import PeakRules
    from ungauged.workflows.durations import curves_at_gauges

    flows = ungauged.read_flows(shared_data / "usa_daily" / "daily_m3s.csv")
    curves = curves_at_gauges(flows, PeakRules())[0].values()
    ratios = [gauge.flows([5, 10, 25]) / gauge.empirical([5, 10, 25]) for gauge in curves]
    assert np.nanmean(ratios, axis=(0, 1)) == pytest.approx([1, 1, 1], abs=0.05)


def test_a_flood_in_a_part_year_is_not_said_to_be_left_out(folder, recwarn):
    flows = pd.read_csv(folder / "flows.csv", usecols=["date", "a"])
    flows.loc[4395, "a"] = 2 * flows["a"].max()
    ungauged.duration_curves(flows, durations=[1])
    assert not [warning for warning in recwarn if "left out" in str(warning.message)]
