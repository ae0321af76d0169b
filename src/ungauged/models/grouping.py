"""Fitting one model for each group of gauges: the choices of `--group-by`."""

import json
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ungauged.errors import InputError, warn
from ungauged.models.clustering import clusters_wanted, k_means
from ungauged.models.definition import Definition, Predictor
from ungauged.models.fitting import predictors, terms_of
from ungauged.models.gauges import Gauges, Options
from ungauged.models.grouped import ByCentre, ByValue, Group, Grouped
from ungauged.models.terms import Term

Fit = Callable[[Gauges, Options], Definition]

_LEAST_GAUGES = 10
_GAUGES_PER_COEFFICIENT = 5


class Unfittable(InputError):
    """These gauges cannot settle the coefficients, though a larger set might."""


def fit_in_groups(fit: Fit, gauges: Gauges, options: Options) -> Definition:
    """Apply `fit` to all the gauges and, if the options ask, to each group that is large enough."""
    least = max(_LEAST_GAUGES, _GAUGES_PER_COEFFICIENT * (len(options.terms) + 1))
    rule = _rule(gauges, options, least)
    whole = fit(gauges, options)
    if rule is None or rule.count == 1 == len(np.unique(rule.pick(gauges.sites.descriptors))):
        return whole
    picked = rule.pick(gauges.sites.descriptors)
    groups = [Group(name=_name(rule, index)) for index in range(rule.count)]
    for index, group in enumerate(groups):
        if np.count_nonzero(picked == index) >= least:
            with suppress(Unfittable):
                groups[index] = _fitted(group, fit(gauges.take(picked == index), options))
    if not any(group.estimator for group in groups):
        note = (
            f"No group of --group-by could be fitted, which takes {least} gauges with these "
            "descriptors, so one equation serves all."
        )
        warn(note)
        return whole.model_copy(update={"notes": [*whole.notes, note]})
    estimator = Grouped(rule=rule, groups=groups, fallback=whole.estimator)
    descriptors = _predictors(estimator, gauges, options)
    return whole.model_copy(update={"estimator": estimator, "descriptors": descriptors})


def _fitted(group: Group, model: Definition) -> Group:
    ranges = {name: (each.min, each.max) for name, each in model.descriptors.items()}
    return Group(name=group.name, estimator=model.estimator, ranges=ranges)


def _rule(gauges: Gauges, options: Options, least: int) -> ByValue | ByCentre | None:
    word, values = options.choices.get("group_by", "").strip(), gauges.sites.descriptors
    if word.lower() == "kmeans":
        wanted = clusters_wanted(options.choices)
        return k_means(
            values, terms_of(options), least_size=least, clusters=wanted, seed=options.seed
        )
    if "clusters" in options.choices:
        raise InputError("--clusters has no use without --group-by kmeans. Add that, or drop it.")
    if not word:
        return None
    name = word if word in values else {name.lower(): name for name in values}.get(word.lower())
    if name is None or not np.isfinite(values[name]).any():
        raise InputError(
            f"--group-by takes kmeans, holdridge, or a descriptor or column that the gauges have. "
            f"They have no {word}."
        )
    stored = values[name][np.isfinite(values[name])]
    distinct = stored[np.unique(stored.astype(np.float32), return_index=True)[1]]
    labels = json.loads(options.choices.get("group_labels", "[]"))
    return ByValue(descriptor=name, values=[[value] for value in distinct.tolist()], labels=labels)


def _name(rule: ByValue | ByCentre, index: int) -> str:
    return rule.label(rule.values[index][0]) if isinstance(rule, ByValue) else str(index + 1)


def _predictors(estimator: Grouped, gauges: Gauges, options: Options) -> dict[str, Predictor]:
    terms = [Term(options.terms.get(name, ""), name) for name in estimator.descriptors]
    return predictors(terms, gauges, options)
