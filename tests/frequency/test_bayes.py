import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ungauged.frequency.at_site import fit_maxima
from ungauged.frequency.bayes import convergence
from ungauged.frequency.options import FitOptions

RECORD = np.array([31.0, 12, 55, 20, 18, 24, 70, 41, 15, 27, 33, 22, 36, 29, 47])
LIMITS = ["Q100_LO", "Q100", "Q100_HI"]


def fit(name, flows):
    maxima = pd.DataFrame({"id": "a", "flow_m3s": flows})
    return fit_maxima(maxima, [100], FitOptions(name, fit="bayes", level=90)).loc["a"]


def test_the_normal_posterior_is_the_noncentral_t():
    root = np.sqrt(len(RECORD))
    factors = stats.nct.ppf([0.05, 0.5, 0.95], len(RECORD) - 1, stats.norm.ppf(0.99) * root) / root
    expected = RECORD.mean() + factors * RECORD.std(ddof=1)
    assert fit("normal", RECORD)[LIMITS].tolist() == pytest.approx(expected, rel=0.01)


def test_the_gev_posterior_equals_a_sum_over_a_grid():
    location, ln_scale, shape = np.meshgrid(
        np.linspace(10, 42, 40), np.linspace(1.3, 3.7, 40), np.linspace(-1.98, 0.98, 75)
    )
    grid = stats.genextreme(shape.ravel(), location.ravel(), np.exp(ln_scale.ravel()))
    weights, floods = grid.pdf(RECORD[:, None]).prod(axis=0), grid.ppf(0.99)
    expected = np.quantile(floods, [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
    assert fit("gev", RECORD)[LIMITS].tolist() == pytest.approx(expected, rel=0.05)


def test_the_gev_posterior_equals_the_integrated_one_on_real_records(shared_data):
    folder = shared_data / "reference"
    series = pd.read_csv(folder / "at_site" / "series.csv", index_col="series")["peak_cfs"]
    integrated = pd.read_csv(folder / "bayes" / "gev_posterior_quadrature.csv", index_col="prior")
    for row in integrated.loc["1/alpha"].itertuples():
        fitted = fit("gev", series[row.series].to_numpy())
        expected = [row.Q100_p05, row.Q100_median, row.Q100_p95]
        assert fitted[LIMITS].tolist() == pytest.approx(expected, rel=0.05)


def test_the_check_passes_independent_draws_and_counts_correlated_ones_for_less():
    draws = np.random.default_rng(0).normal(size=(1, 100, 256))
    assert convergence(draws).reached
    assert convergence(draws) == pytest.approx((1, 25_600), rel=0.2)
    assert convergence(draws.repeat(5, axis=1)).ess == pytest.approx(25_600, rel=0.2)


@pytest.mark.parametrize("fault", ["apart", "wider", "drifting"])
def test_the_check_fails_chains_that_disagree(fault):
    draws = np.random.default_rng(0).normal(size=(1, 100, 256))
    if fault == "apart":
        draws[..., :128] += 1
    elif fault == "wider":
        draws[..., :128] *= 4
    else:
        draws[:, :50] += 1
    assert not convergence(draws).reached


@pytest.mark.parametrize("name", ["glo", "ln3", "pe3", "weibull", "lp3"])
def test_rounding_the_least_flows_to_a_tie_does_not_collapse_the_posterior(name):
    others = [12, 13, 14, 15, 16, 18, 19, 20, 24, 27, 31, 33, 41, 55, 70, 110]
    tied, exact = fit(name, [10, 10, 10, *others]), fit(name, [9.6, 10.1, 10.4, *others])
    assert tied["Q100"] == pytest.approx(exact["Q100"], rel=0.2)


def test_chains_that_do_not_converge_give_a_reason_and_no_number(monkeypatch):
    monkeypatch.setattr("ungauged.frequency.bayes.Chains._move", lambda *_: None)
    row = fit("gumbel", RECORD)
    assert row["status"] == "the Markov chains did not converge"
    assert row["RHAT"] > 1.05
    assert row[[*LIMITS, "parameter_1"]].isna().all()


def test_a_flood_that_is_only_a_bound_enters_as_a_chance():
    """Against the posterior of a normal distribution, summed on a grid."""
    is_over = RECORD >= 45
    flows = np.minimum(RECORD, 45)
    bounds = {
        "lower_m3s": np.where(is_over, 45, np.nan),
        "upper_m3s": np.where(is_over, np.inf, np.nan),
    }
    maxima = pd.DataFrame({"id": "a", "flow_m3s": flows, **bounds})
    row = fit_maxima(maxima, [100], FitOptions("normal", fit="bayes", level=90)).loc["a"]

    mean, sd = np.meshgrid(np.linspace(10, 60, 300), np.geomspace(4, 60, 300))
    weights = stats.norm.pdf(flows[~is_over, None, None], mean, sd).prod(axis=0)
    weights *= stats.norm.sf(45, mean, sd) ** is_over.sum()
    floods = mean + stats.norm.ppf(0.99) * sd
    expected = np.quantile(floods, [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
    assert row[LIMITS].tolist() == pytest.approx(expected, rel=0.02)
    assert row["Q100"] > 1.08 * fit("normal", flows)["Q100"]
