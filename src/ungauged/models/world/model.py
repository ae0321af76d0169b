"""The `world` model as it is stored, and the estimate and interval that it gives."""

from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from ungauged.arrays import Bools, Floats, Precision, weighted_sum
from ungauged.frequency.daily_to_peak import FULLER, PeakRatio
from ungauged.models.estimator import Estimator, LnQuantiles, Record, Sites, critical_value
from ungauged.models.position import CENTROID
from ungauged.models.world import terms
from ungauged.models.world.radial_basis import Surface, SurfaceValues
from ungauged.models.world.terms import FitName

DEGREES_OF_FREEDOM = 6
"""Of the Student's t that errors in ln Q are taken to follow."""
_LEAST_LN_GROWTH = 0.1
_LEAST_POWER = 0.15
"""Floods rise with AREA and SAAR at least to this power, wherever the trend does."""
_STEEPEST_SURPLUS = 10
"""About the most that the term `surplus` rises with ln SAAR, as the soil first fills."""
_LEAST_GAUGE_DENSITY = 1.0
"""Below this a site's position or climate is flagged."""


class LandTerm(Record):
    """A descriptor that enters by its anomaly: its distance from the value usual for the site."""

    expected: list[float]
    """The coefficient of each of `World.land_predictors` in the usual value."""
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
    regional_error: NonNegativeFloat = 0
    """τ, the scale of the error that a whole region without gauges shares."""
    storm_ln_scale: float | None = None
    """What knowing WETDAYS adds to the logarithms of τ and of the local errors' scale."""


class _Sums(NamedTuple):
    """What one fit gives at some sites."""

    median: Floats
    growth: Floats
    gauge_densities: Floats
    """On each level surface."""
    height_variance: Floats
    """What an unknown ALTBAR would add to the variance through its surface."""


