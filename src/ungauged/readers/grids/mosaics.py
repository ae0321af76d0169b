"""Many tiles of one grid, read as one raster. `fetch` joins its downloads by the same means."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike
from pyproj import CRS

from ungauged.arrays import Floats
from ungauged.errors import InputError
from ungauged.grid import Grid, Window
from ungauged.readers.grids.rasters import Raster

ALIGNED_CELLS = 0.01
"""Edges that lie closer than this, in cells, are taken to coincide."""


class Readable(Protocol):
    def read(self, window: Window) -> Floats:
        """Values as (band, row, column), NaN where missing."""


@dataclass(frozen=True)
class PlacedTile:
    """A tile, and the cells of a mosaic that it covers one for one."""

    tile: Readable
    place: Window


@dataclass(frozen=True)
class Mosaic:
    """A `Raster` on the finest tile's grid."""

    name: str
    grid: Grid
    bands: int
    units: str | None
    packing: tuple[float, float]
    tiles: tuple[PlacedTile, ...]

    def read(self, window: Window) -> Floats:
        return read_tiles(self.tiles, window, self.bands, np.float32)


def join_tiles(tiles: Sequence[Raster], name: str, *, is_smooth: bool) -> Mosaic:
    """Lay tiles side by side. Coarser ones are interpolated if `is_smooth`, and else repeated."""
    first = tiles[0]
    for tile in tiles[1:]:
        _check_alike(first, tile)
    grids = [tile.grid for tile in tiles]
    if len({grid.bounds for grid in grids}) < len(grids):
        raise InputError(
            f"{name} matches several files of the same area.", "Narrow it to one of each."
        )
    grids = _kept_together(grids) if CRS(first.grid.crs).is_geographic else grids
    whole = _covering(grids)
    placed = []
    for tile, grid in zip(tiles, grids, strict=True):
        place, is_aligned = place_on(grid, whole)
        aligned = tile if is_aligned else _Resampled(tile, grid, whole, place, is_smooth)
        placed.append(PlacedTile(aligned, place))
    return Mosaic(name, whole, first.bands, first.units, first.packing, tuple(placed))


def read_tiles(tiles: Iterable[PlacedTile], window: Window, bands: int, dtype: DTypeLike) -> Floats:
    """A window of a mosaic. Where tiles overlap, the first that has data counts."""
    values: Floats = np.full((bands, *window.shape), np.nan, dtype)
    for placed in tiles:
        if not (part := placed.place.overlap(window)).is_empty:
            rows, columns = part.within(placed.place)
            new = placed.tile.read(Window(rows.start, columns.start, rows.stop, columns.stop))
            target = values[:, *part.within(window)]
            np.copyto(target, new, where=np.isnan(target))
    return values


def interpolate_cells(
    values: Floats, positions: Floats, first: int, *, fill_gaps: bool = False
) -> Floats:
    """Linear interpolation along the last axis, which starts at the cell `first`.

    v(p) = v[i] + (v[i + 1] − v[i]) (p − i), where i = floor(p) and whole p are cells' centres.
    If one of the two cells has no data, so has the result, unless `fill_gaps` takes the other.
    """
    low, high = np.floor(positions).astype(int), np.ceil(positions).astype(int)
    before, after = values[..., low - first], values[..., high - first]
    between = before + (after - before) * (positions - low)
    return np.where(np.isnan(between), np.fmax(before, after), between) if fill_gaps else between


def place_on(grid: Grid, on: Grid) -> tuple[Window, bool]:
    """The cells of `on` that `grid` covers, and whether the two grids' cells coincide."""
    corners = _corners(grid, on)
    place = Window(*corners.round().astype(int).tolist())
    is_whole = bool(np.abs(corners - place).max() < ALIGNED_CELLS)
    return place, is_whole and place.shape == grid.window.shape


@dataclass(frozen=True)
class _Resampled:
    """A tile whose cells are not the mosaic's, read as if they were."""

    raster: Raster
    grid: Grid
    """The raster's own, moved by 360° if the mosaic crosses 180°."""
    mosaic_grid: Grid
    place: Window
    is_smooth: bool

    def read(self, window: Window) -> Floats:
        x, y = self.mosaic_grid.centres(
            self.place.top + np.arange(window.top, window.bottom),
            self.place.left + np.arange(window.left, window.right),
        )
        row, column = self.grid.position(x, y)
        row = np.clip(row - 0.5, 0, self.grid.rows - 1)
        column = np.clip(column - 0.5, 0, self.grid.columns - 1)
        if not self.is_smooth:
            row, column = np.rint(row), np.rint(column)
        ends = int(np.ceil(row[-1])) + 1, int(np.ceil(column[-1])) + 1
        under = Window(int(row[0]), int(column[0]), *ends)
        across = interpolate_cells(self.raster.read(under), column, under.left)
        return interpolate_cells(across.swapaxes(1, 2), row, under.top).swapaxes(1, 2)


def _check_alike(first: Raster, other: Raster) -> None:
    crs, other_crs = first.grid.crs, other.grid.crs
    if crs != other_crs and not CRS(crs).equals(other_crs, ignore_axis_order=True):
        difference = "coordinate system"
    elif first.bands != other.bands:
        difference = "number of bands"
    elif first.packing != other.packing:
        difference = "scale"
    elif first.units != other.units:
        difference = "unit"
    else:
        return
    raise InputError(
        f"{other.name} differs from {first.name} in its {difference}, so they are not tiles of "
        "one grid.",
        "Narrow the glob.",
    )


def _kept_together(grids: list[Grid]) -> list[Grid]:
    """Move tiles by 360° where that closes a gap of more than half the world."""
    wests = np.unique([grid.west for grid in grids])
    ends = np.array([max(g.bounds[2] for g in grids if g.west <= west) for west in wests[:-1]])
    gaps = wests[1:] - ends
    if not len(gaps) or gaps.max() <= 180:
        return grids
    start = wests[1:][gaps.argmax()]
    return [replace(grid, west=grid.west + 360) if grid.west < start else grid for grid in grids]


def _covering(grids: list[Grid]) -> Grid:
    finest = min(grids, key=lambda grid: round(np.log(grid.cell_width * grid.cell_height), 4))
    places = np.array([_corners(grid, finest) for grid in grids]).round().astype(int)
    (top, left), (bottom, right) = places.min(axis=0)[:2].tolist(), places.max(axis=0)[2:].tolist()
    west, north = finest.west + left * finest.cell_width, finest.north - top * finest.cell_height
    return replace(finest, west=west, north=north, rows=bottom - top, columns=right - left)


def _corners(grid: Grid, on: Grid) -> Floats:
    west, south, east, north = grid.bounds
    return np.array([*on.position(west, north), *on.position(east, south)])
