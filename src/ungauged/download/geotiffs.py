"""Windows of GeoTIFFs on a server, joined into one file.

GDAL decodes them; every byte comes through the cache.
"""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ungauged.arrays import Floats
from ungauged.download.boxes import Box
from ungauged.download.cache import NoCoverageError, RemoteFile, Stream
from ungauged.errors import warn
from ungauged.grid import Grid, Window
from ungauged.progress import track
from ungauged.readers.grids.mosaics import ALIGNED_CELLS, PlacedTile, interpolate_cells, read_tiles
from ungauged.readers.grids.rasters import masked
from ungauged.terrain.tiling import Tiling

_NAME = "remote.tif"
_BLOCK_FRAME_BYTES = 4
"""A cloud-optimised file puts this much before and after each block."""
_BLOCK_CELLS = 1024
_LEAST_SHARE_DESCENDING = 0.9
"""Of the cells, for an order of bands to be believed. A few stray cells do not refute it."""


@dataclass(frozen=True)
class Selection:
    """What is wanted of each file."""

    band: int | None
    nodata: float | None
    widest_cell_degrees: float
    """The coarsest overview with cells no wider than this is read."""
    descending_bands: tuple[int, ...] = ()
    """Bands of which each is at least the next in every cell."""


class _HeldStream(Stream):
    """Keeps a failure for later, since none can pass through GDAL."""

    def __init__(self, file: RemoteFile, failures: list[BaseException]) -> None:
        super().__init__(file)
        self._failures = failures

    def readinto(self, buffer: Any) -> int:
        try:
            return 0 if self._failures else super().readinto(buffer)
        except BaseException as failure:
            self._failures.append(failure)
            return 0


