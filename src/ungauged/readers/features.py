"""Rivers and sinks drawn by the user, as cells of the DEM."""

from typing import Any

import numpy as np
from pyproj import CRS

from ungauged.arrays import Floats, Ints
from ungauged.coordinates import transform_points
from ungauged.errors import InputError
from ungauged.grid import Grid
from ungauged.readers.recipe import Source
from ungauged.readers.vector_layers import find_layer
from ungauged.readers.vector_points import is_vector_file


def river_cells(source: Source, grid: Grid) -> Ints:
    """The sorted cells that a file's lines pass through, with no gaps between them."""
    import shapely

    shapes, crs = _read_shapes(source, "Line")
    lines = shapes[shapely.get_dimensions(shapes) == 1]
    if not len(lines):
        raise InputError(f"{source.path} holds no lines to burn. Give a layer of river lines.")
    placed = shapely.transform(lines, lambda xy: _positions(xy, crs, grid))
    placed = placed[np.isfinite(shapely.length(placed))]
    inside = shapely.clip_by_rect(placed, 0, 0, grid.rows, grid.columns)
    return _cells(shapely.get_coordinates(shapely.segmentize(inside, 0.9)), grid)


def sink_cells(sinks: Source | list[tuple[float, float]], grid: Grid) -> tuple[Ints, int]:
    """The sorted cells of sinks, from a file or from lon/lat pairs; and how many were given."""
    if isinstance(sinks, list):
        points, crs = np.array(sinks), "EPSG:4326"
    elif sinks.path and is_vector_file(sinks.path):
        import shapely

        shapes, crs = _read_shapes(sinks, "Point")
        points = shapely.get_coordinates(shapely.point_on_surface(shapes))
    else:
        from ungauged.readers.sites import read_sites

        table = read_sites(str(sinks.path), sinks.crs)
        points, crs = table[["x", "y"]].to_numpy(float), table.attrs["crs"]
    return _cells(_positions(points, crs, grid), grid), len(points)


def _read_shapes(source: Source, shape: str) -> tuple[Any, Any]:
    assert source.path is not None
    layer = find_layer(source.path, source, shape)
    return layer.read(columns=[]).geometry.to_numpy(), layer.crs


def _positions(points: Floats, crs: Any, grid: Grid) -> Floats:
    """Rows of x and y, as rows of row and column."""
    x, y = transform_points(points[:, 0], points[:, 1], crs, grid.crs)
    if CRS(grid.crs).is_geographic:
        west, _, east, _ = grid.bounds
        x = x - 360 * np.round((x - (west + east) / 2) / 360)
    return np.column_stack(grid.position(x, y))


def _cells(positions: Floats, grid: Grid) -> Ints:
    row, column = positions.T
    inside = (row >= 0) & (row < grid.rows) & (column >= 0) & (column < grid.columns)
    return np.unique(row[inside].astype(np.int64) * grid.columns + column[inside].astype(np.int64))
