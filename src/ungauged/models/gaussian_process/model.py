"""The Gaussian process as it is stored, and the estimate and interval that it gives."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from ungauged.arrays import Bools, Floats
from ungauged.models.estimator import Estimator, LnQuantiles, Record, Sites, critical_value
from ungauged.models.gaussian_process.covariance import Kernel, KernelInputs
from ungauged.models.gaussian_process.posterior import (
    Observations,
    Posterior,
    PosteriorMoments,
    Response,
)
from ungauged.models.position import CENTROID, on_sphere, position
from ungauged.models.terms import Term

_CORRELATION_RIDGE = 0.05
"""Added to the diagonal, since descriptors can all but follow from one another."""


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

    def imputed(self, sites: Sites, slopes: Floats) -> tuple[KernelInputs, Floats]:
        """The sites with their gaps filled, and the variance that filling them adds to ln Q.

        The features are taken as jointly normal, with correlations C. The missing ones, m, take
        their mean given the known ones, k, and act on ln Q through the `slopes` g:

            xₘ = Cₘₖ Cₖₖ⁻¹ xₖ,    variance = gₘᵀ (Cₘₘ − Cₘₖ Cₖₖ⁻¹ Cₖₘ) gₘ
        """
        columns = [Term.parse(term).of(sites.descriptors) for term in self.terms]
        features = (np.column_stack(columns) - self.means) / self.deviations
        missing = ~np.isfinite(features)
        added_variance = np.zeros(len(features))
        correlations = np.array(self.correlations) + _CORRELATION_RIDGE * np.eye(len(self.terms))
        for gaps in np.unique(missing[missing.any(axis=1)], axis=0):
            rows = (missing == gaps).all(axis=1)
            known = ~gaps
            regression = np.linalg.solve(
                correlations[np.ix_(known, known)], correlations[np.ix_(known, gaps)]
            )
            features[np.ix_(rows, gaps)] = features[np.ix_(rows, known)] @ regression
            explained = correlations[np.ix_(gaps, known)] @ regression
            conditional_covariance = correlations[np.ix_(gaps, gaps)] - explained
            added_variance[rows] = slopes[gaps] @ conditional_covariance @ slopes[gaps]
        area_km2 = np.fmax(sites.descriptors["AREA"], 1e-9)
        return KernelInputs(features, on_sphere(*position(sites)), area_km2), added_variance


class ProcessGauge(Record):
    """One of the gauges that the process is conditioned on."""

    features: list[float]
    centroid: tuple[float, float] | None
    area_km2: PositiveFloat
    ln_flows: list[float]
    """The index flood less the trend, then each period's growth from it less its mean."""
    sampling_variances: tuple[NonNegativeFloat, NonNegativeFloat] = Field(alias="noise")
    """Of the ln index flood, and of the last ln growth factor."""


class ProcessPeriod(Record):
    """What is particular to one return period."""

    return_period: float = Field(gt=1, le=1e6)
    mean_ln_growth: float
    added_variance: NonNegativeFloat
    """What growth and a record's sampling error add to the index flood's variance."""
    error_scale: PositiveFloat
    """Stretches the errors so that 90% of gauges, each left out in turn, lie in their interval."""


