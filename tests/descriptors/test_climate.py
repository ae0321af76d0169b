import numpy as np
import pytest

from ungauged.descriptors.climate import life_zone, sine_year, storm_depths, thornthwaite_mm


def pet(months, latitude):
    return thornthwaite_mm(np.array([months], float), np.array([[latitude]])).item()


def test_thornthwaite_matches_hand_calculations_on_the_equator():
    # I = 12·4^1.514 = 97.88 and a = 2.141, so 30 days give 16·(200/97.88)^2.141 = 73.87 mm.
    assert pet([20] * 12, 0) == pytest.approx(73.87 * 365.25 / 30, rel=1e-3)
    # His table gives 162.1 mm at 30 °C.
    assert pet([30] * 12, 0) == pytest.approx(162.1 * 365.25 / 30, rel=0.02)
    assert pet([-5] * 12, 0) == 0


def test_long_summer_days_raise_evaporation():
    july = [0] * 6 + [15] + [0] * 5
    # His factors for July are 1.37 at 50° N, 1.04 at the equator and 0.71 at 50° S.
    assert pet(july, 50) / pet(july, 0) == pytest.approx(1.37 / 1.04, rel=0.02)
    assert pet(july, -50) / pet(july, 0) == pytest.approx(0.71 / 1.04, rel=0.03)
    assert pet(july, 85) / pet(july, 0) == pytest.approx(2)


@pytest.mark.parametrize(
    ("warmth", "rain", "zone"),
    [
        (1, 700, 1),
        (2.1, 350, 4),
        (4.2, 700, 9),
        (8.5, 350, 13),
        (8.5, 1400, 15),
        (15, 1400, 21),
        (19, 1400, 28),
        (19, 5600, 30),
        (28, 0, 31),
        (28, 2800, 36),
        (33, 11000, 38),
    ],
)
def test_life_zones_are_those_of_the_published_legend(warmth, rain, zone):
    assert life_zone(np.full((1, 12), warmth), np.array([[rain]])) == zone


def test_frozen_months_count_as_zero_in_a_life_zone():
    assert life_zone(np.array([[-25] * 6 + [8.4] * 6]), np.array([[700]])) == 9


def test_a_sine_year_leaves_the_daily_range_out_of_its_swing():
    year = sine_year(np.array([[9.0]]), np.array([[24.0]]))
    assert (year.mean(), year.min(), year.max()) == pytest.approx((9, 2, 16))


def test_storm_depths_recover_a_gumbel_distribution():
    maxima = 40 - 10 * np.log(-np.log((np.arange(2000) + 0.5) / 2000))
    depths = storm_depths(np.append(maxima, np.nan).reshape(-1, 1, 1)).ravel()
    assert depths == pytest.approx([43.665, 62.504, 86.001], rel=1e-3)
