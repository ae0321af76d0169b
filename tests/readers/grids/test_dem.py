import numpy as np
import pytest
import rasterio
from landscapes import UTM, walled_valley, write_raster

from ungauged import InputError, UngaugedWarning
from ungauged.readers.grids.dem import open_dem
from ungauged.readers.recipe import Source

HEIGHTS = walled_valley().astype(np.float32)
Affine = rasterio.Affine


def read(path, **keys):
    dem = open_dem(Source(path=path, **keys))
    return dem.raster.grid.bounds, dem.read(dem.raster.grid.window)


@pytest.mark.parametrize(
    ("values", "options", "keys"),
    [
        (HEIGHTS[::-1], {"transform": Affine(100, 0, 498_000, 0, 100, 5_794_000)}, {}),
        (HEIGHTS[:, ::-1] + 0, {"transform": Affine(-100, 0, 502_100, 0, -100, 5_800_000)}, {}),
        ((HEIGHTS * 10).astype("int16"), {"scales": [0.1]}, {}),
        (HEIGHTS / 0.3048, {"units": ["ft"]}, {}),
        (HEIGHTS / 0.3048, {}, {"units": "feet"}),
        (HEIGHTS * 100, {}, {"scale": 0.01}),
    ],
)
def test_a_dem_reads_the_same_however_it_is_stored(tmp_path, values, options, keys):
    bounds, heights = read(write_raster(tmp_path / "dem.tif", values, **options), **keys)
    assert bounds == (498_000, 5_794_000, 502_100, 5_800_000)
    np.testing.assert_allclose(heights, HEIGHTS, rtol=1e-6)


@pytest.mark.parametrize(
    ("mark", "tag"),
    [(32767, 32767), (np.nan, None), (-3.4e38, None), (-9999, None), (-99.9, None), (32767, None)],
)
def test_every_usual_mark_for_no_data_is_masked(tmp_path, mark, tag):
    values = HEIGHTS.copy()
    values[:5] = mark
    _, heights = read(write_raster(tmp_path / "dem.tif", values, nodata=tag))
    assert not np.isfinite(heights[:5]).any() and not (heights == np.inf).any()
    np.testing.assert_array_equal(heights[5:], HEIGHTS[5:])


def test_heights_on_a_grid_in_feet_are_taken_as_feet_with_a_warning(tmp_path):
    path = write_raster(tmp_path / "dem.tif", HEIGHTS, ("EPSG:2965", 4e5, 18e5, 5, 5))
    with pytest.warns(UngaugedWarning, match="units: m"):
        assert read(path)[1] == pytest.approx(HEIGHTS * 1200 / 3937)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize(
    ("place", "options", "cause"),
    [
        ((None, *UTM[1:]), {}, "no coordinate system.*crs"),
        (UTM, {"transform": Affine(100, 20, 0, 20, -100, 0)}, "rotated"),
        (UTM, {"transform": Affine.identity()}, "not georeferenced"),
        (("EPSG:4326", *UTM[1:]), {}, "claims longitude and latitude"),
        (UTM, {"units": ["furlong"]}, "furlong"),
    ],
)
def test_a_dem_that_cannot_be_placed_is_refused_in_plain_words(tmp_path, place, options, cause):
    with pytest.raises(InputError, match=cause):
        read(write_raster(tmp_path / "dem.tif", HEIGHTS, place, **options))
