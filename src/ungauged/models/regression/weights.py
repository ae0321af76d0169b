"""How much each gauge counts in a regression, by the sampling error of its record.

The errors follow Tasker and Stedinger (1989).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ungauged.arrays import Bools, Floats
from ungauged.errors import InputError
from ungauged.frequency.bulletin17 import frequency_factor
from ungauged.models.fitting import Gauges
from ungauged.models.position import distances_km
from ungauged.models.regression.least_squares import Line, generalised, ordinary, weighted

_KM_PER_MILE = 1.609
_LEAST_SHARED_YEARS = 10
_LEAST_PAIRS = 20
_MOST_PAIRS = 20_000
_LEAST_YEARS = 3
_MOST_FOR_GLS = 5000


Solver = Callable[[Floats, float], Line]
"""Fits the gauges' log10 floods of one return period."""


def _ordinary(gauges: Gauges, design: Floats) -> Solver:
    return lambda logs, period: ordinary(design, logs)


def _weighted(gauges: Gauges, design: Floats) -> Solver:
    records = LogMoments.of(_log_maxima(gauges, "wls"))
    return lambda logs, period: weighted(design, logs, variances(records, period))


def _generalised(gauges: Gauges, design: Floats) -> Solver:
    if len(gauges) > _MOST_FOR_GLS:
        raise InputError(
            f"gls takes at most {_MOST_FOR_GLS:,} gauges, since it works on every pair.",
            "Use <weights=wls>.",
        )
    maxima = _log_maxima(gauges, "gls")
    lon, lat = gauges.sites.lon, gauges.sites.lat
    if lon is None or lat is None:
        lon = lat = np.full(len(gauges), np.nan)
    _require(gauges, np.isfinite(lon + lat), "gls needs each gauge's lon and lat", "wls")
    apart_km = distances_km(lon, lat)
    shared = shared_years(maxima)
    correlation = fit_decay(maxima, apart_km).at(apart_km)
    records = LogMoments.of(maxima)
    return lambda logs, period: generalised(
        design, logs, covariances(records, period, design, shared, correlation)
    )


WEIGHTS: dict[str, Callable[[Gauges, Floats], Solver]] = {
    "ols": _ordinary,
    "wls": _weighted,
    "gls": _generalised,
}


class LogMoments(NamedTuple):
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
class CorrelationDecay:
    """ρ = θ^(d / (αd + 1)), the correlation of floods d km apart. The defaults are WREG's."""

    theta: float = 0.98 ** (1 / _KM_PER_MILE)
    alpha: float = 0.01 / _KM_PER_MILE

    def at(self, distance_km: Floats) -> Floats:
        return np.power(self.theta, distance_km / (self.alpha * distance_km + 1))


def variances(records: LogMoments, return_period: float) -> Floats:
    """Each gauge's sampling variance of log10 Q: σ²/n (1 + K g + K²/2 (1 + ¾ g²)).

    n is the length of its record. σ, g and K are the means, over the gauges, of the standard
    deviation, the skew and the Pearson III frequency factor.
    """
    factor = frequency_factor(records.skew, 1 / return_period).mean()
    skew, deviation = records.skew.mean(), records.deviation.mean()
    shape = 1 + factor * skew + factor**2 / 2 * (1 + 0.75 * skew**2)
    by_gauge: Floats = deviation**2 * shape / records.years
    return by_gauge


def covariances(
    records: LogMoments, return_period: float, design: Floats, shared: Floats, correlation: Floats
) -> Floats:
    """The sampling covariance of log10 Q at each pair of gauges:

        ρ m σᵢ σⱼ / (nᵢ nⱼ) × (1 + (Kᵢ gᵢ + Kⱼ gⱼ)/2 + Kᵢ Kⱼ (ρ + ¾ gᵢ gⱼ)/2)

    The symbols are those of `variances`, but each gauge's own. ρ is the pair's `correlation`, and m
    their `shared` years. σ is regressed on the `design`, lest a weight follow the gauge's error.
    """
    regressed = records.deviation - ordinary(design, records.deviation).residuals
    scale = np.maximum(regressed, records.deviation.min()) / records.years
    factor = frequency_factor(records.skew, 1 / return_period)
    factor_skew = factor * records.skew
    shape = (
        1 + np.add.outer(factor_skew, factor_skew) / 2 + 0.375 * np.outer(factor_skew, factor_skew)
    )
    shape += correlation * np.outer(factor, factor) / 2
    pairs: Floats = correlation * shared * np.outer(scale, scale) * shape
    return pairs


def shared_years(logs: Floats) -> Floats:
    """How many years each pair of records has in common."""
    known = np.isfinite(logs).astype(float)
    return known @ known.T


def fit_decay(logs: Floats, distance_km: Floats) -> CorrelationDecay:
    """The decay that fits pairs of records best, each weighted by its shared years."""
    from scipy.optimize import least_squares

    shared = shared_years(logs)
    observed = _correlations(logs)
    pairs = np.flatnonzero(np.triu((shared >= _LEAST_SHARED_YEARS) & np.isfinite(observed), 1))
    if len(pairs) < _LEAST_PAIRS:
        return CorrelationDecay()
    pairs = pairs[:: 1 + len(pairs) // _MOST_PAIRS]
    apart_km = distance_km.flat[pairs]
    correlations = observed.flat[pairs]
    weight = np.sqrt(shared.flat[pairs])
    best = least_squares(
        lambda parameters: weight * (CorrelationDecay(*parameters).at(apart_km) - correlations),
        [CorrelationDecay.theta, CorrelationDecay.alpha],
        bounds=([0.01, 0], [0.9999, 1]),
        x_scale=0.01,
    )
    return CorrelationDecay(*best.x)


def _correlations(logs: Floats) -> Floats:
    """Pearson's correlation of each pair of records, over the years that they share."""
    known = np.isfinite(logs).astype(float)
    values = np.nan_to_num(logs)
    count = shared_years(logs)
    total = values @ known.T
    spread = count * (values**2 @ known.T) - total**2
    spread[spread < 1e-9] = np.nan
    pearson: Floats = (count * (values @ values.T) - total * total.T) / np.sqrt(spread * spread.T)
    return pearson


def _log_maxima(gauges: Gauges, weights: str) -> Floats:
    flowing = gauges.maxima > 0
    need = f"{weights} needs each gauge's annual maxima, not only its quantiles"
    _require(gauges, flowing.sum(axis=1) >= _LEAST_YEARS, need, "ols")
    return np.log10(np.where(flowing, gauges.maxima, np.nan))


def _require(gauges: Gauges, met: Bools, need: str, instead: str) -> None:
    if not met.all():
        raise InputError(
            f"{need}, and gauge {gauges.ids[~met][0]} lacks them.",
            f"Give them, or use <weights={instead}>.",
        )
