"""How wide the `world` model's intervals must be, from gauges held out within training."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.models.estimator import half_width
from ungauged.models.world.model import DEGREES_OF_FREEDOM
from ungauged.models.world.radial_basis import nearest_nodes

_FOLDS = 4
_BLOCK_KM = 600
_SEA_KM = 1500
_CONSTANT, _NO_CLIMATE, _RAIN, _FARTHEST = 0, 1, 2, -2
"""Places among the `spread_terms`."""
_LEAST_WIDENING = 0.02
_WIDENINGS = np.arange(0, 1.5, 0.01)


class Misses(NamedTuple):
    """The errors in ln Q at one set of held-out gauges, as gauges × return periods."""

    errors: Floats
    added: Floats
    """The variance from the land descriptors that each gauge lacks."""
    terms: Floats
    has_climate: bool
    whole_landmass: bool


def inner_folds(place: Floats, seed: int) -> Iterator[tuple[Bools, bool]]:
    """Gauges to hold out at random, by blocks, and by whole landmasses; and whether the last."""
    random = np.random.default_rng(seed)
    blocks, block_of = nearest_nodes(place, _BLOCK_KM)
    for fold_of, whole_landmass in (
        (random.permutation(len(block_of)) % _FOLDS, False),
        ((random.permutation(len(blocks)) % _FOLDS)[block_of], False),
        (_landmasses(place), True),
    ):
        folds = np.unique(fold_of)
        yield from ((fold_of == fold, whole_landmass) for fold in folds if len(folds) > 1)


def _landmasses(place: Floats) -> Ints:
    """Groups parted by wide gaps, or else compact quarters of the one group that there is."""
    from scipy.cluster.hierarchy import fcluster, linkage

    groups: Ints = fcluster(linkage(place.T, "single"), _SEA_KM, "distance")
    if groups.max() == 1:
        groups = fcluster(linkage(place.T, "ward"), _FOLDS, "maxclust")
    return groups


def fit_spread(trials: list[Misses], period: int) -> Floats:
    """The c for which errors follow Student's t with scale² = exp(2 c·terms) + added.

    The likelihood sets how the width varies. It is then raised, if need be, until 90% intervals
    hold 90% of the errors, 80% in every landmass, and 90% of those made without a climate.
    """
    full = [each for each in trials if each.has_climate]
    found = _widened(_likeliest(*_pooled(full, period)), _CONSTANT, _pooled(full, period), 0.9)
    for each in full:
        if each.whole_landmass:
            found = _widened(found, _FARTHEST, _pooled([each], period), 0.8)
    basic = [each for each in trials if not each.has_climate]
    return _widened(found, _NO_CLIMATE, _pooled(basic, period), 0.9)


def _pooled(trials: list[Misses], period: int) -> tuple[Floats, Floats, Floats]:
    return (
        np.hstack([each.errors[:, period] for each in trials]),
        np.hstack([each.added[:, period] for each in trials]),
        np.hstack([each.terms for each in trials]),
    )


def _widened(
    found: Floats, term: int, pooled: tuple[Floats, Floats, Floats], share: float
) -> Floats:
    """Raise one coefficient until 90% intervals hold that share of the errors."""
    errors, added, terms = pooled
    needed = (errors / half_width(90, DEGREES_OF_FREEDOM)) ** 2 - added
    for extra in _WIDENINGS:
        raised: Floats = found + extra * np.eye(len(found))[term]
        if np.mean(needed <= np.exp(2 * raised @ terms)) >= share:
            break
    return raised


def _likeliest(errors: Floats, added: Floats, terms: Floats) -> Floats:
    from scipy.optimize import minimize

    def cost(coefficients: Floats) -> tuple[float, Floats]:
        own = np.exp(2 * coefficients @ terms)
        ratio = errors**2 / (own + added) / DEGREES_OF_FREEDOM
        loss = np.log(own + added) + (DEGREES_OF_FREEDOM + 1) * np.log1p(ratio)
        slope = (1 - (DEGREES_OF_FREEDOM + 1) * ratio / (1 + ratio)) * own / (own + added)
        return float(loss.mean()) / 2, terms @ slope / len(errors)

    # Dryness and remoteness may only widen an interval.
    bounds = [(_LEAST_WIDENING, 5.0)] * len(terms)
    bounds[_CONSTANT] = bounds[_RAIN] = (-5.0, 5.0)
    start = np.full(len(terms), _LEAST_WIDENING)
    found: Floats = minimize(cost, start, jac=True, bounds=bounds, tol=1e-12).x
    return found
