"""Breaching, the user's own lines, and the low passes that they settle."""

import re

import geopandas
import numpy as np
import pytest
import shapely
from landscapes import random_terrain, write_raster

import ungauged
from ungauged import InputError
from ungauged.storage.region_folder import StoredRegion

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
PLACE = ("EPSG:32633", 500_000, 5_000_000, 10, 10)
WEST, EAST, ROAD = 30, 90, 100
"""The columns of two rivers that run south, and the row of an embankment."""


def twin_valleys():
    row, column = np.mgrid[:160, :121]
    across = np.minimum(abs(column - WEST), abs(column - EAST) - 3)
    beyond_ridges = np.maximum(np.maximum(10 - row, abs(column - 60) - 55), 0)
    return 100 + 0.03 * (160 - row) + 0.06 * across - 0.3 * beyond_ridges


def with_road(height_m=2.5):
    """A higher embankment stands in a valley that is steeper by as much."""
    heights = twin_valleys()
    heights[ROAD : ROAD + 3, : WEST + 40] = heights[ROAD, WEST] + 2.5
    return heights * height_m / 2.5


def xy(row, column):
    return 500_005 + 10 * column, 4_999_995 - 10 * row


def lines(folder, name, *courses):
    shapes = [shapely.LineString([xy(*cell) for cell in course]) for course in courses]
    geopandas.GeoSeries(shapes, crs=PLACE[0]).to_file(folder / f"{name}.gpkg")
    return folder / f"{name}.gpkg"


def build(folder, heights, tile_size=48, workers=1, **keys):
    recipe = {"dem": write_raster(folder / "dem.tif", heights, PLACE), "min_area_km2": 0.01, **keys}
    return ungauged.build(recipe, folder / "region", tile_size=tile_size, workers=workers)


def site(region, row=120, column=WEST):
    return region.describe(xy(row, column), crs=PLACE[0], snap_radius_m=0).iloc[0]


@pytest.fixture(scope="module")
def true_km2(tmp_path_factory):
    return pytest.approx(site(build(tmp_path_factory.mktemp("twin"), twin_valleys())).AREA, 0.04)


def test_an_embankment_is_breached_and_keeps_its_height(tmp_path, true_km2):
    region = build(tmp_path, with_road())
    assert true_km2 == site(region).AREA
    stored = StoredRegion(region.path)
    np.testing.assert_array_equal(stored.heights(stored.grid.window), with_road().astype("f4"))


@pytest.mark.parametrize(("height_m", "keys"), [(2.5, {"breach": False}), (11, {})])
def test_a_barrier_that_is_left_is_named_until_a_culvert_passes_it(
    tmp_path, true_km2, height_m, keys
):
    heights = with_road(height_m)
    dammed = build(tmp_path, heights, **keys)
    (note,) = [note for note in dammed.notes if "`culverts`" in note]
    assert re.search("x 500(29|3[01])", note) and "y 49989" in note
    assert true_km2 != site(dammed).AREA
    culverts = lines(tmp_path, "culverts", [(ROAD - 2, WEST), (ROAD + 5, WEST)])
    region = build(tmp_path, heights, culverts=culverts, **keys)
    assert pytest.approx(true_km2.expected, 0.1) == site(region).AREA
    assert "uncertain_catchment" not in site(region)["flags"]
    assert not any("`culverts`" in note for note in region.notes)


def test_water_does_not_cross_a_slanting_divide_except_by_a_culvert(tmp_path, true_km2):
    divides = lines(tmp_path, "divides", [(40, 0), (105, 65)])
    assert 0.5 * true_km2.expected > site(build(tmp_path, twin_valleys(), divides=divides)).AREA
    culverts = lines(tmp_path, "culverts", [(66, WEST), (74, WEST)])
    region = build(tmp_path, twin_valleys(), divides=divides, culverts=culverts)
    assert 0.65 * true_km2.expected < site(region).AREA


@pytest.mark.parametrize("noise_m", [0, 0.05])
@pytest.mark.parametrize(
    "courses",
    [
        [[(-5, WEST), (140, WEST)]],
        [[(140, WEST), (-5, WEST)]],
        [[(15, WEST), (130, WEST)], [(15, EAST), (150, EAST)], [(60, WEST), (60, EAST)]],
        [[(15, WEST), (130, WEST)], [(15, EAST), (170, EAST)], [(60, WEST), (75, EAST)]],
    ],
    ids=["enters at the edge", "drawn upstream", "canal", "canal to a river that leaves"],
)
def test_a_burnt_river_that_ends_inside_the_dem_still_runs_downhill(
    tmp_path, true_km2, courses, noise_m
):
    heights = twin_valleys() + np.random.default_rng(1).normal(0, noise_m, (160, 121))
    region = build(tmp_path, heights, burn=lines(tmp_path, "rivers", *courses))
    assert pytest.approx(true_km2.expected, 0.1) == site(region).AREA


def test_burning_takes_a_river_through_a_barrier(tmp_path, true_km2):
    rivers = lines(tmp_path, "rivers", [(15, WEST), (140, WEST)])
    assert true_km2 == site(build(tmp_path, with_road(), burn=rivers, breach=False)).AREA


@pytest.mark.parametrize("key", ["burn", "culverts", "divides"])
def test_lines_that_miss_the_dem_are_refused(tmp_path, key):
    with pytest.raises(InputError, match="No line of"):
        build(tmp_path, twin_valleys(), **{key: lines(tmp_path, "far", [(900, 0), (950, 0)])})


@pytest.mark.parametrize("seed", range(3))
def test_cuts_and_doubts_depend_on_neither_tiles_nor_workers(tmp_path, seed):
    heights = random_terrain(seed + 1, (130, 150))
    heights[20::37] += 6
    keys = {"culverts": lines(tmp_path, "culverts", [(15, 40), (25, 45)]), "min_area_km2": 0.003}
    results = []
    for tile_size, workers in ((512, 1), (32, 2)):
        region = StoredRegion(build(tmp_path, heights, tile_size, workers, **keys).path)
        spilling = region.spilling_nodes(np.arange(len(region.forest)))
        results.append((region.forest.cell.tolist(), spilling.tolist(), region.info.notes))
    assert results[0] == results[1]
    assert max(spilling) >= 0 and any("cut through" in note for note in region.info.notes)


def test_a_low_pass_puts_both_rivers_in_doubt_until_a_divide_settles_it(tmp_path):
    heights = twin_valleys()
    heights[:11] += 1  # The rivers' heads are no low passes.
    assert site(build(tmp_path, heights))["flags"] == ""
    heights[60, WEST + 1 : EAST] = np.minimum(heights[60, WEST + 1 : EAST], heights[60, WEST] + 0.2)
    heights[60, WEST + 1 : EAST] += 0.001 * np.minimum(np.arange(59), np.arange(59)[::-1])
    region = build(tmp_path, heights)
    here = site(region)
    assert here["flags"] == site(region, column=EAST)["flags"] == "uncertain_catchment"
    assert "could leave" in here.note and "could enter" in site(region, column=EAST).note
    assert site(region, row=40)["flags"] == ""
    known = region.describe(xy(120, WEST), crs=PLACE[0], area_km2=here.AREA)
    assert known["flags"][0] == ""
    divides = lines(tmp_path, "divides", [(50, 59), (70, 59)])
    assert site(build(tmp_path, heights, divides=divides))["flags"] == ""
