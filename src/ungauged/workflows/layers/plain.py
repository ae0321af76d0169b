"""Layers whose catchment mean is the descriptor."""

from collections.abc import Callable, Iterator

import numpy as np

from ungauged.arrays import Floats
from ungauged.descriptors.derived import Derived
from ungauged.grid import Grid
from ungauged.readers.recipe import Layers
from ungauged.workflows.layers.climate_inputs import Layer, single_layer
from ungauged.workflows.layers.interface import Job, Measured, Note, Routed

_DESCRIPTOR_OF = {"soil_conductivity": "KSAT", "population": "POPDENS"}


def plain_jobs(layers: Layers, grid: Grid) -> Iterator[Job]:
    for key, name in _DESCRIPTOR_OF.items():
        if source := getattr(layers, key):
            yield mean_job(name, single_layer(source, key, grid))
    for name, source in layers.extra.items():
        yield mean_job(name, single_layer(source, "extra", grid))


def mean_job(
    name: str, layer: Layer, formula: Callable[[Floats], Floats] | None = None, *notes: Note
) -> Job:
    """The catchment mean of a layer, or of a formula of each of its cells."""

    def run(routed: Routed) -> Iterator[Measured | Note]:
        field = layer.load()
        yield from (*layer.take_notes(), *notes)
        if isinstance(field, np.ndarray):
            yield routed.constant(name, (formula(field[None]) if formula else field).item())
        else:
            cells = Derived(field.grid, 1, formula, (field,)) if formula else field
            means = routed.means(cells, f"Averaging {name}")
            yield Measured(name, means.mean(0), means.covered_km2)

    return Job((name,), (layer.source,), run)
