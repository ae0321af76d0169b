"""DAMCAP: dams put on their rivers, and summed downstream."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ungauged import coordinates
from ungauged.descriptors.dams import DamPlacer, PlacementDoubt, upstream_capacity
from ungauged.errors import InputError
from ungauged.grid import Grid
from ungauged.readers.dams import Dams, read_dams
from ungauged.readers.recipe import Layers
from ungauged.readers.tables.table import shortlist
from ungauged.workflows.build.jobs import Job, Measured, Note, Routed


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
    doubts: dict[str, list[int]] = {doubt.value: [] for doubt in PlacementDoubt}
    rivers = DamPlacer(routed.engine, routed.tiles, routed.forest, routed.area_km2)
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
