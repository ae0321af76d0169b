"""Rasters in files or in memory, turned north-up and with one mask for missing data."""

import threading
import warnings
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import rasterio
from pyproj import CRS
from pyproj.exceptions import CRSError
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ungauged.arrays import Array, Floats
from ungauged.errors import InputError
from ungauged.grid import Grid, Window
from ungauged.readers.files import zipped_names
from ungauged.readers.grids.nodata import HUGE
from ungauged.readers.recipe import ExtraSource, Source
from ungauged.wording import shortlist

_GRID_SUFFIXES = (".tif", ".tiff", ".asc", ".hgt", ".bil", ".img", ".flt")
_OPEN_FILES_A_THREAD = 16
_handles = threading.local()


class MissingCrsError(InputError):
    """A file does not say its coordinate system."""


class Raster(Protocol):
    """Bands of values on a north-up grid. It can be pickled, and read from many threads."""

    @property
    def name(self) -> str:
        """What to call it in messages."""

    @property
    def grid(self) -> Grid: ...

    @property
    def bands(self) -> int: ...

    @property
    def units(self) -> str | None:
        """The unit that the file states."""

    @property
    def packing(self) -> tuple[float, float]:
        """The scale and offset that the file asks for."""

    def read(self, window: Window) -> Floats:
        """The stored values as (band, row, column), NaN where missing, for a window on the grid."""


@dataclass(frozen=True)
class RasterFile:
    """A `Raster` that GDAL reads."""

    name: str
    address: str
    stamp: tuple[int, int]
    """The file's size and time, so that a handle to an older file of this name is not reused."""
    grid: Grid
    bands: int
    units: str | None
    packing: tuple[float, float]
    nodata: tuple[float, ...]
    has_mask: bool
    flips: tuple[bool, bool]
    first_band: int = 1

    def read(self, window: Window) -> Floats:
        rows, columns = (window.top, window.bottom), (window.left, window.right)
        if self.flips[0]:
            rows = self.grid.rows - rows[1], self.grid.rows - rows[0]
        if self.flips[1]:
            columns = self.grid.columns - columns[1], self.grid.columns - columns[0]
        bands = list(range(self.first_band, self.first_band + self.bands))
        try:
            dataset = self._dataset()
            values = masked(dataset.read(bands, window=(rows, columns)), self.nodata)
            if self.has_mask:
                values[dataset.read_masks(bands, window=(rows, columns)) == 0] = np.nan
        except RasterioError as error:
            raise InputError(
                f"Cannot read {self.name}: {error.__cause__ or error}. "
                "The file may be cut short, or refer to one that is missing."
            ) from error
        return values[:, :: -1 if self.flips[0] else 1, :: -1 if self.flips[1] else 1]

    def _dataset(self) -> Any:
        """This thread's own handle, since GDAL's are not safe to share."""
        kept = _handles.__dict__.setdefault("datasets", OrderedDict())
        key = self.address, self.stamp
        if key not in kept:
            kept[key] = _open(self.address, self.name)
            if len(kept) > _OPEN_FILES_A_THREAD:
                kept.popitem(last=False)[1].close()
        kept.move_to_end(key)
        return kept[key]


@dataclass(frozen=True)
class HeldRaster:
    """A `Raster` of an array of (band, row, column)."""

    name: str
    grid: Grid
    values: Floats
    units: str | None = None
    packing: tuple[float, float] = (1, 0)

    @property
    def bands(self) -> int:
        return len(self.values)

    def read(self, window: Window) -> Floats:
        return self.values[:, window.top : window.bottom, window.left : window.right].copy()


@dataclass(frozen=True)
class StackedRaster:
    """A `Raster` of others that share a grid, a unit and a packing."""

    name: str
    grid: Grid
    layers: tuple[Raster, ...]
    units: str | None
    packing: tuple[float, float]

    @property
    def bands(self) -> int:
        return sum(layer.bands for layer in self.layers)

    def read(self, window: Window) -> Floats:
        return np.concatenate([layer.read(window) for layer in self.layers])


@dataclass(frozen=True)
class RasterBand:
    """A `Raster` of one band of another, whose bands share a unit and a packing."""

    name: str
    grid: Grid
    raster: Raster
    band: int
    units: str | None
    packing: tuple[float, float]
    bands: int = 1

    def read(self, window: Window) -> Floats:
        return self.raster.read(window)[self.band - 1 : self.band]


def close_files() -> None:
    """Close this thread's handles. Other threads' close when those threads end."""
    for dataset in _handles.__dict__.pop("datasets", {}).values():
        dataset.close()


def masked(stored: Array, nodata: tuple[float, ...]) -> Floats:
    """Values as floats, with NaN for each of `nodata` and for the huge values that mean it."""
    values = stored.astype(np.result_type(stored.dtype, np.float32), copy=False)
    missing = np.abs(values) > HUGE if stored.dtype.kind == "f" else np.zeros(values.shape, bool)
    for mark in nodata:
        if abs(mark) < HUGE:
            missing |= values == values.dtype.type(mark)
    values[missing] = np.nan
    return values


