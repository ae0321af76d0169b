"""Every way to flow directions."""

import gzip
import os
import zipfile
from importlib.util import find_spec

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
import shapely
from landscapes import UTM, random_terrain, route, walled_valley, write_raster

import ungauged
from ungauged import InputError
from ungauged.storage.region_folder import StoredRegion

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
HEIGHTS = random_terrain(2)
# East, south-east and so on round; then an outlet.
CODES = {
    "esri": [1, 2, 4, 8, 16, 32, 64, 128, 0],
    "merit": [1, 2, 4, 8, 16, 32, 64, 128, -1],
    "whitebox": [2, 4, 8, 16, 32, 64, 128, 1, 0],
    "taudem": [1, 8, 7, 6, 5, 4, 3, 2, 0],
    "grass": [8, 7, 6, 5, 4, 3, 2, 1, -4],
    "pcraster": [6, 3, 2, 1, 4, 7, 8, 9, 5],
}


def areas(folder, **recipe):
    """AREA on the DEM's grid, NaN off the rivers; and the region."""
    recipe = {"min_area_km2": 1e-6, **recipe}
    region = StoredRegion(ungauged.build(recipe, folder / "region", tile_size=32).path)
    area = np.full(region.grid.window.shape, np.nan)
    area.ravel()[region.forest.cell] = region.descriptor("AREA")
    return area, region


def with_directions(folder, codes, convention):
    path = write_raster(folder / "d8.tif", codes.astype("int16"))
    dem = write_raster(folder / "dem.tif", HEIGHTS)
    return areas(folder, dem=dem, flow_direction={"path": path, "convention": convention})[0]


@pytest.mark.parametrize("convention", CODES)
def test_each_convention_gives_the_same_rivers(tmp_path, convention):
    routed = route(HEIGHTS)
    codes = np.array(CODES[convention])[routed.direction]
    np.testing.assert_allclose(with_directions(tmp_path, codes, convention), routed.area_km2, 1e-6)


@pytest.mark.parametrize(
    ("edits", "convention", "cause"),
    [
        ({(9, 9): 1, (9, 10): 16}, "esri", r"loop at x 498950, y 5799050"),
        ({(9, 31): 1, (9, 32): 16}, "esri", r"loop at x 501150, y 5799050"),
        ({(5, 6): 37}, "esri", r"holds 37 at x 498650, y 5799450"),
        ({}, None, "must be stated"),
        ({}, "ersi", "Did you mean 'esri'"),
        ({}, "whitebox", "better as 'esri'"),
    ],
)
def test_faulty_directions_are_refused_with_the_place(tmp_path, edits, convention, cause):
    codes = np.array(CODES["esri"])[route(HEIGHTS).direction]
    for cell, code in edits.items():
        codes[cell] = code
    with pytest.raises(InputError, match=cause):
        with_directions(tmp_path, codes, convention)


def test_untagged_no_data_in_directions_is_not_land(tmp_path):
    codes = np.array(CODES["esri"])[route(HEIGHTS).direction]
    codes[:4] = 247
    area = with_directions(tmp_path, codes, "esri")
    assert np.isnan(area[:4]).all() and np.isfinite(area[4:]).all()


def test_a_known_sink_keeps_its_water_and_filling_is_reported(tmp_path):
    heights = walled_valley()
    heights[20:27, 17:24] -= 15
    dem = write_raster(tmp_path / "dem.tif", heights)
    filled, region = areas(tmp_path, dem=dem)
    assert "by up to 14.5 m (at x 500050, y 5797350)" in region.info.notes[-1]
    sink = pyproj.Proj(UTM[0])(500_050, 5_797_350, inverse=True)
    closed, _ = areas(tmp_path, dem=dem, sinks=[sink])
    assert closed[26, 20] > 7
    assert closed[26, 20] + closed[59, 20] == pytest.approx(filled[59, 20])
    (tmp_path / "sinks.csv").write_text("lon,lat\n{},{}\n".format(*sink))
    np.testing.assert_array_equal(areas(tmp_path, dem=dem, sinks=tmp_path / "sinks.csv")[0], closed)
    with pytest.raises(InputError, match="No sink lies"):
        areas(tmp_path, dem=dem, sinks=[sink[::-1]])


