"""NetCDF variables as rasters, whose bands are their time steps.

On Windows the NetCDF library cannot open a path with accents
(https://github.com/Unidata/netcdf4-python/issues/941), so there it is handed memory instead.
"""

import mmap
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from ungauged.arrays import Floats, Ints
from ungauged.coordinates import transformer
from ungauged.errors import InputError, suggestion
from ungauged.grid import Grid, Window
from ungauged.readers.files import gunzip
from ungauged.readers.grids.rasters import HeldRaster, Raster, masked, north_up, parse_crs
from ungauged.readers.recipe import Source

_LON_LAT = {"X": r"lon(gitude)?|degrees?_?e(ast)?", "Y": r"lat(itude)?|degrees?_?n(orth)?"}
_PLANE = {"X": r"xc?|easting|projection_x_coordinate", "Y": r"yc?|northing|projection_y_coordinate"}
_UNEVEN_CELLS = 0.05
_DATES_AT_ONCE = 512
_COMPANIONS = ("stn", "rstn", "mae", "maea")
"""Station counts and errors, which CRU and APHRODITE store beside the values."""
_ONE_AT_A_TIME = threading.RLock()
"""The netCDF library is not safe to call from two threads."""


@dataclass(frozen=True)
class NetcdfVariable:
    """A `Raster` of some steps of one variable. No file is kept open."""

    name: str
    path: Path
    variable: str
    axes: tuple[str, str]
    step_axis: str | None
    steps: range
    dates: Ints | None
    """Of all the file's steps, as YYYYMMDD."""
    grid: Grid
    flips: tuple[bool, bool]
    units: str | None
    packing: tuple[float, float]
    nodata: tuple[float, ...]

    @property
    def bands(self) -> int:
        return len(self.steps)

    def read(self, window: Window) -> Floats:
        spans = (window.top, window.bottom), (window.left, window.right)
        cuts: dict[str, slice] = {
            axis: slice(count - stop, count - start) if flip else slice(start, stop)
            for axis, (start, stop), count, flip in zip(
                self.axes, spans, self.grid.window.shape, self.flips, strict=True
            )
        }
        if self.step_axis:
            cuts[self.step_axis] = slice(self.steps.start, self.steps.stop)
        with _dataset(self.path, self.name) as dataset:
            part = dataset.variables[self.variable].isel(cuts).load()
        stored = part.transpose(..., *self.axes).values.reshape(self.bands, *window.shape)
        if part.attrs.get("_Unsigned") == "true" and stored.dtype.kind == "i":
            nodata = tuple(mark % 2 ** (8 * stored.itemsize) for mark in self.nodata)
            values = masked(stored.astype(f"u{stored.itemsize}"), nodata)
        else:
            values = masked(stored, self.nodata)
        return values[:, :: -1 if self.flips[0] else 1, :: -1 if self.flips[1] else 1]

    def pieces(self, steps: int) -> Iterator["NetcdfVariable"]:
        """Itself, a few steps at a time."""
        for first in range(0, self.bands, steps):
            yield replace(self, steps=self.steps[first : first + steps])


def is_netcdf(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith((".nc", ".nc4", ".cdf"))


def open_netcdf(path: Path, source: Source) -> Raster:
    """Open the variable that `source` names, or the file's only one."""
    with opened(path, source) as variable:
        if variable.path == path or variable.bands > 12:
            return variable
        values = variable.read(variable.grid.window)
    return HeldRaster(variable.name, variable.grid, values, variable.units, variable.packing)


@contextmanager
def opened(path: Path, source: Source) -> Iterator[NetcdfVariable]:
    """A file's variable. That of a gzipped file can be read only until the block ends."""
    if path.suffix.lower() != ".gz":
        yield _describe(path, str(path), source)
        return
    with tempfile.TemporaryDirectory(prefix="ungauged-") as folder:
        plain = Path(folder) / "unzipped.nc"
        gunzip(path, plain)
        yield _describe(plain, str(path), source)


@contextmanager
def open_dataset(path: Path) -> Iterator[Any]:
    """An xarray dataset, with values and attributes as stored."""
    import netCDF4
    import xarray

    if _library_can_open(path):
        with xarray.open_dataset(path, engine="netcdf4", decode_cf=False, cache=False) as dataset:
            yield dataset
        return
    if not path.stat().st_size:
        raise OSError("the file is empty")
    with path.open("rb") as file:
        memory: Any = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        with closing(_store(netCDF4.Dataset("-", memory=memory))) as store:
            yield xarray.open_dataset(store, decode_cf=False, cache=False)
    finally:
        with suppress(BufferError):  # The library keeps hold of what it failed to open.
            memory.close()


def save_dataset(dataset: Any, path: Path) -> None:
    """Write an xarray dataset."""
    import netCDF4

    if _library_can_open(path):
        dataset.to_netcdf(path)
        return
    held = netCDF4.Dataset("-", "w", memory=dataset.nbytes)
    dataset.dump_to_store(_store(held))
    path.write_bytes(held.close())


def _library_can_open(path: Path) -> bool:
    return sys.platform != "win32" or str(path.absolute()).isascii()


def _store(held: Any) -> Any:
    from xarray.backends import NetCDF4DataStore

    return NetCDF4DataStore(held)  # type: ignore[no-untyped-call]


@contextmanager
def _dataset(path: Path, name: str) -> Iterator[Any]:
    try:
        with _ONE_AT_A_TIME, open_dataset(path) as dataset:
            yield dataset
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name}: {reason}. It may be cut short.") from error


