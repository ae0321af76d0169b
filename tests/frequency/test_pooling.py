import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ungauged.errors import InputError, UngaugedWarning
from ungauged.frequency.distributions import DISTRIBUTIONS
from ungauged.frequency.heterogeneity import (
    Kappa,
    dispersions,
    fit_kappa,
    regional_tests,
    simulate_tests,
)
from ungauged.frequency.pooling import GROWTH_METHODS, growth_curves, regional_growth
from ungauged.frequency.screening import discordancy, record_statistics

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def stations(records):
    frames = [
        pd.DataFrame({"id": str(at), "year": np.arange(len(flows)), "flow_m3s": flows})
        for at, flows in enumerate(records)
    ]
    return pd.concat(frames)


def loglogistic(years, scale=1):
    """Evenly spread quantiles of a generalised logistic whose growth curve is (T − 1)^0.2."""
    return scale * stats.fisk.ppf((np.arange(years) + 0.5) / years, 5)


@pytest.mark.parametrize("method", GROWTH_METHODS)
def test_every_method_finds_the_curve_that_rivers_of_any_size_share(method):
    maxima = stations([loglogistic(500, 3), loglogistic(800, 70), loglogistic(600, 2000)])
    curve = growth_curves(maxima, [2, 10, 100], [method]).loc[method]
    assert curve.tolist() == pytest.approx([1, 9**0.2, 99**0.2], rel=0.005)


def test_the_averages_are_of_each_stations_own_curve_over_its_median():
    maxima = stations([loglogistic(11, 10), loglogistic(11, 20), loglogistic(33, 5)])
    site_flows = pd.DataFrame({"Q100": [30, 20, 60]}, ["2", "0", "1"])
    factors = growth_curves(maxima, [100], site_flows=site_flows)[100]
    assert factors[["mean", "weighted-mean", "median"]].tolist() == pytest.approx([11 / 3, 4.6, 3])


def test_a_logarithmic_distribution_is_fitted_to_logarithms():
    flows = stats.lognorm.ppf((np.arange(500) + 0.5) / 500, 0.5, scale=40)
    curves = growth_curves(stations([flows]), [100], ["mean", "station-year"], DISTRIBUTIONS["lp3"])
    assert curves[100].tolist() == pytest.approx([np.exp(0.5 * 2.3263)] * 2, rel=0.005)


def test_dry_years_enter_by_conditional_probability():
    flows = np.append(loglogistic(800), np.zeros(200))
    factors = growth_curves(stations([flows]), [1.1, 100], ["mean", "station-year"])
    assert factors[100].tolist() == pytest.approx([79**0.2 / np.median(flows)] * 2, rel=0.005)
    assert factors[1.1].isna().all()


def test_stations_that_cannot_be_pooled_are_named_and_change_nothing():
    good = [loglogistic(20), loglogistic(30) ** 2]
    with pytest.warns(UngaugedWarning, match=r"2 \(fewer.*3 \(every year.*4 \(median of zero"):
        curves = growth_curves(stations([*good, [1, 2], [5] * 9, [0, 0, 0, 1, 2]]), [100])
    pd.testing.assert_frame_equal(curves, growth_curves(stations(good), [100]))


def test_what_cannot_be_pooled_is_refused():
    maxima = stations([loglogistic(20)])
    with pytest.raises(InputError, match="No station can be pooled"):
        growth_curves(maxima[:3], [100])
    with pytest.raises(InputError, match="Did you mean 'median'"):
        growth_curves(maxima, [100], ["medain"])
    with pytest.raises(InputError, match="logarithms"):
        growth_curves(maxima, [100], distribution=DISTRIBUTIONS["lp3"])


@pytest.mark.parametrize(
    ("ratios", "k", "h"),
    [
        ((1 / 3, 1 / 6), 0, 1),  # Exponential.
        ((0, 0), 1, 1),  # Uniform.
        ((np.log2(9 / 8), 16 - 10 * np.log2(3)), 0, 0),  # Gumbel.
        ((0.2, 0.4), -0.2, -1),  # Above every kappa, so the generalised logistic.
    ],
)
def test_the_kappa_takes_in_the_known_distributions(ratios, k, h):
    assert fit_kappa(0.3, *ratios) == pytest.approx((0.3, k, h), abs=2e-3)


