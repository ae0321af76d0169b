"""The site report's map: a catchment and its rivers on shaded relief."""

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
from ungauged.writers.reports.site_curve import MAP_PIXELS, path, relief

_MARGIN = 1.15
_FEWEST_CELLS = 40
_MOST_RIVER_CELLS = 30_000
_RIVER_WIDTHS = (0.6, 1.0, 1.5, 2.2)


@dataclass(frozen=True)
class _View:
    """The cells that the map shows."""

    grid: Grid
    window: Window
    cell_m: Floats
    """A cell's width and height on the ground."""
    north_degrees: float
    """True north, clockwise from the top of the map."""

    @classmethod
    def around(cls, grid: Grid, outline: Any) -> Self:
        rows, columns = grid.position(outline.bounds[::2], outline.bounds[1::2])
        middle = np.array([columns.mean(), rows.mean()])
        steps = cell_steps_m(grid, middle[1:], middle[:1])[0][::-1]
        cell_m = np.hypot(*steps.T)
        cells = np.maximum(_MARGIN * np.array([np.ptp(columns), np.ptp(rows)]), _FEWEST_CELLS)
        half = (cells * cell_m / MAP_PIXELS).max() * np.array(MAP_PIXELS) / cell_m / 2
        (left, top), (right, bottom) = np.round([middle - half, middle + half]).astype(int).tolist()
        across, down = np.linalg.solve(steps.T, [0, 1]) * cell_m
        return cls(
            grid, Window(top, left, bottom, right), cell_m, math.degrees(math.atan2(across, -down))
        )

    def pixels(self, row: Floats, column: Floats) -> Floats:
        offsets = np.column_stack([column - self.window.left, row - self.window.top])
        pixels: Floats = offsets * MAP_PIXELS / self.window.shape[::-1]
        return pixels

    def cell_pixels(self, cell: Ints) -> Floats:
        row, column = np.divmod(cell, self.grid.columns)
        return self.pixels(row + 0.5, column + 0.5)


def catchment_map(
    region: StoredRegion, node: int, outline: Any, gauges: pd.DataFrame
) -> dict[str, Any]:
    """What the template draws. `gauges` has `lon` and `lat`; they are numbered from 1."""
    view = _View.around(region.grid, outline)
    drawn = shapely.transform(outline, lambda xy: view.pixels(*region.grid.position(*xy.T)))
    rings = shapely.get_rings(shapely.get_parts(shapely.simplify(drawn, 0.4)))
    pixel_km = view.cell_m[0] * view.window.shape[1] / MAP_PIXELS[0] / 1000
    bar_km = round_step(60 * pixel_km)
    corners = view.pixels(
        np.array([0, 0, 1, 1]) * region.grid.rows, np.array([0, 1, 1, 0]) * region.grid.columns
    )
    lon, lat = gauges[["lon", "lat"]].to_numpy(float).T
    marks = view.pixels(*grid_position(region.grid, lon, lat, LON_LAT)).round(1)
    return {
        "size": MAP_PIXELS,
        "extent": path([corners.clip(0, MAP_PIXELS)]),
        "relief": relief(_shade(region, view)),
        "outline": "".join(path([shapely.get_coordinates(ring)]) + "Z" for ring in rings),
        "rivers": _rivers(region, node, view),
        "outlet": view.cell_pixels(region.forest.cell[node : node + 1])[0].round(1).tolist(),
        "gauges": [
            (number, *mark)
            for number, mark in enumerate(marks, 1)
            if ((mark > 0) & (mark < MAP_PIXELS)).all()
        ],
        "bar": (round(bar_km / pixel_km, 1), f"{bar_km:g} km"),
        "north": round(view.north_degrees, 1),
    }


def _shade(region: StoredRegion, view: _View) -> Floats:
    """Relief at about one value a pixel."""
    window = view.window
    counts = np.minimum(window.shape, MAP_PIXELS[::-1])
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
    paths = []
    for index in np.unique(rank):
        lines = shapely.line_merge(shapely.multilinestrings(steps[rank == index]))
        parts = shapely.get_parts(shapely.simplify(lines, 0.4, preserve_topology=False))
        paths.append((_RIVER_WIDTHS[index], path(map(shapely.get_coordinates, parts))))
    return paths
