import geopandas
import numpy as np
import pytest
import shapely
from landscapes import UTM, random_terrain, write_raster
from scipy.ndimage import gaussian_filter
from straight_river import CRS, NORTH, SHAPE, WEST, Basin

import ungauged
from ungauged.storage.region_folder import StoredRegion


@pytest.fixture
def basin(tmp_path):
    return Basin(tmp_path)


def lake(*rows):
    """Lakes of 1 km² astride the river, each ending at one of `rows`."""
    mask = np.zeros(SHAPE, np.uint8)
    for row in rows:
        mask[row - 9 : row + 1, 15:25] = 1
    return mask


def as_cover(basin, mask, cell_m=100):
    values = np.where(mask, 80, 30).astype(np.uint8)
    return {
        "land_cover": {"path": basin.raster("cover.tif", values, cell_m), "legend": "worldcover"}
    }


def as_ids(basin, mask):
    return {"lakes": basin.raster("lakes.tif", mask * np.int32(1243), nodata=0)}


def as_polygons(basin, _):
    boxes = [
        shapely.box(WEST + 1500, NORTH - south, WEST + 2500, NORTH - south + 1000)
        for south in (2500, 6000)
    ]
    geopandas.GeoSeries(boxes, crs=CRS).to_crs(4326).to_file(basin.folder / "lakes.shp")
    return {"lakes": str(basin.folder / "lakes.shp")}


@pytest.mark.parametrize("form", [as_cover, as_ids, as_polygons])
def test_farl_is_the_handbooks_product_over_the_lakes_upstream(basin, form):
    basin.build(tile_size=19, **form(basin, lake(24, 59)))
    upper, lower = 1 - (1 / 10.25) ** 0.5, 1 - (1 / 24.6) ** 0.5
    expected = [1, upper, upper**0.5, upper**0.25 * lower**0.6]
    assert [basin.at(row).FARL for row in (10, 24, 49, 99)] == pytest.approx(expected, abs=1e-3)
    assert "FARL" not in basin.at(99)["flags"]


def test_a_point_inside_a_lake_counts_the_part_upstream(basin):
    site = basin.build(**as_ids(basin, lake(24))).at(22)
    assert pytest.approx(1 - (0.8 / (23 * 0.41)) ** 0.5) == site.FARL


def test_a_lake_that_fills_its_catchment_leaves_farl_above_zero(basin):
    site = basin.build(**as_ids(basin, np.ones(SHAPE, np.uint8))).at(99)
    assert pytest.approx(1 - (1 / 1.2) ** 0.5) == site.FARL


def test_a_lake_off_the_rivers_is_water_but_does_not_attenuate(basin):
    site = basin.build(**as_cover(basin, np.roll(lake(24), 12, axis=1))).at(99)
    assert pytest.approx((1 / 41, 1)) == (site.WATER, site.FARL)


def test_a_rivers_own_water_is_no_lake_and_joins_no_lakes(basin):
    river = np.zeros((1000, 410), np.uint8)
    river[300:, 205] = 1
    assert basin.build(**as_cover(basin, river, 10)).at(99).FARL == 1
    both = river | np.kron(lake(39, 79), np.ones((10, 10), np.uint8))
    expected = (1 - (1 / 16.4) ** 0.5) ** 0.4 * (1 - (1 / 32.8) ** 0.5) ** 0.8
    assert pytest.approx(expected) == basin.build(**as_cover(basin, both, 10)).at(99).FARL


def test_a_river_that_the_cover_draws_twice_too_wide_is_no_lake(basin):
    # Below 25 km² a channel may be 15 m wide; cells of 25 m cannot draw one so narrow.
    river = np.zeros((400, 164), np.uint8)
    river[244:, 82] = 1
    assert basin.build(**as_cover(basin, river, 25)).at(99).FARL == 1


def test_an_estuary_is_no_lake(tmp_path):
    coast = Basin(tmp_path, mouth_m=1)
    site = coast.build(**as_cover(coast, lake(24, 99))).at(99)
    assert pytest.approx((1 - (1 / 10.25) ** 0.5) ** 0.25) == site.FARL


@pytest.mark.parametrize("seed", [1, 3])
def test_farl_and_cn_do_not_depend_on_the_tiles(tmp_path, monkeypatch, seed):
    # Channels then span several cells and tiles, as those of great rivers do.
    monkeypatch.setattr("ungauged.descriptors.lakes.CHANNEL_WIDTH_M", 70)
    rng, fine = np.random.default_rng(seed), (*UTM[:3], 7, 7)
    wet = gaussian_filter(rng.normal(size=(160, 200)), 4) > 0.04
    classes = np.where(wet, 80, 10).astype(np.uint8)
    layers = {
        "land_cover": {
            "path": write_raster(tmp_path / "c.tif", classes, fine),
            "legend": "worldcover",
        },
        "soil_group": write_raster(tmp_path / "s.tif", rng.integers(1, 5, (12, 15), np.uint8)),
    }
    dem = write_raster(tmp_path / "dem.tif", random_terrain(seed), (*UTM[:3], 30, 30))
    results = []
    for size in (5, 16, 64):
        recipe = {"dem": dem, "min_area_km2": 0.01, "layers": layers}
        ungauged.build(recipe, tmp_path / str(size), tile_size=size)
        region = StoredRegion(tmp_path / str(size))
        results.append(np.array([region.descriptor(name) for name in ("FARL", "CN")]))
    assert results[0][0].min() < 0.8 < results[0][0].max()
    np.testing.assert_allclose(results[:2], [results[2]] * 2, rtol=1e-6)
