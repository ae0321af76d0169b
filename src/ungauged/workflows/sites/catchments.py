"""The outlines of catchments."""

from typing import Any

import numpy as np
import shapely
from rasterio.features import shapes

from ungauged import progress
from ungauged.arrays import Array, Bools, Ints
from ungauged.grid import Window
from ungauged.storage.region_folder import StoredRegion

FIRST_MARGIN_CELLS = 32
# rasterio warns of the identity transform, and its own filter for that is not safe in threads.
_ONE_CELL_IN = (1, 0, 1, 0, 1, 1)


def outlines(region: StoredRegion, nodes: Ints) -> list[Any]:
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
