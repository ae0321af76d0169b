import numpy as np
from pytest import approx

from ungauged.frequency.return_periods import gringorten_periods


def test_periods_follow_gringorten_in_the_order_given():
    assert gringorten_periods(np.array([5.0, 9, 1])) == approx([2, 3.12 / 0.56, 3.12 / 2.56])


def test_the_greatest_flood_of_a_century_stands_apart_from_the_gauged_years():
    # One flood takes the middle of its chance of 1 in 100, and the other the middle of the rest.
    assert gringorten_periods(np.array([5.0, 90]), [90] * 98) == approx([1 / 0.505, 200])


def test_each_threshold_shares_out_the_years_that_could_have_shown_its_floods():
    # 90 is the one flood over 80 in 100 years; 50 the one from 40 to 80 in the 10 that could show.
    periods = gringorten_periods(np.array([5.0, 50, 90]), [80] * 89 + [40] * 8)
    assert 1 / periods == approx([(0.109 + 1) / 2, 0.01 + 0.099 / 2, 0.005])
