"""What a zoomable map draws of a region, worked out a tile at a time.

A place is a row and a column of the region's grid, from its north-west corner. At zoom z a
column is 2^z pixels wide, and a row is taller by the cells' shape on the ground.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.coordinates import cell_steps_m
from ungauged.errors import InputError
from ungauged.grid import Window
from ungauged.storage.region_folder import StoredRegion

TILE_PIXELS = 256
MAX_ZOOM = 5
DRAWN_FROM_PIXELS = 250
"""Zoomed out, a river is drawn once its catchment covers this many pixels."""
OVERVIEW_ZOOM, OVERVIEW_FROM_PIXELS = -4, 80
"""From this zoom outwards few basins are so large, and the map would be bare."""
CLICK_RADIUS_PIXELS = 14
"""How far from a drawn river a click may fall."""
WIDEST_PIXELS = 6


class TileAddress(NamedTuple):
    """Which square of the map, counted from the region's north-west corner."""

    zoom: int
    x: int
    y: int


@dataclass(frozen=True)
class Strokes:
    """Straight pieces of river, smallest first. Each runs downstream from its node."""

    node: Ints
    start: Floats
    """Strokes × (x, y), in pixels from the region's corner."""
    end: Floats
    width: Floats

    def distances(self, point: Floats) -> Floats:
        """Pixels from `point` to the edge of each stroke; negative inside it."""
        along, offset = self.end - self.start, point - self.start
        share = (offset * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-9)
        return np.hypot(*(offset - share.clip(0, 1)[:, None] * along).T) - self.width / 2


class MapTiles:
    """The ground and the rivers of a region at each zoom."""

    def __init__(self, region: StoredRegion) -> None:
        self.region = region
        grid = region.grid
        steps = cell_steps_m(grid, np.array([grid.rows / 2]), np.array([grid.columns / 2]))[0]
        self.cell_height_m, self.cell_width_m = np.hypot(*steps.T).tolist()
        self.aspect: float = self.cell_height_m / self.cell_width_m
        longest = max(grid.rows * self.aspect, grid.columns)
        self.min_zoom = min(0, math.floor(math.log2(TILE_PIXELS / longest)))

    def scale(self, zoom: int) -> Floats:
        """The pixels that a cell covers across and down."""
        if not self.min_zoom <= zoom <= MAX_ZOOM:
            raise InputError(
                f"The zoom is {zoom}.", f"Give one from {self.min_zoom} to {MAX_ZOOM}."
            )
        return 2.0**zoom * np.array([1, self.aspect])

    def smallest_km2(self, zoom: int) -> float:
        """The catchment area from which rivers are drawn; 0 where all are."""
        pixels = OVERVIEW_FROM_PIXELS if zoom <= OVERVIEW_ZOOM else DRAWN_FROM_PIXELS
        return pixels * (self.cell_width_m / 2**zoom / 1000) ** 2 if zoom < 0 else 0

    def strokes(self, tile: TileAddress) -> Strokes:
        """The pieces of river that touch a tile."""
        middle = (np.array([tile.x, tile.y]) + 0.5) * TILE_PIXELS
        return self._strokes_around(middle, TILE_PIXELS / 2 + WIDEST_PIXELS, tile.zoom)

    def pick(self, row: float, column: float, zoom: int) -> int:
        """The node of the drawn river that a click means. Rivers hidden at `zoom` never win."""
        point = np.array([column, row]) * self.scale(zoom)
        near = self._strokes_around(point, CLICK_RADIUS_PIXELS + WIDEST_PIXELS, zoom)
        distance = near.distances(point)
        if not (distance <= CLICK_RADIUS_PIXELS).any():
            more = ", or zoom in for smaller ones" if zoom < 0 else ""
            raise InputError("No river is drawn there.", f"Click on a river{more}.")
        # Where strokes meet end to end, the one that starts there is meant.
        return int(near.node[np.argmin(distance + 0.02 * np.hypot(*(point - near.start).T))])

    def _strokes_around(self, middle: Floats, pixels: float, zoom: int) -> Strokes:
        region = self.region
        scale = self.scale(zoom)
        step = _cells_a_sample(zoom)
        nodes = region.nodes_in(self._window(middle, pixels, zoom).grown(2 * step))
        area_km2 = region.descriptor("AREA")
        nodes = nodes[area_km2[nodes] >= self.smallest_km2(zoom)]
        nodes = nodes[np.argsort(area_km2[nodes], kind="stable")]
        below = region.forest.downstream[nodes]
        start = self._blocks(nodes, step)
        end = self._blocks(np.where(below < 0, nodes, below), step)
        # Of a river's many cells in one pixel, only the one by which it leaves is drawn.
        drawn = (start != end).any(axis=1) | (below < 0)
        size = area_km2[nodes[drawn]] / max(self.smallest_km2(zoom), region.info.min_area_km2)
        width = 1.1 + 0.25 * max(zoom, 0) + 0.85 * np.log10(np.maximum(size, 1), dtype=float)
        start, end = ((blocks[drawn] + 0.5) * step * scale for blocks in (start, end))
        return Strokes(nodes[drawn], start, end, np.minimum(width, WIDEST_PIXELS))

    def _blocks(self, nodes: Ints, step: int) -> Ints:
        row, column = np.divmod(self.region.forest.cell[nodes], self.region.grid.columns)
        return np.column_stack([column, row]) // step

    def _window(self, middle: Floats, pixels: float, zoom: int) -> Window:
        left, top = map(math.floor, (middle - pixels) / self.scale(zoom))
        right, bottom = map(math.ceil, (middle + pixels) / self.scale(zoom))
        return Window(top, left, bottom, right)

    def ground(self, tile: TileAddress) -> tuple[Floats, tuple[float, float, float, float], int]:
        """Heights under and around a tile, about one a pixel at most.

        With them come the tile's left, top, right and bottom in that array, and the cells
        from one height to the next.
        """
        pixels_a_cell = self.scale(tile.zoom)
        step = _cells_a_sample(tile.zoom)
        corner = np.array([tile.x, tile.y])
        first, last = ((corner + side) * TILE_PIXELS / pixels_a_cell / step for side in (0, 1))
        origin = np.floor(first).astype(int) - 4
        columns, rows = (
            np.arange(start, math.ceil(stop) + 4) * step + step // 2
            for start, stop in zip(origin, last, strict=True)
        )
        (left, top), (right, bottom) = (first - origin).tolist(), (last - origin).tolist()
        return self.region.sample_heights(rows, columns), (left, top, right, bottom), step


def _cells_a_sample(zoom: int) -> int:
    return 1 << max(-zoom, 0)
