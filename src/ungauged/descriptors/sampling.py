"""Means of other grids over catchments, and over the cells of the DEM.

Each DEM cell is laid on the layer's grid as a rectangle, and takes each layer cell by the area
that they share. So a coarse layer is never smoothed, and a fine one is counted whole.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.compiled import inner, kernel
from ungauged.descriptors.positions import SPACING, interpolate, lattice
from ungauged.grid import Grid, Window
from ungauged.network.forest import Forest
from ungauged.network.sweeps import upstream_sum
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.tiling import MemoryStore

GAP_CELLS = 2
"""A layer cell with no data takes the nearest value within this many cells."""
_MOST_CELLS_READ = 2**22


class Field(Protocol):
    """One or more quantities on a grid."""

    @property
    def grid(self) -> Grid: ...

    @property
    def quantities(self) -> int: ...

    def read(self, window: Window) -> tuple[Ints, Floats]:
        """`(index, table)`: a cell's quantities are the row `table[index[cell]]`.

        The index is -1 where there is no data. The window may extend beyond the grid.
        """
        ...


@dataclass(frozen=True)
class CatchmentMeans:
    """A field summed by label, from which each quantity's mean over any catchment follows."""

    forest: Forest
    sums: list[Floats]
    covered_km2: Floats
    """The part of each catchment where the field has data."""

    def mean(self, quantity: int) -> Floats:
        """Σ a x / Σ a over the catchment's cells with data, of area a and value x; NaN if none."""
        total = upstream_sum(self.forest.downstream, self.sums[quantity])
        blank = np.full(len(total), np.nan)
        return np.divide(total, self.covered_km2, out=blank, where=self.covered_km2 > 0)


def sum_field(
    engine: Engine, tiles: list[Window], forest: Forest, field: Field, stage: str
) -> CatchmentMeans:
    """Stream `field` over the land and sum it by label, in float64."""
    sums = [np.zeros(len(forest)) for _ in range(field.quantities + 1)]
    for _, (nodes, part) in engine.run(stage, sum_tile, tiles, lambda _: (engine.grid, field)):
        for total, values in zip(sums, part, strict=True):
            if values.any():
                np.add.at(total, nodes, values)
    return CatchmentMeans(forest, sums[:-1], upstream_sum(forest.downstream, sums[-1]))


