import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ungauged.errors import InputError, UngaugedWarning
from ungauged.frequency.bulletin17 import (
    Bulletin17Options,
    fit_bulletin17,
    frequency_factor,
    outlier_factor,
    skew_mse,
    synthetic_moments,
)

MOMENTS = ["mean_log10", "sd_log10", "skew_station"]


def lognormal(years):
    """Evenly spread quantiles of log10 flow ~ N(2, 0.25): no skew and no outlier."""
    return 10 ** stats.norm.ppf((np.arange(years) + 0.5) / years, 2, 0.25)


def record(flows, historic=None):
    """Gauged from 1970, with historic peaks by year."""
    rows = [(1970 + at, flow, False) for at, flow in enumerate(flows)]
    rows += [(year, flow, True) for year, flow in (historic or {}).items()]
    return pd.DataFrame(rows, columns=["year", "flow_m3s", "historic"]).assign(id="a")


def fit(maxima, periods=(2, 10, 100), **options):
    return fit_bulletin17(maxima, periods, Bulletin17Options(**options)).iloc[0]


def log_moments(flows):
    logs = np.log10(flows)
    return pytest.approx([logs.mean(), logs.std(ddof=1), stats.skew(logs, bias=False)], abs=1e-9)


def test_frequency_factors_are_exact():
    # A skew of 2 is the exponential, and −2 its mirror image.
    assert frequency_factor(2, 0.002) == pytest.approx(np.log(500) - 1)
    assert frequency_factor(-2, 0.01) == pytest.approx(1 + np.log(0.99))
    assert frequency_factor(0, 0.01) == pytest.approx(2.326348)


def test_an_ordinary_record_is_fitted_by_the_moments_of_its_logarithms():
    flows = lognormal(30) + 20
    row = fit(record(flows))
    assert row[MOMENTS].tolist() == log_moments(flows)
    assert row["Q100"] == pytest.approx(10 ** stats.pearson3.ppf(0.99, *row[np.roll(MOMENTS, 1)]))
    assert (row.status, row.n_years, row.QMED) == ("ok", 30, np.median(flows))


def test_skews_are_weighted_inversely_to_their_errors():
    # No skew in 10 years has a mean square error of 10^−0.33.
    row = fit(record(lognormal(10)), regional_skew=0.6, regional_skew_mse=2 * 10**-0.33)
    assert row.skew_weighted == pytest.approx(0.2)


@pytest.mark.parametrize("skew", [0, 0.6, -1.2])
def test_the_error_of_a_skew_is_that_seen_in_simulation(skew):
    samples = stats.pearson3.rvs(skew, size=(5000, 40), random_state=1)
    errors = stats.skew(samples, axis=1, bias=False) - skew
    assert skew_mse(skew, 40) == pytest.approx(np.mean(errors**2), rel=0.15)


@pytest.mark.parametrize("years", [5, 20, 100])
def test_one_normal_record_in_ten_has_a_high_outlier(years):
    scores = stats.zscore(np.random.default_rng(1).normal(size=(10000, years)), axis=1, ddof=1)
    assert np.mean(scores.max(axis=1) > outlier_factor(years)) == pytest.approx(0.1, abs=0.012)


def test_limits_are_those_of_the_noncentral_t_when_there_is_no_skew():
    row = fit(record(lognormal(60)), level=80)
    factors = stats.nct.ppf([0.1, 0.9], 59, stats.norm.ppf(0.99) * 60**0.5) / 60**0.5
    assert pytest.approx(10 ** (2 + row.sd_log10 * factors), rel=0.01) == [row.Q100_LO, row.Q100_HI]


def test_zero_years_lower_the_curve_by_conditional_probability():
    flows = lognormal(40)
    row = fit(record([*flows, *[0] * 10]))
    exact = 10 ** stats.norm.isf(np.array([0.5, 0.1, 0.01]) / 0.8, 2, np.log10(flows).std(ddof=1))
    assert pytest.approx([exact[0], exact[2]]) == [row.Q2, row.Q100]
    # The Bulletin's formula for the skew is approximate, so the curve only nears the third point.
    assert row["Q10"] == pytest.approx(exact[1], rel=0.01)
    assert (row.n_zero, row.n_low_outliers, row.n_years) == (10, 0, 50)