@dataclass
class GeoTiff:
    """A lon/lat raster, open at the overview and bands that were selected."""

    file: RemoteFile
    selection: Selection
    dataset: Any = None
    full_size: Any = None
    """The same file at full size. An overview does not carry its scales, offsets and units."""
    order: list[int] = field(default_factory=list)
    """Where the file stores the provider's first band, its second, and so on."""
    _failures: list[BaseException] = field(default_factory=list)

    def open(self, stack: ExitStack, unpacked: Path | None = None) -> "GeoTiff":
        """Open the file, or its `unpacked` member, until `stack` closes."""
        place = {"fp": unpacked} if unpacked else {"fp": _NAME, "opener": self._opener}
        with self._explained():
            # Another driver might follow references to other files or hosts.
            self.full_size = stack.enter_context(rasterio.open(**place, driver="GTiff"))
            self.dataset = self.full_size
            transform = self.dataset.transform
            if not (
                self.dataset.crs
                and self.dataset.crs.is_geographic
                and transform.a > 0 > transform.e
            ):
                raise RasterioError("it is not a north-up grid of longitude and latitude")
            self.order = self._order_by_names()
            widest = self.selection.widest_cell_degrees
            if levels := sum(
                factor * transform.a <= widest for factor in self.dataset.overviews(1)
            ):
                overview = rasterio.open(**place, driver="GTiff", overview_level=levels - 1)
                self.dataset = stack.enter_context(overview)
        return self

    def _opener(self, name: str, mode: str = "rb") -> Stream:
        if name != _NAME:
            raise FileNotFoundError(name)
        return _HeldStream(self.file, self._failures)

    @property
    def bands(self) -> list[int]:
        """Where the file stores the selected bands."""
        return [self.order[self.selection.band - 1]] if self.selection.band else self.order

    def _order_by_names(self) -> list[int]:
        """Bands whose names end in 1 to n go by those numbers, as some files sort them as text."""
        stored = list(self.dataset.indexes)
        highest = max((self.selection.band or 1, *self.selection.descending_bands))
        if highest > len(stored):
            raise RasterioError(f"it has no band {highest}")
        endings = [re.search(r"\d+$", name or "") for name in self.dataset.descriptions]
        numbers = [int(ending[0]) for ending in endings if ending]
        return _order_of(numbers) if sorted(numbers) == stored else stored

    def check_band_order(self, box: Box) -> None:
        """Test the order against the values in the box, and put right that of a text sort.

        WorldClim has served tiles with the bands 1, 10, 11, ... 19, 2, ... 9 named as 1 to 19.
        """
        if not self.selection.descending_bands or self._descends(self.order, box):
            return
        as_text = _order_of(sorted(self.dataset.indexes, key=str))
        if not self._descends(as_text, box):
            raise self.file.unreadable("its bands are in no known order")
        self.order = as_text
        warn(f"{self.file.address} has its bands in text order (1, 10, 11, ...). It was put right.")

    def _descends(self, order: list[int], box: Box) -> bool:
        bands = [order[number - 1] for number in self.selection.descending_bands]
        for _, window in self.windows(box):
            steps = np.diff(self._read(bands, window), axis=0)
            rises = steps.max(axis=0)[np.isfinite(steps).all(axis=0)]
            if rises.size and np.mean(rises <= 0) < _LEAST_SHARE_DESCENDING:
                return False
        return True

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                yield
        except RasterioError as error:
            if not self._failures:
                raise self.file.unreadable(error.__cause__ or error) from error
        if self._failures:
            raise self._failures[0]

    @property
    def nodata(self) -> tuple[float, ...]:
        return tuple(m for m in (self.dataset.nodata, self.selection.nodata) if m is not None)

    def windows(self, box: Box) -> Iterator[tuple[float, Window]]:
        """For each turn of the Earth at which it meets the box: its west edge, and the cells."""
        transform = self.dataset.transform
        whole = Window(0, 0, *self.dataset.shape)
        top, bottom = (
            (box.north - transform.f) / transform.e,
            (box.south - transform.f) / transform.e,
        )
        for west in (transform.c - 360, transform.c, transform.c + 360):
            left, right = (box.west - west) / transform.a, (box.east - west) / transform.a
            cells = Window(math.floor(top), math.floor(left), math.ceil(bottom), math.ceil(right))
            if not (window := cells.grown(2).overlap(whole)).is_empty:
                yield west, window

    def chunks(self, box: Box) -> set[int]:
        """The chunks of the file that hold the box."""
        height, width = self.dataset.block_shapes[0]
        bands = {*self.bands, *(self.order[n - 1] for n in self.selection.descending_bands)}
        chunks: set[int] = set()
        with self._explained():
            for _, window in self.windows(box):
                rows = range(window.top // height, -(-window.bottom // height))
                columns = range(window.left // width, -(-window.right // width))
                for band, row, column in product(bands, rows, columns):
                    start, size = (
                        int(self.dataset.get_tag_item(f"{tag}_{column}_{row}", "TIFF", band) or 0)
                        for tag in ("BLOCK_OFFSET", "BLOCK_SIZE")
                    )
                    frame = _BLOCK_FRAME_BYTES
                    chunks.update(self.file.chunks(start - frame, start + size + frame))
        return chunks

    def read(self, window: Window) -> Floats:
        """Values as (band, row, column), NaN where missing."""
        return self._read(self.bands, window)

    def _read(self, bands: list[int], window: Window) -> Floats:
        span = (window.top, window.bottom), (window.left, window.right)
        with self._explained():
            stored = self.dataset.read(bands, window=span)
        return masked(stored, self.nodata)


def _order_of(numbers: list[int]) -> list[int]:
    """Where band 1, band 2 and so on are stored, in a file whose bands have these numbers."""
    return [numbers.index(number) + 1 for number in sorted(numbers)]


def write_mosaic(path: Path, tiles: list[GeoTiff], box: Box, sea: list[Box]) -> None:
    """Write the box. Cells without a value are 0 in the squares `sea`, and elsewhere no data."""
    placed = [(tile, west) for tile in tiles for west, _ in tile.windows(box)]
    if not placed:
        raise _no_data(tiles[0], box)
    finest, west = min(placed, key=lambda pair: pair[0].dataset.transform.a)
    grid = _grid_over(box, finest, west)
    strips = _strips(placed, grid, finest)
    dtype = np.dtype(finest.dataset.dtypes[0])
    nodata = np.nan if dtype.kind == "f" else (*finest.nodata, np.iinfo(dtype).max)[0]
    blocks = Tiling(grid.rows, grid.columns, _BLOCK_CELLS).tiles()
    has_data = False
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=grid.rows,
        width=grid.columns,
        count=len(finest.bands),
        dtype=dtype,
        nodata=nodata,
        crs=grid.crs,
        transform=rasterio.Affine(*grid.transform),
        tiled=True,
        compress="deflate",
        bigtiff="if_safer",
    ) as output:
        output.scales = [finest.full_size.scales[band - 1] for band in finest.bands]
        output.offsets = [finest.full_size.offsets[band - 1] for band in finest.bands]
        output.units = [finest.full_size.units[band - 1] or "" for band in finest.bands]
        for block in track(blocks, f"Writing {path.name}", len(blocks)):
            values = _block(strips, grid, block, sea, dtype.kind == "f")
            has_data = has_data or not np.isnan(values).all()
            span = (block.top, block.bottom), (block.left, block.right)
            output.write(np.where(np.isnan(values), nodata, values).astype(dtype), window=span)
    if not has_data:
        raise _no_data(finest, box)


def _no_data(tile: GeoTiff, box: Box) -> NoCoverageError:
    return NoCoverageError(f"{tile.file.address} has no data in the box {box}. Is it all sea?")


@dataclass(frozen=True)
class _Strip:
    """A mosaic of the tiles with one width of cell. Some DEMs' cells widen towards the poles.

    It is resampled as a whole, and not tile by tile, so that the tiles' edges leave no seam.
    """

    west: float
    cell_width: float
    bands: int
    tiles: list[PlacedTile]

    def sample(self, block: Window, longitudes: Floats, is_smooth: bool) -> Floats:
        """The block's rows at those longitudes."""
        column = (longitudes - self.west) / self.cell_width - 0.5
        nearest = np.rint(column)
        if is_smooth:
            column = np.where(abs(column - nearest) < ALIGNED_CELLS, nearest, column)
        else:
            column = nearest
        under = Window(block.top, math.floor(column[0]), block.bottom, math.ceil(column[-1]) + 1)
        # Where tiles overlap, the last that has data counts.
        values = read_tiles(reversed(self.tiles), under, self.bands, float)
        return interpolate_cells(values, column, under.left, fill_gaps=True)


def _grid_over(box: Box, tile: GeoTiff, west: float) -> Grid:
    transform = tile.dataset.transform
    left = math.floor((box.west - west) / transform.a + ALIGNED_CELLS)
    top = math.floor((box.north - transform.f) / transform.e + ALIGNED_CELLS)
    columns = max(math.ceil((box.east - west) / transform.a - ALIGNED_CELLS) - left, 1)
    rows = max(math.ceil((box.south - transform.f) / transform.e - ALIGNED_CELLS) - top, 1)
    corner = west + left * transform.a, transform.f + top * transform.e
    return Grid(tile.dataset.crs.to_wkt(), *corner, transform.a, -transform.e, rows, columns)


def _strips(placed: list[tuple[GeoTiff, float]], grid: Grid, finest: GeoTiff) -> list[_Strip]:
    strips: dict[float, _Strip] = {}
    for tile, west in placed:
        transform = tile.dataset.transform
        rows, columns = tile.dataset.shape
        relative_width = round(transform.a / grid.cell_width, 4)
        strip = strips.setdefault(relative_width, _Strip(west, transform.a, len(finest.bands), []))
        top, left = (grid.north - transform.f) / grid.cell_height, (west - strip.west) / transform.a
        place = Window(round(top), round(left), round(top) + rows, round(left) + columns)
        bottom = top - rows * transform.e / grid.cell_height
        slip = max(abs(top - place.top), abs(left - place.left), abs(bottom - place.bottom))
        if slip > ALIGNED_CELLS or len(tile.bands) != len(finest.bands):
            raise tile.file.unreadable("its cells or bands do not match those of the next tile")
        strip.tiles.append(PlacedTile(tile, place))
    return list(strips.values())


def _block(
    strips: list[_Strip], grid: Grid, block: Window, sea: list[Box], is_smooth: bool
) -> Floats:
    lon, lat = grid.centres(np.arange(block.top, block.bottom), np.arange(block.left, block.right))
    values = strips[0].sample(block, lon, is_smooth)
    for strip in strips[1:]:
        np.copyto(values, strip.sample(block, lon, is_smooth), where=np.isnan(values))
    for square in sea:
        near = square.grown(grid.cell_width / 4, grid.cell_height / 4)
        rows = (near.south < lat) & (lat < near.north)
        columns = (near.west < lon) & (lon < near.east)
        if rows.any() and columns.any():
            values[np.isnan(values) & np.outer(rows, columns)] = 0
    return values
