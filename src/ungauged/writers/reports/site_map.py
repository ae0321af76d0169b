"""The site report's maps on shaded relief: a catchment, and where it lies in the region."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import shapely

from ungauged.arrays import Floats, Ints
from ungauged.coordinates import LON_LAT, cell_steps_m, grid_position
from ungauged.grid import Grid, Window
from ungauged.storage.region_folder import StoredRegion
from ungauged.writers.colour_scales import round_step
from ungauged.writers.figures.hillshade import hillshade
from ungauged.writers.reports.site_curve import path, relief

_MAP_PIXELS = (520, 330)
_MARGIN = 1.15
_LABEL_PIXELS = 8
_FEWEST_CELLS = 40
_MOST_RIVER_CELLS = 30_000
_RIVER_WIDTHS = (0.6, 1.0, 1.5, 2.2)
_LOCATOR_RIVER_SHARE = 1 / 400
"""A locator shows the rivers that drain this share of its own area."""


@dataclass(frozen=True)
class _View:
    """The cells that the map shows."""

    grid: Grid
    window: Window
    cell_m: Floats
    """A cell's width and height on the ground."""
    north_degrees: float
    """True north, clockwise from the top of the map."""
    size: tuple[int, int]
    """Its width and height in pixels."""

    @classmethod
    def around(
        cls, grid: Grid, rows: Floats, columns: Floats, size: tuple[int, int], margin: float
    ) -> Self:
        middle = np.array([columns.mean(), rows.mean()])
        steps = cell_steps_m(grid, middle[1:], middle[:1])[0][::-1]
        cell_m = np.hypot(*steps.T)
        cells = np.maximum(margin * np.array([np.ptp(columns), np.ptp(rows)]), _FEWEST_CELLS)
        half = (cells * cell_m / size).max() * np.array(size) / cell_m / 2
        (left, top), (right, bottom) = np.round([middle - half, middle + half]).astype(int).tolist()
        across, down = np.linalg.solve(steps.T, [0, 1]) * cell_m
        north_degrees = math.degrees(math.atan2(across, -down))
        return cls(grid, Window(top, left, bottom, right), cell_m, north_degrees, size)

    @property
    def pixel_km(self) -> float:
        return float(self.cell_m[0] * self.window.shape[1] / self.size[0] / 1000)

    def pixels(self, row: Floats, column: Floats) -> Floats:
        offsets = np.column_stack([column - self.window.left, row - self.window.top])
        pixels: Floats = offsets * self.size / self.window.shape[::-1]
        return pixels

    def cell_pixels(self, cell: Ints) -> Floats:
        row, column = np.divmod(cell, self.grid.columns)
        return self.pixels(row + 0.5, column + 0.5)

    def outline(self, polygon: Any) -> str:
        drawn = shapely.transform(polygon, lambda xy: self.pixels(*self.grid.position(*xy.T)))
        rings = shapely.get_rings(shapely.get_parts(shapely.simplify(drawn, 0.4)))
        return "".join(path([shapely.get_coordinates(ring)]) + "Z" for ring in rings)

    def background(self, region: StoredRegion) -> dict[str, Any]:
        """The relief, the region's edge, the scale bar and north."""
        bar_km = round_step(self.size[0] / 9 * self.pixel_km)
        corners = self.pixels(
            np.array([0, 0, 1, 1]) * self.grid.rows, np.array([0, 1, 1, 0]) * self.grid.columns
        )
        return {
            "size": self.size,
            "extent": path([corners.clip(0, self.size)]),
            "relief": relief(_shade(region, self)),
            "bar": (round(bar_km / self.pixel_km, 1), f"{bar_km:g} km"),
            "north": round(self.north_degrees, 1),
        }


def catchment_map(
    region: StoredRegion, node: int, outline: Any, gauges: pd.DataFrame
) -> dict[str, Any]:
    """What the template draws. `gauges` has `lon` and `lat`; they are numbered from 1."""
    rows, columns = region.grid.position(outline.bounds[::2], outline.bounds[1::2])
    view = _View.around(region.grid, rows, columns, _MAP_PIXELS, _MARGIN)
    lon, lat = gauges[["lon", "lat"]].to_numpy(float).T
    marks = view.pixels(*grid_position(region.grid, lon, lat, LON_LAT)).round(1)
    return {
        **view.background(region),
        "outline": view.outline(outline),
        "rivers": _rivers(region, node, view),
        "outlet": view.cell_pixels(region.forest.cell[node : node + 1])[0].round(1).tolist(),
        "gauges": [
            (number, *mark)
            for number, mark in enumerate(marks, 1)
            if ((mark > _LABEL_PIXELS) & (mark + _LABEL_PIXELS < view.size)).all()
        ],
    }


