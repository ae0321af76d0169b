"""One landscape, written on different grids, has the same descriptors."""

import numpy as np
import pyproj
import pytest
import rasterio
from landscapes import write_raster

import ungauged

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
LON, LAT = -86.0, 41.0
LOCAL = f"+proj=aeqd +lon_0={LON} +lat_0={LAT} +datum=WGS84"
OUTLET = pyproj.Proj(LOCAL)(0, -3000, inverse=True)
TOLERANCE = {
    **dict.fromkeys(["AREA", "ALTBAR", "RELIEF", "SLOPE", "DPSBAR", "ASPBAR", "SAAR"], 0.01),
    **dict.fromkeys(["DPLBAR", "LDP", "MCL", "PERIMETER", "GRAVELIUS", "RFSD"], 0.01),
    **dict.fromkeys(["CENTROID_LAT", "CENTROID_LON"], 1e-5),
    **dict.fromkeys(["SHAPE", "DPLBAR_NET", "DPSBAR_NET", "ORDER"], 0.03),
    # These hang on which streams just pass the threshold, and which branch is just the larger.
    **dict.fromkeys(["MCS", "DRAINFREQ"], 0.25),
}
GRIDS = {
    "lon/lat": ("EPSG:4326", 0.0006, 0.00045),
    "Web Mercator": ("EPSG:3857", 66, 66),
    "feet": ("EPSG:2965", 164, 164),
    "south-up": ("EPSG:32616", 50, 50),
    "0-360° rain": ("EPSG:32616", 50, 50),
}


def height_m(east, north):
    """A round basin with a ridge about it, notched by a valley that runs south."""
    radius = np.hypot(east, north)
    bowl = 0.06 * np.hypot(east, np.maximum(north, 0)) + 0.02 * north
    notch = np.clip(np.abs(east) / 400, 0, 1)
    return 500 + bowl - np.where(north > 0, 1, notch) * 0.3 * np.maximum(radius - 3600, 0)


def describe(folder, name, crs, width, tall):
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(LON, LAT)
    west, north = x - 90.5 * width, y + 90.5 * tall
    row, column = np.mgrid[:181, :181] + 0.5
    to_local = pyproj.Transformer.from_crs(crs, LOCAL, always_xy=True)
    heights = height_m(*to_local.transform(west + column * width, north - row * tall))
    options = {}
    if name == "south-up":
        heights = heights[::-1]
        options["transform"] = rasterio.Affine(width, 0, west, 0, tall, north - 181 * tall)
    if name == "feet":
        heights, options["units"] = heights / 0.3048, ["ft"]
    dem = write_raster(folder / "dem.tif", heights, (crs, west, north, width, tall), **options)
    rain = 700 + 40.0 * np.add(*np.mgrid[:20, :20])
    rain_west = LON - 0.2 + 360 * (name == "0-360° rain")
    write_raster(folder / "rain.tif", rain, ("EPSG:4326", rain_west, LAT + 0.2, 0.02, 0.02))
    region = ungauged.build(
        {"dem": dem, "layers": {"annual_rain": folder / "rain.tif"}}, folder / "r"
    )
    return region.describe(OUTLET).iloc[0]


@pytest.mark.parametrize("name", GRIDS)
def test_descriptors_match_those_on_utm(tmp_path_factory, name):
    utm = describe(tmp_path_factory.mktemp("utm"), "UTM", "EPSG:32616", 50, 50)
    other = describe(tmp_path_factory.mktemp("other"), name, *GRIDS[name])
    assert utm.AREA > 30
    for descriptor, tolerance in TOLERANCE.items():
        exact = GRIDS[name][0] == "EPSG:32616"
        assert other[descriptor] == pytest.approx(utm[descriptor], rel=1e-6 if exact else tolerance)
