"""What a method of training is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

from ungauged.arrays import Bools, Floats
from ungauged.models.definition import Definition
from ungauged.models.interface import Sites


@dataclass(frozen=True)
class Gauges:
    """Gauged catchments and their floods, all of one kind of flow."""

    sites: Sites
    return_periods: tuple[float, ...]
    flows: Floats
    """In m³/s, as gauges × return periods."""
    years: Floats
    """The length of each record; NaN where only quantiles were given."""

    def __len__(self) -> int:
        return len(self.flows)

    def take(self, chosen: Bools) -> "Gauges":
        descriptors = self.sites.descriptors
        sites = replace(
            self.sites,
            descriptors={name: values[chosen] for name, values in descriptors.items()},
            lon=None if self.sites.lon is None else self.sites.lon[chosen],
            lat=None if self.sites.lat is None else self.sites.lat[chosen],
        )
        return Gauges(sites, self.return_periods, self.flows[chosen], self.years[chosen])


Fit: TypeAlias = Callable[[Gauges], Definition]
"""Makes a model's estimator and descriptors from gauges. Validation calls it once a fold."""
