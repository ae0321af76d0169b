"""How far floods depart from a base model near some gauges, and how that narrows its interval.

The base model's error in ln Q_T at catchment i is taken as a Gaussian process (Rasmussen and
Williams 2006, chapter 2) of mean 0, whose covariance with the error at catchment j and period U is

    σᵢ(T) σⱼ(U) cos(θ(T) − θ(U)) Σₖ wₖ ρₖ(i, j)

σ is the base model's own standard error there, read from its 90% interval. The angle θ grows with
Gumbel's reduced variate, so that errors at nearer periods are more alike. The `correlations` ρₖ run
from that of a whole country to that of one river, and their `Shares` wₖ add up to about 1. The form
is our own. At a lone gauge and period it is the usual weighting of a record and a regional
estimate by their inverse variances (Bulletin 17C, appendix 9).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from ungauged.arrays import Array, Floats
from ungauged.frequency.return_periods import reduced_variate
from ungauged.models.estimator import LnQuantiles, Record, Sites
from ungauged.models.position import CENTROID, on_sphere

LIKENESS_DESCRIPTORS = ("SAAR", *CENTROID)
"""What is read where it is known, besides AREA."""
_Q2_Q100_CORRELATION = 0.8
_COUNTRY_KM, _DISTRICT_KM, _NEIGHBOURHOOD_KM = 1500, 200, 30
_LN_AREA_SCALE, _LN_RAIN_SCALE = 3.0, 0.5
_LEAST_SPREAD_KM = 0.5
_PAIRS_AT_ONCE = 250_000
_MOST_LISTED = 12


class Shares(Record):
    """The parts of the base model's error variance that are common to catchments."""

    country: PositiveFloat
    district: PositiveFloat
    neighbourhood: PositiveFloat
    size: PositiveFloat
    rain: PositiveFloat
    river: PositiveFloat

    def as_array(self) -> Floats:
        return np.array(list(self.model_dump().values()))


@dataclass(frozen=True)
class Catchments:
    """Catchments as the correlations see them. An unknown position or rain is NaN."""

    position_km: Floats
    """In three dimensions, from the Earth's centre."""
    area_km2: Floats
    rain_mm: Floats

    def __getitem__(self, chosen: Array | slice) -> "Catchments":
        return Catchments(self.position_km[chosen], self.area_km2[chosen], self.rain_mm[chosen])


def correlations(sites: Catchments, gauges: Catchments) -> list[Floats]:
    """ρₖ for each of the `Shares`, as sites × gauges, for catchments d km apart.

    - country: c = exp(−(d/1500)²/2). A catchment with no position lies amid the gauges for this.
    - district and neighbourhood: exp(−d/200) and exp(−d/30).
    - size: c exp(−(Δ ln AREA / 3)²/2), and rain: c exp(−(Δ ln SAAR / 0.5)²/2).
    - river: 2 sᵢ sⱼ / (sᵢ² + sⱼ²) exp(−d² / 2(sᵢ² + sⱼ²)). This is the overlap of two round
      catchments, each a normal density of variance s² = AREA/4π. Along one river it falls about as
      the root of the ratio of the areas, as it would if each hillside had an error of its own.
    """
    is_placed = np.isfinite(gauges.position_km[:, 0])
    middle = gauges.position_km[is_placed].mean(axis=0) if is_placed.any() else None
    square_km2 = _squared_distances(sites.position_km, gauges.position_km)
    country = np.ones_like(square_km2)
    if middle is not None:
        filled = (np.where(np.isnan(c.position_km), middle, c.position_km) for c in (sites, gauges))
        country = np.exp(_squared_distances(*filled) / (-2 * _COUNTRY_KM**2))
    distance_km = np.sqrt(square_km2)
    spreads = [c.area_km2 / (4 * np.pi) + _LEAST_SPREAD_KM**2 for c in (sites, gauges)]
    joint = np.add.outer(*spreads)
    overlap = 2 * np.sqrt(np.outer(*spreads)) / joint
    parts = [
        country,
        np.exp(distance_km / -_DISTRICT_KM),
        np.exp(distance_km / -_NEIGHBOURHOOD_KM),
        country * _likeness(sites.area_km2, gauges.area_km2, _LN_AREA_SCALE),
        country * _likeness(sites.rain_mm, gauges.rain_mm, _LN_RAIN_SCALE),
        overlap * np.exp(np.maximum(square_km2 / (-2 * joint), -60)),
    ]
    return [np.nan_to_num(part, copy=False) for part in parts]


