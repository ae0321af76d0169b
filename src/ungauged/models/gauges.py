"""What a method of training is given, and what it returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ungauged.arrays import Array, Bools, Floats, Ints
from ungauged.models.definition import Definition
from ungauged.models.interface import Sites


@dataclass(frozen=True)
class Gauges:
    """Gauged catchments and their floods, all of one kind of flow."""

    ids: Array
    sites: Sites
    """Those of the chosen descriptors, and the centroid where it is known."""
    return_periods: tuple[float, ...]
    flows: Floats
    """In m³/s, as gauges × return periods."""
    years: Floats
    """The length of each record; NaN where only quantiles were given."""
    maxima: Floats
    """The annual maxima, as gauges × calendar years; NaN where there is none."""

    def __len__(self) -> int:
        return len(self.flows)

    def take(self, chosen: Bools | Ints) -> "Gauges":
        records = self.flows[chosen], self.years[chosen], self.maxima[chosen]
        return Gauges(self.ids[chosen], self.sites.take(chosen), self.return_periods, *records)


@dataclass(frozen=True)
class Options:
    """What is settled before any flow is seen, and so is the same in every fold."""

    terms: Mapping[str, str]
    """The chosen descriptors, each with its transform: `log`, `sqrt`, `logit`, or `` for none."""
    optional: frozenset[str] = frozenset()
    """Those that some gauge lacks. Only a method that `takes_gaps` is given any."""
    seed: int = 0
    choices: Mapping[str, str] = field(default_factory=dict)
    """The method's own options that the user set, as text; see `Method.choices`."""


@dataclass(frozen=True)
class Method:
    """A way to make a model from gauges."""

    summary: str
    fit: Callable[[Gauges, Options], Definition]
    """Gives the estimator and its descriptors. Validation calls it once a fold, so all selection,
    tuning and calibration of intervals belong inside it."""
    choices: tuple[str, ...] = ()
    """The names of the options that it takes, such as `weights`."""
    takes_gaps: bool = False
    """Whether it can use a gauge that lacks a descriptor."""
    takes_many: bool = False
    """Whether it selects or shrinks, and so does best when offered many descriptors."""