class Locator:
    """The whole region, or the part around some nodes, with its main rivers."""

    def __init__(
        self, region: StoredRegion, size: tuple[int, int], nodes: Ints | None = None
    ) -> None:
        grid = region.grid
        rows, columns, margin = np.array([0.0, grid.rows]), np.array([0.0, grid.columns]), 1.0
        if nodes is not None:
            places = np.divmod(region.forest.cell[nodes], grid.columns)
            rows, columns = (np.array([at.min(), at.max() + 1.0]) for at in places)
            margin = _MARGIN
        self._region = region
        self._view = _View.around(grid, rows, columns, size, margin)
        self.drawing = {**self._view.background(region), "rivers": [(0.8, self._main_rivers())]}

    def outlet(self, node: int) -> list[float]:
        cell = self._region.forest.cell[node : node + 1]
        return list(self._view.cell_pixels(cell)[0].round(1))

    def outline(self, polygon: Any) -> str:
        return self._view.outline(polygon)

    def _main_rivers(self) -> str:
        forest, view = self._region.forest, self._view
        least_km2 = math.prod(view.size) * view.pixel_km**2 * _LOCATOR_RIVER_SHARE
        nodes = np.flatnonzero(self._region.descriptor("AREA") >= least_km2)
        nodes = nodes[forest.downstream[nodes] >= 0]
        ends = [view.cell_pixels(forest.cell[end]) for end in (nodes, forest.downstream[nodes])]
        # Of a river's many cells in one pixel, only the one by which it leaves is drawn.
        steps = np.stack(ends, axis=1).round()
        is_in_view = np.any(((steps >= 0) & (steps <= view.size)).all(axis=2), axis=1)
        return _joined(steps[is_in_view & (steps[:, 0] != steps[:, 1]).any(axis=1)], tolerance=0.8)


def _shade(region: StoredRegion, view: _View) -> Floats:
    """Relief at about one value a pixel."""
    window = view.window
    counts = np.minimum(window.shape, view.size[::-1])
    strides = np.array(window.shape) / counts
    rows, columns = (
        start + ((np.arange(count) + 0.5) * stride).astype(int)
        for start, count, stride in zip(window[:2], counts, strides, strict=True)
    )
    heights = region.sample_heights(rows, columns)
    # Sampling flattens the ground, so heights are stretched to make up for it.
    return hillshade(heights * strides.max() ** 0.7, *(view.cell_m * strides[::-1]))


def _rivers(region: StoredRegion, node: int, view: _View) -> list[tuple[float, str]]:
    """The catchment's larger rivers, as a path for each width of line."""
    forest = region.forest
    nodes = np.arange(node + 1, node + int(forest.size[node]))
    area_km2 = region.descriptor("AREA")
    least_km2 = area_km2[node] / 500
    if len(nodes) > _MOST_RIVER_CELLS:
        least_km2 = max(least_km2, np.sort(area_km2[nodes])[-_MOST_RIVER_CELLS])
    nodes = nodes[area_km2[nodes] >= least_km2]
    ends = [view.cell_pixels(forest.cell[end]) for end in (nodes, forest.downstream[nodes])]
    steps = np.stack(ends, axis=1)
    rank = np.digitize(area_km2[nodes] / area_km2[node], [0.02, 0.1, 0.4])
    return [(_RIVER_WIDTHS[index], _joined(steps[rank == index])) for index in np.unique(rank)]


def _joined(steps: Floats, tolerance: float = 0.4) -> str:
    """A path of few points through steps × (start, end) × (x, y)."""
    if not len(steps):
        return ""
    lines = shapely.line_merge(shapely.multilinestrings(steps))
    parts = shapely.get_parts(shapely.simplify(lines, tolerance, preserve_topology=False))
    return path(map(shapely.get_coordinates, parts))
