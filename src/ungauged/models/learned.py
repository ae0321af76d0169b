"""What support vectors and forests share: ln Q = a power of AREA + a learned correction.

Neither learner can extrapolate. The power of AREA does, so that a stream smaller than any gauged
one does not get the flood of the smallest gauge.
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from ungauged.arrays import Bools, Floats
from ungauged.models.estimator import Band, Estimator, Record
from ungauged.models.interface import Sites
from ungauged.models.power_law import PowerLaw
from ungauged.models.terms import Term


class Feature(Record):
    """A learner sees (term − mean) / spread."""

    mean: float
    spread: PositiveFloat


def standardised(features: Mapping[str, Feature], values: Mapping[str, Floats]) -> Floats:
    """The features, as sites × features."""
    return np.column_stack(
        [(Term.parse(text).of(values) - each.mean) / each.spread for text, each in features.items()]
    )


class Learned(Estimator):
    """A trend whose estimate and bounds are all moved by a learner's correction."""

    trend: PowerLaw
    """Its standard errors are those of the corrected estimate, at gauges that were held out."""
    features: dict[str, Feature] = Field(min_length=1)

    block_sites: ClassVar[int]
    """How many sites to correct at a time, for the work to stay in the cache."""

    @abstractmethod
    def correction(self, features: Floats) -> Floats:
        """What to add to the trend's ln Q, as sites × return periods."""

    @abstractmethod
    def summary(self) -> str:
        """The learner, in a few words."""

    @abstractmethod
    def check_shapes(self) -> None:
        """Raise ValueError unless the learner's arrays suit the features and periods."""

    @model_validator(mode="after")
    def _check_learner(self) -> Self:
        self.check_shapes()
        return self

    @property
    def return_periods(self) -> tuple[float, ...]:
        return self.trend.return_periods

    @property
    def descriptors(self) -> tuple[str, ...]:
        names = [Term.parse(text).descriptor for text in self.features]
        return tuple(dict.fromkeys([*self.trend.descriptors, *names]))

    def refusals(self, values: Mapping[str, Floats]) -> dict[str, Bools]:
        undefined = {}
        for term in map(Term.parse, self.features):
            with np.errstate(all="ignore"):
                undefined[f"{term} is undefined"] = ~np.isfinite(term.of(values))
        return self.trend.refusals(values) | undefined

    def band(self, sites: Sites, level: float) -> Band:
        features = standardised(self.features, sites.descriptors)
        shift = np.empty((len(self.return_periods), len(features)))
        for start in range(0, len(features), self.block_sites):
            block = slice(start, start + self.block_sites)
            shift[:, block] = self.correction(features[block]).T
        return Band(*(part + shift for part in self.trend.band(sites, level)))

    def describe(self) -> list[str]:
        return [
            *self.trend.describe(),
            f"each times a factor from {self.summary()}",
            f"on {', '.join(self.features)}",
        ]
