import numpy as np
import pytest
from scipy import stats

from ungauged.frequency.distributions import DISTRIBUTIONS
from ungauged.frequency.goodness_of_fit import a2_p_value, bootstrap_parameters


def test_the_true_flood_falls_evenly_among_the_replicates():
    random, gev = np.random.default_rng(0), DISTRIBUTIONS["gev"]
    truth = stats.genextreme(-0.15, 100, 30)
    shares = [
        np.mean(gev.quantile(bootstrap_parameters(gev, flows, random), 0.99) < truth.ppf(0.99))
        for flows in truth.rvs((150, 20), random)
    ]
    assert stats.kstest(shares, "uniform").pvalue > 0.01
    assert np.mean(np.array(shares) > 0.95) < 0.09


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_each_replicate_gives_back_the_mean_flow_with_its_standard_error(name):
    distribution = DISTRIBUTIONS[name]
    flows = stats.gumbel_r.ppf((np.arange(200) + 0.5) / 200, 100, 20)
    draws = bootstrap_parameters(distribution, flows, np.random.default_rng(0))
    means = distribution.quantile(draws[:, :300], (np.c_[:200] + 0.5) / 200).mean(axis=0)
    assert means.mean() == pytest.approx(flows.mean(), rel=0.005)
    assert means.std() == pytest.approx(stats.sem(flows), rel=0.2)


@pytest.mark.parametrize(
    ("name", "truth"), [("gumbel", stats.gumbel_r(100, 20)), ("gpa", stats.genpareto(-0.2, 50, 30))]
)
def test_p_values_are_uniform_for_a_true_distribution_and_small_for_a_false_one(name, truth):
    random, distribution = np.random.default_rng(0), DISTRIBUTIONS[name]
    true = [a2_p_value(distribution, flows, random) for flows in truth.rvs((100, 30), random)]
    two_humps = np.r_[random.normal(100, 5, 30), random.normal(300, 5, 20)]
    assert stats.kstest(true, "uniform").pvalue > 0.01
    assert a2_p_value(distribution, two_humps, random) < 0.01
