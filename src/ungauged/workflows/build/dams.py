"""DAMCAP: dams put on their rivers, and summed downstream."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ungauged import coordinates
from ungauged.arrays import Array, Bools, Floats, Ints
from ungauged.descriptors.columns import Measured, Sweep
from ungauged.descriptors.dams import DamPlacer, PlacementProblem, upstream_capacity
from ungauged.errors import InputError
from ungauged.grid import Grid
from ungauged.readers.dams import Dams, read_dams
from ungauged.readers.recipe import Layers
from ungauged.terrain.basins import AREA_KM2, Basins
from ungauged.wording import shortlist
from ungauged.workflows.build.jobs import Job, Note, Routed, constant


def dam_jobs(layers: Layers, grid: Grid) -> Iterator[Job]:
    """The job that gives DAMCAP, if there is a layer of dams."""
    if (source := layers.dams) and source.value is not None:
        if source.value:
            raise InputError(f"`dams` is {source.value:g}.", "Give a file, or 0 for no dams.")
        yield Job(("DAMCAP",), (source,), lambda _: iter([constant("DAMCAP", 0)]))
    elif source:
        yield Job(("DAMCAP",), (source,), partial(_run, read_dams(source)))


def _run(dams: Dams, routed: Routed) -> Iterator[Sweep | Note]:
    engine = routed.engine
    placer = partial(
        DamPlacer, engine.grid, engine.metric.cell_size_m, engine.store, engine.tiling, routed.tiles
    )
    node, problems = routed.on_worker(_place, dams, placer)
    placed = node >= 0
    yield from _caution(dams, np.isnan(dams.x + dams.y), "with no position, which are left out")
    yield from _caution(
        dams,
        placed & np.isnan(dams.capacity_mcm),
        "of unknown capacity, below which DAMCAP is missing or too low",
    )
    for problem in PlacementProblem:
        yield from _caution(dams, problems == problem, problem.value)
    yield _summary(dams, routed.engine.grid, int(placed.sum()))
    yield partial(_capacity, node[placed], dams.capacity_mcm[placed])


def _capacity(node: Ints, capacity_mcm: Floats, basins: Basins) -> Iterator[Measured]:
    first, stop, _ = basins.group
    is_ours = (node >= first) & (node < stop)
    total_mcm, covered_km2 = upstream_capacity(
        basins.forest(), basins.column(AREA_KM2), node[is_ours] - first, capacity_mcm[is_ours]
    )
    yield Measured("DAMCAP", total_mcm, covered_km2)


def _place(dams: Dams, open_placer: Callable[[], DamPlacer]) -> tuple[Ints, Array]:
    """Each dam's node or -1, and its `PlacementProblem` or None."""
    placer = open_placer()
    row, column = coordinates.grid_position(placer.grid, dams.x, dams.y, dams.crs)
    node = np.full(len(row), -1)
    problems = np.full(len(row), None, object)
    for dam in np.flatnonzero(~np.isnan(row)):
        node[dam], problems[dam] = placer.place(row[dam], column[dam], dams.catchment_km2[dam])
    return node, problems


def _caution(dams: Dams, which: Bools, fault: str) -> Iterator[Note]:
    if which.any():
        names = shortlist(dams.name[which])
        yield Note(f"{dams.label} has dams {fault}: {names}.", is_caution=True)


def _summary(dams: Dams, grid: Grid, placed: int) -> Note:
    text = f"Dams of {dams.label} on the region's rivers: {placed:,} of {len(dams.x):,}."
    row_if_swapped, _ = coordinates.grid_position(grid, dams.y, dams.x, dams.crs)
    if placed or not dams.may_be_swapped or np.isnan(row_if_swapped).all():
        return Note(text)
    return Note(f"{text} Some would lie in it with x and y swapped: check them.", is_caution=True)
