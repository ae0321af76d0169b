from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ungauged
from ungauged.api.model import Model
from ungauged.errors import InputError, UngaugedWarning
from ungauged.models.definition import Definition
from ungauged.models.estimator import PredictionOptions, Sites
from ungauged.models.fitting import Gauges, TrainingOptions
from ungauged.models.groups.fit import k_means
from ungauged.models.methods import METHODS
from ungauged.models.predict import evaluate
from ungauged.models.regression.least_squares import best_subset, stepwise
from ungauged.models.terms import Term

AREA = np.geomspace(5, 2000, 60)
ZONE = np.arange(60.0) % 2
STORED = Path(__file__).parents[2] / "storage"


def gauges_with(q2, growth=3.0, years=30, noise=0.0, **descriptors):
    """Gauges whose records have exactly the median `q2`."""
    random = np.random.default_rng(0)
    q2 = q2 * 10 ** random.normal(0, noise, 60)
    maxima = 10 ** random.normal(0, 0.25, (60, 80))
    maxima[np.arange(80) >= np.broadcast_to(years, 60)[:, None]] = np.nan
    maxima *= (q2 / np.nanmedian(maxima, axis=1))[:, None]
    sites = Sites({"AREA": AREA, **descriptors}, *random.uniform(0, 2, (2, 60)))
    flows, lengths = np.column_stack([q2, growth * q2]), np.isfinite(maxima).sum(axis=1) * 1.0
    return Gauges(np.arange(60).astype(str), sites, (2.0, 100.0), flows, lengths, maxima)


def fit(gauges, method="power-law", terms=("AREA",), **choices):
    """The model as it comes back from its file."""
    model = METHODS[method].fit(gauges, TrainingOptions(dict.fromkeys(terms, "log"), **choices))
    return Definition.model_validate_json(model.model_dump_json(exclude_none=True))


def answer(model, **values):
    sites = Sites({name: np.array(column, float) for name, column in values.items()})
    return evaluate(model, sites, PredictionOptions((2, 100)))


def test_t_statistics_and_intervals_are_the_textbook_ones():
    gauges = gauges_with(2 * AREA**0.8, noise=0.2)
    x, y = np.log10(AREA), np.log10(gauges.flows[:, 0])
    line, model = stats.linregress(x, y), fit(gauges)
    assert list(model.estimator.equations[0].t_statistics.values()) == pytest.approx(
        [line.intercept / line.intercept_stderr, line.slope / line.stderr], rel=1e-4
    )
    spread = np.sqrt(((y - line.intercept - line.slope * x) ** 2).sum() / 58)
    half_width = (
        stats.t.ppf(0.95, 58) * spread * np.sqrt(1 + 1 / 60 + (4 - x.mean()) ** 2 / 60 / x.var())
    )
    expected = 10 ** (line.intercept + 4 * line.slope + half_width)
    assert answer(model, AREA=[1e4]).upper[0, 0] == pytest.approx(expected, rel=1e-4)
    assert f"{line.slope / line.stderr:.3g}" in model.estimator.describe()[-1]


@pytest.mark.parametrize("method", ["power-law", "index-flood"])
@pytest.mark.parametrize("weights", ["wls", "gls"])
def test_short_records_count_for_less(method, weights):
    gauges = gauges_with(AREA * 1.2**ZONE, years=np.where(ZONE, 5, 80))
    plain, heavy = (answer(fit(gauges, method, weights=w), AREA=[100]) for w in ("ols", weights))
    assert plain.estimate[0, 0] == pytest.approx(100 * 1.2**0.5, rel=1e-3)
    assert heavy.estimate[0, 0] < 104


