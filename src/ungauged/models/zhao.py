"""The scheme of Zhao et al.: K-means clusters of catchments, and a regression in each."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ungauged.arrays import Bools
from ungauged.errors import InputError
from ungauged.models.clustering import clusters_wanted, k_means
from ungauged.models.definition import Definition
from ungauged.models.estimator import Estimator
from ungauged.models.fitting import predictors, rounded, terms_of
from ungauged.models.gauges import Gauges, Options
from ungauged.models.grouped import Group, Grouped
from ungauged.models.learning import fit_forest, fit_support_vectors, leave_out_folds
from ungauged.models.power_law import Equation, PowerLaw
from ungauged.models.regression import fit_power_law

Learner = Callable[[Gauges, Options, list[Bools]], Estimator]
"""Gives the mean, in log Q, of a fit to each of some sets of the gauges."""

CHOICES = ("clusters", "ensemble")
_LEAST_CLUSTER = 50
"""The fewest gauges in a cluster when K is chosen."""
_LEAST_GAUGES_PER_TERM = 3
_SPARE_GAUGES = 4
_MOST_FOLDS = 20


def fit_zhao_power_law(gauges: Gauges, options: Options) -> Definition:
    return _fit_clusters(_mean_power_law, gauges, options)


def fit_zhao_svr(gauges: Gauges, options: Options) -> Definition:
    return _fit_clusters(fit_support_vectors, gauges, options)


def fit_zhao_forest(gauges: Gauges, options: Options) -> Definition:
    return _fit_clusters(fit_forest, gauges, options)


def _fit_clusters(learner: Learner, gauges: Gauges, options: Options) -> Definition:
    terms, folds = terms_of(options), _folds_wanted(options.choices)
    least_size = _LEAST_GAUGES_PER_TERM * len(terms) + _SPARE_GAUGES
    rule = k_means(
        gauges.sites.descriptors,
        terms,
        least_size=max(least_size, _LEAST_CLUSTER),
        clusters=clusters_wanted(options.choices),
        seed=options.seed,
    )

    def fit(some: Gauges) -> Estimator:
        members = leave_out_folds(len(some), folds, options.seed)
        return learner(some, replace(options, choices={}), members)

    def group(index: int, some: Gauges) -> Group:
        name = f"{index + 1}, of {len(some):,} gauges"
        if len(some) >= least_size:
            # Terms may follow from one another in a cluster, though not over all the gauges.
            with suppress(InputError):
                fitted = predictors(terms, some, options)
                ranges = {key: (fitted[key].min, fitted[key].max) for key in rule.descriptors}
                return Group(name=name, estimator=fit(some), ranges=ranges)
        return Group(name=name)

    if rule.count == 1:
        estimator = fit(gauges)
    else:
        picked = rule.pick(gauges.sites.descriptors)
        groups = [group(index, gauges.take(picked == index)) for index in range(rule.count)]
        fallback = None if all(each.estimator for each in groups) else fit(gauges)
        estimator = Grouped(rule=rule, groups=groups, fallback=fallback)
    used = [term for term in terms if term.descriptor in estimator.descriptors]
    return Definition(
        flow_kind="unknown", descriptors=predictors(used, gauges, options), estimator=estimator
    )


def _folds_wanted(choices: Mapping[str, str]) -> int:
    text = choices.get("ensemble", "1").strip()
    if not text.isdecimal() or not 1 <= int(text) <= _MOST_FOLDS:
        raise InputError(
            f"--ensemble takes a number of folds from 1 to {_MOST_FOLDS}, and not '{text}'."
        )
    return int(text)


def _mean_power_law(gauges: Gauges, options: Options, members: list[Bools]) -> Estimator:
    """The mean coefficients of the members, with the errors of the fit to all the gauges."""
    whole = _power_law(gauges, options)
    if len(members) == 1:
        return whole
    if min(kept.sum() for kept in members) < len(options.terms) + 2:
        raise InputError(
            f"With --ensemble {len(members)}, {len(gauges)} gauges leave too few for each fit. "
            "Give more folds, or fewer --descriptors."
        )
    parts = [_power_law(gauges.take(kept), options).equations for kept in members]
    equations = [_mean_equation(*each) for each in zip(whole.equations, *parts, strict=True)]
    return PowerLaw(equations=equations, sampling=whole.sampling)


def _power_law(gauges: Gauges, options: Options) -> PowerLaw:
    estimator = fit_power_law(gauges, options).estimator
    assert isinstance(estimator, PowerLaw)
    return estimator


def _mean_equation(whole: Equation, *parts: Equation) -> Equation:
    return Equation(
        return_period=whole.return_period,
        constant=rounded(np.exp(np.mean([np.log(part.constant) for part in parts]))),
        coefficients={
            text: rounded(sum(part.coefficients.get(text, 0) for part in parts) / len(parts))
            for text in whole.coefficients
        },
        standard_error_log10=whole.standard_error_log10,
    )
