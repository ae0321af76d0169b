"""Opening a layer's files as one raster, and reading any window of it."""

import math
from pathlib import Path

import numpy as np
from pyproj import CRS

from ungauged.arrays import Floats
from ungauged.descriptors.sampling import footprint
from ungauged.grid import Grid, Window
from ungauged.readers.files import matching_files
from ungauged.readers.grids.mosaics import join_tiles
from ungauged.readers.grids.netcdf import is_netcdf, open_netcdf
from ungauged.readers.grids.rasters import Raster, RasterBand, chosen_band, open_file
from ungauged.readers.recipe import Source
from ungauged.storage import limits


def open_raster(source: Source, *, is_smooth: bool = False) -> Raster:
    """Open the file, or the glob of tiles, that `source` names.

    If tiles differ in cell size, `is_smooth` lets the coarser be interpolated.
    """
    assert source.path is not None
    tiles = [open_one(path, source) for path in matching_files(source.path)]
    return tiles[0] if len(tiles) == 1 else join_tiles(tiles, str(source.path), is_smooth=is_smooth)


def open_one(path: Path, source: Source) -> Raster:
    """Open one file of any format."""
    if not is_netcdf(path):
        return open_file(path, source)
    steps = open_netcdf(path, source)
    if band := chosen_band(source, [None] * steps.bands, steps.name):
        return RasterBand(steps.name, steps.grid, steps, band, steps.units, steps.packing)
    return steps


def checked_footprint(dem: Grid, layer: Grid, name: str) -> Window:
    """A layer's cells under the DEM. Only they are read, so only they count against the limits."""
    window = footprint(dem, layer)
    cells = math.prod(window.shape)
    limits.GRID.check(cells, f"{name}, where it lies under the DEM,")
    limits.LAYER_DETAIL.check(cells / (dem.rows * dem.columns), name)
    return window


def packing_of(raster: Raster, source: Source) -> tuple[float, float]:
    """The scale and offset to apply. The recipe's take the place of the file's own."""
    scale, offset = raster.packing
    return (
        scale if source.scale is None else source.scale,
        offset if source.offset is None else source.offset,
    )


def columns_round_the_world(grid: Grid) -> float | None:
    """How many columns make 360°, on a lon/lat grid."""
    return 360 / grid.cell_width if CRS(grid.crs).is_geographic else None


def read_anywhere(raster: Raster, window: Window, period: float | None) -> Floats:
    """Read a window that may extend beyond the grid, wrapping every `period` columns."""
    values = np.full((raster.bands, *window.shape), np.nan, np.float32)
    for shift in [round(turn * period) for turn in (2, -2, 1, -1, 0)] if period else [0]:
        moved = window._replace(left=window.left + shift, right=window.right + shift)
        part = moved.overlap(raster.grid.window)
        if not part.is_empty:
            values[(slice(None), *part.within(moved))] = raster.read(part)
    return values
