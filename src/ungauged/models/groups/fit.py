"""Fitting one model for each group of gauges: by a column's values, or by K-means."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.errors import InputError, warn
from ungauged.models.definition import Definition, Predictor
from ungauged.models.fitting import (
    Gauges,
    TrainingOptions,
    predictors,
    rounded,
    terms_of,
    to_digits,
)
from ungauged.models.groups.model import ByCentre, ByValue, Group, Grouped
from ungauged.models.terms import Term

MOST_CLUSTERS = 20
_K_MEANS_STARTS = 4
_LEAST_GAUGES = 10
_GAUGES_PER_COEFFICIENT = 5


Fitter = Callable[[Gauges, TrainingOptions], Definition]


class Unfittable(InputError):
    """These gauges cannot settle the coefficients, though a larger set might."""


def fit_in_groups(fit: Fitter, gauges: Gauges, options: TrainingOptions) -> Definition:
    """Apply `fit` to all the gauges and, if the options ask, to each group that is large enough."""
    least = max(_LEAST_GAUGES, _GAUGES_PER_COEFFICIENT * (len(options.terms) + 1))
    rule = _rule(gauges, options, least)
    whole = fit(gauges, options)
    if rule is None:
        return whole
    picked = rule.pick(gauges.sites.descriptors)
    if rule.count == 1 and len(np.unique(picked)) == 1:
        return whole
    groups = [Group(name=_name(rule, index)) for index in range(rule.count)]
    for index, group in enumerate(groups):
        if np.count_nonzero(picked == index) >= least:
            with suppress(Unfittable):
                groups[index] = _fitted(group, fit(gauges.take(picked == index), options))
    if not any(group.estimator for group in groups):
        note = (
            f"No group could be fitted, which takes {least} gauges with these "
            "descriptors, so one equation serves all."
        )
        warn(note)
        return whole.model_copy(update={"notes": [*whole.notes, note]})
    estimator = Grouped(rule=rule, groups=groups, fallback=whole.estimator)
    descriptors = _predictors(estimator, gauges, options)
    return whole.model_copy(update={"estimator": estimator, "descriptors": descriptors})


def k_means(
    values: Mapping[str, Floats],
    terms: Sequence[Term],
    *,
    least_size: int,
    clusters: int | None = None,
    seed: int = 0,
) -> ByCentre:
    """Cluster catchments on standardised terms. The rule's `pick` gives each one's cluster.

    Without `clusters`, K has the least index of Davies and Bouldin (1979) among those whose every
    cluster holds `least_size` catchments, and is 1 if there is none. A given K is kept whatever
    the sizes.
    """
    varying = [term for term in terms if np.ptp(term.of(values)) > 0]
    if not varying:
        raise InputError("No descriptor varies among the gauges, so they cannot be clustered.")
    points = np.column_stack([term.of(values) for term in varying])
    means, scales = points.mean(axis=0), points.std(axis=0)
    standard = (points - means) / scales
    distinct = len(np.unique(standard, axis=0))
    if clusters is None:
        most = min(MOST_CLUSTERS, len(points) // max(least_size, 2), distinct)
        centres = _best_centres(standard, most, least_size, seed)
    elif clusters > distinct:
        raise InputError(
            f"{clusters} clusters are too many for {distinct} gauges.", "Give fewer <clusters>."
        )
    else:
        centres = _partition(standard, clusters, seed)[0]
    return ByCentre(
        scales={str(term): rounded(scale) for term, scale in zip(varying, scales, strict=True)},
        centres=sorted(to_digits(centre) for centre in centres * scales + means),
    )


def _best_centres(points: Floats, most: int, least_size: int, seed: int) -> Floats:
    from sklearn.metrics import davies_bouldin_score

    best = np.zeros((1, points.shape[1]))
    least_index = np.inf
    for count in range(2, most + 1):
        centres, labels = _partition(points, count, seed)
        if np.bincount(labels, minlength=count).min() < least_size:
            continue
        if (index := davies_bouldin_score(points, labels)) < least_index:
            best, least_index = centres, index
    return best


def _partition(points: Floats, count: int, seed: int) -> tuple[Floats, Ints]:
    from sklearn.cluster import KMeans

    fitted = KMeans(count, n_init=_K_MEANS_STARTS, random_state=seed % 2**32).fit(points)
    return fitted.cluster_centers_, fitted.labels_


def _fitted(group: Group, model: Definition) -> Group:
    ranges = {name: (predictor.min, predictor.max) for name, predictor in model.descriptors.items()}
    return Group(name=group.name, estimator=model.estimator, ranges=ranges)


def _rule(gauges: Gauges, options: TrainingOptions, least: int) -> ByValue | ByCentre | None:
    name = options.group_by
    values = gauges.sites.descriptors
    if name is None:
        return None
    if name == "kmeans":
        return k_means(
            values,
            terms_of(options),
            least_size=least,
            clusters=options.clusters,
            seed=options.seed,
        )
    if name not in values or not np.isfinite(values[name]).any():
        raise InputError(
            f"The gauges have no {name} to group by.",
            "Give <group_by> as kmeans, holdridge, or a descriptor or column that they have.",
        )
    stored = values[name][np.isfinite(values[name])]
    distinct = stored[np.unique(stored.astype(np.float32), return_index=True)[1]]
    groups = [[value] for value in distinct.tolist()]
    return ByValue(descriptor=name, values=groups, labels=list(options.group_labels))


def _name(rule: ByValue | ByCentre, index: int) -> str:
    return rule.label(rule.values[index][0]) if isinstance(rule, ByValue) else str(index + 1)


def _predictors(
    estimator: Grouped, gauges: Gauges, options: TrainingOptions
) -> dict[str, Predictor]:
    terms = [Term(options.terms.get(name, ""), name) for name in estimator.descriptors]
    return predictors(terms, gauges, options)
