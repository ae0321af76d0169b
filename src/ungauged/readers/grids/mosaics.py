"""Many tiles of one grid, read as one raster."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from pyproj import CRS

from ungauged.arrays import Floats
from ungauged.errors import InputError
from ungauged.grid import Grid, Window
from ungauged.readers.grids.rasters import Raster

_ALIGNED_CELLS = 0.01


@dataclass(frozen=True)
class _Piece:
    raster: Raster
    grid: Grid
    """The raster's own, moved by 360° if the mosaic crosses 180°."""
    place: Window
    is_aligned: bool


@dataclass(frozen=True)
class Mosaic:
    """A `Raster` on the finest tile's grid. Where tiles overlap, the first with data counts."""

    name: str
    grid: Grid
    bands: int
    units: str | None
    packing: tuple[float, float]
    pieces: tuple[_Piece, ...]
    is_smooth: bool
    """Whether coarser tiles are interpolated, rather than repeated."""

    def read(self, window: Window) -> Floats:
        values = np.full((self.bands, *window.shape), np.nan, np.float32)
        for piece in self.pieces:
            part = piece.place.overlap(window)
            if not part.is_empty:
                target = values[(slice(None), *part.within(window))]
                np.copyto(target, self._read_piece(piece, part), where=np.isnan(target))
        return values

    def _read_piece(self, piece: _Piece, part: Window) -> Floats:
        if piece.is_aligned:
            rows, columns = part.within(piece.place)
            return piece.raster.read(Window(rows.start, columns.start, rows.stop, columns.stop))
        centres = self.grid.centres(range(part.top, part.bottom), range(part.left, part.right))
        row, column = (
            np.clip(place - 0.5, 0, count - 1)
            for place, count in zip(
                piece.grid.position(*centres), piece.grid.window.shape, strict=True
            )
        )
        if not self.is_smooth:
            row, column = np.rint(row), np.rint(column)
        ends = int(np.ceil(row[-1])) + 1, int(np.ceil(column[-1])) + 1
        under = Window(int(row[0]), int(column[0]), *ends)
        across = _between(piece.raster.read(under), column - under.left)
        return _between(across.swapaxes(1, 2), row - under.top).swapaxes(1, 2)


def _between(values: Floats, place: Floats) -> Floats:
    """Linear interpolation along the last axis."""
    before, after = values[..., place.astype(int)], values[..., np.ceil(place).astype(int)]
    return before + (after - before) * (place % 1)


def join_tiles(tiles: Sequence[Raster], name: str, *, is_smooth: bool) -> Mosaic:
    """Lay tiles side by side."""
    first = tiles[0]
    for tile in tiles[1:]:
        _check_alike(first, tile)
    grids = [tile.grid for tile in tiles]
    if len({grid.bounds for grid in grids}) < len(grids):
        raise InputError(
            f"{name} matches several files of the same area. Narrow it to one of each."
        )
    grids = _kept_together(grids) if CRS(first.grid.crs).is_geographic else grids
    whole = _covering(grids)
    pieces = tuple(
        _Piece(t, grid, *place_on(grid, whole)) for t, grid in zip(tiles, grids, strict=True)
    )
    return Mosaic(name, whole, first.bands, first.units, first.packing, pieces, is_smooth)


def _check_alike(first: Raster, other: Raster) -> None:
    differences = {
        "coordinate system": first.grid.crs != other.grid.crs
        and not CRS(first.grid.crs).equals(other.grid.crs, ignore_axis_order=True),
        "number of bands": first.bands != other.bands,
        "scale": first.packing != other.packing,
        "unit": first.units != other.units,
    }
    for what, differs in differences.items():
        if differs:
            raise InputError(
                f"{other.name} differs from {first.name} in its {what}, so they are not tiles of "
                "one grid. Narrow the glob."
            )


def _kept_together(grids: list[Grid]) -> list[Grid]:
    """Move tiles by 360° where that closes a gap of more than half the world."""
    wests = np.unique([grid.west for grid in grids])
    ends = np.array([max(g.bounds[2] for g in grids if g.west <= west) for west in wests[:-1]])
    gaps = wests[1:] - ends
    if not len(gaps) or gaps.max() <= 180:
        return grids
    start = wests[1:][gaps.argmax()]
    return [replace(grid, west=grid.west + 360 * (grid.west < start)) for grid in grids]


def _covering(grids: list[Grid]) -> Grid:
    finest = min(grids, key=lambda grid: round(np.log(grid.cell_width * grid.cell_height), 4))
    places = np.array([_corners(grid, finest) for grid in grids]).round().astype(int)
    (top, left), (bottom, right) = places.min(axis=0)[:2].tolist(), places.max(axis=0)[2:].tolist()
    west, north = finest.west + left * finest.cell_width, finest.north - top * finest.cell_height
    return replace(finest, west=west, north=north, rows=bottom - top, columns=right - left)


def _corners(grid: Grid, on: Grid) -> Floats:
    west, south, east, north = grid.bounds
    return np.array([*on.position(west, north), *on.position(east, south)])


def place_on(grid: Grid, on: Grid) -> tuple[Window, bool]:
    """The cells of `on` that `grid` covers, and whether the two grids' cells coincide."""
    corners = _corners(grid, on)
    place = Window(*corners.round().astype(int).tolist())
    is_whole = bool(np.abs(corners - place).max() < _ALIGNED_CELLS)
    return place, is_whole and place.shape == grid.window.shape