def _squared_distances(one: Floats, other: Floats) -> Floats:
    squares: Floats = np.add.reduce(
        [np.subtract.outer(a, b) ** 2 for a, b in zip(one.T, other.T, strict=True)]
    )
    return squares


def _likeness(one: Floats, other: Floats, ln_scale: float) -> Floats:
    likeness: Floats = np.exp(
        np.subtract.outer(np.log(one), np.log(other)) ** 2 / (-2 * ln_scale**2)
    )
    return likeness


def period_angles(periods: Sequence[float]) -> Floats:
    """θ, which is 0 at 2 years, and at 100 years has the errors' correlation as its cosine."""
    rise = np.array([reduced_variate(period) for period in periods]) - reduced_variate(2)
    angles: Floats = rise * np.arccos(_Q2_Q100_CORRELATION)
    return angles / (reduced_variate(100) - reduced_variate(2))


class LocalGauge(Record):
    """What one gauge says of the base model, at its commonest and its rarest flood."""

    id: str | None = None
    outlet: tuple[float, float] | None = None
    centroid: tuple[float, float] | None = None
    area_km2: PositiveFloat
    rain_mm: PositiveFloat | None = None
    return_periods: list[float] = Field(min_length=1)
    ln_ratios: list[float]
    """ln(the gauge's flood / the base model's)."""
    base_errors: list[PositiveFloat]
    """σ."""
    sampling_covariance: list[list[float]]
    """Of the errors in the gauge's own ln floods."""

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        rows = [self.ln_ratios, self.base_errors, *self.sampling_covariance]
        if {len(self.sampling_covariance), *map(len, rows)} != {len(self.return_periods)}:
            raise ValueError("a gauge's lists need an entry for each of its return periods")
        if min(self.return_periods) <= 1:
            raise ValueError("a return period must be above 1")
        return self


class GaugeErrors:
    """The gauges' ln ratios as one vector, and the parts of its covariance."""

    def __init__(self, gauges: Sequence[LocalGauge], by_centroid: bool) -> None:
        places = [
            (by_centroid and gauge.centroid) or gauge.outlet or gauge.centroid for gauge in gauges
        ]
        self.catchments = Catchments(
            on_sphere(*np.array([place or (np.nan, np.nan) for place in places]).T),
            np.array([gauge.area_km2 for gauge in gauges]),
            np.array([gauge.rain_mm for gauge in gauges], float),
        )
        self.ln_ratios = np.concatenate([gauge.ln_ratios for gauge in gauges])
        self.gauge = np.repeat(np.arange(len(gauges)), [len(gauge.ln_ratios) for gauge in gauges])
        angles = period_angles([period for gauge in gauges for period in gauge.return_periods])
        errors = np.concatenate([gauge.base_errors for gauge in gauges])
        self.loadings = errors * np.array([np.cos(angles), np.sin(angles)])
        """σ cos θ and σ sin θ, whose products add up to σ σ′ cos(θ − θ′)."""
        self.sampling_covariance = np.zeros((len(errors), len(errors)))
        for number, gauge in enumerate(gauges):
            rows = self.gauge == number
            self.sampling_covariance[np.ix_(rows, rows)] = gauge.sampling_covariance

    def components(self) -> Floats:
        """What each share multiplies in the covariance."""
        among = np.array(correlations(self.catchments, self.catchments))
        for part in among:
            np.fill_diagonal(part, 1)
        components: Floats = among[:, self.gauge][:, :, self.gauge]
        components *= self.loadings.T @ self.loadings
        return components


