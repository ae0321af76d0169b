"""NetCDF variables as rasters, whose bands are their time steps."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.errors import InputError, suggestion
from ungauged.grid import Grid, Window
from ungauged.readers import netcdf_axes
from ungauged.readers.archives import gunzip
from ungauged.readers.bands import HeldRaster
from ungauged.readers.netcdf_files import open_dataset
from ungauged.readers.rasters import Raster, masked
from ungauged.readers.recipe import Source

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
        axes = netcdf_axes.horizontal_axes(dataset, variable)
        assert axes is not None
        step_axis = _step_axis(dataset, variable, axes, name)
        is_dated = step_axis and netcdf_axes.is_time(dataset[step_axis])
        grid, flips = netcdf_axes.grid_of(dataset, variable, source.crs, name)
        stated = variable.attrs
        marks = stated.get("_FillValue"), stated.get("missing_value"), source.nodata
        return NetcdfVariable(
            name=name,
            path=path,
            variable=variable.name,
            axes=axes,
            step_axis=step_axis,
            steps=range(variable.sizes[step_axis] if step_axis else 1),
            dates=netcdf_axes.dates_of(dataset, dataset[step_axis], name) if is_dated else None,
            grid=grid,
            flips=flips,
            units=str(stated.get("units", "")).strip() or None,
            packing=(float(stated.get("scale_factor", 1)), float(stated.get("add_offset", 0))),
            nodata=tuple(float(m) for each in marks if each is not None for m in np.ravel(each)),
        )


def _check_whole(path: Path, dataset: Any, name: str) -> None:
    """The library reads the missing end of a classic file as zeros, without a word."""
    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    stored_bytes = sum(variable.nbytes for variable in dataset.variables.values())
    if is_classic and path.stat().st_size < stored_bytes:
        raise InputError(f"{name} is cut short. Download it again.")


def _chosen(dataset: Any, wanted: str | None, name: str) -> str:
    grids = [
        key
        for key, variable in dataset.data_vars.items()
        if netcdf_axes.horizontal_axes(dataset, variable)
        and not netcdf_axes.is_lon_or_lat(variable)
    ]
    if not grids:
        raise InputError(
            f"{name} has no variable on axes of longitude and latitude, or of x and y. "
            "Resample it to a regular grid."
        )
    if wanted and wanted not in grids:
        raise InputError(f"{name} has no grid called '{wanted}'. {suggestion(wanted, grids)}")
    found = [wanted] if wanted else [key for key in grids if key.lower() not in _COMPANIONS]
    if len(found) != 1:
        raise InputError(f"{name} holds {', '.join(grids)}. Name one with `variable`.")
    return found[0]


def _step_axis(dataset: Any, variable: Any, axes: tuple[str, str], name: str) -> str | None:
    others = [axis for axis in variable.dims if axis not in axes]
    long = [axis for axis in others if variable.sizes[axis] != 1]
    if len(long) > 1 or not variable.size:
        sizes = ", ".join(f"{variable.sizes[axis]} of {axis}" for axis in long)
        raise InputError(f"'{variable.name}' in {name} has {sizes}. Save one grid or one series.")
    return next(iter(long or [a for a in others if netcdf_axes.is_time(dataset[a])]), None)
