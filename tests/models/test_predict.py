import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from made_stations import apply_model
from scipy import stats

from ungauged import InputError, list_models, load_model
from ungauged.frequency import daily_to_peak
from ungauged.models.definition import extent_of
from ungauged.models.estimator import PredictionOptions, Sites, critical_value

AGNO, SUMLOG = {"AREA": 2432.1, "RMED": 185.6}, {"AREA": 430.0, "RMED": 93.55}
LAND = {"SAAR": 2000, "DPSBAR_NET": 40, "AGRI": 0.4, "URBAN": 0.04, "WATER": 0.01}


def ask(model, descriptors, where=None, **options):
    columns = np.broadcast_arrays(*(np.atleast_1d(values) for values in descriptors.values()))
    sites = Sites(dict(zip(descriptors, columns, strict=True)), **(where or {}))
    return apply_model(load_model(model), sites, PredictionOptions(**options))


@pytest.mark.parametrize(
    ("model", "site", "printed"),
    [
        ("philippines-area", AGNO, 1831),
        ("philippines", AGNO, 2221),
        ("philippines:A", AGNO, 3141),
        ("philippines:E", AGNO, 3011),
        ("philippines:I", AGNO, 3006),
        ("philippines-area", SUMLOG, 583.6),
        ("philippines", SUMLOG, 412.7),
        ("philippines:B", SUMLOG, 365.0),
        ("philippines:E", SUMLOG, 439.5),
        ("philippines:K", SUMLOG, 247.4),
    ],
)
def test_table_8_of_the_philippine_paper_reproduces(model, site, printed):
    answer = ask(model, site, return_periods=(10,))
    assert float(f"{answer.estimate[0, 0]:.4g}") == printed
    assert (answer.flow_kind, answer.flags) == ("daily", {})


def test_the_stepwise_equations_take_slope_in_metres_a_metre_and_land_use_as_fractions():
    exponent = 0.002 * 93.55 - 2.423 * 0.040 - 0.165 * 0.4 - 0.676 * 0.2
    expected = [
        8.75e-3 * 430**0.753 * 2000**0.685 * 10**exponent,
        3.44 * 430**0.679 * 10 ** (0.003 * 93.55 - 0.75 * 0.2),
        8.49 * 430**0.667 * 10 ** (0.003 * 93.55 - 0.838 * 0.2 - 0.673 * 0.1),
    ]
    answer = ask("philippines-stepwise", SUMLOG | LAND, return_periods=(2, 10, 100))
    assert answer.estimate[0] == pytest.approx(expected)
    assert answer.flags == {}


def test_a_published_interval_comes_from_the_printed_standard_error():
    answer = ask("philippines", AGNO, return_periods=(10,), level=95)
    assert answer.upper / answer.estimate == pytest.approx(10 ** (1.959964 * 0.383))
    assert answer.estimate / answer.lower == pytest.approx(10 ** (1.959964 * 0.383))


def test_periods_between_are_interpolated_and_flagged_and_those_beyond_refused():
    answer = ask("philippines", AGNO, return_periods=(10, 50, 100))
    q10, q50, q100 = answer.estimate[0]
    share = (3.90194 - 2.25037) / (4.60015 - 2.25037)
    assert q50 == pytest.approx(q10 * (q100 / q10) ** share, rel=1e-5)
    assert list(answer.flags) == ["interpolated"]
    with pytest.raises(InputError, match="2 to 100 years only, not 200"):
        ask("philippines", AGNO, return_periods=(200,))


def test_where_group_k_crosses_q10_is_raised_to_q2_even_if_asked_for_alone():
    product = 27_000 * 330
    assert 0.851 * product**0.535 < 0.0723 * product**0.696
    answer = ask("philippines:K", {"AREA": 27_000, "RMED": 330}, return_periods=(10,))
    assert answer.estimate[0, 0] == pytest.approx(0.0723 * product**0.696)


@pytest.mark.parametrize("model", list_models().query("name.str.match('phil|world')")["name"])
def test_numbers_never_cross_and_do_not_depend_on_the_batch(model):
    random = np.random.default_rng(1)
    sites = {name: value * random.lognormal(0, 0.3, 500) for name, value in (AGNO | LAND).items()}
    sites["AREA"] = 10 ** random.uniform(-2, 7, 500)
    sites["AGRI"] = sites["AGRI"].clip(0, 1)
    whole = ask(model, sites, flow_kind="peak")
    assert np.all((whole.lower < whole.estimate) & (whole.estimate < whole.upper))
    part = {name: values[7:8] for name, values in sites.items()}
    alone = ask(model, part, flow_kind="peak", return_periods=(25,))
    for name in ("lower", "estimate", "upper"):
        assert np.all(np.diff(getattr(whole, name)) >= 0)
        assert getattr(alone, name)[0, 0] == getattr(whole, name)[7, 4]


