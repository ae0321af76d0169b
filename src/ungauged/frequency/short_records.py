"""Floods from records too short for a curve of three parameters, and any record's sampling error.

A few years give no design flood by themselves. They are only ever weighted with a regional model.
"""

from collections.abc import Sequence
from math import exp, lgamma, sqrt
from statistics import NormalDist

import numpy as np

from ungauged.arrays import Floats

SHORTEST_YEARS = 3
_MOST_SKEW_VARIANCE = 0.3
"""What is known of a skew with no record: the mean square error of Bulletin 17B's map."""


def lognormal_floods(maxima: Floats, periods: Sequence[float]) -> Floats:
    """Q_T = exp(m + z s/c₄), where m and s are the mean and standard deviation of ln Q.

    z is the normal deviate of 1 − 1/T, and c₄ = √(2/(n − 1)) Γ(n/2) / Γ((n − 1)/2) removes the bias
    of s in n years.
    """
    logs, years = np.log(maxima), len(maxima)
    c4 = sqrt(2 / (years - 1)) * exp(lgamma(years / 2) - lgamma((years - 1) / 2))
    floods: Floats = np.exp(logs.mean() + normal_deviates(periods) * logs.std(ddof=1) / c4)
    return floods


def sampling_covariance(periods: Sequence[float], years: float, ln_sd: float) -> Floats:
    """Of the errors in a record's ln floods at pairs of periods, with normal deviates z and z′.

        σ² (1/n + z z′ / 2(n − 1) + V (z² − 1)(z′² − 1) / 36)

    The terms are the errors of the mean, the standard deviation σ and the skew, for a log-Pearson
    III whose skew is near 0 (after Kite 1977, chapter 9). The skew's variance V is 6/n, or 0.3 if
    that is less.
    """
    z = normal_deviates(periods)
    skew_variance = min(6 / years, _MOST_SKEW_VARIANCE)
    of_skew = skew_variance * np.outer(z**2 - 1, z**2 - 1) / 36
    return ln_sd**2 * (1 / years + np.outer(z, z) / (2 * (years - 1)) + of_skew)


def normal_deviates(periods: Sequence[float]) -> Floats:
    """The z that a standard normal variable exceeds with chance 1/T."""
    return np.array([NormalDist().inv_cdf(1 - 1 / period) for period in periods])
