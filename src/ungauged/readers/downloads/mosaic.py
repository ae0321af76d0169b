"""Downloaded tiles joined into one GeoTIFF of a box.

The grid is that of the tile with the narrowest cells, so values are copied as they are. Only tiles
with wider cells, as Copernicus has beyond 50°, are interpolated, and only along their rows.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio

from ungauged.arrays import Floats
from ungauged.errors import InputError
from ungauged.grid import Grid, Window
from ungauged.progress import track
from ungauged.readers.downloads.boxes import Box
from ungauged.readers.downloads.geotiffs import GeoTiff

_BLOCK_CELLS = 1024
_SLACK_CELLS = 0.01


@dataclass(frozen=True)
class _Strip:
    """Tiles with one width of cell, each with its place among the strip's columns."""

    west: float
    cell_width: float
    tiles: list[tuple[GeoTiff, Window]]

    def read(self, window: Window) -> Floats:
        values = np.full((len(self.tiles[0][0].bands), *window.shape), np.nan)
        for tile, place in self.tiles:
            if not (part := place.overlap(window)).is_empty:
                rows, columns = part.within(place)
                new = tile.read(Window(rows.start, columns.start, rows.stop, columns.stop))
                np.copyto(values[:, *part.within(window)], new, where=~np.isnan(new))
        return values

    def sample(self, block: Window, longitudes: Floats, is_smooth: bool) -> Floats:
        """The block's rows at those longitudes."""
        column = (longitudes - self.west) / self.cell_width - 0.5
        nearest = np.rint(column)
        column = np.where((abs(column - nearest) < _SLACK_CELLS) | (not is_smooth), nearest, column)
        left, right = np.floor(column).astype(int), np.ceil(column).astype(int)
        values = self.read(Window(block.top, int(left[0]), block.bottom, int(right[-1]) + 1))
        one, other = values[..., left - left[0]], values[..., right - left[0]]
        between = one + (other - one) * (column - left)
        return np.where(np.isnan(between), np.fmax(one, other), between)


def write_mosaic(path: Path, tiles: list[GeoTiff], box: Box, sea: list[Box]) -> None:
    """Write the box. Cells without a value are 0 in the squares `sea`, and elsewhere no data."""
    placed = [(tile, west) for tile in tiles for west, _ in tile.windows(box)]
    if not placed:
        raise InputError(f"{tiles[0].file.address} has no cells in the box {box}. Is it all sea?")
    finest, west = min(placed, key=lambda pair: pair[0].dataset.transform.a)
    grid = _grid_over(box, finest, west)
    strips, dtype = _strips(placed, grid, finest), np.dtype(finest.dataset.dtypes[0])
    nodata = np.nan if dtype.kind == "f" else (*finest.nodata, np.iinfo(dtype).max)[0]
    blocks = [
        Window(top, left, top + _BLOCK_CELLS, left + _BLOCK_CELLS).overlap(grid.window)
        for top in range(0, grid.rows, _BLOCK_CELLS)
        for left in range(0, grid.columns, _BLOCK_CELLS)
    ]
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
        output.scales = [finest.dataset.scales[band - 1] for band in finest.bands]
        output.offsets = [finest.dataset.offsets[band - 1] for band in finest.bands]
        output.units = [finest.dataset.units[band - 1] or "" for band in finest.bands]
        for block in track(blocks, f"Writing {path.name}", len(blocks)):
            values = _block(strips, grid, block, sea, dtype.kind == "f")
            span = (block.top, block.bottom), (block.left, block.right)
            output.write(np.where(np.isnan(values), nodata, values).astype(dtype), window=span)


def _grid_over(box: Box, tile: GeoTiff, west: float) -> Grid:
    step = tile.dataset.transform
    left = math.floor((box.west - west) / step.a + _SLACK_CELLS)
    top = math.floor((box.north - step.f) / step.e + _SLACK_CELLS)
    columns = max(math.ceil((box.east - west) / step.a - _SLACK_CELLS) - left, 1)
    rows = max(math.ceil((box.south - step.f) / step.e - _SLACK_CELLS) - top, 1)
    corner = west + left * step.a, step.f + top * step.e
    return Grid(tile.dataset.crs.to_wkt(), *corner, step.a, -step.e, rows, columns)


def _strips(placed: list[tuple[GeoTiff, float]], grid: Grid, finest: GeoTiff) -> list[_Strip]:
    strips: dict[float, _Strip] = {}
    for tile, west in placed:
        step, (rows, columns) = tile.dataset.transform, tile.dataset.shape
        strip = strips.setdefault(round(step.a / grid.cell_width, 4), _Strip(west, step.a, []))
        top, left = (grid.north - step.f) / grid.cell_height, (west - strip.west) / step.a
        place = Window(round(top), round(left), round(top) + rows, round(left) + columns)
        bottom = top - rows * step.e / grid.cell_height
        slip = max(abs(top - place.top), abs(left - place.left), abs(bottom - place.bottom))
        if slip > _SLACK_CELLS or len(tile.bands) != len(finest.bands):
            raise tile.file.unreadable("its cells or bands do not match those of the next tile")
        strip.tiles.append((tile, place))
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
        rows, columns = (
            (near.south < lat) & (lat < near.north),
            (near.west < lon) & (lon < near.east),
        )
        if rows.any() and columns.any():
            values[np.isnan(values) & np.outer(rows, columns)] = 0
    return values
