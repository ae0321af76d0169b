"""What every kind of model is asked, what it answers, and the interface between."""

from abc import ABC, abstractmethod
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from ungauged.arrays import Bools, Floats, Ints, Precision
from ungauged.flags import Flags
from ungauged.frequency.daily_to_peak import FULLER, PeakRatio

MAP_TOLERANCE = 1e-3
"""The share by which a flood or its bound on a map may differ from that of a query at the cell."""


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
    precision: Precision = np.float64
    """What a model may compute in. A map's float32 is twice as fast, and keeps `MAP_TOLERANCE`."""

    def without(self, names: Container[str]) -> Self:
        kept = {name: values for name, values in self.descriptors.items() if name not in names}
        return replace(self, descriptors=kept)

    def take(self, chosen: Bools | Ints) -> Self:
        return replace(
            self,
            descriptors={name: values[chosen] for name, values in self.descriptors.items()},
            lon=None if self.lon is None else self.lon[chosen],
            lat=None if self.lat is None else self.lat[chosen],
        )


@dataclass(frozen=True)
class PredictionOptions:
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

    def times(self, factor: float) -> Self:
        """With the estimate and its bounds scaled."""
        if factor == 1:
            return self
        estimate, lower, upper = (factor * part for part in (self.estimate, self.lower, self.upper))
        return replace(self, estimate=estimate, lower=lower, upper=upper)


class Record(BaseModel):
    """A part of a model file. Unknown keys and numbers that are not finite are refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class LnQuantiles(NamedTuple):
    """Natural logarithms of flows in m³/s, as return periods × sites."""

    estimate: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def around(cls, estimate: Floats, half_width: Floats) -> Self:
        """With bounds that are symmetric in ln Q."""
        return cls(estimate, estimate - half_width, estimate + half_width)


class Estimator(Record, ABC):
    """The fitted or published part of a model.

    It sees descriptors as float64 in the model's own units. It need not keep its quantiles in
    order, interpolate or flag: `models.predict` does that for every kind.
    """

    kind: str

    @property
    @abstractmethod
    def return_periods(self) -> tuple[float, ...]:
        """The periods that it gives, in rising order."""

    @property
    @abstractmethod
    def descriptors(self) -> tuple[str, ...]:
        """The descriptors that it reads."""

    @abstractmethod
    def refusals(self, values: Mapping[str, Floats]) -> dict[str, Bools]:
        """Each reason that it cannot answer for known values, with the sites concerned."""

    @abstractmethod
    def ln_quantiles(self, sites: Sites, level: float) -> LnQuantiles:
        """Estimates and `level`% bounds. A site's numbers must not depend on the other sites."""

    @abstractmethod
    def describe(self) -> list[str]:
        """Lines for the model's card."""

    @property
    def peak_ratio(self) -> PeakRatio:
        """How its flows convert between peaks and daily means."""
        return FULLER

    def flags(self, sites: Sites) -> dict[str, Bools]:
        """Cautions that only it can raise, by their words in `flags.MEANINGS`."""
        return {}


@lru_cache(maxsize=64)
def critical_value(level: float, degrees_of_freedom: int | None = None) -> float:
    """The t for which ±t holds `level`% of Student's distribution, or of the normal one.

    With t = √ν tan θ, the density of θ is proportional to cos^(ν−1) θ. Integrating that is good
    to five digits and spares a point query the import of SciPy.
    """
    if degrees_of_freedom is None:
        return NormalDist().inv_cdf(0.5 + level / 200)
    root = np.sqrt(degrees_of_freedom)
    angle = np.linspace(0, min(np.pi / 2, 10 / root), 20_001)
    density = np.cos(angle) ** (degrees_of_freedom - 1)
    probability = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
    return float(root * np.tan(np.interp(level / 100, probability / probability[-1], angle)))
