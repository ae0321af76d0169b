"""Carrying a model's curve from Q2 down to 1.5 years, and from Q100 up to 1,000."""

from collections.abc import Sequence

import numpy as np

from ungauged.arrays import Floats
from ungauged.frequency.return_periods import interpolate, period_of, reduced_variate
from ungauged.frequency.short_records import normal_deviates
from ungauged.models.estimator import LnQuantiles, critical_value

COMMONEST_PERIOD = 1.5
RAREST_SUPPORTED = 100.0
"""Records of a few decades say little of rarer floods, which are flagged `extrapolated`."""
_RARE_PERIODS = (150.0, 200.0, 300.0, 500.0, 700.0, 1000.0)
_LARGEST_SHAPE = 0.5
_SHAPE_ERROR = 0.0105


def extended_periods(known: Sequence[float]) -> tuple[float, ...]:
    """The periods of `extended`. A curve that does not span Q2 to Q100 is left as it is."""
    if known[0] > 2 or known[-1] < RAREST_SUPPORTED:
        return tuple(known)
    commoner = (COMMONEST_PERIOD,) if known[0] > COMMONEST_PERIOD else ()
    return (*commoner, *known, *(period for period in _RARE_PERIODS if period > known[-1]))


def extended(quantiles: LnQuantiles, known: Sequence[float], level: float) -> LnQuantiles:
    """The quantiles, which must not fall, with rows for the further `extended_periods`.

    Above the last period the curve is the GEV through three of its own floods, Q₁ to Q₃, at reduced
    variates y that are Δ apart:

        Q = Q₃ + (Q₃ − Q₂) (exp(k (y − y₃)) − 1) / (1 − exp(−k Δ))
        k = ln((Q₃ − Q₂) / (Q₂ − Q₁)) / Δ, held within ±0.5

    The variance of ln Q grows by (0.0105 ln(Q₃/Q₁))² (y⁴ − y₃⁴). That rule is our own, and follows
    the errors at British gauges. Below the first period ln Q is straight in the normal deviate.
    """
    periods = extended_periods(known)
    rarer = [period for period in periods if period > known[-1]]
    parts = [np.array(quantiles)]
    if periods[0] < known[0]:
        z = normal_deviates([periods[0], known[0], 5])
        first, second = interpolate(quantiles.estimate, known, [known[0], 5])
        parts.insert(0, parts[0][:, :1] - (second - first) * (z[1] - z[0]) / (z[2] - z[1]))
    if rarer:
        estimate, added_variance = _upper_tail(quantiles.estimate, known, rarer)
        added_square = critical_value(level) ** 2 * added_variance
        last, lower, upper = (part[-1] for part in quantiles)
        below, above = (np.sqrt((bound - last) ** 2 + added_square) for bound in (lower, upper))
        parts.append(np.array([estimate, estimate - below, estimate + above]))
    return LnQuantiles(*np.concatenate(parts, axis=1))


def _upper_tail(
    ln_flows: Floats, known: Sequence[float], rarer: Sequence[float]
) -> tuple[Floats, Floats]:
    """ln Q at the rarer periods, and the variance that they add."""
    last_y = reduced_variate(known[-1])
    step = (last_y - reduced_variate(2)) / 2
    three = interpolate(ln_flows, known, [2, period_of(last_y - step), known[-1]])
    low, middle, high = np.exp(three)
    shape = np.log((high - middle + 1e-12) / (middle - low + 1e-12)) / step
    shape = np.clip(np.where(np.abs(shape) < 1e-6, 1e-6, shape), -_LARGEST_SHAPE, _LARGEST_SHAPE)
    y = np.array([[reduced_variate(period)] for period in rarer])
    flows = high - (high - middle) * np.expm1(shape * (y - last_y)) / np.expm1(-shape * step)
    return np.log(flows), (_SHAPE_ERROR * (three[2] - three[0])) ** 2 * (y**4 - last_y**4)
