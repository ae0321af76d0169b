"""Trained curves are carried to 1.5 and 1,000 years; published ones are not."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ungauged

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
AREAS = np.geomspace(40, 4000, 21)


def trained(shape):
    """Gauges whose floods are a GEV times their area."""
    stations = pd.DataFrame({"id": [f"g{n}" for n in range(len(AREAS))], "AREA": AREAS})
    scatter = np.exp(0.1 * np.random.default_rng(0).normal(size=len(AREAS)))
    floods = {f"Q{t}": AREAS * scatter * growth(shape, t) for t in (2, 5, 10, 20, 25, 50, 100)}
    flows = stations[["id"]].assign(**floods)
    return ungauged.train(stations, flows, method="power-law", validation="none", flow_kind="peak")


def growth(shape, period):
    return stats.genextreme(shape, 1, 0.35).isf(1 / period)


@pytest.mark.parametrize("shape", [-0.25, 0, 0.15])
def test_a_gev_is_followed_beyond_the_fitted_periods(shape):
    site = pd.DataFrame({"id": ["a"], "AREA": 300})
    floods = trained(shape).predict(site, return_periods=[1.5, 100, 250, 1000]).iloc[0]
    for period in (1.5, 250, 1000):
        ratio = growth(shape, period) / growth(shape, 100)
        assert floods[f"Q{period:g}"] / floods.Q100 == pytest.approx(ratio, rel=0.03)
    assert floods.Q1000_HI / floods.Q1000 > floods.Q100_HI / floods.Q100


@pytest.mark.parametrize("model", [lambda: "world", lambda: trained(0)])
def test_only_floods_rarer_than_a_century_are_flagged(model):
    site = pd.DataFrame({"id": ["a"], "AREA": 300, "SAAR": 1200})
    usual, rare = (
        ungauged.predict(site, model=model(), return_periods=periods).iloc[0]
        for periods in (None, [100, 200])
    )
    assert "Q200" not in usual and "extrapolated" not in usual["flags"]
    assert "extrapolated" in rare["flags"] and usual.Q100 == rare.Q100 < rare.Q200
    with pytest.raises(ungauged.InputError, match=r"1\.5 to 1000"):
        ungauged.predict(site, model=model(), return_periods=2000)


def test_a_published_curve_is_not_carried_further():
    site = pd.DataFrame({"id": ["a"], "AREA": 300})
    with pytest.raises(ungauged.InputError, match="2 to 100 years"):
        ungauged.predict(site, model="philippines-area", return_periods=200)


def test_a_catchment_far_smaller_than_the_gauges_is_flagged():
    floods = trained(0).predict(pd.DataFrame({"id": ["a", "b"], "AREA": [20, 30]}))
    assert ["small_catchment" in flags for flags in floods["flags"]] == [True, False]
