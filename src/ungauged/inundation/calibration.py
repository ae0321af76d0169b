"""The roughness at which a modelled flood best matches an observed one."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from rasterio.features import rasterize

from ungauged.arrays import Array, Floats, Ints
from ungauged.errors import InputError, warn
from ungauged.grid import Grid, Window
from ungauged.inundation.spreading import flood
from ungauged.progress import track
from ungauged.readers.recipe import Source
from ungauged.readers.vectors import find_layer
from ungauged.terrain.tiling import Workers
from ungauged.workflows.floodplain import Floodplain

LEAST_ROUGHNESS, MOST_ROUGHNESS = 0.01, 0.3
_TRIALS, _ROUNDS = 9, 3
_MARGIN_CELLS = 10


@dataclass(frozen=True)
class Observed:
    """A flood's outline, in columns and rows of the grid, and the window that it is judged in."""

    shapes: Array
    window: Window


def read_observed(path: Path, grid: Grid) -> Observed:
    """Read a file of polygons."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    layer = find_layer(path, Source(path=path), "Polygon").read(columns=[]).to_crs(grid.crs)
    shapes = layer.geometry.to_numpy()
    shapes = shapes[(shapely.get_dimensions(shapes) == 2) & ~shapely.is_empty(shapes)]
    shapes = shapely.transform(shapes, lambda xy: np.column_stack(grid.position(*xy.T)[::-1]))
    bounds = (
        np.nan_to_num(shapely.total_bounds(shapes), posinf=0, neginf=0) if len(shapes) else [0] * 4
    )
    left, top, right, bottom = map(int, bounds)
    window = Window(top, left, bottom + 1, right + 1).grown(_MARGIN_CELLS).overlap(grid.window)
    if window.is_empty or not len(shapes):
        raise InputError(f"No polygon of {path} lies on the region. Check its coordinate system.")
    return Observed(shapes, window)


def calibrate(
    plain: Floodplain, flow_m3s: Floats, observed: Observed, workers: Workers
) -> tuple[float, float]:
    """The best n, and its critical success index: hits / (hits + misses + false alarms)."""
    squares = [square for square in plain.squares if not square.overlap(observed.window).is_empty]
    low, high = LEAST_ROUGHNESS, MOST_ROUGHNESS
    for _ in track(range(_ROUNDS), "Calibrating", _ROUNDS):
        trials = np.geomspace(low, high, _TRIALS)
        levels = [plain.levels(flow_m3s, roughness) for roughness in trials]
        calls = [(plain, square, observed, levels) for square in squares]
        hits, either = sum(workers.map(_count, calls), np.zeros((2, _TRIALS)))
        if not hits.any():
            raise InputError("The observed flood touches no modelled one. Check where it lies.")
        index = hits / np.maximum(either, 1)
        tied = np.flatnonzero(index == index.max())
        low, high = trials[max(tied[0] - 1, 0)], trials[min(tied[-1] + 1, _TRIALS - 1)]
    best = float(f"{trials[tied[len(tied) // 2]]:.3g}")
    if not 1.05 * LEAST_ROUGHNESS < best < MOST_ROUGHNESS / 1.05:
        warn(
            f"The best n, {best:g}, is at the end of the range tried. The observed flood may be of "
            "another return period, or the DEM too coarse for it."
        )
    return best, float(index.max())


def _count(plain: Floodplain, square: Window, observed: Observed, levels: list[Floats]) -> Ints:
    """For each set of levels, the cells wet in both floods, and those wet in either."""
    patch, valleys, inner = plain.ground(square)
    part = square.overlap(observed.window)
    cut, place = part.within(square), (1, 0, part.left, 0, 1, part.top)
    seen = rasterize(observed.shapes, part.shape, transform=place, dtype="uint8") > 0
    seen &= ~np.isnan(patch.height_m[inner][cut])
    wets = (flood(patch, valleys, level)[0][inner][cut] > 0 for level in levels)
    return np.array([((wet & seen).sum(), (wet | seen).sum()) for wet in wets]).T
