"""The built-in world model, and the method that makes it."""

import json
import runpy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_stations import apply_model

from ungauged import InputError, UngaugedWarning, build, load_model, train
from ungauged.models.estimator import PredictionOptions, Sites
from ungauged.models.world.radial_basis import Surface

ROOT = Path(__file__).parents[3]
FILE = ROOT / "src" / "ungauged" / "data" / "models" / "world.json"
BASIC = {"AREA": 300, "SAAR": 1100}
CLIMATE = {"PSEAS": 15, "TMEAN": 11, "TRANGE": 35}
LAND = {"ALTBAR": 500, "FOREST": 0.6, "WATER": 0.002}
STORMS = {"WETDAYS": 120}
FULL = BASIC | CLIMATE | LAND
VIRGINIA, CHINA, KENYA = (-79.5, 38), (112, 33), (35, 0)
NOWHERE = (np.nan, np.nan)


def ask(values, place, model="world", **options):
    *columns, lon, lat = np.broadcast_arrays(*map(np.atleast_1d, [*values.values(), *place]))
    sites = Sites(dict(zip(values, columns, strict=True)), lon * 1.0, lat * 1.0)
    return apply_model(load_model(model), sites, PredictionOptions(**options))


def width(answer):
    return np.log(answer.upper / answer.lower)


def anywhere(count, seed=0):
    """Sites of any climate, in and around the gauged lands."""
    random = np.random.default_rng(seed)
    spans = {"SAAR": (200, 4000), "PSEAS": (5, 120), "TMEAN": (-12, 28), "TRANGE": (9, 55)}
    values = {name: random.uniform(*span, count) for name, span in spans.items()}
    middles = np.array([(-100, 45), (-50, -15), (145, -30), (10, 55), (80, 18)])[
        random.integers(5, size=count)
    ]
    return BASIC | values | LAND, (middles + random.uniform(-18, 18, (count, 2))).T


def test_a_surface_is_a_sum_of_radial_basis_functions_that_end_two_steps_away():
    nodes = [[0, 3], [0, 0], [0, 0]]
    surface = Surface(
        over="position", step=10, nodes=nodes, gauges=[4, 1], median=[1, 2], growth=[0, -1]
    )
    points = np.array([[0, 10, 15, 50, np.nan], [0] * 5, [0] * 5])
    median, _, gauge_density = surface.at(points)
    assert median == pytest.approx([1, 27 / 64, 3 * (7 / 16) ** 3, 0, 0])
    assert gauge_density[0] == 4


def test_position_counts_for_nothing_far_from_the_gauges_and_the_interval_is_wider_there():
    near, far, farther, unknown = (ask(FULL, at) for at in (VIRGINIA, CHINA, KENYA, NOWHERE))
    assert np.array_equal(far.estimate, farther.estimate)
    assert np.array_equal(far.upper, unknown.upper)
    assert np.all(width(far) > 1.5 * width(near))
    assert (set(near.flags), set(far.flags)) == (set(), {"outside_region"})


def test_a_site_among_the_countries_but_far_from_any_gauge_is_outside_the_region():
    assert "outside_region" in ask(FULL, (-55, 29)).flags


def test_the_centroid_places_a_catchment_where_it_is_known():
    centroid = dict(zip(("CENTROID_LON", "CENTROID_LAT"), VIRGINIA, strict=True))
    assert np.array_equal(ask(FULL | centroid, (-77, 39)).estimate, ask(FULL, VIRGINIA).estimate)
    assert ask(FULL, (280.5, 38)).estimate == pytest.approx(ask(FULL, VIRGINIA).estimate)
    assert "CENTROID_LAT" in str(ask(FULL | centroid | {"CENTROID_LAT": 120}, CHINA).missing)


def test_a_climate_that_no_gauge_has_is_flagged_though_each_value_is_in_range():
    frozen_monsoon = {"SAAR": 3500, "PSEAS": 110, "TMEAN": -8, "TRANGE": 50}
    assert set(ask(FULL | frozen_monsoon, NOWHERE).flags) == {"unusual_climate"}


def test_with_less_to_go_on_it_answers_with_a_wider_interval():
    values, place = anywhere(300)
    basic = {name: values[name] for name in BASIC}
    no_land = {name: values[name] for name in BASIC | CLIMATE}
    most, fewer, least = (
        width(ask(descriptors, place)) for descriptors in (values, no_land, basic)
    )
    assert np.all(most < fewer)
    assert np.all(fewer < least)


