"""What every method does to turn its fit into a model."""

from collections.abc import Collection, Iterable

import numpy as np

from ungauged.arrays import Floats
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import InputError, suggestion
from ungauged.models.definition import Predictor
from ungauged.models.gauges import Gauges, Options
from ungauged.models.limits import POSITIVE
from ungauged.models.terms import Term


def choice(options: Options, name: str, known: Collection[str], default: str | None = None) -> str:
    """The user's word for one of a method's options. By default, the first that is `known`."""
    word = options.choices.get(name, default or next(iter(known)))
    if word.strip().lower() not in known:
        option = name.replace("_", "-")
        raise InputError(f"--{option} does not take '{word}'. {suggestion(word, known)}")
    return word.strip().lower()


def terms_of(options: Options) -> list[Term]:
    return [Term(transform, name) for name, transform in options.terms.items()]


def predictors(terms: Iterable[Term], gauges: Gauges, options: Options) -> dict[str, Predictor]:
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