@pytest.mark.parametrize("seed", range(5))
def test_best_subset_has_the_least_cp_of_all(seed):
    random = np.random.default_rng(seed)
    design = random.normal(size=(30, 6)) @ (np.eye(6) + 0.4)
    y = design @ [1, 0.3, 0, 0.2, 0, -0.3] + random.normal(size=30)

    def squares(columns):
        return np.linalg.lstsq(np.c_[np.ones(30), design[:, columns]], y)[1][0]

    subsets = [[0, *rest] for size in range(6) for rest in combinations(range(1, 6), size)]
    least = min(
        subsets, key=lambda subset: squares(subset) / squares(subsets[-1]) * 23 + 2 * len(subset)
    )
    assert best_subset(design, y, [0]) == least


def test_stepwise_drops_a_term_that_later_ones_explain():
    first, second, blur, noise = np.random.default_rng(0).normal(size=(4, 200))
    design = np.column_stack([first + second + 0.6 * blur, first, second])
    assert stepwise(design, first + second + 0.1 * noise, []) == [1, 2]


@pytest.mark.parametrize("selection", ["stepwise", "best-subset"])
def test_selection_keeps_area_and_passes_over_a_copy(selection):
    rain = np.random.default_rng(5).uniform(500, 2000, 60)
    gauges = gauges_with(rain / 100, noise=0.05, SAAR=rain, RMED=rain / 20)
    model = fit(gauges, terms=("AREA", "SAAR", "RMED"), selection=selection)
    assert list(model.descriptors) == ["AREA", "SAAR"]


def test_each_group_has_its_equation_and_small_or_unseen_ones_have_that_of_all():
    zone = np.where(np.arange(60) < 4, 7, ZONE)
    gauges = gauges_with(AREA * (1 + 4 * ZONE), HOLDRIDGE=zone)
    prediction = answer(fit(gauges, group_by="HOLDRIDGE"), AREA=[100] * 4, HOLDRIDGE=[0, 1, 7, 3])
    overall = answer(fit(gauges), AREA=[100]).estimate[0, 0]
    assert prediction.estimate[:, 0] == pytest.approx([100, 500, overall, overall])


def test_a_site_outside_its_own_groups_range_is_flagged():
    model = fit(gauges_with(AREA, noise=0.1, Z=1.0 * (AREA > 100)), group_by="Z")
    prediction = answer(model, AREA=[1000, 1000], Z=[0, 1])
    assert list(prediction.flags["out_of_range:AREA"]) == [True, False]


def test_groups_that_are_all_too_small_are_warned_of():
    with pytest.warns(UngaugedWarning, match="No group"):
        assert list(fit(gauges_with(AREA, Z=AREA), group_by="Z").descriptors) == ["AREA"]


def test_k_means_finds_separate_clouds_unless_one_is_too_small():
    cloud = np.repeat([0, 1, 2], [30, 30, 8])
    values = {"X": np.array([0, 10, 17])[cloud] + np.random.default_rng(0).normal(0, 0.3, 68)}
    assert list(k_means(values, [Term("", "X")], least_size=5).pick(values)) == list(cloud)
    merged = k_means(values, [Term("", "X")], least_size=20)
    assert list(merged.pick(values)) == list(cloud.clip(0, 1))


def test_a_site_takes_the_equation_of_its_nearest_cluster():
    area = np.where(ZONE, 1000, 10) * np.linspace(1, 2, 60)
    model = fit(gauges_with(area * (1 + ZONE), AREA=area), group_by="kmeans")
    assert answer(model, AREA=[15, 1500]).estimate[:, 0] == pytest.approx([15, 3000])


def test_a_site_names_its_group_by_its_label():
    labels = ("01", "Upland")
    model = fit(gauges_with(AREA * (1 + ZONE), zone=ZONE), group_by="zone", group_labels=labels)
    sites = pd.DataFrame({"AREA": 100, "zone": ["01", "upland ", "Coast", ""]})
    with pytest.warns(UngaugedWarning) as caught:
        prediction = ungauged.predict(sites, Model(model), return_periods=[2])
    assert "no group for zone 'Coast'" in str(caught[0].message)
    assert list(prediction["Q2"][:3]) == pytest.approx([100, 200, 100 * 2**0.5], rel=1e-3)
    assert list(prediction["flags"]) == ["", "", "out_of_range:zone", ""]
    assert (prediction["zone"][0], prediction["status"][3]) == ("01", "zone is missing")
    numbers = ungauged.predict(pd.DataFrame({"AREA": [100], "zone": [1]}), Model(model))
    assert numbers["Q2"][0] == pytest.approx(100)


