import heapq

import numpy as np
import pyflwdir
import pyproj
import pytest
from landscapes import ARCTIC, MOVES, OBLONG, UTM, random_terrain, route, walled_valley

from ungauged.grid import Grid
from ungauged.parallel.threads import Threads
from ungauged.terrain.descent import find_directions
from ungauged.terrain.engine import Engine
from ungauged.terrain.ground import survey
from ungauged.terrain.metric import measure
from ungauged.terrain.numbering import number_rivers
from ungauged.terrain.rivers import trace_rivers
from ungauged.terrain.tiling import MemoryStore


def priority_flood(heights):
    """The filled surface, by the textbook algorithm."""
    around = np.pad(heights, 1, constant_values=np.nan)
    filled, queue = np.full(around.shape, np.nan, np.float32), []
    for row, column in np.argwhere(~np.isnan(around)):
        if np.isnan(around[row - 1 : row + 2, column - 1 : column + 2]).any():
            heapq.heappush(queue, (around[row, column], row, column))
    while queue:
        level, row, column = heapq.heappop(queue)
        if np.isnan(filled[row, column]):
            filled[row, column] = level
            for down, right in MOVES:
                if not np.isnan(near := around[row + down, column + right]):
                    heapq.heappush(queue, (max(level, near), row + down, column + right))
    return filled


@pytest.mark.parametrize("seed", range(6))
def test_water_takes_the_steepest_way_down_the_filled_surface(seed):
    heights = random_terrain(seed)
    routed, filled = route(heights, OBLONG, tile_size=9), priority_flood(heights)
    for row, column in np.argwhere(~np.isnan(heights)):
        near = np.array([filled[row + 1 + down, column + 1 + right] for down, right in MOVES])
        slopes = (filled[row + 1, column + 1] - near) / [
            np.hypot(120 * d, 70 * r) for d, r in MOVES
        ]
        code, steepest = routed.direction[row, column], max(np.nanmax(slopes), 0)
        if code == 8:
            assert np.isnan(near).any() and steepest == 0
        else:
            assert slopes[code] == pytest.approx(steepest, rel=1e-5)
    assert np.nansum(routed.area_km2[routed.direction == 8]) == pytest.approx(
        np.isfinite(heights).sum() * 0.07 * 0.12
    )


