import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from ungauged.frequency.distributions import DISTRIBUTIONS, fit_records
from ungauged.frequency.goodness_of_fit import goodness_of_fit
from ungauged.frequency.lmoments import LMoments

TWINS = [
    ("normal", (50, 9), stats.norm(50, 9)),
    ("exponential", (50, 9), stats.expon(50, 9)),
    ("gumbel", (50, 9), stats.gumbel_r(50, 9)),
    ("gev", (50, 9, -0.2), stats.genextreme(-0.2, 50, 9)),
    ("gev", (50, 9, 0.3), stats.genextreme(0.3, 50, 9)),
    ("glo", (50, 9, -0.25), stats.fisk(4, 14, 36)),
    ("glo", (50, 9, 0), stats.logistic(50, 9)),
    ("gpa", (50, 9, -0.2), stats.genpareto(0.2, 50, 9)),
    ("gpa", (50, 9, 0.3), stats.genpareto(-0.3, 50, 9)),
    ("ln3", (20, 3, 0.5), stats.lognorm(0.5, 20, np.exp(3))),
    ("pe3", (50, 9, 1.2), stats.pearson3(1.2, 50, 9)),
    ("pe3", (50, 9, -0.7), stats.pearson3(-0.7, 50, 9)),
    ("pe3", (50, 9, 1e-3), stats.pearson3(1e-3, 50, 9)),
    ("weibull", (20, 30, 1.6), stats.weibull_min(1.6, 20, 30)),
    ("lp3", (2, 0.3, 0), stats.lognorm(0.3 * np.log(10), 0, 100)),
]
R_NAMES = {"normal": "nor", "exponential": "exp", "gumbel": "gum", "weibull": "wei"}


@pytest.mark.parametrize(("name", "parameters", "twin"), TWINS)
def test_formulas_and_signs_agree_with_scipy_inside_and_outside_the_support(name, parameters, twin):
    ours, parameters = DISTRIBUTIONS[name], np.array(parameters, float)[:, None]
    chances = np.array([0.001, 0.3, 0.5, 0.99, 1 - 1e-8])
    flows = np.array([13.0, 35, 51, 70, 95])
    assert ours.quantile(parameters, chances) == pytest.approx(twin.ppf(chances), rel=1e-6)
    assert ours.cdf(parameters, flows) == pytest.approx(twin.cdf(flows), abs=1e-7)
    assert ours.ln_density(parameters, flows) == pytest.approx(twin.logpdf(flows), rel=1e-5)


@pytest.mark.parametrize("skew", [-0.6, -0.1, 0, 1e-9, 1e-4, 0.169925, 1 / 3, 0.6])
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_a_fit_has_the_lmoments_that_it_was_given(name, skew):
    distribution = DISTRIBUTIONS[name]
    parameters = distribution.fit(LMoments(*np.array([[2], [0.2], [skew], [np.nan]])))
    if skew < {"ln3": 1e-6, "weibull": -0.17}.get(name, -1):
        assert np.isnan(parameters).all()
        return
    chance = special.expit(np.arange(-35, 35, 0.05))
    values = distribution.variate(distribution.quantile(parameters, chance))
    weights = 0.05 * chance * (1 - chance) * special.eval_sh_legendre(np.c_[:4], chance)
    l1, l2, l3, l4 = weights @ values
    assert [l1, l2, l4 / l2] == pytest.approx([2, 0.2, distribution.t4(skew)], abs=1e-5)
    assert l3 / l2 == pytest.approx(skew, abs=1e-5) or not distribution.has_shape


def test_the_statistics_follow_their_definitions_whatever_the_padding():
    flows = np.array([41.0, 66, 48, 52, 57, 45, 400])
    records = np.array([[np.nan, *flows], [np.nan] * 8])
    goodness = goodness_of_fit(DISTRIBUTIONS["normal"], np.array([[50.0], [9]]), records)
    twin, ordered = stats.norm(50, 9), np.sort(flows)
    a2 = -7 - np.mean(np.arange(1, 14, 2) * (twin.logcdf(ordered) + twin.logsf(ordered[::-1])))
    assert goodness.a2 == pytest.approx([a2, np.nan], nan_ok=True)
    assert goodness.w2[0] == pytest.approx(stats.cramervonmises(flows, twin.cdf).statistic)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_fits_refusals_and_statistics_agree_with_r(shared_data, name):
    folder, distribution = shared_data / "reference" / "at_site", DISTRIBUTIONS[name]
    series = pd.read_csv(folder / "series.csv")
    expected = pd.read_csv(folder / "fits.csv", index_col="dist").loc[R_NAMES.get(name, name)]
    records = series.pivot(index="series", columns="water_year", values="peak_cfs")
    records = records.loc[expected["series"]].to_numpy()
    periods = np.array([2, 5, 10, 20, 25, 50, 100, 200, 500])
    parameters = fit_records(distribution, records)
    flows = distribution.quantile(parameters, 1 - 1 / periods[:, None])
    goodness = goodness_of_fit(distribution, parameters, records)
    assert np.isnan(parameters[0]).tolist() == (expected["status"] == "invalid").tolist()
    np.testing.assert_allclose(flows.T, expected[[f"Q{t}" for t in periods]], rtol=1e-4)
    named = expected[["p1", "p2", "p3"][: len(parameters)]]
    np.testing.assert_allclose(parameters.T, named, rtol=1e-3, atol=1e-6)
    np.testing.assert_allclose(goodness.a2, expected["A2_scipy_logtail"], rtol=1e-3)
    np.testing.assert_allclose(goodness.w2, expected["W2"], rtol=1e-3)
    assert goodness.exceeded.tolist() == (expected["n_above_support"] > 0).tolist()