def _describe(path: Path, name: str, source: Source) -> NetcdfVariable:
    with _dataset(path, name) as dataset:
        _check_whole(path, dataset, name)
        variable = dataset[_chosen(dataset, source.variable, name)]
        axes = horizontal_axes(dataset, variable)
        assert axes is not None
        step_axis = _step_axis(dataset, variable, axes, name)
        is_dated = step_axis and is_time(dataset[step_axis])
        grid, flips = grid_of(dataset, variable, source.crs, name)
        stated = variable.attrs
        marks = stated.get("_FillValue"), stated.get("missing_value"), source.nodata
        return NetcdfVariable(
            name=name,
            path=path,
            variable=variable.name,
            axes=axes,
            step_axis=step_axis,
            steps=range(variable.sizes[step_axis] if step_axis else 1),
            dates=dates_of(dataset, dataset[step_axis], name) if is_dated else None,
            grid=grid,
            flips=flips,
            units=str(stated.get("units", "")).strip() or None,
            packing=(float(stated.get("scale_factor", 1)), float(stated.get("add_offset", 0))),
            nodata=tuple(
                float(m)
                for attribute in marks
                if attribute is not None
                for m in np.ravel(attribute)
            ),
        )


def _check_whole(path: Path, dataset: Any, name: str) -> None:
    """The library reads the missing end of a classic file as zeros, without a word."""
    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    stored_bytes = sum(variable.nbytes for variable in dataset.variables.values())
    if is_classic and path.stat().st_size < stored_bytes:
        raise InputError(f"{name} is cut short.", "Download it again.")


def _chosen(dataset: Any, wanted: str | None, name: str) -> str:
    grids = [
        key
        for key, variable in dataset.data_vars.items()
        if horizontal_axes(dataset, variable) and not is_lon_or_lat(variable)
    ]
    if not grids:
        raise InputError(
            f"{name} has no variable on axes of longitude and latitude, or of x and y.",
            "Resample it to a regular grid.",
        )
    if wanted and wanted not in grids:
        raise InputError(f"{name} has no grid called '{wanted}'. {suggestion(wanted, grids)}")
    candidates = [wanted] if wanted else [key for key in grids if key.lower() not in _COMPANIONS]
    if len(candidates) != 1:
        raise InputError(f"{name} holds {', '.join(grids)}.", "Name one with `variable`.")
    return candidates[0]


def _step_axis(dataset: Any, variable: Any, axes: tuple[str, str], name: str) -> str | None:
    others = [axis for axis in variable.dims if axis not in axes]
    long = [axis for axis in others if variable.sizes[axis] != 1]
    if len(long) > 1 or not variable.size:
        sizes = ", ".join(f"{variable.sizes[axis]} of {axis}" for axis in long)
        raise InputError(
            f"'{variable.name}' in {name} has {sizes}.", "Save one grid or one series."
        )
    return next(iter(long or [a for a in others if is_time(dataset[a])]), None)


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
    dataset: Any, variable: Any, recipe_crs: str | None, name: str
) -> tuple[Grid, tuple[bool, bool]]:
    """A variable's grid once north-up, and whether its rows and its columns must be flipped."""
    y_axis, x_axis = (dataset[axis] for axis in horizontal_axes(dataset, variable) or ())
    lon_lat = "EPSG:4326" if is_lon_or_lat(x_axis) else None
    crs = parse_crs(recipe_crs or _stated_crs(dataset, variable) or lon_lat, name)
    y, x = (_centres(axis, crs, name) for axis in (y_axis, x_axis))
    height, width = (abs(centres[-1] - centres[0]) / (len(centres) - 1) for centres in (y, x))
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
            f"The axis '{axis.name}' of {name} is not two or more evenly spaced cells.",
            "Resample the file to a regular grid.",
        )
    return values


def _moved_off_corners(grid: Grid, dataset: Any, axes: tuple[str, str], name: str) -> Grid:
    """Use a file's own longitudes and latitudes to tell axes of corners from those of centres.

    Only the mean position is compared, since some files store them in another order.
    """
    planes = [
        dataset[key] for key, variable in dataset.variables.items() if {*variable.dims} == {*axes}
    ]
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
            "its coordinate system puts it.",
            "Give its true `crs`.",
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

    units = str(axis.attrs["units"])
    times = axis.values.astype(float)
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
            dates[part] = [day.year * 10_000 + day.month * 100 + day.day for day in moments]
    except (ValueError, OverflowError, AttributeError) as error:
        raise InputError(
            f"Cannot read the dates of {name}, in '{units}': {error}.", "Mend its time axis."
        ) from error
    return dates
