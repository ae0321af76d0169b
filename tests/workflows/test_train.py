from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_floods import logistic_record, rising
from made_regions import UTM, centre
from made_stations import apply_model, made_up, maxima_of
from scipy import stats

import ungauged
from ungauged import InputError, UngaugedWarning, fit_frequency, load_model, read_flows
from ungauged.cli.main import main
from ungauged.models.estimator import PredictionOptions, Sites

train = partial(ungauged.train, method="power-law")
SITE = Sites({"AREA": np.array([100.0]), "SAAR": np.array([1000.0])})


def test_annual_maxima_give_back_the_law_that_made_them():
    stations, quantiles = made_up(scatter=0)
    model = train(stations, maxima_of(quantiles, years=400))
    flows = apply_model(model, SITE, PredictionOptions((2, 100))).estimate[0]
    assert flows == pytest.approx([100**0.8, 3 * 100**0.8], rel=0.01)
    assert (model.flow_kind, model.return_periods) == ("peak", (2, 5, 10, 20, 25, 50, 100))


def test_the_interval_is_the_textbook_prediction_interval():
    stations, quantiles = made_up(8)
    design = np.column_stack([np.ones(8), np.log(stations[["AREA", "SAAR"]])])
    slopes, (squares,), *_ = np.linalg.lstsq(design, np.log(quantiles["Q2"]))
    site = np.array([1, np.log(100), np.log(1000)])
    error = np.sqrt(squares / 5 * (1 + site @ np.linalg.inv(design.T @ design) @ site))
    expected = np.exp(stats.t.ppf([0.05, 0.5, 0.95], 5, site @ slopes, error))
    answer = apply_model(train(stations, quantiles), SITE, PredictionOptions((2,)))
    assert np.ravel([answer.lower, answer.estimate, answer.upper]) == pytest.approx(expected, 1e-5)


def test_scores_come_from_gauges_that_the_fit_has_not_seen():
    # With ten gauges, ten folds leave one out, whose errors have a closed form.
    stations, quantiles = made_up(10)
    design = np.column_stack([np.ones(10), np.log(stations[["AREA", "SAAR"]])])
    hat, observed = design @ np.linalg.pinv(design), np.log(quantiles["Q2"].to_numpy())
    errors = (hat @ observed - observed) / (1 - np.diag(hat))
    scores = train(stations, quantiles).scores.iloc[0]
    assert scores["fse"] == pytest.approx(np.exp(np.sqrt(np.mean(errors**2))), abs=1e-4)
    assert scores["rbias"] == pytest.approx(np.mean(1 - np.exp(errors)), abs=1e-4)
    assert scores["rmsne"] == pytest.approx(np.sqrt(np.mean(np.expm1(errors) ** 2)), abs=1e-4)


def test_nine_in_ten_held_out_gauges_lie_inside_the_interval():
    assert train(*made_up(1000)).scores["inside_90_percent"].between(88, 92).all()


def test_every_gauge_that_is_left_out_is_listed_with_its_reason():
    stations, quantiles = made_up()
    maxima = maxima_of(quantiles).replace({"id": {"001": "1"}})
    maxima = maxima[(maxima["id"] != "002") | (maxima["year"] < 1903)]
    stations = stations.assign(area_km2=stations["AREA"], flags="")
    stations.loc[3, ["AREA", "area_km2"]] = 50, 100
    stations.loc[4, "flags"] = "truncated;regulated"
    stations.loc[5, "SAAR"] = -999
    stations.loc[6, "SAAR"] = 0
    stations.loc[8, "id"] = "007"
    model = train(stations, maxima)
    expected = {
        "001": "differs from '1' only in zeros",
        "002": "fewer than 10 years",
        "003": "AREA is 50.0 km², over 10% from its given area of 100.0",
        "004": "cuts its catchment",
        "005": "SAAR is missing",
        "006": "SAAR must be above 0",
        "007": "two stations have this id",
        "008": "no station has this id",
        "1": "differs from '001'",
    }
    reasons = dict(model.left_out.to_numpy())
    assert reasons.keys() == expected.keys()
    assert all(expected[station] in reason for station, reason in reasons.items())
    assert model.scores["gauges"].eq(32).all()


@pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
def test_a_region_supplies_the_descriptors_and_vets_the_catchments(hills):
    cells = [centre(row, column) for row in range(20, 140, 25) for column in range(20, 290, 30)]
    stations = pd.DataFrame([*cells, (0, 0)], columns=["x", "y"])
    described = hills.describe(stations, crs=UTM)
    stations["area_km2"] = described["AREA"]
    sound = described.index[
        (described["status"] == "ok") & ~described["flags"].str.contains("truncated")
    ]
    stations.loc[sound[0], "area_km2"] = 1e4
    stations["AREA"] = 1.0
    quantiles = pd.DataFrame({"id": described["id"], "Q2": 2 * described["AREA"] ** 0.7})
    model = train(stations, quantiles, region=hills, crs=UTM, descriptors=["AREA"])
    assert set(model.left_out["id"]) == set(described["id"].drop(sound[1:]))
    floods = hills.predict(stations.loc[sound[1:]], model, crs=UTM)
    assert floods["Q2"].tolist() == pytest.approx(quantiles["Q2"][sound[1:]].tolist(), rel=1e-5)
    assert not floods["flags"].str.contains("out_of_range|outside_region").any()


def test_mixed_kinds_of_flow_are_converted_only_on_request():
    stations, quantiles = made_up(scatter=0)
    stations.loc[:19, "flow_kind"] = "daily"
    for name in ("Q2", "Q100"):
        quantiles.loc[:19, name] /= 1 + 2.66 * stations["AREA"][:20] ** -0.3
    converted = train(stations, quantiles, flow_kind="peak")
    assert apply_model(converted, SITE, PredictionOptions()).estimate[0, 0] == pytest.approx(
        100**0.8
    )
    with pytest.warns(UngaugedWarning, match="mix peaks and daily means"):
        mixed = train(stations, quantiles)
    with pytest.raises(InputError, match="cannot convert"):
        apply_model(mixed, SITE, PredictionOptions(flow_kind="peak"))


def test_the_default_skips_descriptors_that_are_constant_or_mostly_missing():
    stations, quantiles = made_up()
    stations = stations.assign(RMED=40.0, DPSBAR=[5, 9] + [np.nan] * 38, slope=range(1, 41))
    with pytest.warns(UngaugedWarning, match="and not RMED, DPSBAR"):
        model = train(stations, quantiles)
    assert model.descriptors == ("AREA", "SAAR", "SLOPE")
    flat = Sites({**SITE.descriptors, "SLOPE": np.zeros(1)}, cell_size_m=50)
    answer = apply_model(model, flat, PredictionOptions((2,)))
    assert (set(answer.flags), answer.missing) == ({"out_of_range:SLOPE", "scale_mismatch"}, {})


def test_a_descriptor_that_only_one_gauge_has_can_be_cross_validated():
    stations, quantiles = made_up()
    stations["URBAN"] = [0.3] + [0] * 39
    scores = train(stations, quantiles, descriptors=["area", "saar", "urban"]).scores
    assert scores["gauges"].eq(40).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "powerlaw"}, "Did you mean 'power-law'"),
        ({"descriptors": ["RAIN"]}, "no column of numbers named RAIN"),
        ({"descriptors": ["AREA", "RMED"]}, "RMED is the same at every gauge"),
        ({"descriptors": ["AREA", "HECTARES"]}, "follows exactly from the others"),
        ({"return_periods": [500]}, r"Only 0 of 40 .* do not span Q500"),
        ({"seed": -1}, "negative"),
    ],
)
def test_training_that_cannot_be_sound_is_refused(options, message):
    stations, quantiles = made_up()
    with pytest.raises(InputError, match=message):
        train(stations.assign(RMED=40, HECTARES=stations["AREA"] * 100), quantiles, **options)


