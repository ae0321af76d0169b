import numpy as np
import pytest
from scipy.ndimage import minimum_filter

from ungauged.inundation.still_water import drained_surface, lakes
from ungauged.inundation.valleys import Patch

LAKE = np.s_[5:15, 5:15]


def patch_of(height_m, river_cells=()):
    label = np.zeros(height_m.shape, np.int32)
    return Patch(height_m.astype(np.float32), label, np.array(river_cells, int), (30, 30), 64)


def cells(where):
    chosen = np.zeros((20, 20), bool)
    chosen[where] = True
    return chosen


@pytest.mark.parametrize("seed", range(5))
def test_each_hollow_fills_to_its_lowest_way_to_a_river(seed):
    patch = patch_of(np.random.default_rng(seed).integers(0, 30, (20, 20)), [45, 310])
    is_wet = cells(np.s_[1:-1, 1:-1])
    ground = np.where(is_wet, patch.height_m, np.inf)
    expected = np.full(ground.shape, np.inf)
    for _ in range(ground.size):
        expected = np.maximum(ground, minimum_filter(expected, 3))
        expected.flat[patch.river_cells] = 4
    surface = drained_surface(patch, is_wet, np.array([4], np.float32))
    np.testing.assert_array_equal(surface[is_wet], expected[is_wet])


def basin(level=LAKE):
    height_m = np.random.default_rng(1).uniform(11, 15, (20, 20))
    height_m[level] = 10
    return height_m


def test_level_ground_among_dry_hills_is_a_lake():
    np.testing.assert_array_equal(lakes(patch_of(basin()), cells(LAKE)), cells(LAKE))


def test_a_pond_a_drowned_lake_a_shelf_and_a_rounded_plain_are_not():
    pond = np.s_[5:10, 5:10]
    assert not lakes(patch_of(basin(pond)), cells(pond)).any()
    assert not lakes(patch_of(basin()), cells(np.s_[3:17, 3:17])).any()
    shelf = basin()
    shelf[15:] -= 10
    shelf[:, 15:] -= 10
    assert not lakes(patch_of(shelf), cells(LAKE)).any()
    assert not lakes(patch_of(np.where(cells(LAKE), 10, 11)), cells(LAKE)).any()
