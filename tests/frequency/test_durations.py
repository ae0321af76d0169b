import numpy as np
import pandas as pd
import pytest

from ungauged.frequency import durations as pot
from ungauged.frequency.durations import PeakRules, anomalies, fit_curves


def storms(seed, years=40):
    """Five one-day floods a year, of 20 m³/s plus an exponential excess with a mean of 10."""
    random = np.random.default_rng(seed)
    flows = np.ones(round(years * 365.25))
    days = random.choice(np.arange(5, len(flows), 10), 5 * years, replace=False)
    flows[days] = 20 + random.exponential(10, len(days))
    return pd.Series(flows, pd.date_range("1960-01-01", periods=len(flows)))


def test_an_exponential_tail_gives_back_beta_and_the_floods_within_sampling_error():
    fits = [fit_curves(storms(seed), PeakRules((1,))) for seed in range(60)]
    fitted = np.array([[c.samples[1].tail.beta_m3s, *c.flows([2, 10, 100])[0]] for c in fits])
    truth = [10, *(20 + 10 * np.log(5 / -np.log(1 - 1 / t)) for t in (2, 10, 100))]
    assert np.all(np.abs(fitted.mean(axis=0) - truth) < 3 * fitted.std(axis=0) / np.sqrt(60))
    assert fitted[:, 0].std() < 1.3 * 10 / np.sqrt(30)


@pytest.mark.parametrize(
    ("flows", "peaks"),
    [
        ([1, 10, 1, 1, 1, 8, 1], [1, 5]),
        ([1, 10, 1, 8, 1, 1, 1], [1]),
        ([1, 10, 7, 7, 7, 8, 1], [1]),
        ([1, 10, 9, 9, 9, 10, 1], [1]),
        ([1, 10, 9, np.nan, 9, 9.5, 1], [1]),
        ([0, 0, 0], []),
    ],
)
def test_a_flood_counts_once(flows, peaks):
    assert pot.independent_peaks(np.array(flows, float), 3, 0.7).tolist() == peaks


@pytest.mark.parametrize(("shape", "word"), [(0.4, "heavy"), (1e-6, "normal"), (-0.4, "light")])
def test_the_tail_class_follows_the_pareto_shape(shape, word):
    assert pot.tail_class((((np.arange(100) + 0.5) / 100) ** -shape - 1) / shape) == word


def test_one_exponential_tail_in_twenty_is_taken_for_another():
    samples = np.random.default_rng(0).exponential(size=(2000, 100))
    assert np.mean([pot.tail_class(row) != "normal" for row in samples]) == pytest.approx(
        0.05, abs=0.015
    )


def test_curves_never_cross():
    for seed in range(5):
        daily = storms(seed, 15).rolling(20, min_periods=1).max()
        flows = fit_curves(daily, PeakRules((1, 3, 10, 21, 22))).flows([2, 10, 100, 10_000])
        assert np.all(np.diff(flows, axis=0) <= 0)
        assert np.all(np.diff(flows, axis=1) > 0)


def test_a_gauge_that_is_shut_each_winter_gets_no_curve():
    daily = storms(0)
    sample = fit_curves(daily[daily.index.month > 3], PeakRules((1,))).samples[1]
    assert sample.tail is None
    assert "season" in sample.status


def test_wet_years_have_the_largest_anomaly():
    daily = storms(0)
    daily["1980":"1984"] *= 3
    spans = anomalies(daily, fit_curves(daily, PeakRules((1,))).samples[1])
    assert spans.set_index("first_year")["anomaly_percent"].idxmax() in (1979, 1980, 1981)