def test_the_command_joins_files_prints_scores_and_is_repeatable(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    stations, quantiles = made_up()
    stations.to_csv("s.csv", index=False)
    maxima_of(quantiles[:20]).to_csv("a.csv", index=False)
    quantiles[20:39].to_csv("b.csv", index=False)
    command = [
        "train",
        "--method=power-law",
        "--stations",
        "s.csv",
        "--flows",
        "a.csv",
        "b.csv",
        "-o",
    ]
    assert [main([*command, name]) for name in ("1.json", "2.json", "a.csv")] == [0, 0, 1]
    assert main([*command, "3.json", "--seed", "1"]) == 0
    printed = capsys.readouterr().out
    assert "039  no flows have this id" in printed
    assert f"{load_model('1.json').scores['fse'][0]:.2f}" in printed
    assert Path("1.json").read_bytes() == Path("2.json").read_bytes()
    assert load_model("1.json").scores["fse"][0] != load_model("3.json").scores["fse"][0]


def test_the_models_command_lists_models_and_shows_a_card(capsys):
    assert main(["models"]) == 0
    assert "philippines:K" in capsys.readouterr().out
    assert main(["models", "philippines-area"]) == 0
    assert "Q10 = 10.67 × AREA^0.66" in capsys.readouterr().out


@pytest.mark.parametrize(
    "options", [{"distribution": "gumbel"}, {"distribution": "best"}, {"fit": "bulletin17"}]
)
def test_a_model_is_trained_on_the_floods_that_frequency_gives(options):
    stations, quantiles = made_up(8)
    maxima = maxima_of(quantiles)
    floods = fit_frequency(maxima, **options)[["id", "Q2", "Q100"]]
    direct, by_hand = train(stations, maxima, **options), train(stations, floods)
    expected = apply_model(by_hand, SITE, PredictionOptions((2, 100))).estimate
    assert apply_model(direct, SITE, PredictionOptions((2, 100))).estimate == pytest.approx(
        expected
    )
    assert "generalised logistic" not in direct.card()


def test_screened_gauges_are_listed_and_the_rule_is_on_the_card():
    stations, _ = made_up(10)
    records = [logistic_record(*gauge) for gauge in stations[["id", "AREA"]].to_numpy()]
    model = train(stations, [rising(records[0]), *records[1:]], significance=0.01)
    assert model.left_out["id"].tolist() == ["000"]
    assert model.left_out["reason"][0].startswith("trend")
    assert "--significance" in model.card()


def filed(stations, quantiles, flow_kind):
    """Flows as from agencies' files, which say where each gauge is."""
    flows = read_flows(maxima_of(quantiles))
    details = {"lon": stations["lon"], "lat": stations["lat"], "area_km2": stations["AREA"]}
    return replace(flows, stations=flows.stations.assign(**details, flow_kind=flow_kind))


def test_flow_files_supply_what_the_stations_table_lacks():
    stations, quantiles = made_up()
    flows, expected = filed(stations, quantiles, "peak"), train(stations, maxima_of(quantiles))
    gaps = stations.drop(columns="flow_kind")
    gaps.loc[:9, ["lon", "lat", "AREA"]] = np.nan
    for table in (gaps, stations[["id", "SAAR"]]):
        assert train(table, flows).card() == expected.card()
    assert train(None, flows).descriptors == ("AREA",)


def test_peaks_are_never_raised_to_peaks_again():
    stations, quantiles = made_up()
    flows = filed(stations, quantiles, "peak")
    with pytest.warns(UngaugedWarning, match="stations say daily and the flows say peak"):
        model = train(stations.assign(flow_kind="daily"), flows, flow_kind="peak")
    assert model.card() == train(stations, flows).card()


def test_flow_files_place_gauges_on_a_region_and_no_warning_names_a_status_column(hills, recwarn):
    cells = [centre(row, column) for row in range(20, 140, 25) for column in range(20, 290, 30)]
    described = hills.describe(pd.DataFrame([*cells, (400_000, 0)], columns=["x", "y"]), crs=UTM)
    flows = filed(described, described.assign(Q2=2 * described["AREA"].fillna(1) ** 0.7), "peak")
    recwarn.clear()
    for stations, crs in ((None, None), (described[["id"]].assign(x=np.nan, y=np.nan), UTM)):
        model = train(stations, flows, region=hills, crs=crs, descriptors=["AREA"])
        assert model.scores["fse"][0] == pytest.approx(1, abs=0.01)
        assert described["id"].iloc[-1] in set(model.left_out["id"])
    assert not [warning for warning in recwarn if "status column" in str(warning.message)]


def test_reading_options_reach_the_stations_and_the_flows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stations, quantiles = made_up(scatter=0)
    stations["id"] = quantiles["id"] = "Řeka " + stations["id"]
    litres = maxima_of(quantiles, 200).eval("flow = flow_m3s * 1000").drop(columns="flow_m3s")
    stations.to_csv("s.csv", index=False, encoding="cp1250")
    litres.assign(year=litres["year"] - 100).to_csv("f.csv", index=False, encoding="cp1250")
    words = "train --stations s.csv --flows f.csv --units l/s --encoding cp1250 -o m.json"
    assert main([*words.split(), "--method=power-law"]) == 0
    flow = apply_model(load_model("m.json"), SITE, PredictionOptions((2,))).estimate.item()
    assert flow == pytest.approx(100**0.8, rel=0.01)
