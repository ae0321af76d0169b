"""The multiple Grubbs-Beck test for potentially influential low floods (Cohn et al. 2013)."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ungauged.arrays import Floats

LEAST_TESTED_YEARS = 10
_OUTWARD_SIGNIFICANCE = 0.005
_INWARD_SIGNIFICANCE = 0.10
_NORMAL_SCORES = np.linspace(-6, 6, 49)
"""Where an order statistic's distribution is sampled, for the trapezoidal rule."""
_MOST_EXACT_FREEDOM = 20
_ZERO_FLOW = 1e-100
"""Stands for zero, so far below any flow that the unit makes no difference."""


def low_outlier_threshold(flows: Floats) -> float:
    """The smallest flow that is no low outlier; 0 if there are none. A zero is always one.

    Two sweeps go over the lower half of the record. Outward from the median, the first flood with
    p < 0.005 is an outlier, with all below it. Inward from the smallest, floods are outliers for
    as long as p < 0.10. The sweep that finds more stands.
    """
    ranked = np.sort(flows)
    count = int(np.sum(ranked == 0))
    if len(ranked) >= LEAST_TESTED_YEARS:
        p = p_values(ranked)
        outward = np.flatnonzero(p < _OUTWARD_SIGNIFICANCE).max(initial=-1) + 1
        inward = np.cumprod(p < _INWARD_SIGNIFICANCE).sum()
        count = max(count, outward, inward)
    return float(ranked[count]) if 0 < count < len(ranked) else 0.0


def p_values(ranked: Floats) -> Floats:
    """For each flood in the lower half, the chance of one so low in a lognormal record.

    The r-th smallest log flow x has ω = (x − M) / S, where M and S are the mean and standard
    deviation of those above it. Given x, the chance of a lower ω is a non-central t probability,
    which is averaged over the distribution of the r-th smallest of n normal values.
    """
    half = len(ranked) // 2
    logs = np.log10(np.maximum(ranked, _ZERO_FLOW))
    is_above = np.arange(len(ranked)) > np.arange(half)[:, None]
    above = np.broadcast_to(logs, is_above.shape)
    mean, sd = above.mean(axis=1, where=is_above), above.std(axis=1, where=is_above, ddof=1)
    # Equal floods have a standard deviation of rounding error, and give no test.
    omega = (logs[:half] - mean) / np.where(ranked[1 : half + 1] < ranked[-1], sd, np.inf)
    null = _null_distribution(len(ranked))
    t = -(omega[:, None] + null.slope) * null.scale
    weights = np.exp(-(_NORMAL_SCORES**2) / 2)
    return _noncentral_t_above(t, null.freedom, null.noncentrality) @ weights / weights.sum()


class _NullDistribution(NamedTuple):
    """−(ω + slope) × scale is a non-central t. Arrays are by rank, and value of that rank's x."""

    slope: Floats
    scale: Floats
    freedom: Floats
    noncentrality: Floats


@cache
def _null_distribution(years: int) -> _NullDistribution:
    """The k floods above x are a sample of a normal distribution cut off at x.

    Their S² is taken as a gamma variable with its true mean and variance. M − λS, with
    λ = Cov(M, S) / Var(S), is taken as normal and independent of S.
    """
    from scipy.special import betaincinv, ndtr, ndtri, poch

    rank = np.arange(1, years // 2 + 1)[:, None]
    k = years - rank
    x = ndtri(betaincinv(rank, k + 1, ndtr(_NORMAL_SCORES)))
    mean = np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi) / ndtr(-x)
    raw_2 = 1 + x * mean
    raw_3 = (2 + x**2) * mean
    raw_4 = 3 * raw_2 + x**3 * mean
    variance = raw_2 - mean**2
    third = raw_3 - 3 * raw_2 * mean + 2 * mean**3
    fourth = raw_4 - 4 * raw_3 * mean + 6 * raw_2 * mean**2 - 3 * mean**4

    variance_of_s2 = (fourth - variance**2) / k + 2 * variance**2 / (k * (k - 1))
    gamma_shape = variance**2 / variance_of_s2
    mean_of_s = np.sqrt(variance / gamma_shape) * poch(gamma_shape, 0.5)
    covariance = third / np.sqrt(k * (k - 1)) / (2 * mean_of_s)
    slope = covariance / (variance - mean_of_s**2)
    # The approximation can go negative, in short records and at values of x that have no weight.
    residual_sd = np.sqrt(np.maximum(variance / k - slope * covariance, 1e-3 * variance / k))
    return _NullDistribution(
        slope,
        scale=np.sqrt(variance) / residual_sd,
        freedom=2 * gamma_shape,
        noncentrality=(mean - slope * mean_of_s - x) / residual_sd,
    )


def _noncentral_t_above(t: Floats, freedom: Floats, noncentrality: Floats) -> Floats:
    """Beyond 20 degrees of freedom ν this is Φ((δ − t (1 − 1/4ν)) / √(1 + t²/2ν)).

    That is formula 26.7.10 of Abramowitz and Stegun. It gives PeakFQ's p-values, and so the
    Bulletin's outliers: the exact function makes 38 of the 30 at Orestimba Creek.
    """
    from scipy.special import nctdtr, ndtr

    chance = ndtr((noncentrality - t * (1 - 1 / (4 * freedom))) / np.sqrt(1 + t**2 / (2 * freedom)))
    few = freedom <= _MOST_EXACT_FREEDOM
    exact = 1 - nctdtr(freedom[few], noncentrality[few], t[few])
    # Far out in a tail, the exact function gives up.
    chance[few] = np.where(np.isnan(exact), chance[few], exact)
    return chance
