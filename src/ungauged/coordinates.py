"""Coordinate systems, and places on a grid, in the user's coordinates and on the ground."""

from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from ungauged.arrays import Bools, Floats, Ints
from ungauged.errors import InputError
from ungauged.grid import Grid


@lru_cache(maxsize=32)
def as_crs(crs: Any) -> CRS:
    """The coordinate system that a code, a text or a CRS object stands for."""
    try:
        found = CRS.from_user_input(crs)
    except ProjError as error:
        raise InputError(
            f"'{crs}' is not a known coordinate system. Give a code such as EPSG:27700."
        ) from error
    return found


@lru_cache(maxsize=32)
def transformer(source: Any, target: Any) -> Transformer:
    """It takes and gives x before y, whatever the order of the systems' own axes."""
    try:
        return Transformer.from_crs(as_crs(source), as_crs(target), always_xy=True)
    except ProjError as error:
        raise InputError(
            f"Coordinates in '{as_crs(source).name}' cannot be turned into "
            f"'{as_crs(target).name}'. Give the points in another CRS."
        ) from error


def transform_points(x: Floats, y: Floats, source: Any, target: Any) -> tuple[Floats, Floats]:
    """Points in another CRS; NaN where they have no place in it."""
    # pyproj takes an array of one for a scalar, which NumPy deprecates; it reads lists as lists.
    given = (x.tolist(), y.tolist()) if x.size == 1 else (x, y)
    moved = np.array(transformer(source, target).transform(*given), float)
    moved[:, ~np.isfinite(moved).all(axis=0)] = np.nan
    return moved[0], moved[1]


LON_LAT = "EPSG:4326"
_EARTH = Geod(ellps="WGS84")


def lon_lat(x: Floats, y: Floats, crs: Any) -> tuple[Floats, Floats]:
    """Points in WGS 84, with longitudes from −180° to 180°; NaN if they are not on Earth."""
    lon, lat = transform_points(x, y, crs, LON_LAT)
    on_earth = (np.abs(lat) <= 90) & (np.abs(lon) <= 540)
    lon = np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon)
    return np.where(on_earth, lon, np.nan), np.where(on_earth, lat, np.nan)


def cell_lon_lat(grid: Grid, cell: Ints) -> tuple[Floats, Floats]:
    """The centres of cells in WGS 84."""
    return lon_lat(*grid.centres(*np.divmod(cell, grid.columns)), grid.crs)


def grid_position(grid: Grid, x: Floats, y: Floats, crs: Any) -> tuple[Floats, Floats]:
    """The row and column of points, in cells from the north-west corner; NaN off the grid."""
    x, y = transform_points(x, y, crs, grid.crs)
    if as_crs(grid.crs).is_geographic:
        x = np.where(np.abs(x) <= 540, x - 360 * np.floor((x - grid.west) / 360), np.nan)
    row, column = grid.position(x, y)
    inside: Bools = (row >= 0) & (row < grid.rows) & (column >= 0) & (column < grid.columns)
    return np.where(inside, row, np.nan), np.where(inside, column, np.nan)


def offset_m(start: tuple[Floats, Floats], end: tuple[Floats, Floats]) -> Floats:
    """Metres east and north, on the ellipsoid, between lon/lat points: points × 2."""
    azimuth, _, distance = _EARTH.inv(*(each.tolist() for each in (*start, *end)))
    angle = np.radians(azimuth)
    offset: Floats = np.stack([distance * np.sin(angle), distance * np.cos(angle)], axis=-1)
    return offset


def cell_steps_m(grid: Grid, row: Floats, column: Floats) -> Floats:
    """The ground covered by a step of one row and of one column: points × step × (east, north).

    A projection may stretch and shear its cells, so the two are neither equal nor square.
    """
    here, *others = (
        lon_lat(*grid.centres(row - 0.5 + down, column - 0.5 + right), grid.crs)
        for down, right in ((0, 0), (0.01, 0), (0, 0.01))
    )
    return 100 * np.stack([offset_m(here, other) for other in others], axis=1)


def extent_text(grid: Grid) -> str:
    """Where a grid lies, for messages."""
    west, south, east, north = transformer(grid.crs, LON_LAT).transform_bounds(*grid.bounds)
    return f"longitude {west:.3f} to {east:.3f}, latitude {south:.3f} to {north:.3f}"
