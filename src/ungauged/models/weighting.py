"""How much each gauge counts in a regression: the choices of `--weights`."""

from collections.abc import Callable

import numpy as np

from ungauged.arrays import Bools, Floats
from ungauged.errors import InputError
from ungauged.models import sampling_error
from ungauged.models.gauges import Gauges
from ungauged.models.least_squares import Line, generalised, ordinary, weighted
from ungauged.models.sphere import distances_km

Solver = Callable[[Floats, float], Line]
"""Fits the gauges' log10 floods of one return period."""

_LEAST_YEARS = 3
_MOST_FOR_GLS = 5000


def _ordinary(gauges: Gauges, design: Floats) -> Solver:
    return lambda logs, period: ordinary(design, logs)


def _weighted(gauges: Gauges, design: Floats) -> Solver:
    records = sampling_error.Records.of(_log_maxima(gauges, "wls"))
    return lambda logs, period: weighted(design, logs, sampling_error.variances(records, period))


def _generalised(gauges: Gauges, design: Floats) -> Solver:
    if len(gauges) > _MOST_FOR_GLS:
        raise InputError(
            f"--weights gls takes at most {_MOST_FOR_GLS:,} gauges, since it works on every pair. "
            "Use --weights wls."
        )
    maxima, unknown = _log_maxima(gauges, "gls"), np.full(len(gauges), np.nan)
    lon, lat = (unknown if each is None else each for each in (gauges.sites.lon, gauges.sites.lat))
    _require(gauges, np.isfinite(lon + lat), "gls needs each gauge's lon and lat", "wls")
    apart = distances_km(lon, lat)
    pairs = sampling_error.shared_years(maxima), sampling_error.fit_decay(maxima, apart).at(apart)
    records = sampling_error.Records.of(maxima)
    return lambda logs, period: generalised(
        design, logs, sampling_error.covariances(records, period, design, *pairs)
    )


WEIGHTS: dict[str, Callable[[Gauges, Floats], Solver]] = {
    "ols": _ordinary,
    "wls": _weighted,
    "gls": _generalised,
}


def _log_maxima(gauges: Gauges, weights: str) -> Floats:
    flowing = gauges.maxima > 0
    need = f"{weights} needs each gauge's annual maxima, not only its quantiles"
    _require(gauges, flowing.sum(axis=1) >= _LEAST_YEARS, need, "ols")
    return np.log10(np.where(flowing, gauges.maxima, np.nan))


def _require(gauges: Gauges, met: Bools, need: str, instead: str) -> None:
    if not met.all():
        raise InputError(
            f"--weights {need}, and gauge {gauges.ids[~met][0]} lacks them. "
            f"Give them, or use --weights {instead}."
        )