class _Posterior:
    """The process given the gauges, in units of the base model's standard error."""

    def __init__(self, errors: GaugeErrors, shares: Shares) -> None:
        self.gauges, self.shares = errors.catchments, shares.as_array()
        covariance = np.tensordot(self.shares, errors.components(), 1) + errors.sampling_covariance
        precision = np.linalg.inv(covariance)
        of_gauge = errors.gauge == np.arange(len(self.gauges.area_km2))[:, None]
        cosine, sine = (of_gauge * loading for loading in errors.loadings)
        self.weights = np.array([cosine, sine]) @ (precision @ errors.ln_ratios)
        pairs = ((cosine, cosine), (cosine, sine), (sine, sine))
        self.forms = [one @ precision @ other.T for one, other in pairs]

    def at(self, sites: Catchments, angles: Floats) -> tuple[Floats, Floats]:
        """The mean kᵀ K⁻¹ r and the variance Σw − kᵀ K⁻¹ k, as periods × sites.

        k holds the site's covariances with the gauges' ln ratios r, and K is their own. Fitted
        shares speak only for the gauges' country, so beyond it Σw returns to 1.
        """
        parts = correlations(sites, self.gauges)
        shared = np.tensordot(self.shares, parts, 1)
        cosine, sine = np.cos(angles), np.sin(angles)
        mean = np.column_stack([cosine, sine]) @ (self.weights @ shared.T)
        forms = [np.einsum("ij,ij->i", shared @ form, shared) for form in self.forms]
        explained = np.column_stack([cosine**2, 2 * cosine * sine, sine**2]) @ forms
        prior = 1 + (self.shares.sum() - 1) * parts[0].max(axis=1)
        return mean, np.maximum(prior - explained, 1e-4)


class Departure(Record):
    """The local gauges by which a base model is corrected."""

    base: str
    base_flow_kind: Literal["peak", "daily", "unknown"]
    """That of the estimator. The corrected model gives the gauges' kind."""
    withheld: list[str] = Field(default_factory=list)
    """Optional descriptors that the gauges lacked. The base must be the one that they corrected."""
    shares: Shares
    gauges: list[LocalGauge] = Field(min_length=1)

    def applied(
        self, base: LnQuantiles, base_errors: Floats, periods: Sequence[float], sites: Sites
    ) -> LnQuantiles:
        """The base's estimate plus σ × the mean, and its half-widths × √variance."""
        mean, variance = np.full((2, *base.estimate.shape), np.nan)
        blank = np.full(mean.shape[1], np.nan)
        values = sites.descriptors
        lon, lat = (values.get(name, blank) for name in CENTROID)
        # Like is compared with like: centroids if both have them, and else outlets.
        by_centroid = np.isfinite(lon + lat)
        if sites.lon is not None and sites.lat is not None:
            has_centroids = any(gauge.centroid for gauge in self.gauges)
            by_centroid &= has_centroids | np.isnan(sites.lon)
            lon, lat = np.where(by_centroid, [lon, lat], [sites.lon, sites.lat])
        catchments = Catchments(on_sphere(lon, lat), values["AREA"], values.get("SAAR", blank))
        angles, step = period_angles(periods), max(1, _PAIRS_AT_ONCE // len(self.gauges))
        for has_centroid in np.unique(by_centroid):
            posterior = self._by_centroid if has_centroid else self._by_outlet
            rows = np.flatnonzero(by_centroid == has_centroid)
            for start in range(0, len(rows), step):
                part = rows[start : start + step]
                mean[:, part], variance[:, part] = posterior.at(catchments[part], angles)
        estimate = base.estimate + base_errors * mean
        lower, upper = (
            estimate + np.sqrt(variance) * (bound - base.estimate) for bound in base[1:]
        )
        return LnQuantiles(estimate, lower, upper)

    def unnamed(self) -> "Departure":
        """The same without the gauges' ids."""
        gauges = [gauge.model_copy(update={"id": None}) for gauge in self.gauges]
        return self.model_copy(update={"gauges": gauges})

    def describe(self) -> list[str]:
        """Lines for the model's card."""
        lines = [f"The gauges' own floods, as multiples of those of {self.base}:"]
        for number, gauge in enumerate(self.gauges[:_MOST_LISTED], start=1):
            ratios = zip(gauge.return_periods, np.exp(gauge.ln_ratios), strict=True)
            listed = ", ".join(f"{ratio:.2f} at Q{period:g}" for period, ratio in ratios)
            lines.append(f"  {gauge.id or number}: {listed}")
        if len(self.gauges) > _MOST_LISTED:
            lines.append(f"  and {len(self.gauges) - _MOST_LISTED:,} more")
        return lines

    @cached_property
    def _by_centroid(self) -> _Posterior:
        return _Posterior(GaugeErrors(self.gauges, by_centroid=True), self.shares)

    @cached_property
    def _by_outlet(self) -> _Posterior:
        return _Posterior(GaugeErrors(self.gauges, by_centroid=False), self.shares)
