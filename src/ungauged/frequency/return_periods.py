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


def gringorten_periods(flows: Floats, thresholds: Floats | Sequence[float] = ()) -> Floats:
    """T = (n + 0.12) / (rank − 0.44) for each of n flows, from the largest (Gringorten 1963).

    `thresholds` has one for each further year, whose flood is only known to lie below it. They cut
    the flows into bands. From the top down, each band takes its share of the years that are known
    to lie in it or below it, and its flows are spread over that (Hirsch and Stedinger 1987).
    """
    order = np.argsort(-flows, kind="stable")
    chances, rarer, placed = np.empty(len(flows)), 0.0, 0
    for threshold in (*np.unique(thresholds)[::-1], -np.inf):
        band = order[placed : np.sum(flows >= threshold)]
        if len(band):
            years = len(flows) - placed + np.sum(np.less_equal(thresholds, threshold))
            share = (1 - rarer) * len(band) / years
            chances[band] = rarer + share * (np.arange(len(band)) + 0.56) / (len(band) + 0.12)
            rarer, placed = rarer + share, placed + len(band)
    return 1 / chances


def check_level(level: float) -> None:
    """A fraction such as 0.95 is refused, since as a percentage it gives almost no width."""
    if not 1 < level < 100:
        raise InputError(
            f"{level:g} is not a level.", "Give a percentage between 1 and 100, such as 90."
        )