def test_the_shifted_law_follows_a_curve_that_a_power_law_cannot():
    def flood(area, rain):
        return 0.01 * (area + 30) ** 0.9 * (rain - 200) ** 0.7 + 4

    rain = np.random.default_rng(3).uniform(500, 2500, 60)
    gauges, terms = gauges_with(flood(AREA, rain), SAAR=rain), ("AREA", "SAAR")
    sites = {"AREA": np.array([6, 100, 1800]), "SAAR": np.array([600, 1200, 2400])}
    expected = pytest.approx(flood(*sites.values()), rel=0.01)
    model = fit(gauges, "shifted-power-law", terms)
    assert answer(model, **sites).estimate[:, 0] == expected
    assert answer(fit(gauges, terms=terms), **sites).estimate[:, 0] != expected
    assert next(iter(answer(model, AREA=[9], SAAR=[50]).missing)).startswith("SAAR must be above")


@pytest.mark.parametrize(
    ("name", "flows"),
    [("shifted_power_law", [2 * (10 + 1) + 3, 2 * (5 + 1) + 3]), ("grouped", [2 * 91, 3 * 16])],
)
def test_a_file_of_format_1_gives_its_equation(name, flows):
    sites = pd.DataFrame({"AREA": [91, 16], "ZONE": [1, 2]})
    prediction = ungauged.predict(sites, STORED / f"{name}_format_1.json")
    assert list(prediction["Q100"]) == pytest.approx(flows)


@pytest.mark.parametrize(
    ("growth", "factor"), [("median", 2), ("mean", 8 / 3), ("weighted-mean", 10 / 3)]
)
def test_index_flood_is_the_median_flood_times_the_pooled_growth(growth, factor):
    steep = np.arange(60) % 3 == 0
    gauges = gauges_with(AREA**0.5, np.where(steep, 4, 2), np.where(steep, 80, 20))
    prediction = answer(fit(gauges, "index-flood", growth=growth), AREA=[100])
    assert prediction.estimate[0] == pytest.approx([10, 10 * factor])
    # The median flood is known exactly, so all of the interval comes from the growth curves.
    assert prediction.upper[0, 1] > 1.5 * prediction.estimate[0, 1]


@pytest.mark.parametrize("growth", ["station-year", "regional-lmoments"])
def test_pooled_records_give_the_growth_of_their_parent(growth):
    gauges = gauges_with(AREA)
    maxima = AREA[:, None] * stats.fisk.rvs(5, size=(60, 200), random_state=0)
    model = fit(replace(gauges, maxima=maxima), "index-flood", growth=growth)
    assert model.estimator.equations[1].growth_factor == pytest.approx(99**0.2, rel=0.03)


@pytest.mark.parametrize(
    ("choices", "option"),
    [
        ({"group_by": "HOLDRIDGE"}, "group_by"),
        ({"group_by": "kmeans", "clusters": 61}, "clusters"),
        ({"weights": "wls"}, "weights"),
        ({"growth": "station-year"}, "growth"),
    ],
)
def test_a_choice_that_cannot_be_met_names_its_option(choices, option):
    quantiles_only = replace(gauges_with(AREA), maxima=np.empty((60, 0)))
    with pytest.raises(InputError) as refusal:
        fit(quantiles_only, "index-flood", **choices)
    assert refusal.value.settings == (option,)


def test_gls_needs_positions():
    with pytest.raises(InputError, match="lon and lat"):
        fit(replace(gauges_with(AREA), sites=Sites({"AREA": AREA})), weights="gls")