def test_a_burnt_river_is_followed_and_heights_stay_true(tmp_path):
    dem = write_raster(tmp_path / "dem.tif", walled_valley())
    line = shapely.LineString([(500_050, 5_799_000), (500_350, 5_798_000), (500_350, 5_790_000)])
    geopandas.GeoSeries([line], crs=UTM[0]).to_crs(4326).to_file(tmp_path / "rivers.gpkg")
    area, region = areas(tmp_path, dem=dem, burn=tmp_path / "rivers.gpkg")
    assert area[40, 23] > 7 and area[40, 23] > area[40, 20]
    np.testing.assert_array_equal(region.heights(region.grid.window), walled_valley())


def test_heights_at_scattered_cells_come_in_their_order_and_are_blank_off_the_land(tmp_path):
    heights = walled_valley(120)
    heights[64:] = np.nan
    _, region = areas(tmp_path, dem=write_raster(tmp_path / "dem.tif", heights), min_area_km2=0.5)
    cells = np.random.default_rng(0).integers(heights.size, size=300)
    np.testing.assert_array_equal(region.heights_at(cells), heights.ravel()[cells])
    assert not len(region.heights_at(cells[:0]))


def test_zero_as_an_untagged_mark_for_no_data_is_no_coast(tmp_path):
    heights = walled_valley(120)
    heights[:40] = 0
    _, region = areas(tmp_path, dem=write_raster(tmp_path / "dem.tif", heights), min_area_km2=0.5)
    assert "taken as no data" in " ".join(region.info.notes)


def test_tiles_and_other_formats_give_the_same_region(tmp_path):
    whole = write_raster(tmp_path / "dem.tif", HEIGHTS)
    for top, left in ((0, 0), (0, 20), (18, 0), (18, 20)):
        place = (UTM[0], UTM[1] + 100 * left, UTM[2] - 100 * top, 100, 100)
        write_raster(tmp_path / f"t{top}_{left}.tif", HEIGHTS[top:, left:][:19, :25], place)
    rasterio.shutil.copy(whole, tmp_path / "dem.asc", driver="AAIGrid")
    rasterio.shutil.copy(whole, tmp_path / "dem.vrt", driver="VRT")
    with zipfile.ZipFile(tmp_path / "dem.zip", "w") as archive:
        archive.write(whole, "inner/dem.tif")
    expected = areas(tmp_path, dem=whole)[0]
    for name in ("t*.tif", "dem.asc", "dem.vrt", "dem.zip"):
        np.testing.assert_array_equal(areas(tmp_path, dem=tmp_path / name)[0], expected)
    (tmp_path / "dem.tif").unlink()
    with pytest.raises(InputError, match=r"dem\.vrt"):
        areas(tmp_path, dem=tmp_path / "dem.vrt")


