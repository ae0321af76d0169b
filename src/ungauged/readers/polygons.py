"""Polygons near a DEM, as a field that gives each place the values of the polygon over it."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from affine import Affine
from pyproj import CRS
from rasterio.features import rasterize

from ungauged.arrays import Array, Floats, Ints
from ungauged.coordinates import transform_points, transformer
from ungauged.grid import Grid, Window
from ungauged.readers.vectors import VectorLayer
from ungauged.terrain.metric import measure

_MOST_SAMPLES_A_SIDE = 16
_MARGIN_CELLS = 8
_SEGMENTS_ACROSS = 500
"""Long edges are cut into pieces of the DEM's width over this, so that they bend when projected."""
_rasterizing = threading.Lock()
"""rasterio changes the warning filters while it draws, which threads must not do at once."""


@dataclass(frozen=True)
class PolygonField:
    """A `Field` of polygons, sampled at the centres of a grid. Later polygons lie on top."""

    grid: Grid
    bounds: Floats
    shapes: Array
    """As WKB, in columns and rows of the grid. Threads cannot share geometries."""
    table: Floats
    """A row for the land in no polygon, then one for each polygon. NaN is no data."""

    @property
    def quantities(self) -> int:
        return self.table.shape[1]

    def read(self, window: Window) -> tuple[Ints, Floats]:
        left, top, right, bottom = self.bounds.T
        beside = (right < window.left) | (left > window.right)
        near = np.flatnonzero(~(beside | (bottom < window.top) | (top > window.bottom)))
        box = window.left - 1, window.top - 1, window.right + 1, window.bottom + 1
        pieces = shapely.clip_by_rect(shapely.from_wkb(self.shapes[near]), *box)
        drawn = [(piece, row) for row, piece in enumerate(pieces, 1) if not piece.is_empty]
        index = np.zeros(window.shape, np.int32)
        if drawn:
            corner = Affine(1, 0, window.left, 0, 1, window.top)
            with _rasterizing:
                rasterize(drawn, out=index, transform=corner)
        table = self.table[np.append(0, near + 1)]
        index[np.isnan(table[:, 0])[index]] = -1
        return index, table


def polygon_field(polygons: Array, table: Floats, dem: Grid, sample_m: float) -> PolygonField:
    """Polygons in the DEM's coordinates, on a grid that divides its cells to about `sample_m`."""
    parts = min(math.ceil(measure(dem).cell_size_m / sample_m), _MOST_SAMPLES_A_SIDE)
    sizes = dem.cell_width / parts, dem.cell_height / parts, dem.rows * parts, dem.columns * parts
    grid = Grid(dem.crs, dem.west, dem.north, *sizes)
    placed = shapely.transform(polygons, lambda xy: np.column_stack(grid.position(*xy.T)[::-1]))
    return PolygonField(grid, shapely.bounds(placed), shapely.to_wkb(placed), table)


def read_polygons(
    layers: Sequence[VectorLayer], dem: Grid, columns: Sequence[str] = ()
) -> tuple[Array, pd.DataFrame]:
    """The polygons on and near the DEM, in its coordinates, and a row of `columns` for each."""
    polygons, attributes = [], []
    for layer in layers:
        for box in _boxes_round(dem, layer.crs):
            features = layer.read(columns=list(columns), bbox=box, fid_as_index=True).sort_index()
            parts, owner = _single_polygons(features.geometry.to_numpy())
            # A polygon of a whole continent may have no place in the DEM's projection.
            parts, clipped_from = _single_polygons(shapely.clip_by_rect(parts, *box))
            parts = shapely.segmentize(parts, (box[2] - box[0]) / _SEGMENTS_ACROSS)
            polygons.append(
                shapely.transform(parts, lambda xy, crs=layer.crs: _moved(xy, crs, dem))
            )
            attributes.append(pd.DataFrame(features[list(columns)]).iloc[owner[clipped_from]])
    shapes = np.concatenate(polygons)
    is_placed = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    rows = pd.concat([table for table in attributes if len(table)] or attributes[:1])
    return shapes[is_placed], rows[is_placed].reset_index(drop=True)


def _boxes_round(dem: Grid, crs: CRS) -> list[tuple[float, float, float, float]]:
    """Boxes in `crs` that hold the DEM. Longitudes may be counted in any of three turns."""
    margins = np.array([-dem.cell_width, -dem.cell_height, dem.cell_width, dem.cell_height])
    bounds = np.add(dem.bounds, _MARGIN_CELLS * margins)
    if CRS(dem.crs).is_geographic:
        bounds[1::2] = bounds[1::2].clip(-90, 90)
    left, bottom, right, top = bounds
    move = transformer(dem.crs, crs)
    west, south, east, north = move.transform_bounds(left, bottom, right, top, densify_pts=101)
    if not crs.is_geographic:
        return [(west, south, east, north)]
    if east < west:
        east += 360
    return [(west + turn, south, east + turn, north) for turn in (0, -360, 360)]


def _single_polygons(shapes: Array) -> tuple[Array, Ints]:
    """The polygons within shapes, mended where an outline crosses itself; and each one's shape."""
    is_broken = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
    shapes = shapes.copy()
    shapes[is_broken] = shapely.make_valid(shapes[is_broken], method="structure")
    members, owner = shapely.get_parts(shapes, return_index=True)
    parts, member = shapely.get_parts(members, return_index=True)
    is_polygon = (shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)
    return parts[is_polygon], owner[member][is_polygon]


def _moved(points: Floats, crs: Any, dem: Grid) -> Floats:
    x, y = transform_points(points[:, 0], points[:, 1], crs, dem.crs)
    if CRS(dem.crs).is_geographic:
        x -= 360 * np.round((x - (dem.bounds[0] + dem.bounds[2]) / 2) / 360)
    return np.column_stack([x, y])
