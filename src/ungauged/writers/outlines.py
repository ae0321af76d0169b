"""Polygons from cells: the outlines of catchments and of floods."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from rasterio.features import shapes

from ungauged import progress
from ungauged.arrays import Array, Bools, Ints, joined
from ungauged.flags import BITS
from ungauged.grid import Grid, Window
from ungauged.storage.region_folder import StoredRegion

FIRST_MARGIN_CELLS = 32


@dataclass(frozen=True)
class Pieces:
    """Polygons in columns and rows of the grid."""

    shapes: Array
    flag_bits: Ints
    at_seam: Bools


def catchment_outlines(region: StoredRegion, nodes: Ints) -> list[Any]:
    """A MultiPolygon in the region's CRS for each node, and None for -1."""
    return [
        _outline(region, int(node)) if node >= 0 else None
        for node in progress.track(nodes, "Outlining catchments", len(nodes))
    ]


def outline_pieces(flag_bits: Ints, square: Window) -> Pieces:
    """The flooded ground of a square, cut where its flags change. Dry cells are -1."""
    polygons, bits = _polygons(flag_bits, flag_bits >= 0, square)
    edges = square.left, square.top, square.right, square.bottom
    at_seam = (shapely.bounds(polygons) == edges).any(axis=1)
    return Pieces(polygons, np.array(bits, np.uint16), at_seam)


def joined_outlines(squares: list[Pieces], grid: Grid) -> pd.DataFrame:
    """A row a polygon: its `flags` and `geometry`, in the grid's coordinates."""
    if not squares:
        return pd.DataFrame({"flags": pd.Series([], dtype=str), "geometry": np.array([], object)})
    whole = joined(squares)
    frames = []
    for bits in np.unique(whole.flag_bits):
        alike = whole.flag_bits == bits
        cut = shapely.get_parts(shapely.union_all(whole.shapes[alike & whole.at_seam]))
        polygons = np.append(whole.shapes[alike & ~whole.at_seam], cut)
        words = ";".join(word for word, bit in BITS.items() if bits & bit)
        frames.append(pd.DataFrame({"flags": words, "geometry": polygons}))
    outlines = pd.concat(frames, ignore_index=True)
    return outlines.assign(geometry=_placed(outlines["geometry"].to_numpy(), grid))


def _outline(region: StoredRegion, node: int) -> Any:
    window, inside = _cells(region, node)
    parts, _ = _polygons(inside.view(np.uint8), inside, window)
    return shapely.orient_polygons(_placed(shapely.multipolygons(parts), region.grid))


def _cells(region: StoredRegion, node: int) -> tuple[Window, Bools]:
    """A window that holds the whole catchment, and which of its cells drain to `node`."""
    end = node + int(region.forest.size[node])
    row, column = np.divmod(region.forest.cell[node:end], region.grid.columns)
    rivers = Window(int(row.min()), int(column.min()), int(row.max()) + 1, int(column.max()) + 1)
    margin = FIRST_MARGIN_CELLS
    while True:
        window = rivers.grown(margin)
        inside = _draining_to(region, range(node, end), window)
        # A catchment is connected, so it ends inside a window whose rim it does not touch.
        if not (inside[[0, -1]].any() or inside[:, [0, -1]].any()):
            return window, inside
        margin *= 3


def _draining_to(region: StoredRegion, upstream: range, window: Window) -> Bools:
    inside = np.zeros(window.shape, bool)
    for tile in filter(region.has_land, region.tiling.tiles(window)):
        local, nodes = region.tile_labels(tile)
        wanted = (nodes >= upstream.start) & (nodes < upstream.stop)
        if wanted.any():
            part = tile.overlap(window)
            inside[part.within(window)] = wanted[local[part.within(tile)]]
    return inside


def _polygons(values: Ints, mask: Bools, window: Window) -> tuple[Array, list[float]]:
    """A polygon, in the grid's columns and rows, and a value for each patch of equal cells."""
    # rasterio warns of the identity transform, and its own filter for that is not safe in
    # threads. So the corners are shifted by a cell, and back again.
    one_cell_in = (1, 0, 1, 0, 1, 1)
    # Cells that touch only at a corner must be separate parts, or the polygon is not valid.
    patches = list(shapes(values, mask=mask, connectivity=4, transform=one_cell_in))
    rings = [ring for shape, _ in patches for ring in shape["coordinates"]]
    corners = np.array([corner for ring in rings for corner in ring])
    corners += (window.left - 1, window.top - 1)
    ring_starts = np.cumsum([0, *map(len, rings)])
    polygon_starts = np.cumsum([0, *(len(shape["coordinates"]) for shape, _ in patches)])
    polygons = shapely.from_ragged_array(
        shapely.GeometryType.POLYGON, corners, (ring_starts, polygon_starts)
    )
    return polygons, [value for _, value in patches]


def _placed(geometry: Any, grid: Grid) -> Any:
    """Geometry in columns and rows, moved to the grid's coordinates."""

    def to_x_and_y(corners: Array) -> Array:
        return np.column_stack(grid.centres(corners[:, 1] - 0.5, corners[:, 0] - 0.5))

    return shapely.transform(geometry, to_x_and_y)
