"""Monthly rain and temperature from the offline grids, fitted to a region and its other layers."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.coordinates import lon_lat
from ungauged.descriptors.derived import Derived, finest_grid
from ungauged.descriptors.sampling import Field
from ungauged.grid import Grid, Window
from ungauged.readers.grids import offline_climate
from ungauged.readers.recipe import Source
from ungauged.terrain.engine import Tile
from ungauged.terrain.metric import measure
from ungauged.workflows.build.climate_layers import Layer
from ungauged.workflows.build.jobs import Note, Routed

_BLOCK_M = 1000
"""The side of the blocks of DEM cells at which the grids are read, unless they are too many."""
_MOST_BLOCKS = 2**20

_RAIN_NOTE = Note(
    "Rain comes from the offline grid (ITU-R P.837), which is coarse: its cells are 0.25°, about "
    "28 km. It misses the rain on hills, so SAAR can be out by a half there, and RFSD is too low. "
    "Give annual_rain if you have a better map."
)
_SEASONS_NOTE = Note(
    "annual_rain is shared among the months as on the offline grid (ITU-R P.837), which is "
    "coarse: its cells are 0.25°, about 28 km."
)
_TEMPERATURE_NOTE = Note(
    "Temperature comes from the offline grid (ITU-R P.1510), which is coarse: its cells are 0.75°, "
    f"about 83 km. It is moved to the DEM's heights at {1000 * offline_climate.LAPSE_C_PER_M:g} °C "
    "a km."
)
_SWING_NOTE = Note(
    "The months differ from temperature as on the offline grid (ITU-R P.1510), which is coarse: "
    "its cells are 0.75°, about 83 km."
)


def offline_rain(source: Source, region: Grid, annual: Layer | None) -> Layer:
    """Twelve months of rain. They add up to the user's `annual` rain, if there is one."""
    offline_climate.data_folder()
    months = _RainMonths(_blocks(region)[0])
    if annual is None:
        return Layer((source,), lambda _: months, [_RAIN_NOTE])
    return _fitted(source, months, _scaled_to_total, annual, region, _SEASONS_NOTE)


def offline_temperature(source: Source, region: Grid, mean: Layer | None) -> Layer:
    """Twelve months of temperature, about the user's `mean` or else at the DEM's heights."""
    offline_climate.data_folder()
    blocks, side = _blocks(region)
    if mean is not None:
        return _fitted(
            source, _TemperatureMonths(blocks), _moved_to_mean, mean, region, _SWING_NOTE
        )
    loaded: list[Field] = []

    def load(routed: Routed) -> Field:
        if not loaded:
            loaded.append(_TemperatureMonths(blocks, _block_heights_m(routed, blocks, side)))
        return loaded[0]

    return Layer((source,), load, [_TEMPERATURE_NOTE])


def _fitted(
    source: Source,
    months: Field,
    formula: Callable[[Floats, Floats], Floats],
    yearly: Layer,
    region: Grid,
    note: Note,
) -> Layer:
    def load(routed: Routed) -> Field:
        year = yearly.load(routed)
        grid = months.grid if isinstance(year, np.ndarray) else finest_grid([months, year], region)
        return Derived(grid, 12, formula, (months, year))

    return Layer((source, *yearly.sources), load, [note])


def _scaled_to_total(months_mm: Floats, annual_mm: Floats) -> Floats:
    """Where the grid has no rain at all, each month gets a twelfth."""
    months_mm = months_mm + 1e-6
    return months_mm / months_mm.sum(axis=1, keepdims=True) * annual_mm


def _moved_to_mean(months_c: Floats, mean_c: Floats) -> Floats:
    return months_c - months_c.mean(axis=1, keepdims=True) + mean_c


@dataclass(frozen=True)
class _RainMonths:
    """A `Field` of the offline rain, at the centres of a grid's cells."""

    grid: Grid
    quantities: int = 12

    def read(self, window: Window) -> tuple[Ints, Floats]:
        return _as_rows(offline_climate.monthly_rain_mm(*_centres(self.grid, window)))


@dataclass(frozen=True)
class _TemperatureMonths:
    """A `Field` of the offline temperature, at the centres of a grid's cells."""

    grid: Grid
    heights_m: Floats | None = None
    """Of each cell. One that has no land is NaN here, and has no data in the field."""
    quantities: int = 12

    def read(self, window: Window) -> tuple[Ints, Floats]:
        place = _centres(self.grid, window)
        if self.heights_m is None:
            return _as_rows(offline_climate.monthly_temperature_c(*place))
        heights_m = np.full(window.shape, np.nan)
        if not (part := window.overlap(self.grid.window)).is_empty:
            heights_m[part.within(window)] = self.heights_m[part.within(self.grid.window)]
        months_c = offline_climate.monthly_temperature_c(*place, heights_m)
        months_c[np.isnan(heights_m)] = np.nan
        return _as_rows(months_c)


def _centres(grid: Grid, window: Window) -> tuple[Floats, Floats]:
    row, column = np.mgrid[window.top : window.bottom, window.left : window.right]
    lon, lat = lon_lat(*grid.centres(row.ravel(), column.ravel()), grid.crs)
    return lon.reshape(window.shape), lat.reshape(window.shape)


def _as_rows(months: Floats) -> tuple[Ints, Floats]:
    """Values of (row, column, month), as `Field.read` gives them."""
    table = months.reshape(-1, 12)
    index = np.where(np.isnan(table[:, 0]), -1, np.arange(len(table)))
    return index.reshape(months.shape[:2]), table


def _blocks(region: Grid) -> tuple[Grid, int]:
    """The grid of blocks, and how many of the DEM's cells lie along a block's side."""
    side = max(
        round(_BLOCK_M / measure(region).cell_size_m),
        math.ceil(math.sqrt(region.rows * region.columns / _MOST_BLOCKS)),
    )
    side = min(side, region.rows, region.columns)
    sizes = region.cell_width * side, region.cell_height * side
    counts = math.ceil(region.rows / side), math.ceil(region.columns / side)
    return Grid(region.crs, region.west, region.north, *sizes, *counts), side


def _block_heights_m(routed: Routed, blocks: Grid, side: int) -> Floats:
    """The mean height of the land in each block."""
    totals = np.zeros((2, blocks.rows, blocks.columns))
    stage = "Averaging heights"
    for _, (window, sums) in routed.engine.run(stage, _sum_blocks, routed.tiles, lambda _: (side,)):
        totals[(slice(None), *window.within(blocks.window))] += sums
    heights_m, cells = totals
    blank = np.full(cells.shape, np.nan)
    return np.divide(heights_m, cells, out=blank, where=cells > 0).astype(np.float32)


def _sum_blocks(tile: Tile, side: int) -> tuple[Window, Floats]:
    """The blocks that a tile touches; and in each, the sum of its heights and their count."""
    top, left, bottom, right = tile.window
    row, column = np.arange(top, bottom) // side, np.arange(left, right) // side
    window = Window(int(row[0]), int(column[0]), int(row[-1]) + 1, int(column[-1]) + 1)
    block = (row[:, None] - window.top) * window.shape[1] + column - window.left
    height = tile.get("height")
    is_land = np.isfinite(height)
    count = math.prod(window.shape)
    sums = [np.bincount(block[is_land], weights, count) for weights in (height[is_land], None)]
    return window, np.reshape(sums, (2, *window.shape))
