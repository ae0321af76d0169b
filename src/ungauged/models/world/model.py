"""The `world` model as it is stored, and the estimate and interval that it gives."""

from collections.abc import Iterator, Mapping
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from ungauged.arrays import Bools, Floats, weighted_sum
from ungauged.frequency.daily_to_peak import FULLER, PeakRatio
from ungauged.models.estimator import Estimator, LnQuantiles, Record, Sites, critical_value
from ungauged.models.position import CENTROID
from ungauged.models.world import terms
from ungauged.models.world.radial_basis import Surface

DEGREES_OF_FREEDOM = 6
"""Of the Student's t that errors in ln Q are taken to follow."""
_LEAST_LN_GROWTH = 0.1
_LEAST_GAUGE_DENSITY = 1.0
"""Below this a site's position or climate is flagged."""


class LandTerm(Record):
    """A descriptor that enters by its anomaly: its distance from what the trend's terms predict."""

    expected: list[float]
    """The coefficient of each of the trend's terms in that prediction."""
    limits: tuple[float, float]
    deviation: NonNegativeFloat
    """The standard deviation of the anomaly among the gauges."""
    median: float
    growth: float

    def variance(self, share_of_growth: Floats | float) -> Floats:
        """(deviation × its coefficient in ln Q_T)²: what not knowing it adds to the variance."""
        return np.square(self.deviation * (self.median + np.asarray(share_of_growth) * self.growth))


class WorldFit(Record):
    """The trend's coefficients and the surfaces, for the ln median flood and the ln growth."""

    median: dict[str, float]
    growth: dict[str, float]
    surfaces: list[Surface]

    @property
    def levels(self) -> list[Surface]:
        """The surfaces that change the level: over position from the finest, then over climate."""
        return [surface for surface in self.surfaces if surface.times is None]


class WorldPeriod(Record):
    """How one return period follows from a fit."""

    return_period: float = Field(gt=1, le=1e6)
    share_of_growth: float
    scale_coefficients: list[float] = Field(alias="spread")
    """One for each of `terms.scale_terms`."""


