"""Lakes, from polygons or a raster, as a field of the share that is lake."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from pyproj import CRS

from ungauged.arrays import Array, Floats, Ints
from ungauged.coordinates import transformer
from ungauged.descriptors.sampling import Field
from ungauged.grid import Grid, Window
from ungauged.readers.files import matching_files
from ungauged.readers.grids.classes import Band, Classes, open_band
from ungauged.readers.grids.legends import read_legend
from ungauged.readers.recipe import Source
from ungauged.readers.vectors import find_layer, holds_vectors
from ungauged.terrain.metric import measure

_SAMPLE_M = 25
_MOST_SAMPLES_A_SIDE = 16


def open_lakes(source: Source, dem: Grid) -> Field:
    """A field whose first quantity is the share of lake."""
    assert source.path is not None
    if files := [path for path in matching_files(source.path) if holds_vectors(path)]:
        return _polygon_field(np.concatenate([_polygons(path, source, dem) for path in files]), dem)
    band = open_band(source, dem)
    if source.legend is not None:
        legend = read_legend(source)
        return Classes(band, legend.codes, legend.is_nodata, legend.lake[:, None])
    assert not isinstance(band.raster, float)
    extent = replace(band, raster=_ZeroRaster(band.name, band.grid), packing=(1, 0))
    return _LakeCells(band, extent)


@dataclass(frozen=True)
class _ZeroRaster:
    """A `Raster` that is 0 all over a grid."""

    name: str
    grid: Grid
    bands: int = 1
    units: str | None = None
    packing: tuple[float, float] = (1, 0)

    def read(self, window: Window) -> Floats:
        return np.zeros((1, *window.shape), np.float32)


@dataclass(frozen=True)
class _LakeCells:
    """A `Field` of a mask, of lakes' ids or of shares. On its grid, no data means no lake."""

    band: Band
    extent: Band

    @property
    def grid(self) -> Grid:
        return self.band.grid

    @property
    def quantities(self) -> int:
        return 1

    def read(self, window: Window) -> tuple[Ints, Floats]:
        percent = np.rint(100 * np.clip(np.nan_to_num(self.band.read(window)), 0, 1))
        index = np.where(np.isnan(self.extent.read(window)), -1, percent.astype(np.int32))
        return index, np.arange(101)[:, None] / 100


@dataclass(frozen=True)
class _LakePolygons:
    """A `Field` of polygons, sampled on a grid that divides the DEM's cells."""

    grid: Grid
    bounds: Floats
    shapes: Array
    """As WKB: each read makes its own geometries, since threads cannot share prepared ones."""

    @property
    def quantities(self) -> int:
        return 1

    def read(self, window: Window) -> tuple[Ints, Floats]:
        x, y = self.grid.centres(
            np.arange(window.top, window.bottom), np.arange(window.left, window.right)
        )
        west, south, east, north = self.bounds.T
        near = (west <= x[-1]) & (east >= x[0]) & (south <= y[0]) & (north >= y[-1])
        index = np.zeros(window.shape, np.int32)
        for lake in np.flatnonzero(near):
            rows = np.flatnonzero((y >= south[lake]) & (y <= north[lake]))[:, None]
            columns = np.flatnonzero((x >= west[lake]) & (x <= east[lake]))
            shapely.prepare(shape := shapely.from_wkb(self.shapes[lake]))
            index[rows, columns] |= shapely.intersects_xy(shape, x[columns], y[rows])
        return index, np.array([[0.0], [1.0]])


def _polygon_field(polygons: Array, dem: Grid) -> _LakePolygons:
    parts = min(math.ceil(measure(dem).cell_size_m / _SAMPLE_M), _MOST_SAMPLES_A_SIDE)
    sizes = dem.cell_width / parts, dem.cell_height / parts, dem.rows * parts, dem.columns * parts
    grid = Grid(dem.crs, dem.west, dem.north, *sizes)
    return _LakePolygons(grid, shapely.bounds(polygons), shapely.to_wkb(polygons))


def _polygons(path: Path, source: Source, dem: Grid) -> Array:
    """The file's polygons that lie near the DEM, in the DEM's coordinates."""
    layer = find_layer(path, source, "Polygon")
    move = transformer(dem.crs, layer.crs)
    west, south, east, north = move.transform_bounds(*dem.bounds, densify_pts=101)
    boxes = [(west, south, east, north)]
    if layer.crs.is_geographic:
        if east < west:
            east += 360
        boxes = [(west + turn, south, east + turn, north) for turn in (0, -360, 360)]
    nearby = [layer.read(columns=[], bbox=box).geometry.to_crs(dem.crs).to_numpy() for box in boxes]
    parts = shapely.get_parts(shapely.get_parts(np.concatenate(nearby)))
    parts = parts[(shapely.get_dimensions(parts) == 2) & np.isfinite(shapely.bounds(parts)).all(1)]
    if CRS(dem.crs).is_geographic:
        points, owner = shapely.get_coordinates(parts, return_index=True)
        middle = (dem.bounds[0] + dem.bounds[2]) / 2
        points[:, 0] -= 360 * np.round((shapely.bounds(parts)[owner, 0] - middle) / 360)
        parts = shapely.set_coordinates(parts, points)
    return parts