class GaussianProcess(Estimator):
    """ln Q_T = b₀ + b·x + f + m_T + g_T, at a catchment with standardised descriptors x.

    b₀ + b·x is the prior mean of the ln index flood, and m_T that of the ln growth factor from it
    to the T-year flood. f and g_T are Gaussian processes of mean 0, whose kernels (`covariance`)
    differ only in their variances. The estimate takes their posterior means.
    """

    kind: Literal["gaussian-process"] = "gaussian-process"
    features: Features
    intercept: float
    slopes: list[float]
    inverse_length_scales: list[PositiveFloat] = Field(alias="relevance")
    amplitude_slopes: list[float] = Field(alias="unrest")
    scales_km: list[PositiveFloat]
    index_variances: list[PositiveFloat]
    growth_variances: list[PositiveFloat]
    gap_slopes: list[float]
    """The typical effect of each feature, by which a missing one widens the interval."""
    degrees_of_freedom: PositiveInt
    periods: list[ProcessPeriod] = Field(min_length=1)
    gauges: list[ProcessGauge] = Field(min_length=2)

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        by_term = [self.slopes, self.inverse_length_scales, self.amplitude_slopes, self.gap_slopes]
        by_term += [gauge.features for gauge in self.gauges]
        by_component = [self.index_variances, self.growth_variances]
        if (
            any(len(row) != len(self.features.terms) for row in by_term)
            or any(len(row) != len(self.scales_km) + 3 for row in by_component)
            or any(len(gauge.ln_flows) != len(self.periods) + 1 for gauge in self.gauges)
        ):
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

    def ln_quantiles(self, sites: Sites, level: float) -> LnQuantiles:
        """The bounds are ln Q_T ± t c_T √(σ² + u + e + a_T).

        t is Student's critical value for the level, and σ² the posterior variance of f. u is the
        variance from missing descriptors (`Features.imputed`). The processes see a descriptor
        beyond the gauges' range as at the range's end, and e = Σ (gap slope × excess)² allows for
        that. c_T and a_T are the period's `error_scale` and `added_variance`, which `fit` sets
        from the gauges. The formula is our own: σ² alone takes the hyperparameters as known, and
        leaves out the error in growth.
        """
        inputs, imputation_variance = self.features.imputed(sites, np.array(self.gap_slopes))
        within_range = np.clip(inputs.features, *self._feature_range)
        extrapolation_variance = (inputs.features - within_range) ** 2 @ np.square(self.gap_slopes)
        moments = self.posterior.at(replace(inputs, features=within_range), sites.precision)
        estimate = self.ln_flows(inputs.features, moments)

        site_variance = moments.index_variance + (imputation_variance + extrapolation_variance)
        added_variance = np.array([[period.added_variance] for period in self.periods])
        error_scale = np.array([[period.error_scale] for period in self.periods])
        half_width = error_scale * np.sqrt(site_variance + added_variance)
        half_width *= critical_value(level, self.degrees_of_freedom)
        return LnQuantiles.around(estimate, half_width)

    def ln_flows(self, features: Floats, moments: PosteriorMoments) -> Floats:
        """ln Q_T, as return periods × sites."""
        growth = moments.growth_mean + [period.mean_ln_growth for period in self.periods]
        return self.intercept + features @ self.slopes + moments.index_mean + growth.T

    def refusals(self, values: Mapping[str, Floats]) -> dict[str, Bools]:
        reasons = {}
        for term in map(Term.parse, self.features.terms):
            undefined = ~np.isfinite(term.of(values)) & ~np.isnan(values[term.descriptor])
            reasons[f"{term.descriptor} is too small for {term}"] = undefined
        return reasons

    def describe(self) -> list[str]:
        terms = self.features.terms
        ranked = sorted(zip(self.inverse_length_scales, terms, strict=True), reverse=True)
        placed = sum(gauge.centroid is not None for gauge in self.gauges)
        return [
            f"A Gaussian process on {len(self.gauges):,} gauges, {placed:,} with a position.",
            f"It follows gauges over scales of {', '.join(f'{s:.3g}' for s in self.scales_km)} km.",
            "Length scales, in standard deviations (short ones bend the fit most):",
            *(f"  {term}: {1 / inverse_scale:.1f}" for inverse_scale, term in ranked),
        ]

    @cached_property
    def posterior(self) -> Posterior:
        lon, lat = np.array([gauge.centroid or (np.nan, np.nan) for gauge in self.gauges]).T
        inputs = KernelInputs(
            features=np.array([gauge.features for gauge in self.gauges]),
            centroid_km=on_sphere(lon, lat),
            area_km2=np.array([gauge.area_km2 for gauge in self.gauges]),
        )
        ln_flows = np.array([gauge.ln_flows for gauge in self.gauges])
        sampling_variances = np.array([gauge.sampling_variances for gauge in self.gauges])
        index = Response(ln_flows[:, :1], sampling_variances[:, 0], np.array(self.index_variances))
        growth = Response(
            ln_flows[:, 1:], sampling_variances[:, 1], np.array(self.growth_variances)
        )
        kernel = Kernel(
            np.array(self.inverse_length_scales),
            np.array(self.amplitude_slopes),
            np.array(self.scales_km),
        )
        return Posterior(Observations(inputs, index, growth), kernel)

    @cached_property
    def _feature_range(self) -> tuple[Floats, Floats]:
        """The gauges' range of each feature. Beyond it only AREA and the trend are extrapolated."""
        features = np.array([gauge.features for gauge in self.gauges])
        is_area = [Term.parse(term).descriptor == "AREA" for term in self.features.terms]
        margin = np.where(is_area, np.inf, 0)
        return features.min(axis=0) - margin, features.max(axis=0) + margin
