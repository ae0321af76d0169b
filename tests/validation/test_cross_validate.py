import json
import re
from functools import partial
from html import unescape

import numpy as np
import pandas as pd
import pytest
from made_floods import logistic_record, rising
from made_stations import made_up, maxima_of
from scipy import stats

import ungauged
from ungauged import InputError, UngaugedWarning, fit_frequency, load_model
from ungauged.cli.main import main
from ungauged.models.fitting import TrainingMethod
from ungauged.models.methods import METHODS
from ungauged.models.regression.fit import fit_power_law

train = partial(ungauged.train, method="power-law", validation="random")
pytestmark = pytest.mark.filterwarnings("ignore:The model uses")


def at(model, period):
    return model.held_out.query("return_period == @period").set_index("id")


@pytest.fixture
def spy(monkeypatch):
    """The gauges and options of each fit of the method `spy`, which takes all that there is."""
    calls = []

    def fit(gauges, options):
        calls.append((gauges, options))
        return fit_power_law(gauges, type(options)({"AREA": "log"}))

    method = TrainingMethod("", fit, ("group_by", "clusters"), takes_gaps=True, takes_many=True)
    monkeypatch.setitem(METHODS, "spy", method)
    return calls


def test_scores_are_against_the_median_and_the_gev_whatever_is_trained_on():
    maxima = maxima_of(made_up(12)[1])
    model = train(made_up(12)[0], maxima, distribution="gumbel")
    medians, gev = (
        maxima.groupby("id")["flow_m3s"].median(),
        fit_frequency(maxima, distribution="gev"),
    )
    assert at(model, 2)["observed"].tolist() == pytest.approx(medians.tolist())
    assert at(model, 100)["observed"].tolist() == pytest.approx(gev["Q100"].tolist())


def test_a_screened_gauge_is_scored_though_never_fitted_to(spy):
    stations, _ = made_up(10)
    records = [logistic_record(*gauge) for gauge in stations[["id", "AREA"]].to_numpy()]
    model = train(stations, [rising(records[0]), *records[1:]], method="spy", significance=0.01)
    assert not any("000" in gauges.ids for gauges, _ in spy)
    assert model.scores["gauges"].eq(10).all()
    assert at(model, 2).loc["000", ["trained_on", "status"]].tolist() == [False, "ok"]


def test_gauges_that_cannot_be_scored_are_counted_with_their_reasons():
    stations, quantiles = made_up(20)
    maxima = maxima_of(quantiles)
    maxima.loc[maxima["id"] == "000", "flow_m3s"] = 5.0
    maxima.loc[(maxima["id"] == "001") & (maxima["year"] < 1920), "flow_m3s"] = 0.0
    stations.loc[2, "SAAR"] = np.nan
    model = train(stations, maxima)
    counts = model.scores.set_index("return_period").loc[[2, 100], ["gauges", "unscored"]]
    assert counts.to_numpy().tolist() == [[18, 2], [17, 3]]
    for reason in ("every annual maximum is the same", "too many years of zero", "SAAR is missing"):
        assert f"1 not scored: {reason}" in model.card()


def test_leave_one_out_refits_for_every_gauge(spy):
    stations, quantiles = made_up(12)
    train(stations, quantiles, method="spy", validation="leave-one-out")
    absent = ["".join(set(stations["id"]) - set(gauges.ids)) for gauges, _ in spy]
    assert absent == ["", *stations["id"]]


def test_a_country_left_out_shows_the_error_that_random_folds_hide():
    stations, quantiles = made_up(60, scatter=0)
    stations["country"] = np.where(stations["lon"] < 11, "west", "east")
    quantiles.loc[stations["country"] == "west", ["Q2", "Q100"]] *= 2
    model = train(stations, quantiles, validation="random,Country")
    random, _, by_country, _ = model.scores["fse"]
    assert (random < 1.5, by_country) == (True, pytest.approx(2))
    rows = model.residuals.query("by == 'country' and return_period == 2")
    assert rows["group"].tolist()[2:] == ["east", "west"]
    assert rows["observed_over_estimate"].tolist()[2:] == pytest.approx([0.5, 2])
    first = at(model, 2).iloc[:60]
    errors = np.log(first["observed"] / first["estimate"]).to_numpy()
    west = (stations["country"] == "west").to_numpy()
    expected = stats.ttest_ind(errors[west], errors[~west]).pvalue
    assert rows["anova_p"].iloc[0] == pytest.approx(expected, rel=0.01, abs=0)


