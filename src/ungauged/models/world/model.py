"""The stored form of the `world` model: a trend, plus surfaces over climate and position."""

from collections.abc import Iterator, Mapping
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from ungauged.arrays import Bools, Floats, weighted_sum
from ungauged.frequency.daily_to_peak import FULLER, PeakRatio
from ungauged.models.estimator import Estimator, LnQuantiles, Record, Sites, half_width
from ungauged.models.position import CENTROID
from ungauged.models.world import terms as terms
from ungauged.models.world.radial_basis import Surface

DEGREES_OF_FREEDOM = 6
"""Of the Student's t that errors in ln Q are taken to follow."""
_LEAST_GROWTH = 0.1
_FEW_GAUGES = 1.0


class LandTerm(Record):
    """A descriptor that enters by how far it is from what the rest of the trend would expect."""

    expected: list[float]
    """A coefficient for each term of the trend."""
    limits: tuple[float, float]
    deviation: NonNegativeFloat
    """The usual size of that difference, which widens the interval where it is not known."""
    median: float
    growth: float

    def variance(self, share_of_growth: Floats | float) -> Floats:
        """What not knowing it adds to the variance of ln Q."""
        return np.square(self.deviation * (self.median + np.asarray(share_of_growth) * self.growth))


class Fit(Record):
    """The log of the median flood, and the log of the growth from it to the rarest one."""

    median: dict[str, float]
    growth: dict[str, float]
    surfaces: list[Surface]

    @property
    def levels(self) -> list[Surface]:
        """The surfaces that change the level: over position from the finest, then over climate."""
        return [each for each in self.surfaces if each.times is None]


class WorldPeriod(Record):
    """How one return period follows from a fit."""

    return_period: float = Field(gt=1, le=1e6)
    share_of_growth: float
    spread: list[float]
    """The log of the scale of its errors, as a coefficient for each of the `spread_terms`."""


class World(Estimator):
    """A fit for sites with a climate, and one for those with only area and rain."""

    kind: Literal["world"] = "world"
    periods: list[WorldPeriod] = Field(min_length=1)
    conversion: PeakRatio = FULLER
    land: dict[str, LandTerm]
    full: Fit
    basic: Fit

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        trend, places = terms.FULL_TERMS, ["position"] * len(self.basic.levels)
        checks = {
            "periods": list(self.return_periods) == sorted(set(self.return_periods))
            and all(len(each.spread) == 5 + len(places) for each in self.periods),
            "land": set(self.land) <= set(terms.LAND)
            and all(len(each.expected) == len(trend) for each in self.land.values()),
            "full": set(self.full.median) == set(self.full.growth) == set(trend)
            and [each.over for each in self.full.levels] == [*places, "climate"],
            "basic": set(self.basic.median) == set(self.basic.growth) == set(terms.BASIC_TERMS)
            and [each.over for each in self.basic.levels] == places
            and len(places) > terms.REGION_LEVEL,
        }
        if faults := [name for name, sound in checks.items() if not sound]:
            raise ValueError(f"{faults[0]} is not as training writes it. Train the model again")
        return self

    @property
    def return_periods(self) -> tuple[float, ...]:
        return tuple(each.return_period for each in self.periods)

    @property
    def descriptors(self) -> tuple[str, ...]:
        return (*terms.NEEDED, *terms.CLIMATE, *self.land, *CENTROID)

    @property
    def peak_ratio(self) -> PeakRatio:
        return self.conversion

    def refusals(self, values: Mapping[str, Floats]) -> dict[str, Bools]:
        return {"CENTROID_LAT must be from -90 to 90": np.abs(values["CENTROID_LAT"]) > 90}

    def band(self, sites: Sites, level: float) -> LnQuantiles:
        shape = len(self.periods), len(sites.descriptors["AREA"])
        estimate, reach = np.empty(shape), np.empty(shape)
        for chosen, values, place, has_climate in _by_fit(sites):
            median, growth, nearby = self._sums(values, place, has_climate)
            widening = terms.spread_terms(values, nearby, has_climate)
            lacking = [~(has_climate & np.isfinite(values[name])) for name in self.land]
            for row, period in enumerate(self.periods):
                share = period.share_of_growth
                variance = np.exp(2 * weighted_sum(period.spread, widening))
                for each, unknown in zip(self.land.values(), lacking, strict=True):
                    variance += unknown * each.variance(share)
                estimate[row, chosen] = median + share * np.maximum(growth, _LEAST_GROWTH)
                reach[row, chosen] = np.sqrt(variance)
        reach *= half_width(level, DEGREES_OF_FREEDOM)
        return LnQuantiles(estimate, estimate - reach, estimate + reach)

    def _sums(
        self, values: terms.Values, place: Floats, has_climate: bool
    ) -> tuple[Floats, Floats, Floats]:
        """The median, the growth, and the gauges nearby on each surface."""
        fit, names = (
            (self.full, terms.FULL_TERMS) if has_climate else (self.basic, terms.BASIC_TERMS)
        )
        trend = terms.trend_terms(values, has_climate)
        median, growth = (
            weighted_sum([part[n] for n in names], trend) for part in (fit.median, fit.growth)
        )
        for name, each in self.land.items() if has_climate else ():
            term = np.clip(terms.land_term(name, values[name]), *each.limits)
            surplus = np.nan_to_num(term - weighted_sum(each.expected, trend))
            median, growth = median + each.median * surplus, growth + each.growth * surplus
        nearby: list[Floats] = []
        for surface in fit.surfaces:
            if surface.over == "position":
                added, factor = surface.at(place), terms.multiplier(surface.times, values)
            else:
                added, factor = (
                    surface.at(terms.climate_points(values)),
                    terms.climate_trust(nearby),
                )
            median, growth = median + factor * added[0], growth + factor * added[1]
            nearby += [] if surface.times else [added[2]]
        return median, growth, np.stack(nearby)

    def flags(self, sites: Sites) -> dict[str, Bools]:
        place, climate = terms.position_points(sites), terms.climate_points(sites.descriptors)
        tests = {
            "outside_region": (self.full.levels[terms.REGION_LEVEL], place),
            "unusual_climate": (self.full.levels[-1], climate),
        }
        return {
            word: np.isfinite(points).all(axis=0) & (surface.at(points)[2] < _FEW_GAUGES)
            for word, (surface, points) in tests.items()
        }

    def describe(self) -> list[str]:
        steps = ", ".join(f"{surface.step:g}" for surface in self.basic.levels)
        bumps = sum(len(surface.gauges) for surface in self.full.surfaces)
        return [
            "ln Q = a trend in area, rain, water balance and land, plus smooth surfaces",
            f"over climate and over position ({bumps:,} bumps; lattices of {steps} km).",
            "The surfaces fade to nothing away from the gauges, and the interval widens there.",
            f"Without all of {', '.join(terms.CLIMATE)}, it uses only AREA, SAAR and position.",
            f"Conversion: {self.conversion}",
        ]


def _by_fit(sites: Sites) -> Iterator[tuple[Bools | slice, terms.Values, Floats, bool]]:
    """The sites that have a climate, then those that do not."""
    known, place = terms.has_climate(sites.descriptors), terms.position_points(sites)
    for has_climate in (True, False):
        if (mask := known == has_climate).any():
            chosen = slice(None) if mask.all() else mask
            values = {name: column[chosen] for name, column in sites.descriptors.items()}
            yield chosen, values, place[:, chosen], has_climate
