"""Where the DEM's cells lie in other coordinates.

Exact transforms are made on a lattice that is fixed to the grid, and interpolated in between.
That is fast, and gives a cell the same position whatever tile it is in.
"""

from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer

from ungauged.arrays import Floats
from ungauged.compiled import inner, kernel
from ungauged.grid import Grid, Window

SPACING = 16
"""Cells between the lattice's points."""


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> tuple[Transformer, bool]:
    return Transformer.from_crs(source, target, always_xy=True), CRS(target).is_geographic


def lattice(grid: Grid, window: Window, crs: str, spacing: int = SPACING) -> tuple[Floats, Floats]:
    """The x and y in `crs` of every `spacing`th cell centre, from before `window` to past it.

    Longitudes run on past ±180° rather than jump. Points that cannot be transformed are NaN.
    """
    rows = np.arange(window.top // spacing, (window.bottom - 1) // spacing + 2) * spacing
    columns = np.arange(window.left // spacing, (window.right - 1) // spacing + 2) * spacing
    transformer, is_geographic = _transformer(grid.crs, crs)
    x, y = transformer.transform(*grid.centres(*np.meshgrid(rows, columns, indexing="ij")))
    known = np.isfinite(x) & np.isfinite(y)
    x, y = np.where(known, x, np.nan), np.where(known, y, np.nan)
    if is_geographic and known.any():
        middle = x[known][known.sum() // 2]
        x -= 360 * np.round((x - middle) / 360)
    return x, y


@inner
def interpolate(values: Floats, row: float, column: float) -> float:
    """The bilinear value at a position given in lattice steps."""
    top = min(max(int(row), 0), values.shape[0] - 2)
    left = min(max(int(column), 0), values.shape[1] - 2)
    down, right = row - top, column - left
    upper = values[top, left] + (values[top, left + 1] - values[top, left]) * right
    lower = values[top + 1, left] + (values[top + 1, left + 1] - values[top + 1, left]) * right
    return upper + (lower - upper) * down


class Placement:
    """Longitude, latitude and the grid's turn from north, at any position on a grid."""

    def __init__(self, grid: Grid) -> None:
        self._spacing = max(1, max(grid.rows, grid.columns) // 256)
        self._lon, self._lat = lattice(grid, grid.window, "EPSG:4326", self._spacing)
        east = -np.gradient(self._lon, axis=0) * np.cos(np.radians(self._lat))
        turn = np.arctan2(east, -np.gradient(self._lat, axis=0))
        self._turn = np.degrees(np.unwrap(np.unwrap(np.nan_to_num(turn)), axis=0))

    def of(self, row: Floats, column: Floats) -> tuple[Floats, Floats, Floats]:
        """In degrees, at positions where whole numbers are cells' centres."""
        row, column = row / self._spacing, column / self._spacing
        lon, lat, turn = (_at(v, row, column) for v in (self._lon, self._lat, self._turn))
        return lon - 360 * np.round(lon / 360), lat, turn


@kernel
def _at(values: Floats, row: Floats, column: Floats) -> Floats:
    interpolated = np.empty(len(row))
    for index in range(len(row)):
        interpolated[index] = interpolate(values, row[index], column[index])
    return interpolated
