import numpy as np
import pytest
from scipy import stats

from ungauged.frequency.low_outliers import low_outlier_threshold, p_values

EVEN = 10 ** stats.norm.ppf((np.arange(40) + 0.5) / 40, 2, 0.25)


@pytest.mark.parametrize("years", [12, 50])
def test_p_values_are_near_uniform_in_lognormal_records(years):
    records = np.sort(np.random.default_rng(0).lognormal(size=(1000, years)))
    p = np.array([p_values(record) for record in records])
    for rank in (0, years // 4, years // 2 - 1):
        assert np.mean(p[:, rank] < 0.1) == pytest.approx(0.1, abs=0.035)


def test_an_even_record_has_no_outlier():
    assert low_outlier_threshold(EVEN) == 0


@pytest.mark.parametrize("unit", [1e-3, 1, 35.3])
def test_a_cluster_of_small_floods_is_found_though_each_hides_the_others(unit):
    flows = np.append(EVEN, np.linspace(3, 5, 10)) * unit
    assert p_values(np.sort(flows))[0] > 0.1
    assert EVEN[0] * unit <= low_outlier_threshold(flows) <= EVEN[1] * unit


def test_zeros_are_outliers_even_in_a_record_too_short_to_test():
    assert low_outlier_threshold(np.array([0, 0.01, 5, 6, 7, 8])) == 0.01
    assert low_outlier_threshold(np.array([0.01, 5, 6, 7, 8, 9])) == 0
