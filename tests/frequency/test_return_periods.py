import numpy as np
from pytest import approx

from ungauged.frequency.return_periods import gringorten_periods


def test_periods_follow_gringorten_in_the_order_given():
    assert gringorten_periods(np.array([5.0, 9, 1])) == approx([2, 3.12 / 0.56, 3.12 / 2.56])


def test_the_greatest_flood_of_a_century_stands_apart_from_the_gauged_years():
    # One flood takes the middle of its chance of 1 in 100, and the other the middle of the rest.
    assert gringorten_periods(np.array([5.0, 90]), 1, 100) == approx([1 / 0.505, 200])