class World(Estimator):
    """ln Q_T = M + s_T max(G, 0.1), where s_T is the period's `share_of_growth`.

    M is the logarithm of the median flood, and G that of the growth from it to Q100, or to the
    period nearest that. Each is the sum of a trend (`terms.trend_terms`), the land terms, and
    surfaces over position (`radial_basis`). Sites with a climate take the `full` fit, or the
    `storm` one if they have WETDAYS too. The others take the `basic` one, which knows only AREA,
    SAAR and position.
    """

    kind: Literal["world"] = "world"
    balance: Literal["annual", "monthly"] = "annual"
    """Training writes `monthly`. Older files have a trend in annual runoff, weights on their
    surface over climate, and no floor on their local powers."""
    periods: list[WorldPeriod] = Field(min_length=1)
    conversion: PeakRatio = FULLER
    land: dict[str, LandTerm]
    storm: WorldFit | None = None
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
            if name not in terms.LAND or len(land.expected) != len(self.land_predictors):
                return "land"
        for fit_name, fit in self._fits.items():
            over = spaces if fit_name == "basic" else [*spaces, "climate"]
            if not _has_form(fit, self._trend_names(fit_name), over):
                return fit_name
            has_heights = fit_name != "basic" and "ALTBAR" in self.land
            if not has_heights and any(surface.times == "ALTBAR" for surface in fit.surfaces):
                return fit_name
        return "basic" if len(spaces) <= terms.REGION_LEVEL else None

    @property
    def return_periods(self) -> tuple[float, ...]:
        return tuple(period.return_period for period in self.periods)

    @property
    def descriptors(self) -> tuple[str, ...]:
        storm = [terms.STORM] if self.storm else []
        return (*terms.NEEDED, *terms.CLIMATE, *storm, *self.land, *CENTROID)

    @property
    def land_predictors(self) -> tuple[str, ...]:
        return terms.ANNUAL_TERMS if self.balance == "annual" else terms.LAND_PREDICTORS

    @property
    def _fits(self) -> dict[FitName, WorldFit]:
        fits: dict[FitName, WorldFit] = {"full": self.full, "basic": self.basic}
        if self.storm:
            fits["storm"] = self.storm
        return fits

    def _trend_names(self, fit_name: FitName) -> tuple[str, ...]:
        is_annual = fit_name == "full" and self.balance == "annual"
        return terms.ANNUAL_TERMS if is_annual else terms.TREND_TERMS[fit_name]

    @property
    def peak_ratio(self) -> PeakRatio:
        return self.conversion

    def ln_quantiles(self, sites: Sites, level: float) -> LnQuantiles:
        """The bounds are ln Q_T ± t √(exp(2 c·z) + (τ ρ)² + Σ v).

        t is Student's critical value for the level. z are the site's `terms.scale_terms`, and c the
        period's coefficients for them. ρ is `terms.regional_remoteness`, and `intervals` fits c and
        τ. v is `LandTerm.variance` for each land descriptor that is missing, or that the basic fit
        does not use, and the like for the surface of a missing ALTBAR.
        """
        shape = len(self.periods), len(sites.descriptors["AREA"])
        estimate, error_scale = np.empty(shape), np.empty(shape)
        for chosen, values, position_km, fit_name in _by_fit(sites, self.storm is not None):
            has_climate = fit_name != "basic"
            sums = self._sums(values, position_km, fit_name, sites.precision)
            growth = np.maximum(sums.growth, _LEAST_LN_GROWTH)
            scale_terms = terms.scale_terms(values, sums.gauge_densities, has_climate)
            remoteness = terms.regional_remoteness(scale_terms)
            lacking = {name: ~(has_climate & np.isfinite(values[name])) for name in self.land}
            for row, period in enumerate(self.periods):
                share = period.share_of_growth
                squared_scale = np.exp(2 * weighted_sum(period.scale_coefficients, scale_terms))
                squared_scale += (period.regional_error * remoteness) ** 2
                if fit_name == "storm":
                    squared_scale *= np.exp(2 * (period.storm_ln_scale or 0))
                squared_scale += sums.height_variance
                for name, land in self.land.items():
                    squared_scale += lacking[name] * land.variance(share)
                estimate[row, chosen] = sums.median + share * growth
                error_scale[row, chosen] = np.sqrt(squared_scale)
        return LnQuantiles.around(estimate, error_scale * critical_value(level, DEGREES_OF_FREEDOM))

    def _sums(
        self, values: terms.Values, position_km: Floats, fit_name: FitName, precision: Precision
    ) -> _Sums:
        fit, names = self._fits[fit_name], self._trend_names(fit_name)
        trend = terms.trend_terms(values, names)
        median = weighted_sum([fit.median[name] for name in names], trend)
        growth = weighted_sum([fit.growth[name] for name in names], trend)
        if fit_name != "basic" and self.land:
            predictors = terms.trend_terms(values, self.land_predictors)
            for name, land in self.land.items():
                term = np.clip(terms.land_term(name, values[name]), *land.limits)
                anomaly = np.nan_to_num(term - weighted_sum(land.expected, predictors))
                median += land.median * anomaly
                growth += land.growth * anomaly
        gauge_densities: list[Floats] = []
        height_variance = np.zeros(len(median))
        for surface in fit.surfaces:
            if surface.over == "position":
                added = self._rising(surface.at(position_km, precision), surface.times, fit)
                factor = terms.multiplier(surface.times, values)
            else:
                added = surface.at(terms.climate_points(values), precision)
                factor = terms.climate_weight(gauge_densities)
            median += factor * added.median
            growth += factor * added.growth
            if surface.times is None:
                gauge_densities.append(added.gauge_density)
            elif surface.times == "ALTBAR":
                deviation = self.land["ALTBAR"].deviation
                height_variance = np.isnan(values["ALTBAR"]) * (deviation * added.median) ** 2
        return _Sums(median, growth, np.stack(gauge_densities), height_variance)

    def _rising(self, added: SurfaceValues, times: str | None, fit: WorldFit) -> SurfaceValues:
        """A local change to the power of AREA or SAAR, held so that the floods still rise with it.

        The power in ln Q_T is the trend's plus the local change, in M + s_T G. It must stay at
        `_LEAST_POWER` or more for the commonest flood and the rarest. M's change is limited first,
        and G's may take what that leaves.
        """
        if self.balance == "annual" or times not in terms.NEEDED:
            return added
        softening = terms.AREA_SOFTENING if times == "AREA" else 1
        shares = (self.periods[0].share_of_growth, self.periods[-1].share_of_growth)
        spares = [softening * max(_least_power(fit, s, times) - _LEAST_POWER, 0) for s in shares]
        median, growth = np.maximum(added.median, -min(spares)), added.growth
        for share, spare in zip(shares, spares, strict=True):
            if share:
                limited = np.maximum if share > 0 else np.minimum
                growth = limited(growth, -(spare + median) / share)
        return added._replace(median=median, growth=growth)

    def refusals(self, values: Mapping[str, Floats]) -> dict[str, Bools]:
        return {"CENTROID_LAT must be from -90 to 90": np.abs(values["CENTROID_LAT"]) > 90}

    def flags(self, sites: Sites) -> dict[str, Bools]:
        over_position, over_climate = self.full.levels[terms.REGION_LEVEL], self.full.levels[-1]
        positions, climates = terms.position_points(sites), terms.climate_points(sites.descriptors)
        return {
            "outside_region": over_position.has_density_below(positions, _LEAST_GAUGE_DENSITY),
            "unusual_climate": over_climate.has_density_below(climates, _LEAST_GAUGE_DENSITY),
        }

    def describe(self) -> list[str]:
        steps = ", ".join(f"{surface.step:g}" for surface in self.basic.levels)
        nodes = sum(len(surface.gauges) for surface in self.full.surfaces if surface.median)
        return [
            f"ln Q = a trend in area, land and the {self.balance} water balance, plus smooth",
            f"surfaces ({nodes:,} radial basis functions; lattices of {steps} km).",
            "The surfaces fade to nothing away from the gauges, and the interval widens there.",
            f"Without all of {', '.join(terms.CLIMATE)}, it uses only AREA, SAAR and position.",
            *(["With WETDAYS, the trend also takes the rain per wet day."] if self.storm else []),
            f"Conversion: {self.conversion}",
        ]