def test_a_site_without_sound_descriptors_gets_a_reason_and_no_number():
    sites = SUMLOG | LAND | {"AREA": [9, np.nan, 0, 9, 9], "URBAN": [0, 0, 0, 35, 0]}
    answer = ask("philippines-stepwise", sites | {"RMED": [99, 99, 99, 99, 1e9]})
    assert {reason: np.flatnonzero(mask).tolist() for reason, mask in answer.missing.items()} == {
        "AREA is missing": [1],
        "AREA must be above 0": [2],
        "URBAN must be a fraction from 0 to 1": [3],
        "the descriptors lie too far outside the model's range": [4],
    }
    assert np.isfinite(answer.upper).any(axis=1).tolist() == [True] + [False] * 4


def test_a_descriptor_that_is_absent_names_the_layer_to_add():
    with pytest.raises(InputError, match=r"needs RMED.*rmed or daily_rain"):
        ask("philippines", {"AREA": 5})


def test_sites_beyond_the_fitted_range_or_region_are_flagged():
    where = {"lon": np.array([121.0, 116.0, np.nan]), "lat": np.array([15.0, 6.0, np.nan])}
    flags = ask("philippines", {"AREA": np.float32([1.13, 1, 3e4]), "RMED": 99}, where).flags
    assert flags["out_of_range:AREA"].tolist() == [False, True, True]
    assert flags["outside_region"].tolist() == [False, True, False]
    assert "out_of_range:RMED" not in flags


def test_gauges_on_both_sides_of_180_degrees_do_not_claim_the_whole_globe():
    extent = extent_of(np.array([178.0, 179.9, -179.0]), np.full(3, -17.0))
    outside = extent.excludes(np.array([179.0, 180.5, -179.5, 0.0]), np.full(4, -17.0))
    assert outside.tolist() == [False, False, False, True]


def test_only_descriptors_that_depend_on_scale_raise_scale_mismatch():
    def mismatched(model, **scale):
        return "scale_mismatch" in ask(model, SUMLOG | LAND, scale).flags

    assert mismatched("philippines-stepwise", cell_size_m=900)
    assert mismatched("philippines-stepwise", cell_size_m=30, min_area_km2=1)
    assert not mismatched("philippines-stepwise", cell_size_m=50)
    assert not mismatched("philippines", cell_size_m=900, min_area_km2=1)


def test_conversion_follows_fuller_widens_the_interval_and_is_flagged():
    daily, peak = (ask("philippines", SUMLOG, flow_kind=kind) for kind in ("daily", "peak"))
    assert peak.estimate == pytest.approx(daily.estimate * (1 + 2.66 / 430**0.3))
    assert np.all(peak.upper / peak.estimate > daily.upper / daily.estimate)
    assert ("converted" in daily.flags, "converted" in peak.flags) == (False, True)
    no_lakes = {"WATER": 0}
    peak, daily = (
        ask("world", SUMLOG | LAND | no_lakes, flow_kind=kind) for kind in (None, "daily")
    )
    assert daily.estimate == pytest.approx(peak.estimate / (1 + 2.66 / 430**0.3))


def test_the_stated_error_of_conversion_is_that_of_the_norwegian_pairs(shared_data):
    pairs = pd.read_csv(shared_data / "world" / "peak_and_daily_norway.csv").groupby("id").median()
    area = pd.read_csv(shared_data / "world" / "stations.csv", index_col="id")["AREA"]
    errors = (daily_to_peak.ln_peak_ratio(area) - np.log(pairs.peak_m3s / pairs.daily_m3s)).dropna()
    assert len(errors) == 258
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(daily_to_peak.LN_ERROR, abs=0.005)
    assert np.exp(errors.mean()) == pytest.approx(1.37, abs=0.005)


@pytest.mark.parametrize(
    "options",
    [
        {"level": 100},
        {"level": 0.95},
        {"level": np.nan},
        {"flow_kind": "hourly"},
        {"return_periods": (np.nan,)},
    ],
)
def test_a_senseless_request_is_refused(options):
    with pytest.raises(InputError):
        ask("philippines", AGNO, **options)


@pytest.mark.parametrize("freedom", [1, 2, 7, 40, 3000, 10**6])
def test_interval_widths_are_those_of_students_t(freedom):
    for level in (50, 90, 99.9):
        expected = stats.t.ppf(0.5 + level / 200, freedom)
        assert critical_value(level, freedom) == pytest.approx(expected, rel=1e-5)


def test_evaluating_the_default_model_imports_no_heavy_library():
    code = (
        "import sys, numpy, ungauged; from ungauged.models.estimator import *;"
        "sites = Sites(dict.fromkeys(['AREA', 'SAAR'], numpy.ones(1)));"
        "from ungauged.models.predict import evaluate;"
        "evaluate(ungauged.load_model('world')._definition, sites, PredictionOptions());"
        "print({'scipy', 'sklearn', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