def footprint(grid: Grid, layer: Grid) -> Window:
    """The layer's cells that `grid` lies over or near. It may extend beyond the layer."""
    spacing = max(1, max(grid.rows, grid.columns) // 128)
    return _window_under(*_positions(grid, grid.window, layer, spacing), spacing)


def sum_tile(tile: Tile, grid: Grid, field: Field) -> tuple[Ints, Floats]:
    """A tile's nodes, and for each quantity its sum times km²; last, the km² with data."""
    nodes, label = tile.get("label_nodes"), tile.get("label").astype(np.int32)
    area = tile.cell_areas_km2()
    area[nodes[label] < 0] = 0
    sums = np.zeros((len(nodes), field.quantities + 1))
    for part, row, column, under in _parts(grid, tile.window, field.grid):
        cut = part.within(tile.window)
        if under.is_empty or not area[cut].any():
            continue
        index, table = field.read(under)
        _add_overlaps(
            (np.ascontiguousarray(label[cut]), np.ascontiguousarray(area[cut])),
            (row - under.top, column - under.left),
            (part.top % SPACING, part.left % SPACING),
            _with_gaps_filled(index.astype(np.int32, copy=False)),
            np.ascontiguousarray(table, np.float64),
            sums,
        )
    return nodes[nodes >= 0], sums[nodes >= 0].T


def cell_nodes(tile: Tile) -> Ints:
    """The first river node that each cell reaches, or -1."""
    return tile.get("label_nodes")[tile.get("label")]


def cell_means(tile: Tile, grid: Grid, field: Field) -> Floats:
    """As (quantity, row, column), and last the share of the cell that has data.

    Where there is no data, and in cells that reach no river, each quantity counts as 0.
    """
    drains = cell_nodes(tile) >= 0
    alone = Tile(tile.window, MemoryStore(), tile.grid_metric)
    alone.put("label", np.arange(drains.size).reshape(drains.shape))
    alone.put("label_nodes", np.where(drains.ravel(), 0, -1))
    means = np.zeros((field.quantities + 1, *drains.shape))
    means[:, drains] = sum_tile(alone, grid, field)[1]
    means /= tile.cell_areas_km2()
    return means


def summed_by_node(tile: Tile, values: Floats) -> tuple[Ints, Floats]:
    """A tile's nodes, and for each of some rasters their cells' values times their areas."""
    nodes, label = tile.get("label_nodes"), tile.get("label").ravel()
    area = tile.cell_areas_km2()
    sums = np.array([np.bincount(label, (raster * area).ravel(), len(nodes)) for raster in values])
    return nodes[nodes >= 0], sums[:, nodes >= 0]


def _positions(grid: Grid, window: Window, layer: Grid, spacing: int) -> tuple[Floats, Floats]:
    return layer.position(*lattice(grid, window, layer.crs, spacing))


def _window_under(row: Floats, column: Floats, spacing: int) -> Window:
    if np.isnan(row).all():
        return Window(0, 0, 0, 0)
    steps = (np.abs(np.diff(values, axis=axis)) for values in (row, column) for axis in (0, 1))
    margin = GAP_CELLS + 2 + int(max(np.nan_to_num(step).max() for step in steps) / spacing)
    top, bottom, left, right = (
        int(np.floor(pick(values))) for values in (row, column) for pick in (np.nanmin, np.nanmax)
    )
    return Window(top, left, bottom + 1, right + 1).grown(margin)


def _parts(
    grid: Grid, part: Window, layer: Grid
) -> Iterator[tuple[Window, Floats, Floats, Window]]:
    """Pieces of a tile, small enough that the layer under each fits in memory."""
    row, column = _positions(grid, part, layer, SPACING)
    under = _window_under(row, column, SPACING)
    if under.shape[0] * under.shape[1] <= _MOST_CELLS_READ or max(row.shape) == 2:
        yield part, row, column, under
        return
    if row.shape[0] >= row.shape[1]:
        middle = (part.top // SPACING + row.shape[0] // 2) * SPACING
        halves = part._replace(bottom=middle), part._replace(top=middle)
    else:
        middle = (part.left // SPACING + row.shape[1] // 2) * SPACING
        halves = part._replace(right=middle), part._replace(left=middle)
    for half in halves:
        yield from _parts(grid, half, layer)


def _with_gaps_filled(index: Ints) -> Ints:
    missing = index < 0
    if not missing.any() or missing.all():
        return np.ascontiguousarray(index)
    filled = index.copy()
    around = np.pad(index, GAP_CELLS, constant_values=-1)
    shifts = range(-GAP_CELLS, GAP_CELLS + 1)
    moves = sorted((down**2 + right**2, down, right) for down in shifts for right in shifts)
    for _, down, right in moves[1:]:
        shifted = around[GAP_CELLS + down :, GAP_CELLS + right :][: len(index), : index.shape[1]]
        np.copyto(filled, shifted, where=filled < 0)
    return filled


@kernel
def _add_overlaps(
    cells: tuple[Ints, Floats],
    position: tuple[Floats, Floats],
    first: tuple[int, int],
    index: Ints,
    table: Floats,
    sums: Floats,
) -> None:
    """Add to each label's row its cells' quantities times area, and last the area with data."""
    label, area = cells
    rows, columns = position
    half_tall, half_wide = _half_sizes(rows), _half_sizes(columns)
    for row in range(label.shape[0]):
        for column in range(label.shape[1]):
            down, right = (row + first[0]) / SPACING, (column + first[1]) / SPACING
            y, x = interpolate(rows, down, right), interpolate(columns, down, right)
            if area[row, column] == 0 or np.isnan(y):
                continue
            tall, wide = half_tall[int(down), int(right)], half_wide[int(down), int(right)]
            at = label[row, column]
            density = area[row, column] / (4 * tall * wide)
            for top in range(int(y - tall), int(y + tall) + 1):
                strip = density * (min(y + tall, top + 1) - max(y - tall, top))
                for left in range(int(x - wide), int(x + wide) + 1):
                    shared = strip * (min(x + wide, left + 1) - max(x - wide, left))
                    # Slivers are rounding errors where the two grids' lines coincide.
                    if index[top, left] >= 0 and shared > 1e-7 * min(density, area[row, column]):
                        for quantity in range(table.shape[1]):
                            sums[at, quantity] += shared * table[index[top, left], quantity]
                        sums[at, -1] += shared


@inner
def _half_sizes(position: Floats) -> Floats:
    """Half a DEM cell's extent along one of the layer's axes, in each square of the lattice."""
    half = np.empty((position.shape[0] - 1, position.shape[1] - 1))
    for row in range(half.shape[0]):
        for column in range(half.shape[1]):
            down = position[row + 1, column] - position[row, column]
            right = position[row, column + 1] - position[row, column]
            half[row, column] = max(np.sqrt(down**2 + right**2) / (2 * SPACING), 1e-9)
    return half
