"""Seams, lakes at 0 m and spikes are mended or flagged; what only looks like them is left."""

import numpy as np
import pytest
from landscapes import route, walled_valley
from scipy.ndimage import gaussian_filter

from ungauged.terrain.damage.findings import Fault

SHAPE = 120, 81
ROW, COLUMN = np.indices(SHAPE)
VALLEY = walled_valley(*SHAPE)
MOUTH = 119, 40
BLANKS = {"zeros": 0.0, "-99": -99.0, "no data": np.nan, "a mark": -np.inf}
SEAMS = {
    "along a row": ROW == 60,
    "along a column": (COLUMN >= 50) & (COLUMN < 53),
    "down the river": COLUMN == 40,
    "five wide": (ROW >= 62) & (ROW < 67),
    "corner to corner": ROW - 20 == COLUMN,
    "oblique": abs(ROW - 40 - 0.4 * COLUMN) < 2,
    "crossing": (abs(ROW - 60) < 3) | (abs(COLUMN - 55) < 3),
    "ending inland": (ROW == 60) & (COLUMN < 60),
    "winding": abs(ROW - 60 - 9 * np.sin(COLUMN / 7)) < 2,
    "ragged": (ROW >= 60) & (60 + np.random.default_rng(0).integers(0, 5, 81) >= ROW),
}


def faults(routed):
    return {Fault(fault) for fault in routed.ground.findings["fault"]}


def coast(sea):
    """The valley, which falls to 2 m, and 30 rows of sea."""
    return np.vstack([walled_valley(*SHAPE, floor=2.0), np.full((30, 81), sea)])


def hills(seed, shape=SHAPE):
    return 300 + 900 * gaussian_filter(np.random.default_rng(seed).normal(size=shape), 5)


@pytest.mark.parametrize("blank", BLANKS)
@pytest.mark.parametrize("seam", SEAMS)
def test_a_thin_seam_leaves_the_catchment_as_it_was(seam, blank):
    routed = route(np.where(SEAMS[seam], BLANKS[blank], VALLEY), tile_size=64)
    mouth, sound = routed.at(*MOUTH), route(VALLEY, tile_size=128).at(*MOUTH)
    assert Fault.THIN_STRIPE in faults(routed)
    for name in ("AREA", "RELIEF", "DPSBAR"):
        assert mouth[name] == pytest.approx(sound[name], rel=0.02)
    assert not mouth["truncated"]


def test_a_seam_is_reported_with_its_ends_and_size():
    (finding,) = route(np.where(SEAMS["five wide"], 0, VALLEY)).ground.findings
    assert finding["cells"] == 5 * 81
    assert (divmod(finding["first"], 81), divmod(finding["last"], 81)) == ((64, 0), (64, 80))


@pytest.mark.parametrize("sea", [0.0, -1.9, np.nan])
@pytest.mark.parametrize("blank", [0.0, np.nan])
def test_a_seam_that_reaches_the_sea_is_no_inlet(sea, blank):
    heights = coast(sea)
    heights[:, 44:48] = blank
    routed, sound = route(heights), route(coast(sea))
    np.testing.assert_allclose(routed.heights[8:114], sound.heights[8:114], atol=1e-3)
    assert routed.area_km2[110, 40] == pytest.approx(sound.area_km2[110, 40], rel=0.01)


@pytest.mark.parametrize("blank", [0.0, np.nan])
def test_a_seam_across_a_low_plain_is_known_by_its_shape(blank):
    plain = 3.5 - 0.02 * ROW + 0.01 * abs(COLUMN - 40)
    routed = route(np.where(SEAMS["five wide"], blank, plain))
    np.testing.assert_allclose(routed.heights, plain, atol=0.02)


@pytest.mark.parametrize("blank", [0.0, np.nan])
@pytest.mark.parametrize("sea", [0.0, np.nan])
def test_a_wide_seam_that_reaches_the_sea_flags_the_river_that_it_robs(blank, sea):
    heights = coast(sea)
    assert not route(heights).at(100, 40)["truncated"]
    heights[:120, 48:63] = blank
    routed = route(heights)
    assert faults(routed) == {Fault.WIDE_STRIPE}
    assert all(routed.at(row, 40)["truncated"] for row in range(20, 118))


@pytest.mark.parametrize("blank", [0.0, np.nan])
def test_a_wide_seam_across_a_low_plain_is_no_coast(blank):
    plain = 2.9 - 0.01 * ROW + 0.005 * abs(COLUMN - 40)
    routed = route(np.where(abs(ROW - 50) < 8, blank, plain))
    assert routed.ground.sea_cells == 0
    assert routed.at(100, 40)["truncated"]


def test_a_missing_tile_of_zeros_that_joins_the_sea_is_no_coast():
    heights = np.hstack([coast(0.0), np.zeros((150, 20))])
    assert not route(heights[:, :81]).at(100, 40)["truncated"]
    heights[:40] = 0
    routed = route(heights)
    assert Fault.FALSE_COAST in faults(routed)
    assert routed.at(100, 40)["truncated"]


@pytest.mark.parametrize(
    "lake", [(abs(ROW - 60) < 13) & (abs(COLUMN - 40) < 11), np.hypot(ROW - 60, COLUMN - 40) < 9]
)
def test_a_lake_at_zero_that_hides_a_valleys_sides_is_spanned(lake):
    routed = route(np.where(lake, 0, VALLEY))
    assert faults(routed) == {Fault.ZERO_LAKE}
    np.testing.assert_allclose(routed.heights, VALLEY, atol=1e-3)


