import numpy as np
from landscapes import route, walled_valley


def test_a_whole_catchment_is_not_truncated():
    assert not route(walled_valley(60, 81)).at(59, 40)["truncated"]


def test_an_entering_river_is_truncated_all_the_way_down():
    routed = route(walled_valley(300)[20:])
    assert all(routed.at(row, 20)["truncated"] for row in range(1, 280))
    assert not routed.at(100, 19)["truncated"]


def test_an_entering_river_is_truncated_below_a_dam_that_turns_it_back():
    heights = walled_valley(300)[20:]
    heights[:40] = heights[40] + 0.01 * np.arange(40)[::-1, None]
    heights[30] = np.maximum(heights[30], heights[0, 20] + 2)
    routed = route(heights)
    assert routed.path(20, 20)[-1][0] == 0
    assert all(routed.at(row, 20)["truncated"] for row in range(40, 280))


def test_a_divide_that_grazes_the_edge_is_no_truncation():
    row, column = np.mgrid[:60, :41]
    ridge = np.clip(abs(row - 20) - 1, 0, 3)
    heights = np.where(column >= ridge, 189.5 - 0.5 * row - 3 * column, 0)
    heights = np.where((column < 4) & (row > 4) & (heights > 0), heights, walled_valley())
    routed = route(heights)
    assert routed.path(20, 0)[-1] == (59, 20)
    assert not routed.at(59, 20)["truncated"]


def test_a_dem_clipped_to_its_basin_keeps_its_river_unflagged():
    row, column = np.mgrid[:81, :81]
    heights = 100 + 0.5 * (80 - row) + 0.02 * ((column - 40) ** 2 + np.maximum(40 - row, 0) ** 2)
    heights[np.hypot(row - 40, column - 40) > 40] = np.nan
    routed = route(heights)
    assert routed.at(80, 40)["AREA"] > 0.99 * np.isfinite(heights).sum() * 0.01
    assert not routed.values["truncated"].any()