@pytest.mark.parametrize("names", [FULL, BASIC])
def test_floods_grow_with_area_everywhere(names):
    values, place = anywhere(300)
    values = {name: values[name] for name in names}
    floods = [ask(values | {"AREA": area}, place).estimate for area in np.geomspace(0.1, 5e6, 12)]
    assert np.all(np.diff(floods, axis=0) > 0)


@pytest.mark.parametrize("names", [FULL | STORMS, FULL, BASIC])
def test_floods_grow_with_rain_everywhere(names):
    values, place = anywhere(1000)
    values = {name: (values | STORMS)[name] for name in names}
    floods = [
        ask(values | {"SAAR": rain}, place, return_periods=(1.5, 2, 100, 1000)).estimate
        for rain in np.geomspace(50, 8000, 25)
    ]
    assert np.all(np.diff(floods, axis=0) > 0)


def test_the_same_rain_gives_larger_floods_in_a_shorter_season_or_on_fewer_days():
    tropics = FULL | {"TMEAN": 26, "TRANGE": 20, "SAAR": 1500}
    by_season = ask(tropics | {"PSEAS": [20, 70, 130]}, KENYA).estimate
    by_days = ask(tropics | {"WETDAYS": [200, 120, 60]}, KENYA).estimate
    assert np.all(np.diff([by_season, by_days], axis=1) > 0)


def test_the_interval_is_wider_in_a_climate_that_few_gauges_have():
    usual, rare = width(ask(FULL | {"PSEAS": [15, 125]}, KENYA))
    assert np.all(rare > 1.1 * usual)


def test_floods_change_smoothly_from_among_the_gauges_to_far_from_them():
    answer = ask(FULL, (np.arange(-90, -35, 0.01), 38))
    assert np.abs(np.diff(np.log([answer.estimate, answer.upper]), axis=1)).max() < 0.02


def test_a_site_gets_the_same_numbers_alone_as_in_a_batch():
    values, place = anywhere(9000)
    values["TMEAN"][::2] = np.nan
    values["WETDAYS"] = np.where(np.arange(9000) < 100, 120, np.nan)
    together = ask(values, place)
    for row in (0, 1, 8998, 8999):
        alone = {name: np.broadcast_to(column, 9000)[row] for name, column in values.items()}
        assert ask(alone, place[:, row]).upper[0] == pytest.approx(together.upper[row], rel=1e-9)


@pytest.mark.parametrize(("water", "damping"), [(0, 1), (0.04, 0.3606), (np.nan, 0.6736)])
def test_lakes_bring_daily_means_closer_to_peaks(water, damping):
    values = FULL | {"WATER": water}
    peak, daily = (ask(values, VIRGINIA, flow_kind=kind) for kind in (None, "daily"))
    assert peak.estimate / daily.estimate == pytest.approx(1 + 2.66 / 300**0.3 * damping, rel=1e-4)
    assert (peak.flow_kind, set(daily.flags)) == ("peak", {"converted"})


def test_the_file_is_small_holds_no_gauge_and_states_its_limits():
    assert FILE.stat().st_size < 400_000
    training = json.loads(FILE.read_bytes())["training"]
    assert not training.get("used")
    assert not training.get("left_out")
    card = " ".join(load_model("world").card().split())
    for phrase in ("for screening", "no gauge in Africa", "each country left out"):
        assert phrase in card


