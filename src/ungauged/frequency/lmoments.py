"""Sample L-moments of many records at once (Hosking 1990)."""

from typing import NamedTuple

import numpy as np

from ungauged.arrays import Floats


class LMoments(NamedTuple):
    """Mean, L-scale, L-skewness and L-kurtosis, one value a record."""

    l1: Floats
    l2: Floats
    t3: Floats
    t4: Floats


def sample_lmoments(records: Floats) -> LMoments:
    """Unbiased L-moments of each row, ignoring NaN. Those that a row cannot define are NaN.

    They combine b_r = mean of x_(i) · C(i−1, r) / C(n−1, r), over the n sorted values:
    l₁ = b₀, l₂ = 2b₁ − b₀, l₃ = 6b₂ − 6b₁ + b₀, l₄ = 20b₃ − 30b₂ + 12b₁ − b₀, and t_r = l_r / l₂.
    """
    ordered = np.sort(records, axis=1)
    count = np.isfinite(ordered).sum(axis=1)
    # Measuring from the least value makes the scale of a constant record exactly 0.
    weighted = np.nan_to_num(ordered - ordered[:, :1])
    rank = np.arange(ordered.shape[1])
    moments = []
    with np.errstate(divide="ignore", invalid="ignore"):
        for order in range(4):
            moments.append(weighted.sum(axis=1) / count)
            weighted = weighted * (rank - order) / (count - 1 - order)[:, None]
        b0, b1, b2, b3 = moments
        l2 = 2 * b1 - b0
        t3 = (6 * b2 - 6 * b1 + b0) / l2
        t4 = (20 * b3 - 30 * b2 + 12 * b1 - b0) / l2
    return LMoments(b0 + ordered[:, 0], l2, t3, t4)
