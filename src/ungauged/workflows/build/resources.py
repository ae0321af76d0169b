"""The checks of memory and disk that a build makes, as it learns its size."""

from dataclasses import replace
from pathlib import Path

from ungauged.parallel.resources import (
    BuildSize,
    check_memory_and_disk,
    fits,
    layer_requirements,
    nodes_held,
)
from ungauged.storage import limits
from ungauged.storage.region_parts import Part
from ungauged.terrain.ground import Ground
from ungauged.workflows.build.routing import Router

_SAMPLING_ERROR = 0.8
"""A sampled share is lowered by this factor, since the survey will soon give the true one."""


class ResourceChecks:
    """Refuses a build as soon as it is clear that it cannot fit."""

    def __init__(self, router: Router, folder: Path, tile_size: int, threads: int) -> None:
        self._router = router
        self._folder = folder
        grid = router.grid
        self._job = f"Building {router.name} ({grid.rows:,} × {grid.columns:,} cells)"
        threshold_cells = router.min_area_km2 / (router.metric.cell_size_m / 1000) ** 2
        self._size = BuildSize(grid, tile_size, threads, threshold_cells, router.holds_grid)
        self._part: Part | None = None

    def check_grid(self) -> None:
        """What the grid needs even if it is empty."""
        self._check(self._size)
        limits.GRID.check(self._size.grid.rows * self._size.grid.columns, self._router.name)

    def check_routing(self, part: Part, layer_columns: int) -> None:
        """Before the DEM is read. It is sampled only if a grid full of land would not fit."""
        self._part = part
        self._size = replace(self._size, layer_columns=layer_columns)
        cells = self._size.grid.rows * self._size.grid.columns
        if not fits(self._size.with_land(cells, cells).requirements(), self._folder):
            land_cells = _SAMPLING_ERROR * self._router.sampled_land_share() * cells
            self._check(self._size.with_land(land_cells, land_cells))

    def check_land(self, ground: Ground) -> None:
        tile_cells = sum(tile.shape[0] * tile.shape[1] for tile in ground.tiles)
        self._size = self._size.with_land(ground.land_cells, tile_cells)
        self._check(self._size)

    def check_rivers(self, group_nodes: list[int]) -> None:
        """Once the size of each group of basins is known."""
        held = nodes_held(group_nodes, self._size.threads)
        self._check(replace(self._size, nodes=sum(group_nodes), held_nodes=held))

    def check_layers(self, group_nodes: list[int], columns: int) -> None:
        held = nodes_held(group_nodes, self._size.threads)
        required = layer_requirements(sum(group_nodes), held, columns)
        check_memory_and_disk(required, self._job, self._folder)

    def _check(self, size: BuildSize) -> None:
        required = size.requirements()
        if self._part and not fits(required, self._folder):
            # What an interrupted build has already written needs no more disk.
            required = replace(required, disk_bytes=required.disk_bytes - self._part.size_bytes())
        check_memory_and_disk(required, self._job, self._folder)
