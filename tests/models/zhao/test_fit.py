import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from made_stations import apply_model
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.svm import SVR

from ungauged import InputError, load_model, train
from ungauged.models.estimator import PredictionOptions, Sites
from ungauged.models.fitting import Gauges, TrainingOptions
from ungauged.models.methods import METHODS
from ungauged.models.predict import evaluate
from ungauged.models.zhao import fit as zhao
from ungauged.writers.models import write_model

ZHAO = ["zhao-power-law", "zhao-svr", "zhao-forest"]
TERMS = {"AREA": "log", "SAAR": "log", "TMEAN": ""}
STORED = Path(__file__).parents[2] / "storage"


def made_gauges(count, seed=0, periods=(2.0, 100.0)):
    """A cold dry land where floods rise with rain, and a warm wet one where they fall with it."""
    random = np.random.default_rng(seed)
    warm = np.arange(count) % 2
    area, wetness = 10 ** random.uniform(1, 3, count), random.normal(0, 0.15, count)
    values = {
        "AREA": area,
        "SAAR": np.exp(wetness) * np.where(warm, 3000, 500),
        "TMEAN": random.normal(5 + 20 * warm, 1),
    }
    index = area**0.8 * np.exp(np.where(warm, -3, 3) * wetness + random.normal(0, 0.2, count))
    flows = index[:, None] * (np.array(periods) / 2) ** 0.25
    nothing = np.full((count, 1), np.nan)
    return Gauges(np.arange(count), Sites(values), periods, flows, nothing[:, 0], nothing)


def fit(method, gauges, **choices):
    return METHODS[method].fit(gauges, TrainingOptions(TERMS, **choices))


def ask(model, gauges):
    return evaluate(model, gauges.sites, PredictionOptions(gauges.return_periods))


def by_hand(gauges, others):
    """Terms and ln Q less its line on ln AREA at `gauges`; terms and that line at `others`."""
    known, asked = (
        np.column_stack([np.log(values["AREA"]), np.log(values["SAAR"]), values["TMEAN"]])
        for values in (gauges.sites.descriptors, others.sites.descriptors)
    )
    points, other_points = ((table - known.mean(0)) / known.std(0) for table in (known, asked))
    logs, unpenalised = np.log(gauges.flows), np.array([1e4, 1, 1])
    ridge = Ridge(0.02 * len(logs)).fit(points * unpenalised, logs)
    slope = ridge.coef_.reshape(-1, 3)[:, 0] * unpenalised[0]
    line, other_line = (logs.mean(0) + table[:, :1] * slope for table in (points, other_points))
    return points, logs - line, other_points, other_line


@pytest.fixture(scope="module", params=ZHAO)
def fitted(request):
    return request.param, fit(request.param, made_gauges(240))


@pytest.mark.parametrize("folds", [1, 3])
def test_stored_support_vectors_equal_the_mean_of_scikit_learns(monkeypatch, folds):
    monkeypatch.setattr(zhao, "_COSTS", (0.3,))
    gauges, others = made_gauges(90), made_gauges(1500, seed=1)
    model = fit("zhao-svr", gauges, clusters=1, ensemble=folds)
    points, residuals, asked, line = by_hand(gauges, others)
    machine = SVR(C=0.3, gamma=model.estimator.gamma, epsilon=0.15, tol=1e-6)
    corrections = [
        [machine.fit(points[kept], column[kept]).predict(asked) for column in residuals.T]
        for kept in zhao.leave_out_folds(90, folds, 0)
    ]
    expected = np.exp(line + np.mean(corrections, axis=0).T)
    # libsvm stops within 0.001 of the optimum.
    assert ask(model, others).estimate == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize("periods", [(100.0,), (2.0, 100.0)])
def test_a_stored_forest_equals_scikit_learns(periods):
    gauges, others = made_gauges(90, 0, periods), made_gauges(300, 1, periods)
    points, residuals, asked, line = by_hand(gauges, others)
    forest = RandomForestRegressor(
        60, min_samples_leaf=3, max_features=0.5, max_leaf_nodes=128, random_state=0
    )
    expected = np.exp(
        line + forest.fit(points, residuals.squeeze()).predict(asked).reshape(300, -1)
    )
    answer = ask(fit("zhao-forest", gauges, clusters=1), others)
    assert answer.estimate == pytest.approx(expected, rel=1e-4)


def test_an_ensemble_of_power_laws_is_the_geometric_mean_of_the_folds():
    gauges = made_gauges(60)
    folds = zhao.leave_out_folds(60, 4, 0)
    assert np.sum(folds, axis=0).tolist() == [3] * 60
    members = [ask(fit("power-law", gauges.take(kept)), gauges).estimate for kept in folds]
    answer = ask(fit("zhao-power-law", gauges, clusters=1, ensemble=4), gauges)
    assert answer.estimate == pytest.approx(np.exp(np.log(members).mean(axis=0)), rel=1e-6)


