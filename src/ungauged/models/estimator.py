"""The small interface that every kind of model implements."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict

from ungauged.arrays import Bools, Floats
from ungauged.frequency.daily_to_peak import FULLER, PeakRatio
from ungauged.models.interface import Sites


class Record(BaseModel):
    """A part of a model file. Unknown keys and numbers that are not finite are refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Band(NamedTuple):
    """Natural logarithms of flows in m³/s, as return periods × sites."""

    estimate: Floats
    lower: Floats
    upper: Floats


class Estimator(Record, ABC):
    """The fitted or published part of a model.

    It sees descriptors as float64 in the model's own units. It need not keep its quantiles in
    order, interpolate or flag: `models.evaluation` does that for every kind.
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
    def band(self, sites: Sites, level: float) -> Band:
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
