import numpy as np
import pytest
from pyproj import Geod

from ungauged.validation.folds import NO_FOLD, blocked_folds, degree_blocks, square_blocks


@pytest.mark.parametrize("south", [0, 70, -45])
def test_a_block_is_a_square_on_the_ground_at_any_latitude(south):
    random = np.random.default_rng(0)
    lon, lat = random.uniform(-3, 3, 4000), random.uniform(south, south + 2, 4000)
    blocks = square_blocks(lon, lat, 50)
    fullest = blocks == np.bincount(blocks).argmax()
    x, y, earth = lon[fullest], lat[fullest], Geod(ellps="WGS84")
    width_m = earth.inv(x.min(), y.mean(), x.max(), y.mean())[2]
    height_m = earth.inv(0, y.min(), 0, y.max())[2]
    assert (width_m, height_m) == pytest.approx((50_000, 50_000), rel=0.06)


def test_both_ways_of_writing_a_longitude_give_one_block():
    lon, lat = np.array([-3.0, 357, 1, np.nan]), np.full(4, 52.0)
    assert degree_blocks(lon, lat, 5).tolist() == [1, 1, 0, NO_FOLD]
    assert square_blocks(lon, lat, 100).tolist() == [0, 0, 1, NO_FOLD]


def test_no_block_is_split_and_folds_are_even():
    blocks = np.append(np.repeat(np.arange(12), 5), NO_FOLD)
    folds = blocked_folds(blocks, 4, seed=1)
    assert np.ptp(folds[:-1].reshape(12, 5), axis=1).max() == 0
    assert (np.bincount(folds[:-1]).tolist(), folds[-1]) == ([15] * 4, NO_FOLD)