def test_two_lands_are_told_apart_and_intervals_hold_new_gauges(fitted):
    model, others = fitted[1], made_gauges(2000, seed=1)
    answer = ask(model, others)
    clusters = model.estimator.rule.pick(others.sites.descriptors)
    assert not set(clusters[::2]) & set(clusters[1::2])
    # The noise is 0.2, and one power law for both lands errs by 0.5.
    assert np.log(answer.estimate / others.flows).std() < 0.29
    assert 0.85 < np.mean((answer.lower < others.flows) & (others.flows < answer.upper)) < 0.95


def test_a_forest_over_folds_keeps_its_size_and_its_intervals():
    model = fit("zhao-forest", made_gauges(240), clusters=1, ensemble=5)
    answer = ask(model, others := made_gauges(2000, seed=1))
    assert len(model.estimator.trees) == 60
    assert 0.85 < np.mean((answer.lower < others.flows) & (others.flows < answer.upper)) < 0.95


def test_a_stream_far_smaller_than_any_gauged_gets_a_smaller_flood(fitted):
    values = {"AREA": np.array([0.1, np.nan]), "SAAR": np.full(2, 500), "TMEAN": np.full(2, 5)}
    answer = evaluate(fitted[1], Sites(values), PredictionOptions())
    assert answer.lower[0, 0] < 0.1**0.8 < answer.upper[0, 0] < 10**0.8 / 10
    assert answer.flags["out_of_range:AREA"][0]
    assert list(answer.missing) == ["AREA is missing"]


def test_a_site_gets_the_same_number_alone_as_in_a_map(fitted):
    others = made_gauges(2500, seed=1)
    whole = ask(fitted[1], others).upper
    for site in (0, 7, 2049, 2499):
        assert ask(fitted[1], others.take([site])).upper[0].tolist() == whole[site].tolist()


def test_the_same_seed_gives_the_same_file_which_gives_the_same_floods(fitted, tmp_path):
    method, model = fitted
    gauges = made_gauges(240)
    write_model(model, tmp_path / "a.json")
    write_model(fit(method, gauges), tmp_path / "b.json")
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.json").read_bytes()
    loaded = apply_model(load_model(tmp_path / "a.json"), gauges.sites, PredictionOptions((2, 100)))
    assert np.array_equal(loaded.upper, ask(model, gauges).upper)


@pytest.mark.parametrize("method", ZHAO)
def test_clusters_too_small_to_fit_share_a_fit_to_all_the_gauges(method):
    gauges = made_gauges(16)
    many, one = (ask(fit(method, gauges, clusters=count), gauges) for count in (4, None))
    assert np.array_equal(many.estimate, one.estimate)
    assert np.isfinite(many.upper).all()


@pytest.mark.parametrize("folds", ["0", "2.5", "many", "500"])
def test_a_senseless_ensemble_is_refused(folds):
    with pytest.raises(InputError) as refusal:
        train("stations.csv", "amax.csv", method="zhao-svr", ensemble=folds)
    assert refusal.value.settings == ("ensemble",)


@pytest.mark.parametrize("name", ["support_vectors", "forest"])
def test_a_file_of_format_1_evaluates_without_scikit_learn_or_scipy(name):
    # Each was fitted to made-up gauges about Q2 = AREA^0.8, at 500 mm and 5 °C.
    script = (
        "import sys, numpy, ungauged; from ungauged.models.estimator import *;"
        "site = dict(zip(['AREA', 'SAAR', 'TMEAN'], numpy.array([[100.], [500], [5]])));"
        "from ungauged.models.predict import evaluate;"
        "model = ungauged.load_model(sys.argv[1]);"
        "print(evaluate(model._definition, Sites(site), PredictionOptions()).estimate[0, 0]);"
        "assert not {'sklearn', 'scipy'} & set(sys.modules)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script, STORED / f"{name}_format_1.json"]
    )
    assert float(printed) == pytest.approx(100**0.8, rel=0.25)


@pytest.mark.parametrize(
    ("name", "key", "value", "message"),
    [
        ("forest", "children", 0, "each later split"),
        ("forest", "feature", 3, "does not list"),
        ("forest", "leaves", [1.0], "each leaf"),
        ("support_vectors", "vectors", [1.0], "each feature"),
        ("support_vectors", "weights", [1.0], "each period"),
    ],
)
def test_damaged_arrays_are_refused_on_loading(tmp_path, name, key, value, message):
    content = json.loads((STORED / f"{name}_format_1.json").read_bytes())
    content["estimator"].get("trees", [content["estimator"]])[0][key][0] = value
    (tmp_path / "damaged.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "damaged.json")
