"""The error in gauges' log10 floods that comes of short records (Tasker and Stedinger, 1989)."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ungauged.arrays import Floats
from ungauged.frequency.bulletin17 import frequency_factor
from ungauged.models.least_squares import ordinary

_KM_PER_MILE = 1.609
_LEAST_SHARED_YEARS = 10
_LEAST_PAIRS = 20
_MOST_PAIRS = 20_000


class Records(NamedTuple):
    """The length, standard deviation and skew of each gauge's log10 annual maxima."""

    years: Floats
    deviation: Floats
    skew: Floats

    @classmethod
    def of(cls, logs: Floats) -> Self:
        """`logs` is gauges × years, NaN where there is none. Each needs three years."""
        years = np.isfinite(logs).sum(axis=1).astype(float)
        offsets = logs - np.nanmean(logs, axis=1, keepdims=True)
        deviation = np.sqrt(np.nansum(offsets**2, axis=1) / (years - 1))
        third = np.nansum(offsets**3, axis=1) * years / ((years - 1) * (years - 2))
        return cls(years, deviation, third / np.maximum(deviation, 1e-9) ** 3)


@dataclass(frozen=True)
class Decay:
    """The correlation of floods d km apart, θ^(d / (αd + 1)). The defaults are WREG's."""

    theta: float = 0.98 ** (1 / _KM_PER_MILE)
    alpha: float = 0.01 / _KM_PER_MILE

    def at(self, distance_km: Floats) -> Floats:
        return np.power(self.theta, distance_km / (self.alpha * distance_km + 1))


def variances(records: Records, return_period: float) -> Floats:
    """Each gauge's variance, from the region's mean deviation, skew and frequency factor."""
    factor = frequency_factor(records.skew, 1 / return_period).mean()
    skew, deviation = records.skew.mean(), records.deviation.mean()
    shape = 1 + factor * skew + factor**2 / 2 * (1 + 0.75 * skew**2)
    each: Floats = deviation**2 * shape / records.years
    return each


def covariances(
    records: Records, return_period: float, design: Floats, shared: Floats, correlation: Floats
) -> Floats:
    """The covariance of each pair of gauges, which have `shared` years in common.

    Deviations are regressed on the `design`, lest a gauge's weight follow its own error.
    """
    smooth = records.deviation - ordinary(design, records.deviation).residuals
    scale = np.maximum(smooth, records.deviation.min()) / records.years
    factor = frequency_factor(records.skew, 1 / return_period)
    tilt = factor * records.skew
    shape = 1 + np.add.outer(tilt, tilt) / 2 + 0.375 * np.outer(tilt, tilt)
    shape += correlation * np.outer(factor, factor) / 2
    pairs: Floats = correlation * shared * np.outer(scale, scale) * shape
    return pairs


def shared_years(logs: Floats) -> Floats:
    """How many years each pair of records has in common."""
    known = np.isfinite(logs).astype(float)
    return known @ known.T


def fit_decay(logs: Floats, distance_km: Floats) -> Decay:
    """The decay that fits pairs of records best, each weighted by its shared years."""
    from scipy.optimize import least_squares

    shared, observed = shared_years(logs), _correlations(logs)
    pairs = np.flatnonzero(np.triu((shared >= _LEAST_SHARED_YEARS) & np.isfinite(observed), 1))
    if len(pairs) < _LEAST_PAIRS:
        return Decay()
    pairs = pairs[:: 1 + len(pairs) // _MOST_PAIRS]
    apart, seen, weight = distance_km.flat[pairs], observed.flat[pairs], np.sqrt(shared.flat[pairs])
    best = least_squares(
        lambda trial: weight * (Decay(*trial).at(apart) - seen),
        [Decay.theta, Decay.alpha],
        bounds=([0.01, 0], [0.9999, 1]),
        x_scale=0.01,
    )
    return Decay(*best.x)


def _correlations(logs: Floats) -> Floats:
    """Pearson's correlation of each pair of records, over the years that they share."""
    known, values = np.isfinite(logs).astype(float), np.nan_to_num(logs)
    count, total = shared_years(logs), values @ known.T
    spread = count * (values**2 @ known.T) - total**2
    spread[spread < 1e-9] = np.nan
    pearson: Floats = (count * (values @ values.T) - total * total.T) / np.sqrt(spread * spread.T)
    return pearson
