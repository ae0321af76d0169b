"""Where and when a NetCDF variable's values lie. The datasets here are xarray's, undecoded."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from ungauged.arrays import Floats, Ints
from ungauged.coordinates import transformer
from ungauged.errors import InputError
from ungauged.grid import Grid
from ungauged.readers.rasters import north_up, parse_crs

_LON_LAT = {"X": r"lon(gitude)?|degrees?_?e(ast)?", "Y": r"lat(itude)?|degrees?_?n(orth)?"}
_PLANE = {"X": r"xc?|easting|projection_x_coordinate", "Y": r"yc?|northing|projection_y_coordinate"}
_UNEVEN_CELLS = 0.05
_DATES_AT_ONCE = 512


def _is_called(variable: Any, pattern: str) -> bool:
    labels = [variable.name, *(variable.attrs.get(k) for k in ("standard_name", "units", "axis"))]
    return any(re.fullmatch(pattern, str(label), re.IGNORECASE) for label in labels)


def horizontal_axes(dataset: Any, variable: Any) -> tuple[str, str] | None:
    """The names of a variable's y and x dimensions, if it has both."""
    axes = [dataset[name] for name in variable.dims if name in dataset.variables]
    y, x = (
        next((axis.name for axis in axes if _is_called(axis, f"{_LON_LAT[k]}|{_PLANE[k]}")), None)
        for k in "YX"
    )
    return (y, x) if y and x else None


def is_lon_or_lat(variable: Any) -> bool:
    return _is_called(variable, "|".join(_LON_LAT.values()))


def grid_of(
    dataset: Any, variable: Any, given_crs: str | None, name: str
) -> tuple[Grid, tuple[bool, bool]]:
    """A variable's grid once north-up, and whether its rows and its columns must be flipped."""
    y_axis, x_axis = (dataset[axis] for axis in horizontal_axes(dataset, variable) or ())
    lon_lat = "EPSG:4326" if is_lon_or_lat(x_axis) else None
    crs = parse_crs(given_crs or _stated_crs(dataset, variable) or lon_lat, name)
    y, x = (_centres(axis, crs, name) for axis in (y_axis, x_axis))
    height, width = (abs(each[-1] - each[0]) / (len(each) - 1) for each in (y, x))
    transform = width, 0, x.min() - width / 2, 0, -height, y.max() + height / 2
    grid, _ = north_up(transform, (len(y), len(x)), crs, name)
    if crs.is_projected:
        grid = _moved_off_corners(grid, dataset, (y_axis.name, x_axis.name), name)
    return grid, (bool(y[-1] > y[0]), bool(x[-1] < x[0]))


def _stated_crs(dataset: Any, variable: Any) -> CRS | None:
    for holder in (variable.attrs.get("grid_mapping"), "crs", "spatial_ref"):
        if holder in dataset.variables:
            try:
                return CRS.from_cf(dataset[holder].attrs)
            except (CRSError, KeyError):
                continue
    return None


def _centres(axis: Any, crs: CRS, name: str) -> Floats:
    values = axis.values.astype(float) * axis.attrs.get("scale_factor", 1)
    values += axis.attrs.get("add_offset", 0)
    if crs.is_geographic:
        values = np.unwrap(values, period=360)
    elif re.fullmatch(r"km|kilomet\w+", str(axis.attrs.get("units"))):
        values *= 1000 / crs.axis_info[0].unit_conversion_factor
    even = np.linspace(values[0], values[-1], len(values))
    if len(values) < 2 or not np.abs(values - even).max() < _UNEVEN_CELLS * abs(even[1] - even[0]):
        raise InputError(
            f"The axis '{axis.name}' of {name} is not two or more evenly spaced cells. "
            "Resample the file to a regular grid."
        )
    return values


def _moved_off_corners(grid: Grid, dataset: Any, axes: tuple[str, str], name: str) -> Grid:
    """Use a file's own longitudes and latitudes to tell axes of corners from those of centres.

    Only the mean position is compared, since some files store them in another order.
    """
    planes = [dataset[key] for key, each in dataset.variables.items() if {*each.dims} == {*axes}]
    lon, lat = (next((p for p in planes if _is_called(p, _LON_LAT[k])), None) for k in "XY")
    if lon is None or lat is None or "scale_factor" in lon.attrs:
        return grid
    to_grid = transformer("EPSG:4326", grid.crs)
    x, y = to_grid.transform(lon.values.astype(float), lat.values.astype(float))
    if not np.isfinite([x, y]).all():
        return grid
    gap = np.array(grid.position(x.mean(), y.mean())) - np.divide(grid.window.shape, 2)
    if np.abs(gap).max() > max(1, 1000 / grid.cell_width):
        raise InputError(
            f"The longitudes and latitudes in {name} lie {np.abs(gap).max():.0f} cells from where "
            "its coordinate system puts it. Give its true `crs`."
        )
    if np.abs(np.abs(gap) - 0.5).max() > _UNEVEN_CELLS:
        return grid
    down, right = (np.sign(gap) / 2 * (grid.cell_height, grid.cell_width)).tolist()
    return replace(grid, west=grid.west + right, north=grid.north - down)


def is_time(axis: Any) -> bool:
    return bool(re.search(r" since |^day as %Y%m%d", str(axis.attrs.get("units"))))


def dates_of(dataset: Any, axis: Any, name: str) -> Ints:
    """Each step's date as the number YYYYMMDD, in the file's own calendar."""
    from netCDF4 import num2date

    units, times = str(axis.attrs["units"]), axis.values.astype(float)
    if units.startswith("day as"):
        return times.astype(int)
    if (bounds := axis.attrs.get("bounds")) in dataset.variables:
        # A total stamped at the end of its period belongs to the day or month before.
        start, end = dataset[bounds].values.reshape(len(times), 2).T
        times = np.where(times == end, start, times)
    if start := re.match(r"months? since +(\d+)-(\d+)", units):
        year, month = np.divmod(np.floor(times).astype(int) + int(start[2]) - 1, 12)
        return (year + int(start[1])) * 10_000 + (month + 1) * 100 + 1
    calendar = str(axis.attrs.get("calendar", "standard")).lower()
    dates = np.empty(len(times), np.int32)
    try:
        for first in range(0, len(times), _DATES_AT_ONCE):
            part = slice(first, first + _DATES_AT_ONCE)
            moments = np.asarray(num2date(times[part], units, calendar))
            dates[part] = [each.year * 10_000 + each.month * 100 + each.day for each in moments]
    except (ValueError, OverflowError, AttributeError) as error:
        raise InputError(
            f"Cannot read the dates of {name}, in '{units}': {error}. Mend its time axis."
        ) from error
    return dates
