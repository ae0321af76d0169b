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
# rasterio warns of the identity transform, and its own filter for that is not safe in threads.
_ONE_CELL_IN = (1, 0, 1, 0, 1, 1)


def catchment_outlines(region: StoredRegion, nodes: Ints) -> list[Any]:
    """A MultiPolygon in the region's CRS for each node, and None for -1."""
    return [
        _outline(region, int(node)) if node >= 0 else None
        for node in progress.track(nodes, "Outlining catchments", len(nodes))
    ]


def _outline(region: StoredRegion, node: int) -> Any:
    window, inside = _cells(region, node)
    # Cells that touch only at a corner must be separate parts, or the polygon is not valid.
    parts = shapes(inside.view(np.uint8), mask=inside, connectivity=4, transform=_ONE_CELL_IN)
    outline = shapely.MultiPolygon([shapely.geometry.shape(part) for part, _ in parts])

    def placed(corners: Array) -> Array:
        row, column = corners[:, 1] + window.top - 1.5, corners[:, 0] + window.left - 1.5
        return np.column_stack(region.grid.centres(row, column))

    return shapely.orient_polygons(shapely.transform(outline, placed))


def _cells(region: StoredRegion, node: int) -> tuple[Window, Bools]:
    """A window that holds the whole catchment, and which of its cells drain to `node`."""
    end = node + int(region.forest.size[node])
    row, column = np.divmod(region.forest.cell[node:end], region.grid.columns)
    rivers = Window(int(row.min()), int(column.min()), int(row.max()) + 1, int(column.max()) + 1)
    margin = FIRST_MARGIN_CELLS
    while True:
        window = rivers.grown(margin)
        inside = _draining_to(region, range(node, end), window)
        # A catchment is connected, so it ends inside a window whose rim it does not reach.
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


@dataclass(frozen=True)
class Pieces:
    """Polygons in columns and rows of the grid."""

    shapes: Array
    flag_bits: Ints
    at_seam: Bools


def outline_pieces(flag_bits: Ints, square: Window) -> Pieces:
    """The flooded ground of a square, cut where its flags change. Dry cells are -1."""
    # rasterio warns of the identity transform, so the corners are shifted there and back.
    place = (1, 0, square.left + 1, 0, 1, square.top)
    found = list(shapes(flag_bits, mask=flag_bits >= 0, connectivity=4, transform=place))
    rings = [ring for shape, _ in found for ring in shape["coordinates"]]
    corners = np.array([corner for ring in rings for corner in ring]) - (1, 0)
    counts = [len(ring) for ring in rings], [len(shape["coordinates"]) for shape, _ in found]
    offsets = tuple(np.cumsum([0, *each]) for each in counts)
    polygons = shapely.from_ragged_array(shapely.GeometryType.POLYGON, corners, offsets)
    at_seam = (
        shapely.bounds(polygons) == (square.left, square.top, square.right, square.bottom)
    ).any(axis=1)
    return Pieces(polygons, np.array([bits for _, bits in found], np.uint16), at_seam)


def joined_outlines(squares: list[Pieces], grid: Grid) -> pd.DataFrame:
    """A row a polygon: its `flags` and `geometry`, in the grid's coordinates."""
    whole = joined(squares)
    frames = []
    for bits in np.unique(whole.flag_bits):
        alike = whole.flag_bits == bits
        cut = shapely.get_parts(shapely.union_all(whole.shapes[alike & whole.at_seam]))
        polygons = np.append(whole.shapes[alike & ~whole.at_seam], cut)
        words = ";".join(word for word, bit in BITS.items() if bits & bit)
        frames.append(pd.DataFrame({"flags": words, "geometry": polygons}))
    outlines = pd.concat(frames, ignore_index=True)

    def placed(corners: Array) -> Array:
        return np.column_stack(grid.centres(corners[:, 1] - 0.5, corners[:, 0] - 0.5))

    return outlines.assign(geometry=shapely.transform(outlines["geometry"].to_numpy(), placed))