def open_file(path: Path, source: Source) -> RasterFile:
    """Open one raster file, with what `source` says of it."""
    if not path.exists():
        raise InputError(f"{path} does not exist.", "Check the path.")
    address = _address(path)
    with _open(address, str(path)) as dataset:
        if not dataset.count:
            raise InputError(f"{path} holds several grids.", "Name one with `variable`.")
        crs = parse_crs(source.crs or dataset.crs, str(path))
        grid, flips = north_up(dataset.transform, dataset.shape, crs, str(path))
        is_alpha = [colour.name == "alpha" for colour in dataset.colorinterp]
        band = chosen_band(source, dataset.descriptions, str(path))
        first = (band or 1) - 1
        marks = dataset.nodatavals[first], source.nodata
        return RasterFile(
            name=str(path),
            address=address,
            stamp=(path.stat().st_size, path.stat().st_mtime_ns),
            grid=grid,
            bands=1 if band else dataset.count - (is_alpha[-1] and dataset.count > 1),
            units=dataset.units[first]
            or dataset.tags(first + 1).get("units")
            or _vertical_unit(crs),
            packing=(dataset.scales[first], dataset.offsets[first]),
            nodata=tuple(mark for mark in marks if mark is not None),
            has_mask=MaskFlags.per_dataset in dataset.mask_flag_enums[first],
            flips=flips,
            first_band=first + 1,
        )


def chosen_band(source: Source, descriptions: Sequence[str | None], name: str) -> int | None:
    """The number, from 1, of the band that `source` asks for among a file's, if it asks for one."""
    band = source.band if isinstance(source, ExtraSource) else None
    if band is None or band in range(1, len(descriptions) + 1):
        return None if band is None else int(band)
    if descriptions.count(band) == 1:
        return descriptions.index(band) + 1
    bands = (
        f"{number} ({text})" if text else number for number, text in enumerate(descriptions, 1)
    )
    raise InputError(f"{name} has no single band '{band}'. Its bands are {shortlist(bands, 20)}.")


def _address(path: Path) -> str:
    """GDAL's address of a file, which may be gzipped or be the one raster in a zip."""
    full = path.resolve().as_posix()
    if path.suffix.lower() == ".gz":
        return f"/vsigzip/{full}"
    if path.suffix.lower() != ".zip":
        return str(path.resolve())
    grids = [name for name in zipped_names(path) if name.lower().endswith(_GRID_SUFFIXES)]
    if len(grids) != 1:
        raise InputError(
            f"{path} holds {len(grids)} grids.", "Unzip it, and name the files to use."
        )
    return f"/vsizip/{{{full}}}/{grids[0]}"


def _vertical_unit(crs: CRS) -> str | None:
    return next((axis.unit_name for axis in crs.axis_info if axis.direction == "up"), None)


def _open(address: str, name: str) -> Any:
    try:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            return rasterio.open(address)
    except RasterioError as error:
        raise InputError(f"{name} is not a raster that GDAL can read: {error}") from error


def parse_crs(definition: Any, name: str) -> CRS:
    """The CRS of the file called `name`, which must place it on the Earth."""
    mend = "Name it in region.yaml, as in {path: ..., crs: EPSG:32630}."
    if not definition:
        raise MissingCrsError(f"{name} has no coordinate system.", mend)
    try:
        crs = CRS.from_user_input(definition)
    except CRSError as error:
        raise InputError(f"'{definition}', the `crs` of {name}, is not known.", mend) from error
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{name} has a local coordinate system, not one on the Earth.", mend)
    return crs


def _horizontal(crs: CRS) -> CRS:
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def north_up(
    transform: Any, shape: tuple[int, int], crs: CRS, name: str
) -> tuple[Grid, tuple[bool, bool]]:
    """The grid of a raster once flipped, and whether its rows and its columns must be."""
    width, skew_x, x, skew_y, height, y = tuple(transform)[:6]
    if (width, x, height, y) == (1, 0, 1, 0):
        raise InputError(
            f"{name} is not georeferenced: it has no position.", "Georeference it first."
        )
    if abs(skew_x) * shape[0] > 0.01 * abs(width) or abs(skew_y) * shape[1] > 0.01 * abs(height):
        raise InputError(
            f"{name} is a rotated grid.", "Warp it to north-up first, as gdalwarp does."
        )
    west, north = min(x, x + width * shape[1]), max(y, y + height * shape[0])
    grid = Grid(_horizontal(crs).to_wkt(), west, north, abs(width), abs(height), *shape)
    _, south, east, _ = grid.bounds
    if crs.is_geographic and (max(north, -south) > 90 + abs(height) or max(east, -west) > 720):
        raise InputError(
            f"{name} claims longitude and latitude, but reaches x {east:g}, y {north:g}.",
            "Give its true `crs` in region.yaml.",
        )
    return grid, (height > 0, width < 0)
