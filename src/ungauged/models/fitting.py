"""What a method of training is given, and what every method does to turn its fit into a model."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ungauged.arrays import Array, Bools, Floats, Ints
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import InputError, suggestion
from ungauged.models.definition import Definition, Predictor
from ungauged.models.estimator import Sites
from ungauged.models.limits import POSITIVE
from ungauged.models.terms import Term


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
class TrainingOptions:
    """What is settled before any flow is seen, and so is the same in every fold."""

    terms: Mapping[str, str]
    """The chosen descriptors, each with its transform: `log`, `sqrt`, `logit`, or `` for none."""
    optional: frozenset[str] = frozenset()
    """Those that some gauge lacks. Only a method that `takes_gaps` is given any."""
    seed: int = 0
    choices: Mapping[str, str] = field(default_factory=dict)
    """The method's own options that the user set, as text; see `Method.choices`."""


@dataclass(frozen=True)
class TrainingMethod:
    """A way to make a model from gauges."""

    summary: str
    fit: Callable[[Gauges, TrainingOptions], Definition]
    """Gives the estimator and its descriptors. Validation calls it once a fold, so all selection,
    tuning and calibration of intervals belong inside it."""
    choices: tuple[str, ...] = ()
    """The names of the options that it takes, such as `weights`."""
    takes_gaps: bool = False
    """Whether it can use a gauge that lacks a descriptor."""
    takes_many: bool = False
    """Whether it selects or shrinks, and so does best when offered many descriptors."""


def choice(
    options: TrainingOptions, name: str, known: Collection[str], default: str | None = None
) -> str:
    """The user's word for one of a method's options. By default, the first that is `known`."""
    word = options.choices.get(name, default or next(iter(known)))
    if word.strip().lower() not in known:
        option = name.replace("_", "-")
        raise InputError(f"--{option} does not take '{word}'. {suggestion(word, known)}")
    return word.strip().lower()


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
    name, least = term.descriptor, float(np.nanmin(values))
    may_be_zero = term.transform == "log" and name not in POSITIVE
    return Predictor(
        unit=DESCRIPTORS[name].unit if name in DESCRIPTORS else "",
        min=rounded(least),
        max=rounded(np.nanmax(values)),
        floor=rounded(least / 10) if may_be_zero else None,
        optional=optional,
    )


def rounded(value: float, digits: int = 9) -> float:
    """Fewer digits hide the last-bit differences between machines."""
    return float(f"{value:.{digits}g}")


def random_folds(count: int, folds: int, seed: int) -> Ints:
    """The fold of each gauge. Folds differ in size by one at most."""
    return np.random.default_rng(seed).permutation(count) % folds
