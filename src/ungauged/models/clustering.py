"""K-means groups of catchments."""

from collections.abc import Mapping, Sequence

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.errors import InputError
from ungauged.models.fitting import rounded
from ungauged.models.grouped import ByCentre
from ungauged.models.terms import Term

MOST_CLUSTERS = 20
_STARTS = 4


def clusters_wanted(choices: Mapping[str, str]) -> int | None:
    """The number that `--clusters` asks for, or None for `auto`."""
    text = choices.get("clusters", "auto").strip().lower()
    if text == "auto":
        return None
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"--clusters takes a whole number from 1, or auto, and not '{text}'.")
    return int(text)


def k_means(
    values: Mapping[str, Floats],
    terms: Sequence[Term],
    *,
    least_size: int,
    clusters: int | None = None,
    seed: int = 0,
) -> ByCentre:
    """Cluster catchments on standardised terms. The rule's `pick` gives each one's cluster.

    Without `clusters`, K has the least Davies-Bouldin index among those whose every cluster holds
    `least_size` catchments, and is 1 if there is none. A given K is kept whatever the sizes.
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
        raise InputError(f"--clusters {clusters} is too many for {distinct} gauges. Give fewer.")
    else:
        centres = _partition(standard, clusters, seed)[0]
    return ByCentre(
        scales={str(term): rounded(scale) for term, scale in zip(varying, scales, strict=True)},
        centres=sorted(list(map(rounded, centre)) for centre in centres * scales + means),
    )


def _best_centres(points: Floats, most: int, least_size: int, seed: int) -> Floats:
    from sklearn.metrics import davies_bouldin_score

    best, least_index = np.zeros((1, points.shape[1])), np.inf
    for count in range(2, most + 1):
        centres, labels = _partition(points, count, seed)
        if np.bincount(labels, minlength=count).min() < least_size:
            continue
        if (index := davies_bouldin_score(points, labels)) < least_index:
            best, least_index = centres, index
    return best


def _partition(points: Floats, count: int, seed: int) -> tuple[Floats, Ints]:
    from sklearn.cluster import KMeans

    fitted = KMeans(count, n_init=_STARTS, random_state=seed % 2**32).fit(points)
    return fitted.cluster_centers_, fitted.labels_
