"""What every stage of the tiled engine works with."""

from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ungauged.arrays import Array
from ungauged.grid import Grid, Window
from ungauged.progress import track
from ungauged.terrain.metric import Metric, TileMetric
from ungauged.terrain.seams import Seams
from ungauged.terrain.tiling import Store, Tiling, Workers

Result = TypeVar("Result")


@dataclass(frozen=True)
class Tile:
    """A task's view of its tile: where it lies, its cells' sizes and its stored arrays."""

    window: Window
    store: Store
    grid_metric: Metric

    @cached_property
    def metric(self) -> TileMetric:
        return self.grid_metric.of(self.window)

    def cell_areas_km2(self) -> Array:
        """A new array of the areas of the tile's own cells."""
        return self.metric.cell_areas()[1:-1, 1:-1] * (self.grid_metric.area_unit_m2 / 1e6)

    def get(self, name: str) -> Array:
        return self.store.get(name, self.window)

    def with_margin(self, name: str, cells: int, near: Sequence[Window]) -> Array:
        """Stored heights of the tile and so many cells round it; NaN outside the tiles `near`."""
        around = self.window.grown(cells)
        heights = np.full(around.shape, np.nan, np.float32)
        for other in near:
            part = other.overlap(around)
            heights[part.within(around)] = self.store.view(name, other)[part.within(other)]
        return heights

    def put(self, name: str, values: Array) -> None:
        self.store.put(name, self.window, values)


@dataclass(frozen=True)
class Engine:
    """A grid in tiles, with somewhere to keep them and workers to run tasks on them."""

    grid: Grid
    metric: Metric
    tile_size: int
    store: Store
    workers: Workers

    @cached_property
    def tiling(self) -> Tiling:
        return Tiling(self.grid.rows, self.grid.columns, self.tile_size)

    @cached_property
    def seams(self) -> Seams:
        return Seams(self.tiling)

    def tiles_near(self, tile: Window, cells: int, among: Container[Window]) -> list[Window]:
        """Those of `among` that lie within so many cells of a tile, itself included."""
        return [other for other in self.tiling.tiles(tile.grown(cells)) if other in among]

    def run(
        self,
        stage: str,
        task: Callable[..., Result],
        tiles: Sequence[Window],
        arguments: Callable[[Window], tuple[Any, ...]] = lambda _: (),
    ) -> Iterator[tuple[Window, Result]]:
        """Run `task(tile, *arguments(window))` on each tile, and yield the results in order.

        A task must give the same result if it is run twice, so it never alters what it reads.
        """
        calls = ((Tile(tile, self.store, self.metric), *arguments(tile)) for tile in tiles)
        return zip(tiles, track(self.workers.map(task, calls), stage, len(tiles)), strict=True)
