"""Layers whose catchment mean is the descriptor."""

from collections.abc import Iterator

from ungauged.grid import Grid
from ungauged.readers.quantities import open_values
from ungauged.readers.recipe import Layers, Source
from ungauged.workflows.layers.interface import Job, Measured, Note, Routed

_DESCRIPTOR_OF = {
    "annual_rain": "SAAR",
    "rain_seasonality": "PSEAS",
    "rmed": "RMED",
    "temperature": "TMEAN",
    "temperature_range": "TRANGE",
}


def plain_jobs(layers: Layers, grid: Grid) -> Iterator[Job]:
    for key, name in _DESCRIPTOR_OF.items():
        if source := getattr(layers, key):
            yield mean_job(name, source)
    for name, source in layers.extra.items():
        yield mean_job(name, source)


def mean_job(name: str, source: Source) -> Job:
    field = source.value if source.value is not None else open_values(source)

    def run(routed: Routed) -> Iterator[Measured | Note]:
        if isinstance(field, float):
            yield routed.constant(name, field)
        else:
            means = routed.means(field, f"Averaging {name}")
            yield Measured(name, means.mean(0), means.covered_km2)

    return Job((name,), (source,), run)