def test_a_low_outlier_counts_as_a_year_of_no_flood():
    trickle, dry = fit(record([*lognormal(30), 0.5])), fit(record([*lognormal(30), 0]))
    assert trickle.n_low_outliers == 1
    assert trickle["Q100"] == pytest.approx(dry.Q100)


def test_a_low_outlier_does_not_hide_a_high_one():
    row = fit(record([*lognormal(30), 0.01, 1000]))
    assert (row.n_low_outliers, row.n_high_outliers) == (1, 1)


def test_a_curve_that_small_floods_bend_below_a_recorded_one_is_cautioned():
    row = fit(record([*lognormal(30), *[2, 3, 4, 5, 6], 900]))
    assert row.skew_weighted < -1
    assert "above the upper bound" in row.caution
    assert fit(record(lognormal(30))).caution == ""


def test_a_high_outlier_stays_unless_its_history_is_known():
    flows = [*lognormal(20), 3000]
    assert fit(record(flows))[MOMENTS].tolist() == log_moments(flows)
    # In 61 years it happened once, and the other 20 years stand for 60.
    row = fit(record(flows), historic_period=(1930, 1990))
    assert row[MOMENTS].tolist() == log_moments([*flows[:-1] * 3, 3000])
    assert (row.n_high_outliers, row.historic_years) == (1, 61)


def test_historic_peaks_and_the_gauged_ones_above_them_count_once():
    row = fit(record([*lognormal(20), 450], {1948: 400, 1960: 500}))
    assert row[MOMENTS].tolist() == log_moments([*lognormal(20), *lognormal(20), 400, 450, 500])
    assert (row.n_years, row.n_historic, row.historic_years) == (21, 2, 43)


def test_a_historic_period_with_no_great_flood_changes_nothing():
    maxima = record(lognormal(20))
    stated = fit(maxima, regional_skew=0.5, historic_period=(1800, 1989))
    assert stated["Q100"] == pytest.approx(fit(maxima, regional_skew=0.5).Q100)


def test_an_ordinary_flood_marked_historic_does_not_fill_the_past_with_small_ones():
    with pytest.warns(UngaugedWarning, match="Historic peaks were not used"):
        row = fit(record(lognormal(30), {1880: 90, 1920: 600}))
    assert (row.n_historic, row.n_historic_unused) == (1, 1)
    assert row["Q100"] == pytest.approx(fit(record(lognormal(30), {1920: 600})).Q100)


@pytest.mark.parametrize(
    ("flows", "reason"),
    [
        (lognormal(9), "fewer than 10 years"),
        ([5.0] * 12, "the same"),
        ([*lognormal(14), *[0] * 5], "zero flow"),
        ([*lognormal(14), 1e-4, *[0] * 5], "zero or low outliers"),
        ([*lognormal(14), -1], "negative"),
    ],
)
def test_a_record_that_cannot_be_fitted_gets_a_reason_and_the_rest_go_on(flows, reason):
    maxima = pd.concat([record(flows), record(lognormal(20)).assign(id="b")])
    table = fit_bulletin17(maxima, [100])
    assert reason in table.status["a"]
    assert table.loc["a", ["n_years", "largest_m3s"]].tolist() == [len(flows), max(flows)]
    assert table.loc["a", ["Q100", "Q100_LO", "Q100_HI"]].isna().all()
    assert table.status["b"] == "ok"


@pytest.mark.parametrize(
    "options",
    [
        {"regional_skew": np.nan},
        {"regional_skew_mse": -1},
        {"historic_period": (1990, 1890)},
        {"level": 100},
    ],
)
def test_impossible_options_are_refused(options):
    with pytest.raises(InputError):
        Bulletin17Options(**options)


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:Historic peaks")
@given(
    st.lists(st.integers(0, 10**5), min_size=1, max_size=30),
    st.dictionaries(st.integers(1800, 1969), st.integers(0, 10**6), max_size=3),
)
def test_any_record_gives_a_reason_or_quantiles_in_order(flows, historic):
    row = fit(record(flows, historic), min_years=4)
    values = row.filter(regex=r"^Q\d").to_numpy(float).reshape(3, 3)[:, [1, 0, 2]]
    if row.status == "ok":
        assert (np.diff(values, axis=0) >= 0).all() and (np.diff(values, axis=1) > 0).all()
    else:
        assert np.isnan(values).all()


