"""Made-up climate files, laid out as their providers' are, and a small basin under them."""

import numpy as np
import pandas as pd
import xarray as xr
from landscapes import walled_valley, write_raster

import ungauged

MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
LON, LAT = 120.125 + 0.25 * np.arange(8), 14.125 + 0.25 * np.arange(8)
QUARTER_DEGREES = ("EPSG:4326", 120, 16, 0.25, 0.25)


def outlet(folder, layers, middle=(121.1, 15.2), crs="EPSG:4326", cell=0.001):
    """The descriptors of a valley of 60 by 41 cells, whose river runs south from `middle`."""
    x, north = middle
    place = crs, x - 20.5 * cell, north, cell, cell
    recipe = {"dem": write_raster(folder / "dem.tif", walled_valley(), place), "layers": layers}
    region = ungauged.build(recipe, folder / "region", tile_size=32)
    return region.describe((x, north - 59.5 * cell), crs=crs, snap_radius_m=0).iloc[0]


def level(path, values, place=QUARTER_DEGREES, dtype="float32", **options):
    """A grid of 8 by 8 cells with one value in each band."""
    bands = np.reshape(values, (-1, 1, 1)) * np.ones((8, 8))
    return write_raster(path, bands.astype(dtype), place, **options)


def write_series(path, dates, values, name="precip", units="mm/day", axes=None, **encoding):
    """A NetCDF series. Values of one dimension hold in every cell."""
    axes = axes or {"lat": LAT, "lon": LON}
    shape = len(dates), *map(len, axes.values())
    values = np.asarray(values, "float32")
    values = np.broadcast_to(values[:, None, None] if values.ndim == 1 else values, shape)
    dimensions = ("time", *axes)
    variables = {name: (dimensions, values, {"units": units} if units else {})}
    dataset = xr.Dataset(
        variables | {"rstn": (dimensions, np.zeros(shape, "int8"))}, {"time": dates, **axes}
    )
    time = {"units": f"minutes since {dates[0].year}-01-01 00:00", "dtype": "float64"}
    file_format = encoding.pop("format", None)
    dataset.to_netcdf(path, format=file_format, encoding={"time": time, name: encoding})
    return str(path)


def days_of(year):
    return pd.date_range(f"{year}-01-01", f"{year}-12-31")


def write_years(folder, storms, version="V1901", **options):
    """APHRODITE's files: 2 mm every day, but for each year's storm on its 200th."""
    for year, storm in storms.items():
        rain = np.where(days_of(year).day_of_year == 200, storm, 2.0)
        write_series(folder / f"APHRO_{version}.{year}.nc", days_of(year), rain, **options)
    return str(folder / "APHRO_*")
