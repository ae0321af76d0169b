"""What a family of layers is given, and what it gives back.

A family is a function `(layers, grid) -> jobs`. It runs before the DEM is routed, so it opens and
checks its files at once, and leaves the long work to its jobs.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ungauged.descriptors.columns import Measured, Sweep
from ungauged.descriptors.sampling import Field, FieldSums, sum_tiles, sums_by_label
from ungauged.grid import Grid, Window
from ungauged.readers.recipe import Layers, Source
from ungauged.terrain.basins import Basins
from ungauged.terrain.engine import Engine

Result = TypeVar("Result")
Family: TypeAlias = Callable[[Layers, Grid], Iterable["Job"]]

FAMILIES = {
    "climate.climate_jobs": (
        *("annual_rain", "monthly_rain", "daily_rain", "rain_seasonality", "rmed", "max_rain"),
        *("temperature", "monthly_temperature", "temperature_range", "pet", "climate_zone"),
    ),
    "climate.plain_jobs": ("wet_days", "soil_conductivity", "population"),
    "extra.extra_jobs": ("extra",),
    "land.cover_jobs": ("land_cover", "soil_group", "curve_number"),
    "land.lake_jobs": ("lakes", "land_cover"),
    "dams.dam_jobs": ("dams",),
}
"""Each family, with the keys of `layers` that call for it. It is imported only then."""


@dataclass(frozen=True)
class Note:
    """Something found or assumed, kept with the region. A caution is also raised as a warning."""

    text: str
    is_caution: bool = False


@dataclass(frozen=True)
class Routed:
    """The routed DEM. Its land `tiles` hold `height`, `direction`, `label` and `label_nodes`."""

    engine: Engine
    tiles: list[Window]
    drained_km2: float
    """All the land that drains to a river."""

    def sums(self, field: Field, stage: str) -> FieldSums:
        """Stream a field over the land. `stage` is shown on the progress bar."""
        return sum_tiles(self.engine, self.tiles, stage, sums_by_label, self.engine.grid, field)

    def on_worker(self, task: Callable[..., Result], *arguments: Any) -> Result:
        """Run one task that looks all over the network, which the driver should not have to."""
        (result,) = self.engine.workers.map(task, [arguments])
        return result


def constant(name: str, value: float) -> Sweep:
    """The sweep that gives one value at every node."""
    return lambda basins: [Measured(name, np.full(len(basins), value))]


def catchment_means(quantity_of: dict[str, int], sums: FieldSums) -> Sweep:
    """The sweep that gives each descriptor as the mean of one of a field's quantities."""

    def sweep(basins: Basins) -> Iterator[Measured]:
        means = sums.over(basins)
        for name, quantity in quantity_of.items():
            yield Measured(name, means.mean(quantity), means.covered_km2)

    return sweep


@dataclass(frozen=True)
class Job:
    """The work that gives some descriptors. No two jobs give the same one."""

    descriptors: tuple[str, ...]
    sources: tuple[Source, ...]
    """All that the result depends on, apart from the routed DEM: the recipe's own objects.

    A rebuild keeps the result for as long as these and their files stay the same.
    """
    run: Callable[[Routed], Iterator[Sweep | Note]]
    """Works through the tiles, and gives the sweeps that turn what it found into descriptors."""


def plan_jobs(layers: Layers, grid: Grid) -> list[Job]:
    """Open and check every layer, and list the work to do."""
    needed = [name for name, keys in FAMILIES.items() if any(getattr(layers, k) for k in keys)]
    return [job for name in needed for job in _family(name)(layers, grid)]


def _family(name: str) -> Family:
    module, function = name.split(".")
    return getattr(import_module(f"{__package__}.{module}"), function)