class World(Estimator):
    """ln Q_T = M + s_T max(G, 0.1), where s_T is the period's `share_of_growth`.

    M is the logarithm of the median flood, and G that of the growth from it to the rarest. Each is
    the sum of a trend (`terms.trend_terms`), the land terms, and surfaces over position and
    climate (`radial_basis`). Sites with a climate take the `full` fit. The others take the
    `basic` one, which knows only AREA, SAAR and position.
    """

    kind: Literal["world"] = "world"
    periods: list[WorldPeriod] = Field(min_length=1)
    conversion: PeakRatio = FULLER
    land: dict[str, LandTerm]
    full: WorldFit
    basic: WorldFit

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if part := self._malformed_part():
            raise ValueError(f"{part} is not as training writes it. Train the model again")
        return self

    def _malformed_part(self) -> str | None:
        spaces = ["position"] * len(self.basic.levels)
        if list(self.return_periods) != sorted(set(self.return_periods)):
            return "periods"
        if any(len(period.scale_coefficients) != 5 + len(spaces) for period in self.periods):
            return "periods"
        for name, land in self.land.items():
            if name not in terms.LAND or len(land.expected) != len(terms.FULL_TERMS):
                return "land"
        if not _has_form(self.full, terms.FULL_TERMS, [*spaces, "climate"]):
            return "full"
        if not _has_form(self.basic, terms.BASIC_TERMS, spaces):
            return "basic"
        return "basic" if len(spaces) <= terms.REGION_LEVEL else None

    @property
    def return_periods(self) -> tuple[float, ...]:
        return tuple(period.return_period for period in self.periods)

    @property
    def descriptors(self) -> tuple[str, ...]:
        return (*terms.NEEDED, *terms.CLIMATE, *self.land, *CENTROID)

    @property
    def peak_ratio(self) -> PeakRatio:
        return self.conversion

    def ln_quantiles(self, sites: Sites, level: float) -> LnQuantiles:
        """The bounds are ln Q_T ± t √(exp(2 c·z) + Σ v).

        t is Student's critical value for the level. z are the site's `terms.scale_terms`, and c the
        period's coefficients for them, which `intervals` fits. v is `LandTerm.variance` for each
        land descriptor that is missing, or that the basic fit does not use.
        """
        shape = len(self.periods), len(sites.descriptors["AREA"])
        estimate, error_scale = np.empty(shape), np.empty(shape)
        for chosen, values, position_km, has_climate in _by_fit(sites):
            median, growth, gauge_densities = self._sums(values, position_km, has_climate)
            scale_terms = terms.scale_terms(values, gauge_densities, has_climate)
            lacking = {name: ~(has_climate & np.isfinite(values[name])) for name in self.land}
            for row, period in enumerate(self.periods):
                share = period.share_of_growth
                squared_scale = np.exp(2 * weighted_sum(period.scale_coefficients, scale_terms))
                for name, land in self.land.items():
                    squared_scale += np.where(lacking[name], land.variance(share), 0)
                estimate[row, chosen] = median + share * np.maximum(growth, _LEAST_LN_GROWTH)
                error_scale[row, chosen] = np.sqrt(squared_scale)
        return LnQuantiles.around(estimate, error_scale * critical_value(level, DEGREES_OF_FREEDOM))

    def _sums(
        self, values: terms.Values, position_km: Floats, has_climate: bool
    ) -> tuple[Floats, Floats, Floats]:
        """M, G, and the density of gauges on each level surface."""
        fit = self.full if has_climate else self.basic
        names = terms.FULL_TERMS if has_climate else terms.BASIC_TERMS
        trend = terms.trend_terms(values, has_climate)
        median = weighted_sum([fit.median[name] for name in names], trend)
        growth = weighted_sum([fit.growth[name] for name in names], trend)
        if has_climate:
            for name, land in self.land.items():
                term = np.clip(terms.land_term(name, values[name]), *land.limits)
                anomaly = np.nan_to_num(term - weighted_sum(land.expected, trend))
                median += land.median * anomaly
                growth += land.growth * anomaly
        gauge_densities: list[Floats] = []
        for surface in fit.surfaces:
            if surface.over == "position":
                added = surface.at(position_km)
                factor = terms.multiplier(surface.times, values)
            else:
                added = surface.at(terms.climate_points(values))
                factor = terms.climate_weight(gauge_densities)
            median += factor * added.median
            growth += factor * added.growth
            if surface.times is None:
                gauge_densities.append(added.gauge_density)
        return median, growth, np.stack(gauge_densities)

    def refusals(self, values: Mapping[str, Floats]) -> dict[str, Bools]:
        return {"CENTROID_LAT must be from -90 to 90": np.abs(values["CENTROID_LAT"]) > 90}

    def flags(self, sites: Sites) -> dict[str, Bools]:
        over_position, over_climate = self.full.levels[terms.REGION_LEVEL], self.full.levels[-1]
        return {
            "outside_region": _is_remote(over_position, terms.position_points(sites)),
            "unusual_climate": _is_remote(over_climate, terms.climate_points(sites.descriptors)),
        }

    def describe(self) -> list[str]:
        steps = ", ".join(f"{surface.step:g}" for surface in self.basic.levels)
        nodes = sum(len(surface.gauges) for surface in self.full.surfaces)
        return [
            "ln Q = a trend in area, rain, water balance and land, plus smooth surfaces",
            f"over climate and over position ({nodes:,} bumps; lattices of {steps} km).",
            "The surfaces fade to nothing away from the gauges, and the interval widens there.",
            f"Without all of {', '.join(terms.CLIMATE)}, it uses only AREA, SAAR and position.",
            f"Conversion: {self.conversion}",
        ]


def _has_form(fit: WorldFit, trend_terms: tuple[str, ...], spaces: list[str]) -> bool:
    has_trend = set(fit.median) == set(fit.growth) == set(trend_terms)
    return has_trend and [surface.over for surface in fit.levels] == spaces


def _is_remote(surface: Surface, points: Floats) -> Bools:
    """Which points are known to have few gauges around them."""
    known = np.isfinite(points).all(axis=0)
    return known & (surface.at(points).gauge_density < _LEAST_GAUGE_DENSITY)


def _by_fit(sites: Sites) -> Iterator[tuple[Bools | slice, terms.Values, Floats, bool]]:
    """The sites that have a climate, then those that do not."""
    with_climate = terms.has_climate(sites.descriptors)
    position_km = terms.position_points(sites)
    for has_climate in (True, False):
        if (mask := with_climate == has_climate).any():
            chosen = slice(None) if mask.all() else mask
            values = {name: column[chosen] for name, column in sites.descriptors.items()}
            yield chosen, values, position_km[:, chosen], has_climate
