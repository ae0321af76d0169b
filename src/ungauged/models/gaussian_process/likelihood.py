"""Choosing the covariance's settings, by the marginal likelihood under weak priors.

The priors keep a handful of gauges sound: with little evidence the process is a ridge regression.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Floats
from ungauged.models.gaussian_process import covariance
from ungauged.models.gaussian_process.covariance import INTERCEPT_VARIANCE, Points, Shape

_RELEVANCE, _RELEVANCE_LN_SPREAD = 0.15, 0.7
_UNREST_SPREAD = 0.1
_VARIANCE_LN_SPREAD = 1.5
_MOST_STEPS = 40


@dataclass(frozen=True)
class Sample:
    """Gauges and one quantity at each, with the variance of its sampling error."""

    points: Points
    values: Floats
    noise: Floats


def fit_shape(samples: Sequence[Sample], scales_km: Floats) -> tuple[Shape, Floats]:
    """The shape, and the variance of each part and last of the gauges' own errors."""
    count = samples[0].points.features.shape[1]
    usual = _usual_variances(samples, len(scales_km))
    start = np.concatenate([np.full(count, np.log(_RELEVANCE)), np.zeros(count), usual])
    spread = np.repeat(
        [_RELEVANCE_LN_SPREAD, _UNREST_SPREAD, _VARIANCE_LN_SPREAD], [count, count, len(usual)]
    )

    def unpacked(settings: Floats) -> tuple[Shape, Floats]:
        relevance, unrest, variances = np.split(settings, [count, 2 * count])
        return Shape(np.exp(relevance), unrest, scales_km), np.exp(variances)

    mapped = [_fields_among(sample.points, scales_km) for sample in samples]

    def cost(settings: Floats) -> Floats:
        each = (
            _shape_cost(s, f, *unpacked(settings)) for s, f in zip(samples, mapped, strict=True)
        )
        return np.sum(list(each), axis=0)

    return unpacked(_most_probable(cost, start, spread))


def fit_variances(samples: Sequence[Sample], shape: Shape) -> Floats:
    """The variances alone, for another quantity at the same gauges."""
    start = _usual_variances(samples, len(shape.scales_km))
    among = [covariance.parts_among(sample.points, shape) for sample in samples]

    def cost(settings: Floats) -> Floats:
        variances, total = np.exp(settings), np.zeros(len(settings) + 1)
        for sample, parts in zip(samples, among, strict=True):
            own = variances[-1] * shape.amplitude(sample.points) ** 2
            value, slope = _surprise(np.tensordot(variances[:-1], parts, 1), own, sample)
            by_part = variances[:-1] * np.tensordot(parts, slope, 2)
            total += np.concatenate([[value], by_part, [own @ np.diag(slope)]])
        return total

    return np.exp(_most_probable(cost, start, np.full(len(start), _VARIANCE_LN_SPREAD)))


def _usual_variances(samples: Sequence[Sample], scales: int) -> Floats:
    """The priors' medians, as logarithms: shares of the quantity's whole variance."""
    whole = max(np.concatenate([sample.values for sample in samples]).var(), 1e-4)
    return np.log(whole * np.array([0.03, 0.3, 0.3, *[0.05] * (scales - 1), 0.03]))


def _most_probable(cost: Callable[[Floats], Floats], start: Floats, spread: Floats) -> Floats:
    """Minimise `cost`, which gives its value and then its gradient, plus a normal prior."""
    from scipy.optimize import minimize

    def with_prior(steps: Floats) -> tuple[float, Floats]:
        found = cost(start + steps * spread)
        return found[0] + steps @ steps / 2, found[1:] * spread + steps

    options = {"maxiter": _MOST_STEPS, "ftol": 0, "gtol": 0.2}
    bounds = [(-5, 5)] * len(start)
    best = minimize(
        with_prior, 0 * start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    return start + best.x * spread


def _fields_among(points: Points, scales_km: Floats) -> Floats:
    among = np.array(list(covariance.fields(points, points, scales_km)))
    among[:, range(len(points)), range(len(points))] = covariance.own_fields(points, scales_km)
    return among


def _surprise(signal: Floats, own: Floats, sample: Sample) -> tuple[float, Floats]:
    """The negative log likelihood, and its derivative by each entry of the covariance."""
    from scipy.linalg import lapack

    whole = signal + INTERCEPT_VARIANCE
    whole[np.diag_indices_from(whole)] += own + sample.noise
    factor, _ = lapack.dpotrf(whole, lower=True)
    inverse, _ = lapack.dpotri(factor, lower=True)
    inverse += np.tril(inverse, -1).T
    weights = inverse @ sample.values
    value = sample.values @ weights / 2 + np.log(np.diag(factor)).sum()
    return float(value), (inverse - np.outer(weights, weights)) / 2


def _shape_cost(sample: Sample, fields: Floats, shape: Shape, variances: Floats) -> Floats:
    """The negative log likelihood, then its gradient in the order of `fit_shape`'s settings."""
    points, amplitude = sample.points, shape.amplitude(sample.points)
    apart = covariance.separation(points, points, shape)
    decay = np.exp(-apart)
    straight = variances[0] * (points.features @ points.features.T)
    smooth = variances[1] * (1 + apart) * decay
    fading = decay * decay * np.outer(amplitude, amplitude)
    alike, field_sum = (1 + 2 * apart) * fading, np.tensordot(variances[2:-1], fields, 1)
    own = variances[-1] * amplitude**2
    value, slope = _surprise(straight + smooth + alike * field_sum, own, sample)

    # Both Matérn terms change with a length scale as (that descriptor's squared distance) × `pull`.
    pull = slope * (variances[1] * decay + 4 * fading * field_sum)
    scaled = points.features * (np.sqrt(3) * shape.relevance)
    by_relevance = -2 * (scaled**2 * pull.sum(axis=1)[:, None] - scaled * (pull @ scaled)).sum(
        axis=0
    )
    on_fields, on_own = slope * alike, own * np.diag(slope)
    by_gauge = (on_fields * field_sum).sum(axis=1) + on_own
    return np.concatenate(
        [
            [value],
            by_relevance,
            2 * by_gauge @ covariance.clipped(points.features),
            [np.vdot(slope, straight), np.vdot(slope, smooth)],
            variances[2:-1] * np.tensordot(fields, on_fields, 2),
            [on_own.sum()],
        ]
    )