def test_hgt_tiles_join_across_180_degrees(tmp_path):
    row, column = np.mgrid[:1201, :2401]
    heights = (100 + (1200 - row) // 2 + abs(column - 1200)).astype(">i2")
    (tmp_path / "S17E179.hgt").write_bytes(heights[:, :1201].tobytes())
    (tmp_path / "S17W180.hgt.gz").write_bytes(gzip.compress(heights[:, 1200:].tobytes(), 1))
    region = ungauged.build({"dem": tmp_path / "S17*", "min_area_km2": 500}, tmp_path / "region")
    site = region.describe((-180, -16.9999)).iloc[0]
    two_degrees, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(
        [0, 2, 2, 0], [16, 16, 17, 17]
    )
    assert pytest.approx(two_degrees / 1e6, rel=0.01) == site.AREA
    assert abs(site.CENTROID_LON) == pytest.approx(180, abs=0.01)


def test_tiles_of_two_cell_sizes_join_without_steps(tmp_path):
    for name, north, width in (("a", 50.1, 0.015), ("b", 50, 0.01)):
        lon = (np.arange(round(0.3 / width)) + 0.5) * width
        place = ("EPSG:4326", 0, north, width, 0.01)
        write_raster(tmp_path / f"{name}.tif", np.tile(100 + 1000 * lon, (10, 1)), place)
    region = areas(tmp_path, dem=tmp_path / "?.tif")[1]
    heights = region.heights(region.grid.window)[:, 1:-1]
    np.testing.assert_allclose(heights, np.tile(115 + 10 * np.arange(28), (20, 1)), rtol=1e-6)


def test_the_moselles_own_directions_give_its_accumulation(shared_data, tmp_path):
    folder = shared_data / "moselle"
    area, region = areas(
        tmp_path,
        dem={"path": folder / "dem.asc", "crs": "EPSG:3035"},
        flow_direction={"path": folder / "fdir.asc", "convention": "esri"},
    )
    with rasterio.open(folder / "facc.asc") as file:
        np.testing.assert_array_equal(area / 0.25, (file.read(1, masked=True) + 1.0).filled(np.nan))
    assert "truncated" not in region.info.flags


def test_the_clipped_moselle_keeps_its_water_unflagged(shared_data, tmp_path):
    dem = {"path": shared_data / "moselle/dem.asc", "crs": "EPSG:3035"}
    area, region = areas(tmp_path, dem=dem, min_area_km2=2)
    assert np.nanmax(area) == pytest.approx(46_545 * 0.25, rel=0.01)
    assert "truncated" not in region.info.flags


def test_taudems_directions_give_its_accumulation(shared_data, tmp_path):
    folder = shared_data / "user_grids/taudem_eno"
    directions = {"path": folder / "enogeop.tif", "convention": "taudem"}
    recipe = {"dem": folder / "enogeo.tif", "flow_direction": directions, "min_area_km2": 1e-6}
    region = StoredRegion(ungauged.build(recipe, tmp_path / "region").path)
    with rasterio.open(folder / "enogeoad8.tif") as file:
        theirs = file.read(1).ravel()
    ours = np.zeros(len(theirs))
    ours[region.forest.cell] = region.forest.size
    assert (theirs > 0).mean() > 0.9
    np.testing.assert_array_equal(ours[theirs > 0], theirs[theirs > 0])


@pytest.mark.skipif(
    not find_spec("pysheds") and not os.environ.get("UNGAUGED_REQUIRE_ALL"),
    reason="the extra [pysheds] is not installed",
)
def test_pysheds_agrees_with_our_routing_at_the_main_outlets(shared_data, tmp_path):
    dem = shared_data / "user_grids/pysheds/dem.tif"
    ours = ungauged.build(dem, tmp_path / "ours")
    theirs = ungauged.build({"dem": dem, "routing": "pysheds"}, tmp_path / "theirs")
    stored = StoredRegion(theirs.path)
    mouths = np.flatnonzero(stored.forest.downstream < 0)
    main = mouths[stored.descriptor("AREA")[mouths] > 100]
    assert len(main) == 2
    for node in main:
        point = stored.grid.centres(*divmod(stored.forest.cell[node], stored.grid.columns))
        area = float(stored.descriptor("AREA")[node])
        assert ours.describe(point, area_km2=area).AREA[0] == pytest.approx(area, rel=0.02)


def test_a_missing_pysheds_names_the_command_that_installs_it(tmp_path, monkeypatch):
    monkeypatch.setattr("ungauged.errors.find_spec", lambda name: None)
    with pytest.raises(ungauged.UngaugedError, match=r"pip install .*pysheds>="):
        areas(tmp_path, dem=write_raster(tmp_path / "dem.tif", HEIGHTS), routing="pysheds")