def test_a_damaged_file_is_refused(tmp_path):
    content = json.loads(FILE.read_bytes())
    content["estimator"]["full"]["surfaces"].pop()
    (tmp_path / "cut.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match="full is not as training writes it"):
        load_model(tmp_path / "cut.json")


@pytest.fixture(scope="module")
def made_up():
    """Two lands where Q2 = AREA^0.8 × SAAR / 1000, but twice that in one corner of the first."""
    random, count = np.random.default_rng(1), 400
    spans = {"SAAR": (600, 2000), "PSEAS": (10, 20), "TMEAN": (10, 12), "TRANGE": (33, 37)}
    spans |= {"lon": (0, 10), "lat": (0, 5), "WATER": (0, 0.01)}
    stations = pd.DataFrame({name: random.uniform(*span, count) for name, span in spans.items()})
    stations = stations.assign(id=[f"g{n}" for n in range(count)], flow_kind="peak")
    stations["AREA"] = 10 ** random.uniform(1, 4, count)
    stations.loc[200:, "lon"] += 60
    stations.loc[::2, "WATER"] = np.nan
    median = stations.AREA**0.8 * stations.SAAR / 1000 * np.where(stations.lon < 4, 2, 1)
    median *= random.lognormal(0, 0.15, count)
    return stations, pd.DataFrame({"id": stations.id, "Q2": median, "Q100": 3 * median})


def fit(stations, floods, descriptors=(*BASIC, *CLIMATE, "WATER")):
    return train(stations, floods, method="world", descriptors=descriptors, validation="none")


def test_training_finds_a_law_and_a_district_that_departs_from_it(made_up):
    answer = ask(FULL, ([2, 8, 65], 2.5), fit(*made_up), return_periods=(2, 100))
    expected = 300**0.8 * 1.1 * np.outer([2, 1, 1], [1, 3])
    # A power of SAAR is not quite a power of the water balance's surplus.
    assert answer.estimate == pytest.approx(expected, rel=0.2)


def test_training_finds_the_effect_of_wet_days_and_answers_without_them(made_up):
    stations, floods = made_up
    wet_days = np.random.default_rng(2).uniform(60, 240, len(stations))
    floods = floods.assign(
        **{name: floods[name] * (120 / wet_days) ** 0.5 for name in ("Q2", "Q100")}
    )
    model = fit(stations.assign(WETDAYS=wet_days), floods, (*BASIC, *CLIMATE, *STORMS))
    few, many, unknown = ask(FULL | {"WETDAYS": [60, 240, np.nan]}, (65, 2.5), model).estimate[:, 0]
    assert few / many == pytest.approx(2, rel=0.1)
    assert many < unknown < few


def test_a_land_with_many_gauges_does_not_rule_the_trend(made_up):
    stations, _ = made_up
    stations = stations.assign(lon=stations.lon % 60 + np.where(stations.index < 100, 60, 0))
    median = stations.AREA**0.8 * np.where(stations.index < 100, 4, 1)
    floods = pd.DataFrame({"id": stations.id, "Q2": median, "Q100": 3 * median})
    with warnings.catch_warnings(action="ignore", category=UngaugedWarning):
        far_from_both = ask(FULL, (-100, 0), fit(stations, floods)).estimate[0, 0]
    assert far_from_both == pytest.approx(2 * 300**0.8, rel=0.12)


def test_training_says_what_it_lacks(made_up):
    stations, floods = made_up
    with pytest.raises(InputError, match="needs AREA, SAAR, PSEAS, TMEAN, TRANGE"):
        fit(stations, floods, list(BASIC))
    with pytest.raises(InputError, match="g0 lacks one"):
        fit(stations.assign(TMEAN=stations.TMEAN.mask(stations.id == "g0")), floods)
    with pytest.raises(InputError, match="needs 100 gauges"):
        fit(stations[:50], floods[:50])


@pytest.fixture(scope="module")
def script():
    pytest.importorskip("itur")
    return runpy.run_path(str(ROOT / "scripts" / "train_world.py"))


@pytest.fixture(scope="module")
def mid_wales(shared_data, tmp_path_factory):
    return build(shared_data / "gb" / "midwales.yaml", tmp_path_factory.mktemp("wales") / "region")


def test_the_scripts_gauges_hold_no_marks_for_no_data(script, shared_data, mid_wales):
    gauges = script["training_gauges"](shared_data, mid_wales.path).set_index("id")
    # Seven of this gauge's years are marked 100,000 m³/s.
    assert gauges.loc["BR_PRN_0857", "Q100"] < 5 * gauges.loc["BR_PRN_0857", "QMED"] < 50_000
    assert gauges["group"].nunique() == 9
    assert gauges[["AREA", "SAAR", "WETDAYS", "ALTBAR", "offline_SAAR"]].notna().all(axis=None)


def test_the_script_can_leave_a_country_out(script, shared_data, mid_wales, tmp_path):
    file = tmp_path / "world.json"
    without = ["india", "Britain"]
    script["remake"](shared_data, mid_wales.path, file, without=without, validate=False)
    deccan = FULL | {"PSEAS": 120, "TMEAN": 26, "TRANGE": 27}, (79, 19)
    assert "outside_region" in ask(*deccan, file).flags
    assert "outside_region" not in ask(*deccan).flags
    # Among the gauges of another continent, it is much as the built-in model is.
    remade, built_in = (ask(FULL, VIRGINIA, m, flow_kind="daily") for m in (file, "world"))
    assert remade.estimate == pytest.approx(built_in.estimate, rel=0.1)
