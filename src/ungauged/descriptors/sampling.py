"""Means of other grids over catchments, and over the cells of the DEM.

Each DEM cell is laid on the layer's grid as a rectangle, and takes each layer cell by the area
that they share. So a coarse layer is never smoothed, and a fine one is counted whole.
"""

import math
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, Protocol

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.compiled import inner, kernel
from ungauged.descriptors.positions import SPACING, lattice
from ungauged.grid import Grid, Window
from ungauged.network.sweeps import upstream_sum
from ungauged.terrain.basins import Basins, put_table
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.metric import TileMetric

GAP_CELLS = 2
"""A layer cell with no data takes the nearest value within this many cells."""
_SHIFTS = range(-GAP_CELLS, GAP_CELLS + 1)
_NEAREST_FIRST = np.array(sorted(product(_SHIFTS, _SHIFTS), key=lambda move: math.hypot(*move)))
_MOST_CELLS_READ = 2**22
_SLIVER = 1e-7
"""Smaller shares are rounding errors, where the two grids' lines coincide."""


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

    downstream: Ints
    sums: Floats
    covered_km2: Floats
    """The part of each catchment where the field has data."""

    def mean(self, quantity: int) -> Floats:
        """Σ a x / Σ a over the catchment's cells with data, of area a and value x; NaN if none."""
        total = upstream_sum(self.downstream, self.sums[quantity])
        blank = np.full(len(total), np.nan)
        return np.divide(total, self.covered_km2, out=blank, where=self.covered_km2 > 0)


@dataclass(frozen=True)
class FieldSums:
    """A field summed by label, as a table in each tile."""

    table: str
    totals: Floats
    """Over all the land that drains to a river: each quantity times km², then the km² with data."""

    @property
    def covered_km2(self) -> float:
        return float(self.totals[-1])

    def over(self, basins: Basins) -> CatchmentMeans:
        sums, downstream = basins.summed(self.table, len(self.totals)), basins.downstream()
        return CatchmentMeans(downstream, sums[:-1], upstream_sum(downstream, sums[-1]))


def sum_tiles(
    engine: Engine, tiles: list[Window], stage: str, task: Callable[..., Floats], *arguments: Any
) -> FieldSums:
    """Store what `task(tile, *arguments)` gives, which is laid out as `sums_by_label`'s is."""
    table = f"sums-{uuid.uuid4().hex}"
    done = engine.run(stage, _store_sums, tiles, lambda _: (table, task, arguments))
    return FieldSums(table, np.sum([totals for _, totals in done], axis=0))


def _store_sums(
    tile: Tile, table: str, task: Callable[..., Floats], arguments: tuple[Any, ...]
) -> Floats:
    sums, nodes = task(tile, *arguments), tile.get("label_nodes")
    # Most of the halo's labels have no cell in the tile.
    is_kept = (nodes >= 0) & (sums[-1] > 0)
    sums = sums.compress(is_kept, axis=1)
    put_table(tile, table, nodes[is_kept], sums)
    return sums.sum(axis=1)