def _least_power(fit: WorldFit, share_of_growth: float, descriptor: str) -> float:
    """The least slope of a trend's ln Q_T against ln AREA or ln SAAR."""
    slopes = {name: fit.median[name] + share_of_growth * fit.growth[name] for name in fit.median}
    if descriptor == "AREA":
        return slopes["size"] - abs(slopes["bend"])
    surplus = slopes.get("surplus", 0)
    by_surplus = min(surplus, _STEEPEST_SURPLUS * surplus)
    return by_surplus + slopes.get("rain", 0) + slopes.get("intensity", 0)


def _has_form(fit: WorldFit, trend_terms: tuple[str, ...], spaces: list[str]) -> bool:
    has_trend = set(fit.median) == set(fit.growth) == set(trend_terms)
    return has_trend and [surface.over for surface in fit.levels] == spaces


def _by_fit(
    sites: Sites, takes_storms: bool
) -> Iterator[tuple[Bools | slice, terms.Values, Floats, FitName]]:
    """The sites that each fit answers for."""
    with_climate = terms.has_climate(sites.descriptors)
    with_storms = with_climate & (takes_storms and np.isfinite(sites.descriptors[terms.STORM]))
    masks: dict[FitName, Bools] = {
        "storm": with_storms,
        "full": with_climate & ~with_storms,
        "basic": ~with_climate,
    }
    position_km = terms.position_points(sites)
    for fit_name, mask in masks.items():
        if mask.any():
            chosen = slice(None) if mask.all() else mask
            values = {name: column[chosen] for name, column in sites.descriptors.items()}
            yield chosen, values, position_km[:, chosen], fit_name
