"""How wide the `world` model's intervals must be, from gauges held out within training."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.models.estimator import critical_value
from ungauged.models.world.model import DEGREES_OF_FREEDOM
from ungauged.models.world.radial_basis import nearest_nodes
from ungauged.models.world.terms import FitName, regional_remoteness

_FOLDS = 4
_BLOCK_KM = 600
_SEA_KM = 1500
_LEAST_GROUP = 10
"""Fewer gauges cannot show what share of them an interval holds."""

# Places among the parameters: a coefficient for each of `terms.scale_terms`, and then ln τ.
_CONSTANT = 0
_NO_CLIMATE = 1
_RAIN = 2
_CLIMATIC_REMOTENESS = -2
_LN_REGIONAL_ERROR = -1

_OVERALL_COVERAGE = 0.9
_GROUP_COVERAGE = 0.85
"""Above the 80% that is wanted in a new country, which may be worse than any of those seen."""
_MOST_NARROWING = 0.3
_LEAST_COEFFICIENT = 0.02
_CLIMATIC_RANGE = (0.2, 0.4)
"""Few gauges have a rare climate, so the widening for one is only partly left to them."""
_REGIONAL_ERROR_RANGE = (0.05, 2.0)
_INCREMENTS = np.arange(0, 2.5, 0.01)


class ErrorScale(NamedTuple):
    """The fields of `WorldPeriod` by the same names."""

    scale_coefficients: Floats
    regional_error: float
    storm_ln_scale: float | None

    def towards(self, other: "ErrorScale", share: float) -> "ErrorScale":
        blended = (
            None if start is None or end is None else start + share * (end - start)
            for start, end in zip(self, other, strict=True)
        )
        return ErrorScale._make(blended)


class FoldResiduals(NamedTuple):
    """The residuals of one fit at one set of held-out gauges, from one source of climate."""

    residuals: Floats
    """In ln Q, as gauges × return periods; NaN where a gauge gives no flood."""
    land_variance: Floats
    """From the land descriptors that each gauge lacks, likewise."""
    scale_terms: Floats
    """As terms × gauges."""
    weights: Floats
    fit_name: FitName
    source: int
    """Which of the sets of descriptors the gauges were predicted from."""
    whole_group: bool


class _PooledResiduals(NamedTuple):
    """Those of several folds end to end, for one return period."""

    residuals: Floats
    land_variance: Floats
    scale_terms: Floats
    weights: Floats


def fit_error_scales(
    folds: list[FoldResiduals], shares: Floats, median_at: int, growth_at: int
) -> list[ErrorScale]:
    """For each period, whose shares of the growth are 0 at `median_at` and 1 at `growth_at`.

    Those two and the rarer ones are fitted. The others are linear in the share between the two, or
    are the median's below it, so that the interval changes smoothly from one period to the next.
    """
    median, *rare = (_fitted_scale(folds, at) for at in (median_at, *range(growth_at, len(shares))))
    common = [median.towards(rare[0], share) for share in np.clip(shares[:growth_at], 0, 1)]
    return [*common, *rare]


def _fitted_scale(folds: list[FoldResiduals], period: int) -> ErrorScale:
    """The c and τ for which residuals follow Student's t with scale² = exp(2 c·z) + (τ ρ)² + v.

    z are the scale terms, ρ the regional remoteness, and v the land variance. Maximum likelihood
    sets how the width varies. By a rule of our own, parameters are then raised, if need be, until
    90% intervals hold 85% of the residuals in every group that was held out whole, and 90% of all
    those from each source of climate, and of those made without a climate. The storm fit's
    intervals are narrowed as far as the same rule allows.
    """
    full, basic, storm = (
        [fold for fold in folds if fold.fit_name == name] for name in ("full", "basic", "storm")
    )
    parameters = _maximum_likelihood(_pooled(full, period))
    for group in _by_group(full, period):
        parameters = _widened(parameters, [_LN_REGIONAL_ERROR], group, _GROUP_COVERAGE)
    for source in _by_source(full, period):
        parameters = _widened(parameters, [_CONSTANT], source, _OVERALL_COVERAGE)
    for source in _by_source(basic, period):
        parameters = _widened(parameters, [_NO_CLIMATE], source, _OVERALL_COVERAGE)
    both = [_CONSTANT, _LN_REGIONAL_ERROR]
    narrowed = parameters.copy()
    narrowed[both] -= _MOST_NARROWING
    for group in _by_group(storm, period):
        narrowed = _widened(narrowed, both, group, _GROUP_COVERAGE)
    for source in _by_source(storm, period):
        narrowed = _widened(narrowed, both, source, _OVERALL_COVERAGE)
    storm_ln_scale = min(narrowed[_CONSTANT] - parameters[_CONSTANT], 0) if storm else None
    return ErrorScale(parameters[:-1], np.exp(parameters[_LN_REGIONAL_ERROR]), storm_ln_scale)


def inner_folds(position_km: Floats, groups: Ints, seed: int) -> Iterator[tuple[Bools, bool]]:
    """Gauges to hold out at random, by blocks, and by whole groups; and whether the last."""
    random = np.random.default_rng(seed)
    blocks, block_of = nearest_nodes(position_km, _BLOCK_KM)
    at_random = random.permutation(len(block_of)) % _FOLDS
    by_block = (random.permutation(len(blocks)) % _FOLDS)[block_of]
    for fold_of, whole_group in ((at_random, False), (by_block, False), (groups, True)):
        folds = np.unique(fold_of)
        if len(folds) > 1:
            yield from ((fold_of == fold, whole_group) for fold in folds)


def landmasses(position_km: Floats) -> Ints:
    """Groups parted by wide gaps, or else compact quarters of the one group that there is."""
    from scipy.cluster.hierarchy import fcluster, linkage

    groups: Ints = fcluster(linkage(position_km.T, "single"), _SEA_KM, "distance")
    if groups.max() == 1:
        groups = fcluster(linkage(position_km.T, "ward"), _FOLDS, "maxclust")
    return groups


def _by_source(folds: list[FoldResiduals], period: int) -> Iterator[_PooledResiduals]:
    for source in sorted({fold.source for fold in folds}):
        yield _pooled([fold for fold in folds if fold.source == source], period)


def _by_group(folds: list[FoldResiduals], period: int) -> Iterator[_PooledResiduals]:
    for fold in folds:
        if fold.whole_group and np.isfinite(fold.residuals[:, period]).sum() >= _LEAST_GROUP:
            yield _pooled([fold], period)


def _pooled(folds: list[FoldResiduals], period: int) -> _PooledResiduals:
    residuals = np.hstack([fold.residuals[:, period] for fold in folds])
    known = np.isfinite(residuals)
    weights = np.hstack([fold.weights for fold in folds])[known]
    return _PooledResiduals(
        residuals[known],
        np.hstack([fold.land_variance[:, period] for fold in folds])[known],
        np.hstack([fold.scale_terms for fold in folds])[:, known],
        weights / weights.sum(),
    )


def _variances(parameters: Floats, scale_terms: Floats) -> tuple[Floats, Floats]:
    """The local part of the squared scale, exp(2 c·z), and the regional part, (τ ρ)²."""
    regional_error = np.exp(parameters[_LN_REGIONAL_ERROR]) * regional_remoteness(scale_terms)
    return np.exp(2 * parameters[:-1] @ scale_terms), regional_error**2


def _widened(
    parameters: Floats, places: list[int], pooled: _PooledResiduals, coverage: float
) -> Floats:
    """Raise some parameters together until 90% intervals hold that share of the residuals."""
    needed = (pooled.residuals / critical_value(90, DEGREES_OF_FREEDOM)) ** 2 - pooled.land_variance
    raised = parameters.copy()
    for increment in _INCREMENTS:
        raised[places] = parameters[places] + increment
        if pooled.weights @ (needed <= sum(_variances(raised, pooled.scale_terms))) >= coverage:
            break
    return raised


def _maximum_likelihood(pooled: _PooledResiduals) -> Floats:
    """The parameters that minimise the weighted mean of ½ ln s² + ½ (ν + 1) ln(1 + r² / ν s²).

    That is the negative log density of Student's t with ν degrees of freedom and scale s, less a
    constant, at a residual r.
    """
    from scipy.optimize import minimize

    residuals, land_variance, scale_terms, weights = pooled

    def objective(parameters: Floats) -> tuple[float, Floats]:
        local, regional = _variances(parameters, scale_terms)
        squared_scale = local + regional + land_variance
        ratio = residuals**2 / squared_scale / DEGREES_OF_FREEDOM
        loss = np.log(squared_scale) + (DEGREES_OF_FREEDOM + 1) * np.log1p(ratio)
        slope = weights * (1 - (DEGREES_OF_FREEDOM + 1) * ratio / (1 + ratio)) / squared_scale
        return float(weights @ loss) / 2, np.append(scale_terms @ (slope * local), slope @ regional)

    # Dryness and remoteness may only widen an interval.
    bounds = np.tile((_LEAST_COEFFICIENT, 5.0), (len(scale_terms) + 1, 1))
    bounds[[_CONSTANT, _RAIN]] = (-5.0, 5.0)
    bounds[_CLIMATIC_REMOTENESS] = _CLIMATIC_RANGE
    bounds[_LN_REGIONAL_ERROR] = np.log(_REGIONAL_ERROR_RANGE)
    start = np.clip(0, *bounds.T)
    start[[_CONSTANT, _LN_REGIONAL_ERROR]] = -1
    best: Floats = minimize(objective, start, jac=True, bounds=bounds, tol=1e-12).x
    return best