def test_neighbours_share_a_blocked_fold_and_the_default_runs_both_ways():
    stations, quantiles = made_up(60)
    model = train(stations, quantiles, validation=None, block_degrees=1)
    assert model.scores["validation"].unique().tolist() == [
        "10-fold cross-validation, random folds",
        "4-fold cross-validation, blocks of 1°",
    ]
    folds = at(model, 2)["fold"].iloc[60:].reset_index(drop=True)
    assert folds.groupby([stations["lon"] // 1, stations["lat"] // 1]).nunique().eq(1).all()


def test_without_positions_only_the_default_skips_blocks():
    stations, quantiles = made_up()
    stations = stations.drop(columns=["lon", "lat"])
    assert train(stations, quantiles, validation=None).scores["validation"].nunique() == 1
    with pytest.raises(InputError, match="two blocks or more"):
        train(stations, quantiles, validation="blocked")


def test_a_fold_that_leaves_too_few_gauges_is_reported():
    stations, quantiles = made_up(20)
    with pytest.warns(UngaugedWarning, match="18 gauges of the model have no estimate"):
        model = train(stations.assign(basin=[1] * 18 + [2] * 2), quantiles, validation="basin")
    assert model.scores[["gauges", "unscored"]].iloc[0].tolist() == [2, 18]


def test_importance_follows_the_law_that_made_the_floods():
    stations, quantiles = made_up(100, scatter=0)
    stations["NOISE"] = np.random.default_rng(1).uniform(1, 2, 100)
    model = train(stations, quantiles, descriptors="NOISE,SAAR,AREA", importance=True)
    shuffled_fse = model.importance.query("return_period == 2").set_index("input")["shuffled_fse"]
    assert shuffled_fse.index.tolist() == ["AREA", "SAAR", "NOISE"]
    spreads = [0.8 * np.log(stations["AREA"]).std(), np.log(stations["SAAR"]).std(), 0]
    assert np.log(shuffled_fse).tolist() == pytest.approx(
        np.sqrt(2) * np.array(spreads), 0.08, 1e-5
    )


def test_methods_are_ranked_on_the_same_gauges(spy, monkeypatch):
    def refuse(*_):
        raise InputError("It needs annual maxima.")

    for name in METHODS.keys() - {"spy", "power-law"}:
        monkeypatch.delitem(METHODS, name)
    monkeypatch.setitem(METHODS, "fussy", TrainingMethod("", refuse))
    stations, quantiles = made_up()
    stations.loc[0, "SAAR"] = np.nan
    model = train(stations, quantiles, method="spy", compare=True)
    table = model.comparison.drop_duplicates("method").set_index("method")
    assert table["rank"].dropna().to_dict() == {"power-law": 1, "spy": 2}
    assert (table["gauges"].dropna().tolist(), model.scores["gauges"][0]) == ([39, 39], 40)
    assert table["fse"]["power-law"] == train(stations, quantiles).scores["fse"][0]
    assert "needs annual maxima" in table["status"]["fussy"]


def test_a_method_is_given_its_gaps_groups_transforms_and_centroids(spy):
    stations, quantiles = made_up()
    stations = stations.assign(zone=["wet", "dry"] * 20, CENTROID_LON=stations["lon"])
    stations["FOREST"] = [np.nan, *np.linspace(0, 1, 39)]
    wanted = ["area", "linear(SAAR)", "logit(FOREST)"]
    train(stations, quantiles, method="spy", descriptors=wanted, group_by="Zone")
    gauges, options = spy[0]
    assert options.terms == {"AREA": "log", "SAAR": "", "FOREST": "logit"}
    assert (len(gauges), options.optional) == (40, {"FOREST"})
    assert (options.group_by, options.group_labels) == ("zone", ("dry", "wet"))
    assert gauges.sites.descriptors["zone"][:2].tolist() == [1, 0]
    assert gauges.sites.descriptors["CENTROID_LON"] == pytest.approx(stations["lon"].to_numpy())


def test_a_method_that_takes_many_gets_one_descriptor_for_three_gauges(spy):
    stations, quantiles = made_up(15)
    share = np.linspace(0.1, 0.9, 15)
    half, few = (np.where(share > least, share, np.nan) for least in (0.4, 0.7))
    stations = stations.assign(FOREST=share, PET=share, URBAN=half, RMED=few, WATER=share)
    train(stations, quantiles, method="spy", validation="none")
    assert list(spy[0][1].terms) == ["AREA", "SAAR", "WATER", "URBAN", "PET"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"growth": "mean"}, "growth=.* method=.index-flood"),
        ({"descriptors": ["AREA", "ln(SAAR)"]}, "not a transform"),
        ({"descriptors": ["AREA", "logit(SAAR)"]}, "not defined at every gauge"),
        ({"descriptors": ["AREA", "sqrt(AREA)"]}, "two forms"),
        ({"group_by": "zone"}, "no column zone"),
        ({"validation": "blokced"}, "Did you mean 'blocked'"),
        ({"validation": "flow_kind"}, "do not differ"),
        ({"validation": "none,random"}, "contradict"),
        ({"validation": "none", "compare": True}, "compare="),
        ({"folds": 1}, "2 or more"),
        ({"block_km": 50}, "no use without validation=.blocked"),
        ({"validation": "blocked", "block_km": float("nan")}, "not a size"),
        ({"report": "report.pdf"}, "Name a .html file"),
    ],
)
def test_options_that_cannot_be_obeyed_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        train(*made_up(), **options)


