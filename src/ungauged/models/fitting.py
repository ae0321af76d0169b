"""What a method of training is given, and what every method does to turn its fit into a model."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ungauged.arrays import Array, Bools, Floats, Ints
from ungauged.descriptors.catalogue import POSITIVE, bounds_of, unit_of
from ungauged.models.definition import Definition, Predictor
from ungauged.models.estimator import Sites
from ungauged.models.position import CENTROID
from ungauged.models.terms import Term


@dataclass(frozen=True)
class Gauges:
    """Gauged catchments and their floods, all of one kind of flow."""

    ids: Array
    sites: Sites
    """Those of the chosen descriptors, and the centroid where it is known."""
    return_periods: tuple[float, ...]
    flows: Floats
    """In m³/s, as gauges × return periods. Only a departure from a base model is given gaps."""
    years: Floats
    """The length of each record; NaN where only quantiles were given."""
    maxima: Floats
    """The annual maxima, as gauges × calendar years; NaN where there is none."""

    def __len__(self) -> int:
        return len(self.flows)

    def take(self, chosen: Bools | Ints) -> "Gauges":
        return Gauges(
            ids=self.ids[chosen],
            sites=self.sites.take(chosen),
            return_periods=self.return_periods,
            flows=self.flows[chosen],
            years=self.years[chosen],
            maxima=self.maxima[chosen],
        )


@dataclass(frozen=True)
class TrainingOptions:
    """What is settled before any flow is seen, and so is the same in every fold."""

    terms: Mapping[str, str] = field(default_factory=dict)
    """The chosen descriptors, each with its transform: `log`, `sqrt`, `logit`, or `` for none."""
    optional: frozenset[str] = frozenset()
    """Those that some gauge lacks. Only a method that `takes_gaps` is given any."""
    seed: int = 0
    weights: str = "ols"
    selection: str = "none"
    group_by: str | None = None
    """`kmeans`, or the descriptor whose values are the groups."""
    group_labels: tuple[str, ...] = ()
    """For a column of text, the labels that its values 0, 1, ... stand for."""
    clusters: int | None = None
    """None leaves the number to the Davies-Bouldin index."""
    growth: str = "median"
    ensemble: int = 1

    def for_method(self, method: "TrainingMethod") -> Self:
        """The options with defaults for the settings that the method does not take."""
        return type(self)(seed=self.seed, **{name: getattr(self, name) for name in method.settings})


@dataclass(frozen=True)
class TrainingMethod:
    """A way to make a model from gauges."""

    summary: str
    fit: Callable[[Gauges, TrainingOptions], Definition]
    """Gives the estimator and its descriptors. Validation calls it once a fold, so all selection,
    tuning and calibration of intervals belong inside it."""
    settings: tuple[str, ...] = ()
    """The fields of `TrainingOptions` that a user may set for it, such as `weights`."""
    takes_gaps: bool = False
    """Whether it can use a gauge that lacks a descriptor."""
    takes_many: bool = False
    """Whether it selects or shrinks, and so does best when offered many descriptors."""
    spare_gauges: int = 3
    """How many more gauges than descriptors each fit needs."""


def terms_of(options: TrainingOptions) -> list[Term]:
    return [Term(transform, name) for name, transform in options.terms.items()]


def predictors(
    terms: Iterable[Term], gauges: Gauges, options: TrainingOptions
) -> dict[str, Predictor]:
    """The unit and fitted range of each term's descriptor."""
    return {
        term.descriptor: _predictor(
            term, gauges.sites.descriptors[term.descriptor], term.descriptor in options.optional
        )
        for term in terms
    }


def _predictor(term: Term, values: Floats, optional: bool) -> Predictor:
    name = term.descriptor
    least = float(np.nanmin(values))
    may_be_zero = term.transform == "log" and bounds_of(name) is not POSITIVE
    return Predictor(
        unit=unit_of(name),
        min=rounded(least),
        max=rounded(np.nanmax(values)),
        floor=rounded(least / 10) if may_be_zero else None,
        optional=optional,
    )


def centroid_predictors(least_lon: float) -> dict[str, Predictor]:
    """For a model that reads the centroid as a position, which may be anywhere or unknown."""
    lon, lat = CENTROID
    return {
        lon: Predictor(unit="°", min=least_lon, max=360, optional=True),
        lat: Predictor(unit="°", min=-90, max=90, optional=True),
    }


def rounded(value: float, digits: int = 9) -> float:
    """To so many significant digits, which hides the last-bit differences between machines."""
    return float(f"{value:.{digits}g}")


def to_digits(values: Iterable[float], digits: int = 9) -> list[float]:
    """Values to store, each `rounded`."""
    return [rounded(value, digits) for value in values]


def to_decimals(values: ArrayLike, decimals: int) -> Any:
    """Values to store, to so many decimal places, as floats in lists of the same shape."""
    return (np.round(np.asarray(values), decimals) + 0.0).tolist()  # Adding 0 turns −0 into 0.


def random_folds(count: int, folds: int, seed: int) -> Ints:
    """The fold of each gauge. Folds differ in size by one at most."""
    return np.random.default_rng(seed).permutation(count) % folds
