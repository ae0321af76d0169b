"""The Gaussian process as it is stored: its features, its hyperparameters and its gauges."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from ungauged.arrays import Bools, Floats
from ungauged.models.estimator import Estimator, LnQuantiles, Record, Sites, half_width
from ungauged.models.gaussian_process.covariance import Points, Shape
from ungauged.models.gaussian_process.posterior import Belief, Evidence, Posterior, Quantity
from ungauged.models.position import CENTROID, on_sphere, position
from ungauged.models.terms import Term

_RIDGE = 0.05


class Features(Record):
    """The terms, and how they vary together among the gauges."""

    terms: list[str] = Field(min_length=1)
    means: list[float]
    deviations: list[PositiveFloat]
    correlations: list[list[float]]

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        rows: list[list[Any]] = [self.means, self.deviations, self.correlations, *self.correlations]
        if any(len(row) != len(self.terms) for row in rows):
            raise ValueError("means, deviations and correlations need an entry for each term")
        return self

    def points(self, sites: Sites, slopes: Floats) -> tuple[Points, Floats]:
        """The sites, and the variance that their gaps add to a regression with these `slopes`.

        A missing feature takes its mean given the others, as if all were jointly normal.
        """
        columns = [Term.parse(term).of(sites.descriptors) for term in self.terms]
        features = (np.column_stack(columns) - self.means) / self.deviations
        missing, doubt = ~np.isfinite(features), np.zeros(len(features))
        together = np.array(self.correlations) + _RIDGE * np.eye(len(self.terms))
        for gaps in np.unique(missing[missing.any(axis=1)], axis=0):
            rows, known = (missing == gaps).all(axis=1), ~gaps
            link = np.linalg.solve(together[np.ix_(known, known)], together[np.ix_(known, gaps)])
            features[np.ix_(rows, gaps)] = features[np.ix_(rows, known)] @ link
            left = together[np.ix_(gaps, gaps)] - together[np.ix_(gaps, known)] @ link
            doubt[rows] = slopes[gaps] @ left @ slopes[gaps]
        area_km2 = np.fmax(sites.descriptors["AREA"], 1e-9)
        return Points(features, on_sphere(*position(sites)), area_km2), doubt


class Known(Record):
    """One gauge, as the process sees it."""

    features: list[float]
    centroid: tuple[float, float] | None
    area_km2: PositiveFloat
    ln_flows: list[float]
    """The index flood less the trend, then each period's growth from it less its mean."""
    noise: tuple[NonNegativeFloat, NonNegativeFloat]
    """The variance of the index flood's error, and of the last growth factor's."""


class ProcessPeriod(Record):
    """What is particular to one return period."""

    return_period: float = Field(gt=1, le=1e6)
    mean_ln_growth: float
    added_variance: NonNegativeFloat
    """What growth and a record's sampling error add to the index flood's variance."""
    error_scale: PositiveFloat
    """Stretches the errors so that 90% of gauges, each left out in turn, lie in their interval."""


class GaussianProcess(Estimator):
    """ln Q = a trend + a process for the index flood + a process for growth."""

    kind: Literal["gaussian-process"] = "gaussian-process"
    features: Features
    intercept: float
    slopes: list[float]
    relevance: list[PositiveFloat]
    unrest: list[float]
    scales_km: list[PositiveFloat]
    index_variances: list[PositiveFloat]
    growth_variances: list[PositiveFloat]
    gap_slopes: list[float]
    """The typical effect of each feature, by which a missing one widens the interval."""
    degrees_of_freedom: PositiveInt
    periods: list[ProcessPeriod] = Field(min_length=1)
    gauges: list[Known] = Field(min_length=2)

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        by_term = [self.slopes, self.relevance, self.unrest, self.gap_slopes]
        lengths = [
            (len(self.features.terms), [*by_term, *(gauge.features for gauge in self.gauges)]),
            (len(self.scales_km) + 3, [self.index_variances, self.growth_variances]),
            (len(self.periods) + 1, [gauge.ln_flows for gauge in self.gauges]),
        ]
        if any(len(row) != length for length, rows in lengths for row in rows):
            raise ValueError("its lists do not agree in length")
        if list(self.return_periods) != sorted(set(self.return_periods)):
            raise ValueError("list the periods in rising order, each once")
        return self

    @property
    def return_periods(self) -> tuple[float, ...]:
        return tuple(period.return_period for period in self.periods)

    @property
    def descriptors(self) -> tuple[str, ...]:
        names = [Term.parse(term).descriptor for term in self.features.terms]
        return tuple(dict.fromkeys(["AREA", *names, *CENTROID]))

    @cached_property
    def posterior(self) -> Posterior:
        lon, lat = np.array([gauge.centroid or (np.nan, np.nan) for gauge in self.gauges]).T
        features, area_km2, flows, noise = (
            np.array([getattr(gauge, name) for gauge in self.gauges])
            for name in ("features", "area_km2", "ln_flows", "noise")
        )
        return Posterior(
            Evidence(
                Points(features, on_sphere(lon, lat), area_km2),
                Shape(*map(np.array, (self.relevance, self.unrest, self.scales_km))),
                Quantity(flows[:, :1], noise[:, 0], np.array(self.index_variances)),
                Quantity(flows[:, 1:], noise[:, 1], np.array(self.growth_variances)),
            )
        )

    @cached_property
    def _reach(self) -> tuple[Floats, Floats]:
        """The gauges' range of each feature. Beyond it only AREA and the trend are extrapolated."""
        known = np.array([gauge.features for gauge in self.gauges])
        is_area = [Term.parse(term).descriptor == "AREA" for term in self.features.terms]
        margin = np.where(is_area, np.inf, 0)
        return known.min(axis=0) - margin, known.max(axis=0) + margin

    def refusals(self, values: Mapping[str, Floats]) -> dict[str, Bools]:
        return {
            f"{term.descriptor} is too small for {term}": ~np.isfinite(term.of(values))
            & ~np.isnan(values[term.descriptor])
            for term in map(Term.parse, self.features.terms)
        }

    def band(self, sites: Sites, level: float) -> LnQuantiles:
        points, doubt = self.features.points(sites, np.array(self.gap_slopes))
        held = np.clip(points.features, *self._reach)
        doubt += (points.features - held) ** 2 @ np.square(self.gap_slopes)
        belief = self.posterior.at(replace(points, features=held))
        estimate = self.ln_flows(points.features, belief)
        added, scale = np.array([[p.added_variance, p.error_scale] for p in self.periods]).T[
            ..., None
        ]
        reach = scale * np.sqrt(belief.variance + doubt + added)
        reach *= half_width(level, self.degrees_of_freedom)
        return LnQuantiles(estimate, estimate - reach, estimate + reach)

    def ln_flows(self, features: Floats, belief: Belief) -> Floats:
        """As return periods × sites."""
        growth = belief.growth + [period.mean_ln_growth for period in self.periods]
        return self.intercept + features @ self.slopes + belief.index + growth.T

    def describe(self) -> list[str]:
        ranked = sorted(zip(self.relevance, self.features.terms, strict=True), reverse=True)
        placed = sum(gauge.centroid is not None for gauge in self.gauges)
        return [
            f"A Gaussian process on {len(self.gauges):,} gauges, {placed:,} with a position.",
            f"It follows gauges over scales of {', '.join(f'{s:.3g}' for s in self.scales_km)} km.",
            "Length scales, in standard deviations (short ones bend the fit most):",
            *(f"  {term}: {1 / relevance:.1f}" for relevance, term in ranked),
        ]