@pytest.fixture(params=range(4), ids=["fishkill", "floyd", "back_creek", "orestimba"])
def example(request, shared_data):
    """What the Bulletin prints, and our fit."""
    path = shared_data / "reference/bulletin17/b17b_examples.json"
    printed = json.loads(path.read_text())[request.param]
    printed["periods"] = 1 / np.array(printed["exceedance_probability"])
    row = fit(
        pd.DataFrame(printed["peaks"], columns=["year", "flow_m3s"]).assign(id="a"),
        printed["periods"],
        regional_skew=printed["generalized_skew"],
        historic_period=printed.get("historic_period"),
    )
    return printed, row


def test_the_bulletins_outliers_are_found(example):
    printed, row = example
    assert row.skew_systematic == pytest.approx(printed["systematic_mean_sd_skew"][2], abs=1e-4)
    assert row.low_threshold_m3s == pytest.approx(printed["low_threshold"], rel=0.002)
    assert row.high_threshold_m3s == pytest.approx(printed["high_threshold"], rel=0.002)
    assert row.n_low_outliers == len(printed.get("low_outlier_years", []))
    assert row.n_high_outliers == len(printed.get("high_outlier_years", []))


def test_the_bulletins_floods_are_met_within_its_rounding(example):
    printed, row = example
    assert row["Q100"] == pytest.approx(printed["Q"][6], rel=0.04)
    assert pytest.approx(printed["Q"][2:4], rel=0.012) == [row.Q2, row.Q10]
    if "upper_limit_05" in printed:
        limits = [printed["lower_limit_95"][6], printed["upper_limit_05"][6]]
        assert pytest.approx(limits, rel=0.02) == [row.Q100_LO, row.Q100_HI]


def test_the_bulletins_floods_are_met_closely_when_rounded_as_it_rounds(example):
    printed, row = example
    mean, sd, skew, error = row.mean_log10, row.sd_log10, row.skew_weighted, row.skew_mse
    if "conditional_Q01_Q10_Q50" in printed:
        # It reads three floods off a curve that was drawn with a rounded skew.
        readings = np.log10(printed["conditional_Q01_Q10_Q50"])[::-1]
        skew = synthetic_moments(*readings).skew
        assert skew == pytest.approx(printed["synthetic_mean_sd_skew"][2], abs=0.001)
        assert row.skew_station == pytest.approx(skew, abs=0.05)
        error = skew_mse(skew, row.n_years)
        sd, mean = np.polyfit(frequency_factor(skew, np.array([0.5, 0.01])), readings[::2], 1)
        assert [row.mean_log10, row.sd_log10] == pytest.approx([mean, sd], abs=0.015)
        mean, sd, _ = printed["synthetic_mean_sd_skew"]
        skew = (0.302 * skew + error * printed["generalized_skew"]) / (0.302 + error)
    assert [error, skew] == pytest.approx(
        [printed["station_skew_mse"], printed["weighted_skew"]], abs=0.001
    )
    flows = 10 ** (mean + sd * frequency_factor(round(skew, 1), 1 / printed["periods"]))
    assert flows == pytest.approx(printed["Q"], rel=0.005)


def test_outlier_factors_match_the_bulletins_table(shared_data):
    table = pd.read_csv(shared_data / "reference/bulletin17/b17b_kn_table.csv")
    assert table.n.map(outlier_factor).tolist() == pytest.approx(table.K_N.tolist(), abs=0.0015)


def test_real_records_without_low_outliers_match_the_reference_moment_fits(shared_data):
    folder = shared_data / "reference/at_site"
    maxima = pd.read_csv(folder / "series.csv", header=0, names=["id", "year", "flow_m3s"])
    table = fit_bulletin17(maxima, [2, 100, 500], Bulletin17Options(min_years=7))
    plain = table.query("n_zero == 0 and n_low_outliers == 0")[["Q2", "Q100", "Q500"]]
    reference = pd.read_csv(folder / "lp3_moments.csv", index_col=0).query("method == 'exact'")
    assert len(plain) > 12
    np.testing.assert_allclose(plain, reference.loc[plain.index, plain.columns], rtol=1e-9)
