"""DAMCAP: dams put on their rivers, and summed downstream."""

import math
from collections.abc import Iterator
from enum import Enum
from functools import partial

import numpy as np

from ungauged import coordinates
from ungauged.arrays import Floats
from ungauged.descriptors.dams import upstream_capacity
from ungauged.errors import InputError
from ungauged.grid import Grid, Window
from ungauged.network import snapping
from ungauged.readers.dams import Dams, read_dams
from ungauged.readers.recipe import Layers
from ungauged.readers.tables.table import shortlist
from ungauged.workflows.build.jobs import Job, Measured, Note, Routed

RADIUS_M, RADIUS_CELLS = 3000, 5
"""The larger holds. Global lists place dams on rivers that were traced at 15″ to 1′."""
AREA_RATIO = 1.5


class _Doubt(Enum):
    MISMATCH = "whose catchment area fits no river nearby, and which are put on the closest fit"
    OFF_LAND = "beside a river but off the DEM's land, which are left out"
    NO_RIVER = "that drain to no river, which are left out"


def dam_jobs(layers: Layers, grid: Grid) -> Iterator[Job]:
    if (source := layers.dams) and source.value is not None:
        if source.value:
            raise InputError(f"`dams` is {source.value:g}. Give a file, or 0 for no dams.")
        yield Job(("DAMCAP",), (source,), lambda routed: iter([routed.constant("DAMCAP", 0)]))
    elif source:
        yield Job(("DAMCAP",), (source,), partial(_run, read_dams(source)))


def _run(dams: Dams, routed: Routed) -> Iterator[Measured | Note]:
    grid = routed.engine.grid
    row, column = coordinates.grid_position(grid, dams.x, dams.y, dams.crs)
    inside, node = np.flatnonzero(~np.isnan(row)), np.full(len(row), -1)
    doubts: dict[str, list[int]] = {doubt.value: [] for doubt in _Doubt}
    rivers = _Rivers(routed)
    for dam in inside:
        node[dam], doubt = rivers.place(row[dam], column[dam], dams.catchment_km2[dam])
        if doubt:
            doubts[doubt.value].append(dam)
    placed = node >= 0
    for fault, rows in {
        "with no position, which are left out": np.isnan(dams.x + dams.y),
        "of unknown capacity, below which DAMCAP is missing or too low": placed
        & np.isnan(dams.capacity_mcm),
        **doubts,
    }.items():
        if len(names := dams.name[rows]):
            yield Note(f"{dams.label} has dams {fault}: {shortlist(names)}.", is_caution=True)
    yield _summary(dams, grid, int(placed.sum()))
    yield Measured(
        "DAMCAP",
        *upstream_capacity(routed.forest, routed.area_km2, node[placed], dams.capacity_mcm[placed]),
    )


def _summary(dams: Dams, grid: Grid, placed: int) -> Note:
    text = f"Dams of {dams.label} on the region's rivers: {placed:,} of {len(dams.x):,}."
    if placed or np.isnan(coordinates.grid_position(grid, dams.y, dams.x, dams.crs)[0]).all():
        return Note(text)
    return Note(f"{text} Some would lie in it with x and y swapped: check them.", is_caution=True)


class _Rivers:
    """Finds the river node of a dam."""

    def __init__(self, routed: Routed) -> None:
        self.routed, self.engine, self.land = routed, routed.engine, frozenset(routed.tiles)
        self.cell_m = self.engine.metric.cell_size_m
        self.radius_m = max(RADIUS_M, RADIUS_CELLS * self.cell_m)
        self.by_cell = np.argsort(routed.forest.cell)
        self.cells = routed.forest.cell[self.by_cell]
        self.least_km2 = routed.area_km2.min()

    def place(self, row: float, column: float, area_km2: float) -> tuple[int, _Doubt | None]:
        """The node, or -1; and any doubt of it."""
        reached, near = self._reached(int(row), int(column)), self._candidates(row, column)
        if area_km2 * AREA_RATIO >= self.least_km2 and near:
            best = snapping.best_match(near, area_km2, self.radius_m / self.cell_m)
            if abs(math.log(near.area_km2[best] / area_km2)) <= math.log(AREA_RATIO):
                return near.node[best], None
            if reached is not None:
                return near.node[best], _Doubt.MISMATCH
        # Without an area, a dam moves no farther than a user's point does.
        is_close = near is not None and near.distance_cells.min() <= max(10, 250 / self.cell_m)
        if reached is None:
            return -1, _Doubt.OFF_LAND if is_close and math.isnan(area_km2) else None
        if near and is_close and math.isnan(area_km2):
            return near.node[snapping.likeliest(near)], None
        return reached, _Doubt.NO_RIVER if reached < 0 else None

    def _reached(self, row: int, column: int) -> int | None:
        """The first node that a cell drains to, or -1; None if it is not land."""
        (tile,) = self.engine.tiling.tiles(Window(row, column, row + 1, column + 1))
        at, get = (row - tile.top, column - tile.left), self.engine.store.get
        if tile not in self.land or np.isnan(get("height", tile)[at]):
            return None
        return int(get("label_nodes", tile)[get("label", tile)[at]])

    def _candidates(self, row: float, column: float) -> snapping.Candidates | None:
        grid = self.engine.grid
        steps_m: Floats = coordinates.cell_steps_m(grid, np.array([row]), np.array([column]))[0]
        reach = math.ceil(self.radius_m / np.linalg.svd(steps_m, compute_uv=False).min())
        own = Window(int(row), int(column), int(row) + 1, int(column) + 1)
        node = self.by_cell[grid.ranks_in(own.grown(reach), self.cells)]
        cell = np.column_stack(np.divmod(self.routed.forest.cell[node], grid.columns))
        distance_m = np.hypot(*((cell + 0.5 - (row, column)) @ steps_m).T)
        if not (near := distance_m <= self.radius_m).any():
            return None
        node = node[near]
        return snapping.Candidates(node, distance_m[near] / self.cell_m, self.routed.area_km2[node])
