import numpy as np
from pytest import approx

from ungauged.writers.figures.hillshade import hillshade


def test_a_slope_square_to_the_sun_is_fully_lit_and_its_opposite_is_dark():
    row, column = np.mgrid[:4, :5]
    heights = (30 * column + 90 * row) / 2**0.5
    assert hillshade(heights, 30, 90) == approx(np.ones((4, 5)))
    assert hillshade(-heights, 30, 90) == approx(np.zeros((4, 5)), abs=1e-12)


def test_flat_land_is_lit_evenly_right_up_to_the_sea():
    shade = hillshade(np.array([[5, 5, np.nan, 5]]), 10, 10)
    assert shade[0] == approx([0.5**0.5, 0.5**0.5, np.nan, 0.5**0.5], nan_ok=True)