@pytest.mark.parametrize("seed", range(6))
def test_results_do_not_depend_on_tile_size_or_workers(seed):
    heights, place = random_terrain(seed), (UTM, ARCTIC)[seed % 2]
    heights[20:23, 15:18] = np.nan
    heights[:, -6:] = 0 if seed < 2 else heights[:, -6:]
    whole = route(heights, place, tile_size=100)
    for tile_size, workers in ((4, 1), (11, 3), (36, 2)):
        tiled = route(heights, place, tile_size, workers)
        np.testing.assert_array_equal(tiled.direction, whole.direction)
        np.testing.assert_array_equal(tiled.area_km2, whole.area_km2)
        np.testing.assert_array_equal(tiled.forest.cell, whole.forest.cell)
        for name, values in whole.values.items():
            np.testing.assert_allclose(tiled.values[name], values, rtol=2e-7, atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_accumulation_agrees_with_pyflwdir_on_the_same_directions(seed):
    routed = route(random_terrain(seed, (80, 90)), tile_size=23)
    esri = np.array([1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 247], np.uint8)[routed.direction]
    cells = pyflwdir.from_array(esri, ftype="d8").upstream_area("cell")
    land = routed.direction < 10
    np.testing.assert_allclose(routed.area_km2[land] / 0.01, cells[land], rtol=1e-9)


def test_a_river_crosses_a_level_lake_unbroken():
    heights = walled_valley()
    heights[20:40] = np.maximum(heights[20:40], heights[20, 20])
    routed = route(heights, tile_size=7)
    assert routed.path(5, 20)[-1] == (59, 20)
    assert routed.area_km2[59, 20] == pytest.approx(route(walled_valley()).area_km2[59, 20], 0.02)


def test_a_river_keeps_to_its_winding_bed_behind_a_dam():
    row, column = np.mgrid[:60, :41]
    bed = np.rint(20 + 8 * np.sin(row / 9))
    heights = 100 - 0.01 * row + np.minimum(abs(column - bed), 3) + 30.0 * (abs(column - 20) > 15)
    heights[0] = 140
    heights[55] = np.maximum(heights[55], 104)
    path = [cell for cell in route(heights).path(1, 21) if cell[0] < 45]
    assert max(abs(column - bed[row, 0]) for row, column in path) <= 1


def test_a_level_spiral_drains_through_every_tile():
    heights, (row, column), length = np.full((41, 41), 200.0), (20, 20), 2
    for turn in range(99):
        down, right = MOVES[2 * turn % 8]
        for _ in range(length):
            if 0 <= row < 41 and 0 <= column < 41:
                heights[row, column], mouth = 100, (row, column)
                row, column = row + down, column + right
        length += 2 * (turn % 2)
        if min(row, column) <= 0 or max(row, column) >= 40:
            break
    heights[[0, -1]] = heights[:, [0, -1]] = 200
    heights[np.clip(row, 0, 40), np.clip(column, 0, 40)] = 100
    routed = route(heights, tile_size=6)
    assert len(routed.path(20, 20)) > 600
    assert mouth in routed.path(20, 20)


def test_far_north_the_steepest_way_is_by_metres_not_degrees():
    row, column = np.mgrid[:9, :9]
    heights = 500 - 1.0 * row - 2.0 * column
    assert route(heights, UTM).direction[4, 4] == 1
    assert route(heights, ARCTIC).direction[4, 4] == 0


def test_a_wholly_level_dem_drains_to_its_edges():
    routed = route(np.full((21, 30), 50), tile_size=8, min_area_km2=0.05)
    assert routed.area_km2[routed.direction == 8].sum() == pytest.approx(21 * 30 * 0.01)
    assert len(routed.path(4, 15)) == 5


def test_cells_are_numbered_safely_past_two_to_the_31():
    heights, grid = (
        walled_valley(64, 64),
        Grid(pyproj.CRS(6933).to_wkt(), 0, 0, 1, 1, 49_152, 49_152),
    )

    def read(tile):
        if (tile.bottom, tile.right) != grid.window.shape:
            return np.broadcast_to(np.float32("nan"), (1, 1))
        return np.pad(heights, (960, 0), constant_values=np.nan).astype(np.float32)

    with Threads(1) as threads:
        engine = Engine(grid, measure(grid), 1024, MemoryStore(), threads)
        ground = survey(engine, read, None)
        find_directions(engine, ground.tiles)
        number_rivers(engine, trace_rivers(engine, ground.tiles, 1e-3))
    column = engine.store.column
    assert column("rivers/cell")[column("rivers/area_km2").argmax()] == 49_152**2 - 32 > 2**31


@pytest.mark.parametrize("seed", range(4))
def test_a_level_maze_is_crossed_the_same_way_in_tiles_and_as_one(seed, monkeypatch):
    heights = np.where(np.random.default_rng(seed).random((60, 60)) < 0.45, 200.0, 100.0)
    heights[[0, -1]] = heights[:, [0, -1]] = 150
    heights[0, 30] = heights[1, 30] = 100
    whole = route(heights, tile_size=64).direction
    for visits in (4, 1000):
        monkeypatch.setattr("ungauged.terrain.flats._WINDING_VISITS", visits)
        np.testing.assert_array_equal(route(heights, tile_size=9).direction, whole)


def test_a_level_plain_gathers_its_water_into_few_and_fairly_straight_channels():
    routed = route(np.full((700, 700), 50), tile_size=700, min_area_km2=2)
    assert np.mean(routed.area_km2 >= 2) < 0.05
    for row, column in ((350, 350), (300, 333), (411, 250)):
        steps = np.diff(routed.path(row, column), axis=0)
        assert np.hypot(*steps.T).sum() < 1.25 * min(row, column, 699 - row, 699 - column)


@pytest.mark.parametrize("place", [UTM, ARCTIC])
def test_a_plain_with_a_sunken_lake_is_crossed_the_same_way_in_any_tiles(place):
    heights = np.full((150, 170), 50.0)
    heights[[0, -1]] = heights[:, [0, -1]] = 60
    heights[40:110, 30:100], heights[0, 120] = 49.5, 50
    whole = route(heights, place, tile_size=200).direction
    for tile_size, workers in ((16, 1), (45, 3)):
        np.testing.assert_array_equal(route(heights, place, tile_size, workers).direction, whole)


def test_a_lake_too_narrow_to_be_a_plain_is_crossed_in_the_shortest_way():
    heights = np.full((200, 32), 50.0)
    heights[:, [0, -1]] = heights[0] = 60
    path = route(heights, tile_size=64).path(1, 13)
    assert path == [(row, 13) for row in range(1, 200)]
