"""The Czech and American equations, against what their papers print."""

import numpy as np
import pandas as pd
import pytest
from made_stations import apply_model

from ungauged import InputError, list_models, load_model, predict
from ungauged.models.estimator import PredictionOptions, Sites

pytestmark = pytest.mark.filterwarnings("ignore:1 of 1 sites have no answer")

CZECH = {"AREA": 58.2, "P10": 61.9, "P100": 92.6, "SLOPE": 7, "CN": 71}
BASIN = {"AREA": 50_000, "SAAR": 1200}
GROUND = {"ALTBAR": 800, "SLOPE": 2.5, "FOREST": 0.75, "DRAINFREQ_400": 0.0006}
AREA, RAIN, HEIGHT, SLOPE, FOREST, STREAMS = np.log10([50_000, 1200, 800, 25, 3, 0.0006])


def ask(model, site, **options):
    return predict(table=pd.DataFrame([{"id": "a"} | site]), model=model, **options).iloc[0]


def test_czechia_gives_the_floods_of_the_mean_catchment():
    answer = ask("czechia", CZECH, return_periods=[10, 100])
    assert (round(answer["Q10"], 1), round(answer["Q100"], 1), answer["flags"]) == (21.4, 40.1, "")


@pytest.mark.parametrize(("flood", "relative_rmse"), [("Q10", 0.3831), ("Q100", 0.3719)])
def test_czechias_interval_is_lognormal_with_the_printed_relative_error(flood, relative_rmse):
    answer = ask("czechia", CZECH)
    sigma = np.log(answer[f"{flood}_HI"] / answer[flood]) / 1.644854
    assert np.sqrt(np.expm1(sigma**2)) == pytest.approx(relative_rmse, abs=3e-4)


def test_czechia_flags_a_slope_given_as_a_fraction_and_refuses_q2():
    assert "out_of_range:SLOPE" in ask("czechia", CZECH | {"SLOPE": 0.07})["flags"]
    with pytest.raises(InputError, match="10 to 100 years only"):
        ask("czechia", CZECH, return_periods=[2])


@pytest.mark.parametrize(
    ("model", "zone", "flood"),
    [("north-america", 20, 3900), ("north-america", 27, 1840), ("south-america", 27, 2700)],
)
def test_area_rain_and_zone_are_enough_where_the_equation_needs_no_more(model, zone, flood):
    assert ask(model, BASIN | {"HOLDRIDGE": zone})["Q100"] == pytest.approx(flood, rel=0.015)


@pytest.mark.parametrize(
    ("model", "log_flood", "error"),
    [  # The longer coefficients of Appendix B. The models hold those of sections 5.3 and 6.5.
        ("north-america:1.1", -0.418 + 0.81929 * AREA, 0.194),
        ("north-america:1.2", 6.041 + 0.5822 * AREA + 1.6274 * STREAMS, 0.171),
        ("north-america:2", 2.5937 + 0.67256 * AREA - 1.3957 * HEIGHT + 1.1521 * SLOPE, 0.373),
        ("north-america:3.1", -0.2497 + 0.8062 * AREA, 0.273),
        ("north-america:3.2", -0.8907 + 0.87478 * AREA + 0.4107 * FOREST, 0.184),
        ("north-america:4", 4.865 + 0.6635 * AREA - 2.1783 * HEIGHT + 1.2098 * SLOPE, 0.414),
        ("north-america:5.1", -5.452 + 1.0017 * AREA + 1.5267 * RAIN, 0.157),
        ("north-america:5.2", -0.536 + 0.78618 * AREA + 0.27147 * SLOPE, 0.173),
        ("north-america:6", -8.359 + 0.8717 * AREA + 2.5463 * RAIN, 0.364),
        ("north-america:7", -1.6017 + 0.38034 * AREA + 1.0038 * RAIN, 0.209),
        ("south-america:12", -5.422 + 0.8084 * AREA + 1.7253 * RAIN, 0.32),
        ("south-america:3", -3.3772 + 0.788 * AREA + 1.01 * RAIN, 0.34),
        ("south-america:4", -0.6764 + 0.8813 * AREA, 0.29),
    ],
)
def test_each_american_group_gives_its_printed_equation(model, log_flood, error):
    answer = ask(model, BASIN | GROUND)
    assert np.log10(answer["Q100"]) == pytest.approx(log_flood, abs=0.02)
    assert np.log10(answer["Q100_HI"] / answer["Q100"]) / 1.645 == pytest.approx(error, abs=0.005)


@pytest.mark.parametrize(
    ("model", "zones"),
    [
        ("north-america", {"2": (6, 8), "4": (11, 13), "6": (17, 23), "7": (24, 38)}),
        ("south-america", {"12": (1, 23), "3": (24, 30), "4": (31, 38)}),
    ],
)
def test_the_life_zone_picks_the_group(model, zones):
    for group, ends in zones.items():
        named = ask(f"{model}:{group}", BASIN | GROUND)[["Q100", "Q100_HI"]]
        for zone in ends:
            assert ask(model, BASIN | GROUND | {"HOLDRIDGE": zone})[named.index].equals(named)


@pytest.mark.parametrize(("zone", "group"), [(1, 1), (5, 1), (9, 3), (10, 3), (14, 5), (16, 5)])
def test_a_zone_that_the_paper_splits_gets_both_names_and_no_number(zone, group):
    answer = ask("north-america", BASIN | GROUND | {"HOLDRIDGE": zone})
    assert f"north-america:{group}.1 or north-america:{group}.2" in answer["status"]
    assert np.isnan(answer["Q100"])


def test_a_group_names_the_descriptor_that_it_lacks():
    assert ask("north-america", BASIN | {"HOLDRIDGE": 7})["status"] == "ALTBAR is missing"
    with pytest.raises(InputError, match="DRAINFREQ_400"):
        ask("north-america:1.2", BASIN | {"DRAINFREQ": 0.5})


@pytest.mark.parametrize("model", [name for name in list_models()["name"] if "america" in name])
def test_american_models_flag_small_basins_and_do_not_convert(model):
    site = BASIN | GROUND | {"HOLDRIDGE": 27}
    assert ask(model, site)["flags"] == ""
    assert ask(model, site | {"AREA": 2400})["flags"] == "out_of_range:AREA"
    with pytest.raises(InputError, match="cannot convert"):
        ask(model, site, flow_kind="peak")


@pytest.mark.parametrize(("cell_size_m", "flagged"), [(90, True), (926, False)])
def test_a_slope_from_a_finer_dem_than_the_papers_is_flagged(cell_size_m, flagged):
    sites = Sites({"AREA": np.array([5e4]), "SLOPE": np.array([2.5])}, cell_size_m=cell_size_m)
    flags = apply_model(load_model("north-america:5.2"), sites, PredictionOptions()).flags
    assert ("scale_mismatch" in flags) == flagged
