"""How wide the `world` model's intervals must be, from gauges held out within training."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.models.estimator import critical_value
from ungauged.models.world.model import DEGREES_OF_FREEDOM
from ungauged.models.world.radial_basis import nearest_nodes

_FOLDS = 4
_BLOCK_KM = 600
_SEA_KM = 1500

# Places among `terms.scale_terms`.
_CONSTANT = 0
_NO_CLIMATE = 1
_RAIN = 2
_COARSEST_REMOTENESS = -2

_LEAST_COEFFICIENT = 0.02
_INCREMENTS = np.arange(0, 1.5, 0.01)


class FoldResiduals(NamedTuple):
    """The residuals of one fit at one set of held-out gauges."""

    residuals: Floats
    """In ln Q, as gauges × return periods."""
    land_variance: Floats
    """From the land descriptors that each gauge lacks, likewise."""
    scale_terms: Floats
    """As terms × gauges."""
    has_climate: bool
    whole_landmass: bool


class _PooledResiduals(NamedTuple):
    """Those of several folds end to end, for one return period."""

    residuals: Floats
    land_variance: Floats
    scale_terms: Floats


def fit_error_scale(folds: list[FoldResiduals], period: int) -> Floats:
    """The c for which residuals follow Student's t with scale² = exp(2 c·z) + v.

    z are the scale terms, and v the land variance. Maximum likelihood sets how the width varies.
    By a rule of our own, one coefficient at a time is then raised, if need be, until 90% intervals
    hold 90% of the residuals, 80% in every landmass, and 90% of those made without a climate.
    """
    full = [fold for fold in folds if fold.has_climate]
    basic = [fold for fold in folds if not fold.has_climate]
    pooled = _pooled(full, period)
    coefficients = _widened(_maximum_likelihood(pooled), _CONSTANT, pooled, 0.9)
    for fold in full:
        if fold.whole_landmass:
            landmass = _pooled([fold], period)
            coefficients = _widened(coefficients, _COARSEST_REMOTENESS, landmass, 0.8)
    return _widened(coefficients, _NO_CLIMATE, _pooled(basic, period), 0.9)


def inner_folds(position_km: Floats, seed: int) -> Iterator[tuple[Bools, bool]]:
    """Gauges to hold out at random, by blocks, and by whole landmasses; and whether the last."""
    random = np.random.default_rng(seed)
    blocks, block_of = nearest_nodes(position_km, _BLOCK_KM)
    at_random = random.permutation(len(block_of)) % _FOLDS
    by_block = (random.permutation(len(blocks)) % _FOLDS)[block_of]
    by_landmass = _landmasses(position_km)
    for fold_of, whole_landmass in ((at_random, False), (by_block, False), (by_landmass, True)):
        folds = np.unique(fold_of)
        if len(folds) > 1:
            yield from ((fold_of == fold, whole_landmass) for fold in folds)


def _landmasses(position_km: Floats) -> Ints:
    """Groups parted by wide gaps, or else compact quarters of the one group that there is."""
    from scipy.cluster.hierarchy import fcluster, linkage

    groups: Ints = fcluster(linkage(position_km.T, "single"), _SEA_KM, "distance")
    if groups.max() == 1:
        groups = fcluster(linkage(position_km.T, "ward"), _FOLDS, "maxclust")
    return groups


def _pooled(folds: list[FoldResiduals], period: int) -> _PooledResiduals:
    return _PooledResiduals(
        np.hstack([fold.residuals[:, period] for fold in folds]),
        np.hstack([fold.land_variance[:, period] for fold in folds]),
        np.hstack([fold.scale_terms for fold in folds]),
    )


def _widened(coefficients: Floats, term: int, pooled: _PooledResiduals, coverage: float) -> Floats:
    """Raise one coefficient until 90% intervals hold that share of the residuals."""
    needed = (pooled.residuals / critical_value(90, DEGREES_OF_FREEDOM)) ** 2 - pooled.land_variance
    raised = coefficients.copy()
    for increment in _INCREMENTS:
        raised[term] = coefficients[term] + increment
        if np.mean(needed <= np.exp(2 * raised @ pooled.scale_terms)) >= coverage:
            break
    return raised


def _maximum_likelihood(pooled: _PooledResiduals) -> Floats:
    """The c that minimises the mean of ½ ln s² + ½ (ν + 1) ln(1 + r² / ν s²).

    That is the negative log density of Student's t with ν degrees of freedom and scale s, less a
    constant, at a residual r.
    """
    from scipy.optimize import minimize

    residuals, land_variance, scale_terms = pooled

    def objective(coefficients: Floats) -> tuple[float, Floats]:
        modelled = np.exp(2 * coefficients @ scale_terms)
        squared_scale = modelled + land_variance
        ratio = residuals**2 / squared_scale / DEGREES_OF_FREEDOM
        loss = np.log(squared_scale) + (DEGREES_OF_FREEDOM + 1) * np.log1p(ratio)
        slope = (1 - (DEGREES_OF_FREEDOM + 1) * ratio / (1 + ratio)) * modelled / squared_scale
        return float(loss.mean()) / 2, scale_terms @ slope / len(residuals)

    # Dryness and remoteness may only widen an interval.
    bounds = [(_LEAST_COEFFICIENT, 5.0)] * len(scale_terms)
    bounds[_CONSTANT] = bounds[_RAIN] = (-5.0, 5.0)
    start = np.full(len(scale_terms), _LEAST_COEFFICIENT)
    best: Floats = minimize(objective, start, jac=True, bounds=bounds, tol=1e-12).x
    return best