def footprint(grid: Grid, layer: Grid) -> Window:
    """The layer's cells that `grid` lies over or near. It may extend beyond the layer."""
    spacing = max(1, max(grid.rows, grid.columns) // 128)
    return _window_under(*_positions(grid, grid.window, layer, spacing), spacing)


def sums_by_label(tile: Tile, grid: Grid, field: Field) -> Floats:
    """As (quantity, label), each quantity's sum times km²; last, the km² with data."""
    sums = _sum_overlaps(tile, grid, field, tile.get("label"), tile.get("label_nodes") >= 0)
    return sums * (tile.grid_metric.area_unit_m2 / 1e6)


def cell_nodes(tile: Tile) -> Ints:
    """The first river node that each cell reaches, or -1."""
    return tile.get("label_nodes").take(tile.get("label"))


def cell_means(tile: Tile, grid: Grid, field: Field, is_chosen: Bools) -> Floats:
    """For the chosen cells of a tile, as (quantity, cell); last, the share that has data.

    Where there is no data, each quantity counts as 0.
    """
    row, column = np.divmod(np.flatnonzero(is_chosen), is_chosen.shape[1])
    label = np.full(is_chosen.shape, len(row), np.uint32)
    label[row, column] = np.arange(len(row))
    sums = _sum_overlaps(tile, grid, field, label, np.arange(len(row) + 1) < len(row))
    return sums[:, :-1] / tile.metric.area[row + 1, tile.metric.band[column + 1]]


def _sum_overlaps(tile: Tile, grid: Grid, field: Field, label: Ints, is_wanted: Bools) -> Floats:
    """As `sums_by_label`, but for any labels, and in the metric's units of area."""
    sums = np.zeros((len(is_wanted), field.quantities + 1))
    label = label.astype(np.uint32)
    for part, row, column, under in _parts(grid, tile.window, field.grid):
        rows, columns = part.within(tile.window)
        is_split = part != tile.window
        if under.is_empty or (is_split and not is_wanted[label[rows, columns]].any()):
            continue
        index, table = field.read(under)
        metric = tile.metric
        _add_overlaps(
            (np.ascontiguousarray(label[rows, columns]), is_wanted),
            TileMetric(
                metric.band[columns.start + 1 :], metric.step, metric.area[rows.start + 1 :]
            ),
            (row - under.top, column - under.left),
            (part.top % SPACING, part.left % SPACING),
            _with_gaps_filled(np.ascontiguousarray(index, np.int32), _NEAREST_FIRST),
            np.ascontiguousarray(table, np.float64),
            sums,
        )
    return sums.T


def _positions(grid: Grid, window: Window, layer: Grid, spacing: int) -> tuple[Floats, Floats]:
    return layer.position(*lattice(grid, window, layer.crs, spacing))


def _window_under(row: Floats, column: Floats, spacing: int) -> Window:
    places = np.array([row, column])
    least, most = np.fmin.reduce(places, axis=(1, 2)), np.fmax.reduce(places, axis=(1, 2))
    if np.isnan(least).any():
        return Window(0, 0, 0, 0)
    steps = places[:, 1:] - places[:, :-1], places[:, :, 1:] - places[:, :, :-1]
    longest = max(np.fmax.reduce(np.abs(step), axis=None, initial=0) for step in steps)
    top, left, bottom, right = map(math.floor, (*least, *most))
    return Window(top, left, bottom + 1, right + 1).grown(GAP_CELLS + 2 + int(longest / spacing))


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


@kernel
def _with_gaps_filled(index: Ints, moves: Ints) -> Ints:
    """Each cell with no data takes the index of the first of `moves` away that has some."""
    filled, (rows, columns) = index.copy(), index.shape
    for row in range(rows):
        for column in range(columns):
            move = 0
            while filled[row, column] < 0 and move < len(moves):
                y, x = row + moves[move, 0], column + moves[move, 1]
                if 0 <= y < rows and 0 <= x < columns:
                    filled[row, column] = index[y, x]
                move += 1
    return filled


@kernel
def _add_overlaps(
    labels: tuple[Ints, Bools],
    metric: TileMetric,
    position: tuple[Floats, Floats],
    first: tuple[int, int],
    index: Ints,
    table: Floats,
    sums: Floats,
) -> None:
    """Add to each wanted label's row its cells' quantities times area, and last the area with data.

    Along one row of a square of the lattice, positions on the layer change evenly. A label's
    cells mostly lie in one cell of the layer, so their area is held until that cell changes.
    """
    label, is_wanted = labels
    half_tall, half_wide = _half_sizes(position[0]), _half_sizes(position[1])
    held_index, held_area = np.full(len(sums), -1, np.int32), np.zeros(len(sums))

    def release(at: int) -> None:
        if held_index[at] >= 0:
            for quantity in range(table.shape[1]):
                sums[at, quantity] += held_area[at] * table[held_index[at], quantity]
            sums[at, -1] += held_area[at]
        held_area[at] = 0

    def hold(at: int, source: int, area: float) -> None:
        if held_index[at] != source:
            release(at)
            held_index[at] = source
        held_area[at] += area

    for row in range(label.shape[0]):
        down, rows_in = divmod(row + first[0], SPACING)
        for across in range(half_tall.shape[1]):
            y, y_step = _along_row(position[0], down, across, rows_in)
            x, x_step = _along_row(position[1], down, across, rows_in)
            if np.isnan(y + y_step + x + x_step):
                continue
            tall, wide = half_tall[down, across], half_wide[down, across]
            start = across * SPACING - first[1]
            columns = range(max(start, 0), min(start + SPACING, label.shape[1]))
            top = _sole_cell(y, y + (SPACING - 1) * y_step, tall)
            left = _sole_cell(x, x + (SPACING - 1) * x_step, wide)
            if top >= 0 and left >= 0:
                source = index[top, left]
                for column in columns:
                    at = label[row, np.uint32(column)]
                    hold(at, source, metric.area[row, np.uint32(metric.band[np.uint32(column)])])
                continue
            for column in columns:
                at, area = label[row, column], metric.area[row, metric.band[column]]
                if not is_wanted[at]:
                    continue
                cell_y, cell_x = y + (column - start) * y_step, x + (column - start) * x_step
                top, left = _sole_cell(cell_y, cell_y, tall), _sole_cell(cell_x, cell_x, wide)
                if top >= 0 and left >= 0:
                    hold(at, index[top, left], area)
                    continue
                density = area / (4 * tall * wide)
                for top in range(int(cell_y - tall), int(cell_y + tall) + 1):
                    strip = density * (min(cell_y + tall, top + 1) - max(cell_y - tall, top))
                    for left in range(int(cell_x - wide), int(cell_x + wide) + 1):
                        shared = strip * (min(cell_x + wide, left + 1) - max(cell_x - wide, left))
                        if shared > _SLIVER * min(density, area):
                            hold(at, index[top, left], shared)
    for number in range(len(sums)):
        if is_wanted[number]:
            release(number)
        else:
            sums[number] = 0


@inner
def _along_row(position: Floats, down: int, across: int, rows_in: int) -> tuple[float, float]:
    """The position at which a row enters a square of the lattice, and its change a cell."""
    share = rows_in / SPACING
    north_west, north_east = position[down, across], position[down, across + 1]
    west = north_west + (position[down + 1, across] - north_west) * share
    east = north_east + (position[down + 1, across + 1] - north_east) * share
    return west, (east - west) / SPACING


@inner
def _sole_cell(one: float, other: float, half_size: float) -> int:
    """Along one axis, the layer's cell that holds the DEM's cells at both positions; or -1."""
    inset = half_size - _SLIVER * min(half_size, 0.5)
    cell = int(min(one, other) - inset)
    return cell if max(one, other) + inset < cell + 1 else -1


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