def test_a_model_keeps_its_gauges_unless_told_not_to(tmp_path):
    stations, quantiles = made_up()
    stations["id"] = quantiles["id"] = "gauge-" + stations["id"]
    path = tmp_path / "model.json"
    model = train(stations.assign(name="Wye"), quantiles[1:], output=path)
    loaded = load_model(path)
    pd.testing.assert_frame_equal(loaded.residuals, model.residuals)
    assert loaded.gauges["Q100"].tolist() == pytest.approx(quantiles["Q100"][1:].tolist())
    assert loaded.gauges.loc[0, ["id", "name"]].tolist() == ["gauge-001", "Wye"]
    content = json.loads(path.read_text("utf-8"))
    content["training"]["used"][0]["floods_m3s"].pop()
    path.write_text(json.dumps(content))
    with pytest.raises(InputError, match="one flood for each return period"):
        load_model(path)
    bare = train(stations, quantiles[1:], store_gauges=False, output=path)
    assert ("gauge-" in path.read_text("utf-8"), len(bare.left_out)) == (False, 1)


def test_the_report_stands_alone_and_keeps_names_as_text(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in METHODS.keys() - {"power-law", "zhao-power-law"}:
        monkeypatch.delitem(METHODS, name)
    stations, quantiles = made_up()
    name = "<b>Tees & {{ 6 * 7 }}</b>"
    stations.loc[0, "id"] = name
    stations.assign(name=name).to_csv("s.csv", index=False)
    quantiles.to_csv("q.csv", index=False)
    words = "train --stations s.csv --flows q.csv --method power-law --validation random -o m.json"
    assert main([*words.split(), "--compare", "--report", "r.html"]) == 0
    assert re.search(r"Methods compared.*zhao-power-law +[12] +39", capsys.readouterr().out, re.S)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert (name in page, name in unescape(page)) == (False, True)
    assert re.findall(r'(?:src|href)="([^,"]*)', page) == ["data:image/png;base64"] * 2
    assert all(text in page for text in ("no flows have this id", "Importance", "zhao-power-law"))
    (tmp_path / "mine.html").write_text("<p>Mine</p>")
    assert main([*words.split(), "--report", "mine.html"]) == 1
    assert (tmp_path / "mine.html").read_text() == "<p>Mine</p>"
