"""What every model is asked, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from ungauged.arrays import Bools, Floats, Ints
from ungauged.flags import Flags

DEFAULT_RETURN_PERIODS = (2.0, 5.0, 10.0, 20.0, 25.0, 50.0, 100.0)


@dataclass(frozen=True)
class Sites:
    """Catchments, as arrays of one length. NaN is a missing value."""

    descriptors: Mapping[str, Floats]
    lon: Floats | None = None
    lat: Floats | None = None
    cell_size_m: float | None = None
    """The cell size of the DEM behind the descriptors, if it is known."""
    min_area_km2: float | None = None
    """The area at which its rivers begin, if it is known."""

    def take(self, chosen: Bools | Ints) -> Self:
        return replace(
            self,
            descriptors={name: values[chosen] for name, values in self.descriptors.items()},
            lon=None if self.lon is None else self.lon[chosen],
            lat=None if self.lat is None else self.lat[chosen],
        )


@dataclass(frozen=True)
class Request:
    """Which floods are wanted. None leaves the choice to the model."""

    return_periods: tuple[float, ...] | None = None
    level: float = 90
    """The interval's coverage, in percent."""
    flow_kind: str | None = None


@dataclass(frozen=True)
class Prediction:
    """Flows in m³/s, as sites × return periods. A site that cannot be answered has NaN rows."""

    return_periods: tuple[float, ...]
    estimate: Floats
    lower: Floats
    upper: Floats
    flow_kind: str
    level: float
    flags: Flags
    missing: Mapping[str, Bools]
    """Each reason for giving no answer, with the sites that it left unanswered."""
