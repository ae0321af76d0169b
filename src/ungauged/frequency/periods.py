"""Return periods, and flows between those that are known."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence

import numpy as np

from ungauged.arrays import Floats
from ungauged.errors import InputError


def checked_periods(periods: Iterable[float]) -> tuple[float, ...]:
    """The periods in rising order, once each."""
    ordered = tuple(sorted({float(period) for period in periods}))
    if not ordered:
        raise InputError("No return period was given. Give some in years, such as 2,10,100.")
    for period in ordered:
        if not 1 < period <= 1e6:
            raise InputError(
                f"{period:g} is not a return period. Give years, above 1 and up to a million."
            )
    return ordered


def quantile_name(return_period: float) -> str:
    """The column of a period's flood: `Q100` for 100 years."""
    return f"Q{return_period:g}"


def reduced_variate(period: float) -> float:
    """Gumbel's y = −ln(−ln(1 − 1/T))."""
    return -math.log(-math.log1p(-1 / period))


def interpolate(ln_flows: Floats, known: Sequence[float], wanted: Sequence[float]) -> Floats:
    """Rows of ln Q at `wanted` periods, linear in the reduced variate between the `known` rows.

    The known rows must not fall, and must span the wanted periods.
    """
    result = np.empty((len(wanted), *ln_flows.shape[1:]))
    for row, period in enumerate(wanted):
        above = bisect_left(known, period)
        if known[above] == period:
            result[row] = ln_flows[above]
            continue
        start, here, end = map(reduced_variate, (known[above - 1], period, known[above]))
        low, high = ln_flows[above - 1], ln_flows[above]
        result[row] = np.minimum(low + (here - start) / (end - start) * (high - low), high)
    return result
