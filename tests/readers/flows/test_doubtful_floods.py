"""A flood that cannot be real stops its gauge until the user has chosen."""

import numpy as np
import pandas as pd
import pytest

import ungauged
from ungauged.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")


def record(station, scale=100.0, slip=1.0):
    flows = scale * np.random.default_rng(2).lognormal(0, 0.3, 15)
    flows[4] *= slip
    return pd.DataFrame({"id": station, "year": range(1990, 2005), "flow_m3s": flows})


TWO = pd.concat([record("sound"), record("slip", slip=100)])


def fitted(flows, **options):
    return ungauged.fit_frequency(flows, **options).set_index("id")


def test_a_flood_far_above_the_next_stops_that_gauge_alone():
    table = fitted(TWO)
    assert table["status"]["sound"] == "ok"
    assert f"{TWO['flow_m3s'].max():,.7g} m³/s in 1994" in table["status"]["slip"]
    assert np.isnan(table["Q100"]["slip"])


@pytest.mark.parametrize("entry", ["slip:1994", "slip", 1994, "all"])
def test_it_is_kept_or_dropped_as_the_user_says(entry):
    for source in (TWO, ungauged.read_flows(TWO)):
        assert fitted(source, keep_floods=entry)["n_years"].tolist() == [15, 15]
        dropped = fitted(source, drop_floods=entry)
        assert dropped[["status", "n_years"]].values.tolist() == [["ok", 15], ["ok", 14]]
        assert "dropped as asked" in dropped["note"]["slip"]
    assert fitted(ungauged.read_flows(TWO, keep_floods=entry))["status"].tolist() == ["ok", "ok"]


def test_an_entry_that_names_no_flood_is_refused():
    with pytest.raises(ungauged.InputError, match="drop_floods="):
        fitted(TWO, drop_floods="slip:1894")


def test_the_envelope_needs_only_an_area():
    # The envelope at 10 km² is 10⁶ × (10⁻⁷)^0.35, or 3,548 m³/s.
    assert fitted(record("a", 1500), area_km2=10)["status"]["a"] == "ok"
    assert "world's greatest" in fitted(record("a", 5000), area_km2=10)["status"]["a"]


def test_a_spike_in_daily_flows_stops_duration_curves():
    days = pd.date_range("1990-01-01", "2001-12-31")
    flows = pd.Series(np.random.default_rng(0).lognormal(0, 0.8, len(days)), days)
    flows["1995-06-01"] = 4321
    table = flows.to_frame("flow_m3s")
    assert "4,321 m³/s in 1995" in ungauged.duration_curves(table, durations=1)["status"][0]
    assert ungauged.duration_curves(table, durations=1, drop_floods="all")["Q100"][0] < 100


def test_training_leaves_out_false_floods_and_names_likely_units(tmp_path):
    areas = np.geomspace(20, 900, 12)
    stations = pd.DataFrame({"id": [f"g{n}" for n in range(12)], "AREA": areas, "SAAR": 1000})
    records = [record(row.id, row.AREA**0.75 * 0.6) for row in stations.itertuples()]
    records[0]["flow_m3s"] *= 5000
    records[1]["flow_m3s"] /= 0.3048**3
    records[2] = records[2].astype({"flow_m3s": object})
    records[2].loc[0, "flow_m3s"] = "9*"
    model = ungauged.train(
        stations, pd.concat(records), method="power-law", folds=3, report=tmp_path / "r.html"
    )
    assert "world's greatest" in model.left_out.set_index("id")["reason"]["g0"]
    cautions = model.cautions.set_index("id")["caution"]
    assert cautions.index.tolist() == ["g1", "g2"]
    assert "ft³/s" in cautions["g1"]
    assert "marked flows are kept" in (tmp_path / "r.html").read_text("utf-8")


def test_the_marks_among_real_floods_are_named_and_no_real_gauge_is_stopped(shared_data):
    flows = ungauged.read_flows(shared_data / "world" / "amax.csv")
    assert flows.stations["note"].str.contains("marks for no data").sum() == 12
    assert set(flows.stations["status"]) == {"ok"}


def test_the_terminal_says_how_it_read_and_takes_the_choice(tmp_path, capsys):
    TWO.to_csv(path := tmp_path / "flows.csv", index=False)
    assert main(["frequency", str(path)]) == 0
    out, err = capsys.readouterr()
    assert "--drop-floods" in out
    assert "'flow_m3s' as flows" in err
    assert main(["frequency", "--drop-floods", "slip:1994", str(path)]) == 0
    assert "dropped as asked" in capsys.readouterr().out
