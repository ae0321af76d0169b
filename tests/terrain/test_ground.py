import numpy as np
import pytest
from landscapes import route, walled_valley

from ungauged.terrain.damage.findings import Fault


def two_valleys_and_a_sea(sea):
    land = np.hstack([walled_valley(floor=2.0), walled_valley(floor=3.0)])
    return np.vstack([land, np.broadcast_to(sea, (20, 82))])


SEAS = {
    "zero": 0.0,
    "low water in steps": np.where(np.arange(82) < 30, -1.9, -2.4),
    "a little above zero": np.where(np.arange(82) < 30, -0.2, 0.7),
    "noise": np.random.default_rng(1).uniform(-0.3, 0.3, (20, 82)),
    "no data": np.nan,
}


@pytest.mark.parametrize("sea", SEAS)
def test_no_river_runs_on_the_sea_or_joins_another_through_it(sea):
    routed = route(two_valleys_and_a_sea(SEAS[sea]))
    assert np.isnan(routed.heights[61:]).mean() > 0.99
    assert routed.forest.cell.max() < 61 * 82
    assert not np.isnan(routed.heights[:60]).any()
    assert np.nanmax(routed.area_km2) < 41 * 60 * 0.01
    assert not routed.at(59, 20)["truncated"]


def test_a_polder_beside_a_narrow_tidal_river_stays_land():
    heights = two_valleys_and_a_sea(0.0)
    heights[40:60, 20] = 0
    heights[30:40, 12:29] = np.random.default_rng(0).uniform(-0.4, 0.2, (10, 17))
    assert not np.isnan(route(heights).heights[:58]).any()


def test_a_valley_below_sea_level_stays_land():
    routed = route(walled_valley(floor=-20.0))
    assert routed.ground.sea_cells == 0
    assert routed.area_km2[59, 20] == route(walled_valley()).area_km2[59, 20]


def test_a_given_sea_level_takes_out_the_sea_floor():
    heights = two_valleys_and_a_sea(-3.0 * np.arange(1, 21)[:, None])
    assert route(heights).ground.sunken_cells > 1000
    assert np.isnan(route(heights, sea_level=0).heights[60:]).all()


def test_a_small_void_across_the_river_is_bridged():
    heights = walled_valley()
    heights[30:36, 17:24] = np.nan
    routed, whole = route(heights, tile_size=8), route(walled_valley())
    np.testing.assert_allclose(routed.heights, walled_valley(), atol=1e-4)
    assert routed.area_km2[59, 20] == whole.area_km2[59, 20]
    assert not routed.at(59, 20)["truncated"]


def test_the_river_below_a_large_void_is_truncated():
    heights = walled_valley(90)
    heights[30:45, 12:29] = np.nan
    routed = route(heights)
    assert routed.ground.findings["fault"].tolist() == [Fault.LARGE_VOID]
    assert all(routed.at(row, 20)["truncated"] for row in range(50, 90))
    assert not routed.at(20, 20)["truncated"]
