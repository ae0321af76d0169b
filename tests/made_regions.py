"""Small regions on made-up terrain, and fixtures that build each once."""

import numpy as np
import pyproj
import pytest
import rasterio
from scipy.ndimage import gaussian_filter

import ungauged

CLIMATE = {"annual_rain": 1200, "rain_seasonality": 20, "temperature": 10, "temperature_range": 22}
UTM = "EPSG:32630"
UTM_CELLS = rasterio.Affine(100, 0, 498_000, 0, -100, 5_800_000)
MAIN_COLUMN, BRANCH_ROW = 20, 40
_built = {}


def valley_heights():
    """A river that runs south down MAIN_COLUMN, and a branch from the east along BRANCH_ROW."""
    row, column = np.mgrid[:70, :41]
    main = 100 - 0.5 * row + 5 * abs(column - MAIN_COLUMN)
    branch = 100 - 0.5 * BRANCH_ROW + (column - MAIN_COLUMN) + 8 * abs(row - BRANCH_ROW)
    return np.where(column > MAIN_COLUMN, np.minimum(main, branch), main)


def hill_heights():
    """Rough ground, wide enough for overviews, whose eastern part has no data."""
    noise = np.random.default_rng(3).normal(size=(150, 600))
    heights = 500 + 900 * gaussian_filter(noise, 6) + 2 * noise
    heights[:, 300:] = np.nan
    return heights


def make_region(folder, heights, transform=UTM_CELLS, crs=UTM, layers=CLIMATE, min_area_km2=0.4):
    folder.mkdir(parents=True, exist_ok=True)
    rows, columns = heights.shape
    with rasterio.open(
        folder / "dem.tif", "w", "GTiff", columns, rows, 1, crs, transform, "float32", np.nan
    ) as file:
        file.write(heights.astype("float32"), 1)
    recipe = {"dem": str(folder / "dem.tif"), "min_area_km2": min_area_km2, "layers": layers}
    return ungauged.build(recipe, folder / "region", tile_size=64)


def centre(row, column):
    """The UTM coordinates of a cell's centre."""
    return 498_000 + 100 * (column + 0.5), 5_800_000 - 100 * (row + 0.5)


def lon_lat(row, column):
    return pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(*centre(row, column))


def _once(factory, heights):
    if heights not in _built:
        _built[heights] = make_region(factory.mktemp(heights.__name__), heights())
    return _built[heights]


@pytest.fixture(scope="session")
def valley(tmp_path_factory):
    return _once(tmp_path_factory, valley_heights)


@pytest.fixture(scope="session")
def hills(tmp_path_factory):
    return _once(tmp_path_factory, hill_heights)
