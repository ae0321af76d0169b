"""A region's valleys, measured by height above nearest drainage (HAND) and ready to be flooded.

The work is done in fixed squares, whatever the region's tile size, so the result is too.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.grid import Window
from ungauged.inundation.sections import STAGES_M, Ratings, highest_stages_m, measure_valley
from ungauged.inundation.stretches import Stretches, cut_stretches, water_levels
from ungauged.inundation.valleys import Channels, Patch, Valley, valleys
from ungauged.progress import report, track
from ungauged.storage.region_folder import StoredRegion
from ungauged.terrain.metric import MICROMETRES, measure
from ungauged.terrain.tiling import Workers

SEARCH_RADIUS_M = 3000
"""How far from a river the ground may flood, held within the next two."""
LEAST_RADIUS_CELLS, MOST_RADIUS_CELLS = 64, 512


class SquareGround(NamedTuple):
    """A square with its margin, its valleys, and the slices that cut the square back out."""

    patch: Patch
    valleys: list[Valley]
    inner: tuple[slice, slice]


class Floodplain:
    """The stretches of a region's rivers, and the ground beside them."""

    def __init__(self, region: StoredRegion, squares: Iterable[Window]) -> None:
        self.region = region
        self._metric = measure(region.grid)
        radius_cells = SEARCH_RADIUS_M / region.info.cell_size_m
        self.margin = int(np.clip(radius_cells, LEAST_RADIUS_CELLS, MOST_RADIUS_CELLS))
        self.squares = [s for s in squares if any(map(region.has_land, region.tiling.tiles(s)))]
        report("Cutting the rivers into stretches")
        area_km2 = np.asarray(region.descriptor("AREA"))
        self.stretches: Stretches = cut_stretches(region.forest, area_km2, *self._profile())
        self._channels = Channels.of(region.forest, self.stretches)
        self._top_m = highest_stages_m(area_km2[self.stretches.middle])
        self.bank_m = water_levels(region.forest, self.stretches, np.zeros(len(self._top_m)))
        """The level at each node above which its river floods."""

    def squares_near(self, is_wanted: Bools) -> list[Window]:
        """The squares that these nodes could flood."""
        nodes_in = self.region.nodes_in
        return [s for s in self.squares if is_wanted[nodes_in(s.grown(self.margin + 1))].any()]

    def ratings(self, bankfull_m3s: Floats, is_wanted: Bools, workers: Workers) -> Ratings:
        """Measure the valleys of the wanted stretches, and give each its channel."""
        squares = self.squares_near(is_wanted[self.stretches.of_node])
        sums = np.zeros((len(self._top_m), len(STAGES_M), 3), np.float32)
        done = workers.map(self._measure, [(square,) for square in squares])
        for parts in track(done, "Measuring the valleys", len(squares)):
            for stretches, part in parts:
                sums[stretches] += part
        return Ratings.of(sums, self.stretches, self._top_m, bankfull_m3s)

    def levels(self, stage_m: Floats) -> Floats:
        """The water level at each node, given each stretch's stage; NaN within the banks."""
        level_m = water_levels(self.region.forest, self.stretches, stage_m)
        return np.where(level_m > self.bank_m, level_m, np.float32(np.nan))

    def ground(self, square: Window) -> SquareGround:
        """Read a square's heights, and find its valleys."""
        window = square.grown(self.margin + 1)
        nodes = self.region.nodes_in(window)
        row, column = np.divmod(self.region.forest.cell[nodes], self.region.grid.columns)
        cells = (row - window.top) * window.shape[1] + column - window.left
        metric = self._metric.of(square)
        steps = metric.step[square.shape[0] // 2, metric.band[square.shape[1] // 2]] / MICROMETRES
        labels = self.region.labels(window).astype(np.int32)
        patch = Patch(self.region.heights(window), labels, cells, (steps[2], steps[0]), self.margin)
        return SquareGround(patch, valleys(patch, self._channels), square.within(window))

    def cell_m2(self, square: Window) -> Floats:
        return self._metric.of(square).cell_areas()[1:-1, 1:-1] * self._metric.area_unit_m2

    def _measure(self, square: Window) -> list[tuple[Ints, Floats]]:
        patch, by_rank, inner = self.ground(square)
        cell_m2 = np.zeros(patch.label.shape, np.float32)
        cell_m2[inner] = self.cell_m2(square)
        return [
            measure_valley(patch, valley, cell_m2, self.stretches, self._top_m)
            for valley in by_rank
        ]

    def _profile(self) -> tuple[Floats, Floats]:
        """Each node's height, and the length of its step downstream (a cell's, at a mouth)."""
        region, forest = self.region, self.region.forest
        height, step = np.empty(len(forest), np.float32), np.empty(len(forest))
        for tile in filter(region.has_land, region.tiling.tiles()):
            nodes = region.nodes_in(tile)
            metric = self._metric.of(tile)
            row, column = np.divmod(forest.cell[nodes], region.grid.columns)
            row, column = row - tile.top, column - tile.left
            height[nodes] = region.store.view("height", tile)[row, column]
            axis = region.store.view("direction", tile)[row, column] & 3
            step[nodes] = metric.step[row + 1, metric.band[column + 1], axis] / MICROMETRES
        return height, step
