"""Cloud-Optimised GeoTIFFs of values that lie on a few of a grid's cells.

No whole grid is ever held, and blocks without a value are left out of the file.
"""

import itertools
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from rasterio._err import CPLE_BaseError
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.transform import Affine

from ungauged.arrays import Array, Ints
from ungauged.grid import Grid

BLOCK = 256
_OWN_NAME = "UNGAUGED_FILE"


@dataclass(frozen=True)
class Raster:
    """What one file holds."""

    bands: Mapping[str, Array]
    """Each band's name and its value at each cell: float32 with NaN for none, or uint16 bits."""
    unit: str
    tags: Mapping[str, str]


@dataclass(frozen=True)
class _Level:
    """The occupied pixels at one resolution, in the order of their blocks."""

    rows: int
    columns: int
    place: Ints
    """`block * BLOCK² + position within the block`."""
    order: Ints
    """The finer level's pixels, sorted by the pixel of this level that covers them."""
    first: Ints
    """Where each of this level's pixels begins in `order`."""

    @property
    def blocks_across(self) -> int:
        return -(-self.columns // BLOCK)


class Pyramid:
    """Where some cells fall in a raster and in each of its overviews. Threads may share it."""

    def __init__(self, grid: Grid, cells: Ints) -> None:
        self._grid = grid
        self._levels: list[_Level] = []
        rows, columns = grid.rows, grid.columns
        row, column = np.divmod(cells.astype(np.int64), columns)
        while True:
            block = row // BLOCK * -(-columns // BLOCK) + column // BLOCK
            place = (block * BLOCK + row % BLOCK) * BLOCK + column % BLOCK
            order = np.argsort(place)
            first = np.flatnonzero(np.diff(place[order], prepend=-1))
            kept = order[first]
            self._levels.append(_Level(rows, columns, place[kept], order, first))
            if max(rows, columns) <= BLOCK:
                break
            rows, columns = -(-rows // 2), -(-columns // 2)
            row, column = row[kept] // 2, column[kept] // 2

    def write(self, path: Path, raster: Raster) -> None:
        """Write a COG whose overviews hold the largest value, or every bit, that they cover."""
        try:
            with tempfile.TemporaryDirectory(dir=path.parent) as scratch, _gdal_settings():
                draft = Path(scratch) / "draft.tif"
                self._write_levels(draft, raster, path.name)
                rasterio.shutil.copy(
                    draft,
                    path,
                    driver="COG",
                    blocksize=BLOCK,
                    compress="DEFLATE",
                    level=1,
                    overviews="FORCE_USE_EXISTING",
                    sparse_ok=True,
                    bigtiff="IF_SAFER",
                )
        except (CPLE_BaseError, RasterioError) as error:
            raise OSError(str(error)) from error

    def _write_levels(self, draft: Path, raster: Raster, name: str) -> None:
        """Write a file a level, as `NAME`, `NAME.ovr`, `NAME.ovr.ovr`: GDAL reads them as one."""
        values = np.stack(list(raster.bands.values()))
        nodata, merge = (-9999, np.fmax) if values.dtype.kind == "f" else (65535, np.bitwise_or)
        for depth, level in enumerate(self._levels):
            values = values.take(level.order, axis=1)
            if len(level.first) < len(level.order):
                values = merge.reduceat(values, level.first, axis=1)
            with rasterio.open(
                draft.with_name(draft.name + ".ovr" * depth),
                "w",
                width=level.columns,
                height=level.rows,
                count=len(values),
                dtype=values.dtype,
                nodata=nodata,
                crs=self._grid.crs,
                transform=Affine(*self._grid.transform),
                **_DRAFT,
            ) as file:
                file.descriptions = tuple(raster.bands)
                file.units = (raster.unit,) * len(values)
                file.update_tags(**raster.tags, **{_OWN_NAME: name})
                _write_blocks(file, level, values)


_DRAFT = {
    "driver": "GTiff",
    "tiled": True,
    "blockxsize": BLOCK,
    "blockysize": BLOCK,
    "interleave": "band",
    "compress": "ZSTD",
    "zstd_level": 1,
    "sparse_ok": True,
    "bigtiff": "YES",
}


def _gdal_settings() -> rasterio.Env:
    # Each block is read once, so a larger cache only costs memory. The overviews are found by
    # listing the folder, which users of cloud storage often turn off.
    return rasterio.Env(GDAL_CACHEMAX=64 << 20, GDAL_DISABLE_READDIR_ON_OPEN="FALSE")


def _write_blocks(file: rasterio.io.DatasetWriter, level: _Level, values: Array) -> None:
    block, position = np.divmod(level.place, BLOCK * BLOCK)
    edges = np.flatnonzero(np.diff(block, prepend=-1, append=-1))
    for start, end in itertools.pairwise(edges):
        top, left = (BLOCK * index for index in divmod(int(block[start]), level.blocks_across))
        bottom, right = min(top + BLOCK, level.rows), min(left + BLOCK, level.columns)
        pixels = np.full((len(values), BLOCK * BLOCK), file.nodata, values.dtype)
        part = values[:, start:end]
        pixels[:, position[start:end]] = np.where(np.isnan(part), file.nodata, part)
        square = pixels.reshape(-1, BLOCK, BLOCK)[:, : bottom - top, : right - left]
        file.write(square, window=((top, bottom), (left, right)))


def is_ours(path: Path) -> bool:
    """Whether `Pyramid.write` made a file under this very name. A renamed copy is the user's."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path, driver="GTiff") as file:
                return bool(file.tags().get(_OWN_NAME) == path.name)
    except RasterioError:
        return False
