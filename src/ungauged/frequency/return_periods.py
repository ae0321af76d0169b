"""Return periods, plotting positions, and the level of an interval."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence

import numpy as np

from ungauged.arrays import Floats
from ungauged.errors import InputError

DEFAULT_RETURN_PERIODS = (2.0, 5.0, 10.0, 20.0, 25.0, 50.0, 100.0)


def checked_periods(periods: Iterable[float]) -> tuple[float, ...]:
    """The periods in rising order, once each."""
    ordered = tuple(sorted({float(period) for period in periods}))
    if not ordered:
        raise InputError("No return period was given.", "Give some in years, such as 2,10,100.")
    for period in ordered:
        if not 1 < period <= 1e6:
            raise InputError(
                f"{period:g} is not a return period.", "Give years, above 1 and up to a million."
            )
    return ordered


def reduced_variate(period: float) -> float:
    """Gumbel's y = −ln(−ln(1 − 1/T))."""
    return -math.log(-math.log1p(-1 / period))


def period_of(variate: float) -> float:
    """The return period of a reduced variate."""
    return -1 / math.expm1(-math.exp(-variate))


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


def gringorten_periods(flows: Floats, great: int = 0, span_years: float = 1) -> Floats:
    """T = (n + 0.12) / (rank − 0.44) for each of n flows, from the largest (Gringorten 1963).

    If the `great` largest are known to be all such floods of `span_years`, they share the chance
    great / span, and the other years share the rest (Hirsch and Stedinger 1987).
    """
    rank = np.empty(len(flows))
    rank[np.argsort(-flows, kind="stable")] = np.arange(1, len(flows) + 1)
    share = great / span_years
    above = share * (rank - 0.44) / (great + 0.12)
    below = share + (1 - share) * (rank - great - 0.44) / (len(flows) - great + 0.12)
    return 1 / np.where(rank <= great, above, below)


def check_level(level: float) -> None:
    """A fraction such as 0.95 is refused, since as a percentage it gives almost no width."""
    if not 1 < level < 100:
        raise InputError(
            f"{level:g} is not a level.", "Give a percentage between 1 and 100, such as 90."
        )