@pytest.mark.parametrize(("k", "h"), [(-0.2, -0.5), (0.3, 0.4), (0.1, 2)])
def test_kappa_quantiles_are_scipys_with_the_mean_and_scale_asked_for(k, h):
    probability = (np.arange(20000) + 0.5) / 20000
    flows = Kappa(0.3, k, h).quantile(probability)
    assert np.corrcoef(flows, stats.kappa4.ppf(probability, h, k))[0, 1] == pytest.approx(1)
    assert [flows.mean(), flows @ (2 * probability - 1) / 20000] == pytest.approx(
        [1, 0.3], abs=1e-3
    )


def test_ratios_that_no_kappa_has_are_refused():
    with pytest.raises(InputError, match="No kappa"):
        fit_kappa(0.3, 0.1, -0.4)


def test_h_and_z_are_standard_scores_in_regions_that_are_truly_one():
    regions = stats.genextreme.rvs(-0.1, 100, 30, size=(30, 12, 40), random_state=1)
    scores = pd.DataFrame(regional_tests(stations(region), 0, 200) for region in regions)
    assert scores[["H1", "H2", "H3", "Z_gev"]].mean().abs().max() < 0.5
    assert scores[["H1", "H2", "H3", "Z_gev"]].std().between(0.6, 1.4).all()
    assert scores.Z_gpa.mean() < -1.64


def test_two_kinds_of_river_are_found_heterogeneous():
    region = np.random.default_rng(1).lognormal(4, np.repeat([[0.2], [0.6]], 6, axis=0), (12, 40))
    result = regional_tests(stations(region), seed=3)
    assert result.H1 > 4
    assert result.equals(regional_tests(stations(region), seed=3))
    assert not result.equals(regional_tests(stations(region), seed=4))


def test_one_station_has_z_but_no_h_whichever_way_it_is_skewed():
    result = regional_tests(stations([10 - loglogistic(40)]))
    assert result.filter(like="H").isna().all()
    assert result.filter(like="Z").notna().all()


@pytest.fixture(
    params=[
        "cascades",
        "appalachia_all",
        "appalachia_area_gt_1000",
        "appalachia_area_lt_10",
        "raw_semiarid7",
    ]
)
def region(request, shared_data):
    """A region's record lengths and ratios, and lmomRFA's results for it by file name."""
    folder, name = shared_data / "reference/regional", request.param
    results = {
        file: pd.read_csv(folder / f"{file}.csv", index_col=[0, 1], dtype={"site": str}).loc[name]
        for file in ["discordancy", "h_and_z", "growth_curves"]
    }
    results |= json.loads((folder / "regions.json").read_text())[name]
    sites = results["discordancy"].index
    if name == "raw_semiarid7":
        path = folder.parent / "at_site/series.csv"
        table = record_statistics(pd.read_csv(path, header=0, names=["id", "year", "flow_m3s"]))
        table = table.loc[sites, ["n_years", "t2", "t3", "t4"]]
    else:
        path = folder / f"{name.split('_')[0]}_input.csv"
        table = pd.read_csv(path, index_col=0, dtype={0: str}).loc[sites, ["n", "t", "t_3", "t_4"]]
    return table.iloc[:, 0].to_numpy(), table.iloc[:, 1:].to_numpy(), results


def test_discordancy_dispersion_and_kappa_agree_with_lmomrfa(region):
    lengths, ratios, results = region
    np.testing.assert_allclose(discordancy(ratios), results["discordancy"].D, rtol=1e-10)
    np.testing.assert_allclose(dispersions(lengths, ratios), results["V_observed"], rtol=1e-10)
    kappa, expected = fit_kappa(*np.average(ratios, 0, lengths)), results["simulation_kappa"]
    assert [kappa.k, kappa.h] == pytest.approx([expected["k"], expected["h"]], abs=1e-4)


def test_h_and_z_lie_within_lmomrfas_simulation_spread(region):
    lengths, ratios, results = region
    ours = simulate_tests(lengths, ratios, 0, 500).rename({"Z_ln3": "Z_gno"})
    reference = results["h_and_z"]
    distance = (ours[reference.index] - reference.value_nsim10000) / reference.sd_nsim500
    assert (distance.abs() < 4).all()


@pytest.mark.parametrize("name", ["glo", "gev", "ln3", "pe3", "gpa"])
def test_regional_growth_agrees_with_lmomrfa(region, name):
    lengths, ratios, results = region
    expected = results["growth_curves"].loc[name.replace("ln3", "gno"), ["q2", "q10", "q500"]]
    factors = regional_growth(lengths, ratios, DISTRIBUTIONS[name], np.array([2, 10, 500]))
    assert factors == pytest.approx((expected / expected.q2).tolist(), rel=1e-4)