@pytest.mark.parametrize("level_m", [130.0, 157.0])
def test_a_lake_at_zero_is_raised_to_its_lowest_shore(level_m):
    lake = (level_m > VALLEY) & (ROW > 5) & (ROW < 112) & (abs(COLUMN - 40) < 30)
    sound = np.where(lake, level_m, VALLEY)
    sound[112:114] = np.maximum(sound[112:114], level_m)
    routed = route(np.where(lake, 0, sound))
    assert Fault.ZERO_LAKE in faults(routed)
    assert (routed.heights[90:112][lake[90:112]] == level_m).all()
    assert routed.at(*MOUTH)["RELIEF"] == route(sound).at(*MOUTH)["RELIEF"]


def test_a_block_of_zeros_over_a_divide_is_a_void_and_no_lake():
    heights = np.hstack([walled_valley(90), walled_valley(90)])
    heights[30:50, 26:56] = 0
    routed = route(heights)
    assert faults(routed) == {Fault.FILLER_PATCH, Fault.LARGE_VOID}
    assert routed.at(80, 20)["truncated"]
    assert routed.at(80, 61)["truncated"]


def test_a_border_of_zeros_is_no_data_though_there_is_sea_elsewhere():
    heights = coast(0.0)
    heights[:20, :30] = 0
    routed = route(heights)
    assert faults(routed) == {Fault.FILLER_PATCH}
    assert routed.ground.sea_cells == route(coast(0.0)).ground.sea_cells


@pytest.mark.parametrize("change_m", [2000, 200, -200, -500])
@pytest.mark.parametrize(
    "cells", [np.s_[50, 40], np.s_[31:33, 47:49], np.s_[63:66, 20:23], np.s_[70, 10:15]]
)
def test_a_spike_or_pit_takes_the_height_of_the_ground_round_it(cells, change_m):
    heights = VALLEY + 200
    heights[cells] += change_m
    routed = route(heights)
    np.testing.assert_allclose(routed.heights, VALLEY + 200, atol=1e-3)
    assert routed.ground.findings[["fault", "cells"]].tolist() == [
        (Fault.SPIKE, heights[cells].size)
    ]


def test_a_spike_on_the_edge_is_mended():
    heights = VALLEY.copy()
    heights[50, 0] = heights[0, 30] = 3000
    np.testing.assert_allclose(route(heights).heights, VALLEY, atol=1e-3)


def look_alikes():
    for name, water in (("zeros", 0.0), ("no data", np.nan)):
        beyond_bank = np.maximum(abs(COLUMN - 40) - 1, 0)
        yield f"a straight fjord of {name}", np.where(beyond_bank, 25.0 * beyond_bank, water)
        in_river = abs(COLUMN - 40 - 9 * np.sin(ROW / 5)) < 2
        yield f"a tidal river of {name}", np.where(in_river, water, 2 + 0.02 * ROW)
        shore = 90 + 6 * np.sin(COLUMN / 4) < ROW
        yield f"sea cliffs over {name}", np.where(shore, water, 8 + 2 * abs(COLUMN - 40.0))
    yield "a canal at 0 m", np.where(abs(COLUMN - 20 - 0.3 * ROW) < 2, 0, 2.0)
    yield "a polder at 0 m", np.where(np.hypot(ROW - 60, COLUMN - 40) < 20, 0, 1.5)
    yield "whole metres about 0", np.round(hills(1) / 30 - 9)
    yield (
        "a quarry",
        np.minimum(60, 15 * np.maximum(np.hypot(ROW - 60, COLUMN - 40) - 8, 0).round()),
    )
    yield "an escarpment", VALLEY + 400 * (COLUMN > 60 + ROW // 9)
    yield "a steep peak", 100 + np.maximum(0, 900 - 120 * np.hypot(ROW - 60, COLUMN - 40))
    stack = coast(-0.2)
    stack[135, 30] = 180
    yield "a sea stack", stack
    cleft = VALLEY + 50
    cleft[70, 30:33] = -0.6
    yield "a cleft down to the sea", cleft
    notch = (abs(COLUMN - 40) < 2) & (ROW < 20)
    yield "a notch between two basins", np.where(notch, np.nan, 500 - 3.0 * abs(COLUMN - 40))


@pytest.mark.parametrize("name", dict(look_alikes()))
def test_what_only_looks_like_damage_is_left(name):
    assert not faults(route(dict(look_alikes())[name], tile_size=64))


@pytest.mark.parametrize("seed", range(3))
def test_mending_depends_on_neither_tiles_nor_workers(seed):
    heights, rng = hills(seed), np.random.default_rng(seed)
    heights[SEAMS["oblique"] | SEAMS["along a column"]] = 0
    heights[15:25] = np.nan
    heights[100:114] = 0
    heights[70:85, 5:20] = 0
    heights[28:41, 60:75] = 0
    heights[rng.integers(26, 99, 12), rng.integers(0, 81, 12)] += 1500
    whole = route(heights, tile_size=128)
    assert {Fault.THIN_STRIPE, Fault.WIDE_STRIPE, Fault.SPIKE} <= faults(whole)
    for tile_size, workers in ((7, 1), (32, 3)):
        tiled = route(heights, tile_size=tile_size, workers=workers)
        np.testing.assert_array_equal(tiled.heights, whole.heights)
        np.testing.assert_array_equal(tiled.direction, whole.direction)
        np.testing.assert_array_equal(tiled.values["truncated"], whole.values["truncated"])
        assert tiled.ground.findings.tobytes() == whole.ground.findings.tobytes()
