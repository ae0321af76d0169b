import numpy as np
import pytest
from scipy import integrate, stats

from ungauged.frequency.bulletin17 import Moments
from ungauged.frequency.expected_moments import (
    NO_REGIONAL_SKEW,
    Ranges,
    RegionalSkew,
    confidence_limits,
    expected_moments,
    skew_variance,
)

INF = np.inf


def ranges(*rows):
    return Ranges(*np.array(rows, float).reshape(-1, 3).T)


def sample(skew, size, seed=0):
    return stats.pearson3.rvs(skew, 2, 0.3, size=size, random_state=seed)


def censored_fit(logs, gauged_years, threshold, regional=NO_REGIONAL_SKEW):
    """After the gauged years, only floods over the threshold are known."""
    is_known = (np.arange(len(logs)) < gauged_years) | (logs > threshold)
    return expected_moments(logs[is_known], ranges([-INF, threshold, np.sum(~is_known)]), regional)


def test_a_complete_record_has_the_usual_moments():
    logs = sample(0.5, 30)
    usual = [logs.mean(), logs.std(ddof=1), stats.skew(logs, bias=False)]
    assert list(expected_moments(logs, ranges())) == pytest.approx(usual)


@pytest.mark.parametrize("skew", [-0.9, -1e-4, 0, 0.003, 0.6])
def test_the_moments_come_back_when_the_intervals_are_integrated_numerically(skew):
    exact = sample(skew, 40)
    intervals = ranges([-INF, 1.8, 12], [2.1, 2.4, 2], [2.3, INF, 1], [-INF, INF, 3])
    mean, sd, fitted_skew = expected_moments(exact, intervals, RegionalSkew(skew, 0, 1))
    curve = stats.pearson3(fitted_skew, mean, sd)

    def expected(power):
        total = 0
        for lower, upper, years in zip(*intervals, strict=True):
            ends = max(lower, curve.ppf(1e-12)), min(upper, curve.isf(1e-12))
            integral = integrate.quad(lambda x: (x - mean) ** power * curve.pdf(x), *ends)[0]
            total += years * integral / np.diff(curve.cdf(ends))[0]
        return total

    assert np.sum(exact - mean) + expected(1) == pytest.approx(0, abs=1e-5)
    assert (40 / 39 * np.sum((exact - mean) ** 2) + expected(2)) / 58 == pytest.approx(sd**2, 1e-5)


@pytest.mark.parametrize("skew", [-0.7, 0.6])
def test_a_long_censored_record_gives_the_true_curve(skew):
    logs = sample(skew, 200_000)
    fitted = censored_fit(logs, 10_000, np.quantile(logs, 0.98))
    assert fitted[:2] == pytest.approx((2, 0.3), abs=0.008)
    assert fitted.skew == pytest.approx(skew, abs=0.05)


def test_the_variance_of_a_censored_skew_is_that_of_simulated_records():
    threshold = stats.pearson3.ppf(0.95, 0.2, 2, 0.3)
    skews = [censored_fit(logs, 100, threshold).skew for logs in sample(0.2, (400, 400))]
    perceptible = ranges([-INF, INF, 100], [threshold, INF, 300])
    assert skew_variance(Moments(2, 0.3, 0.2), perceptible) == pytest.approx(np.var(skews), 0.2)


def test_with_a_known_skew_of_zero_the_limits_are_those_of_the_noncentral_t():
    years, deviate = 50, stats.norm.isf(0.01)
    limits = confidence_limits(
        Moments(0, 1, 0), ranges([-INF, INF, years]), RegionalSkew(0, 0, 1), np.array([0.01]), 90
    )
    exact = stats.nct.ppf([0.05, 0.95], years - 1, deviate * years**0.5) / years**0.5
    assert np.ravel(limits) == pytest.approx(exact, abs=0.03)


def test_the_limits_hold_the_true_flood_as_often_as_their_level_says():
    threshold, truth = stats.pearson3.ppf([0.97, 0.99], -0.2, 2, 0.3)
    perceptible = ranges([-INF, INF, 40], [threshold, INF, 100])
    held = []
    for logs in sample(-0.2, (300, 140)):
        fitted = censored_fit(logs, 40, threshold)
        low, high = confidence_limits(fitted, perceptible, NO_REGIONAL_SKEW, np.array([0.01]), 80)
        held.append(low[0] < truth < high[0])
    assert np.mean(held) == pytest.approx(0.8, abs=0.06)
