"""Fitting the Gaussian process to gauges: its prior mean, hyperparameters and intervals."""

from collections.abc import Sequence

import numpy as np

from ungauged.arrays import Floats
from ungauged.errors import InputError
from ungauged.frequency.return_periods import reduced_variate
from ungauged.models.definition import Definition
from ungauged.models.estimator import critical_value
from ungauged.models.fitting import (
    Gauges,
    TrainingOptions,
    centroid_predictors,
    predictors,
    rounded,
    terms_of,
    to_decimals,
    to_digits,
)
from ungauged.models.gaussian_process.covariance import KernelInputs
from ungauged.models.gaussian_process.likelihood import GaugeBatch, fit_kernel, fit_variances
from ungauged.models.gaussian_process.model import (
    Features,
    GaussianProcess,
    ProcessGauge,
    ProcessPeriod,
)
from ungauged.models.gaussian_process.posterior import grouping_coordinates, neighbour_groups
from ungauged.models.position import position
from ungauged.models.terms import Term

_PRIOR_EXPONENTS = {Term("log", "AREA"): 0.8, Term("log", "SAAR"): 1.0}
"""The prior mean is Q ∝ AREA^0.8 × SAAR: what floods usually do, and what few gauges leave."""
_GAP_SLOPE_PENALTY = 5

# For the sampling variances.
_ASSUMED_YEARS = 40
_ASSUMED_LN_SD = 0.45
_PRIOR_YEARS = 10

# For the random fields.
_NESTING_SCALE_KM = 2.0
_SCALES_PER_SPACING = (1.2, 6.0)
_SPACING_RANGE_KM = (5, 100)

# The hyperparameters are fitted on so many groups of neighbours, of at most this size.
_BATCHES = 3
_BATCH_GAUGES = 700

# For the intervals.
_MOST_DEGREES_OF_FREEDOM = 8
_PRIOR_GAUGES = 10


def fit_process(gauges: Gauges, options: TrainingOptions) -> Definition:
    """Fit the hyperparameters, store the gauges, and calibrate the intervals.

    The length scales and amplitude are fitted to the index flood. Growth shares them, and has
    variances of its own, which are fitted to the rarest flood's growth factor.
    """
    if "AREA" not in options.terms:
        raise InputError("The Gaussian process needs AREA.", "Add it to <descriptors>.")
    values = gauges.sites.descriptors
    terms = [term for term in terms_of(options) if np.isfinite(term.of(values)).any()]
    features = _features(terms, gauges)
    inputs, _ = features.imputed(gauges.sites, np.zeros(len(terms)))

    ln_flows = np.log(gauges.flows)
    ln_index = ln_flows[:, _index_column(gauges.return_periods)]
    ln_growth = ln_flows - ln_index[:, None]
    slopes_per_log10 = [_PRIOR_EXPONENTS.get(term, 0) * np.log(10) for term in terms]
    slopes = to_digits(np.multiply(slopes_per_log10, features.deviations), 6)
    detrended = ln_index - inputs.features @ slopes
    centred = np.column_stack([detrended - detrended.mean(), ln_growth - ln_growth.mean(axis=0)])

    gap_slopes = _gap_slopes(inputs.features, ln_index)
    _, imputation_variance = features.imputed(gauges.sites, gap_slopes)
    sampling_variances = _sampling_variances(gauges)
    sampling_variances[:, 0] += imputation_variance

    index_batches = _batches(inputs, centred[:, 0], sampling_variances[:, 0])
    kernel, index_variances = fit_kernel(index_batches, _field_scales_km(inputs))
    growth_batches = _batches(inputs, centred[:, -1], sampling_variances[:, 1])
    growth_variances = fit_variances(growth_batches, kernel)

    mean_ln_growth = to_digits(ln_growth.mean(axis=0), 6)
    # A field with an alias is set by its key in the model file.
    process = GaussianProcess(
        features=features,
        intercept=rounded(detrended.mean()),
        slopes=slopes,
        relevance=to_digits(kernel.inverse_length_scales, 3),
        unrest=to_digits(kernel.amplitude_slopes, 3),
        scales_km=to_digits(kernel.scales_km, 6),
        index_variances=to_digits(index_variances, 3),
        growth_variances=to_digits(growth_variances, 3),
        gap_slopes=to_digits(gap_slopes, 6),
        degrees_of_freedom=max(3, min(_MOST_DEGREES_OF_FREEDOM, len(gauges) - 3)),
        periods=[
            ProcessPeriod(
                return_period=period, mean_ln_growth=mean, added_variance=0, error_scale=1
            )
            for period, mean in zip(gauges.return_periods, mean_ln_growth, strict=True)
        ],
        gauges=_stored_gauges(gauges, inputs, centred, sampling_variances),
    )
    return Definition(
        flow_kind="unknown",
        descriptors=predictors(terms, gauges, options) | centroid_predictors(least_lon=-360),
        estimator=_calibrated(process, inputs, ln_flows, sampling_variances[:, 0]),
    )


def _index_column(return_periods: Sequence[float]) -> int:
    """The index flood is that of the period nearest to 2 years."""
    return int(np.abs(np.log(np.array(return_periods) / 2)).argmin())


def _features(terms: list[Term], gauges: Gauges) -> Features:
    table = np.column_stack([term.of(gauges.sites.descriptors) for term in terms])
    means = np.nanmean(table, axis=0)
    deviations = np.nanstd(table, axis=0)
    deviations = np.where(deviations > 1e-9, deviations, 1)
    # With gaps at the mean the matrix stays positive definite, as pairwise estimates need not.
    filled = np.nan_to_num((table - means) / deviations)
    unit_columns = filled / np.maximum(np.linalg.norm(filled, axis=0), 1e-9)
    return Features(
        terms=[str(term) for term in terms],
        means=to_digits(means, 9),
        deviations=to_digits(deviations, 6),
        correlations=to_decimals(unit_columns.T @ unit_columns, 4),
    )


def _gap_slopes(features: Floats, ln_index: Floats) -> Floats:
    """(XᵀX + 5I)⁻¹ Xᵀy: the ridge regression of the centred ln index flood y on the features X."""
    gram = features.T @ features + _GAP_SLOPE_PENALTY * np.eye(features.shape[1])
    return np.linalg.solve(gram, features.T @ (ln_index - ln_index.mean()))


def _sampling_variances(gauges: Gauges) -> Floats:
    """Of each gauge's ln index flood, π/2 s²/n, and of its last ln growth factor, (0.6 Δy)² s²/n.

    n is the record's length. s² is the variance of its ln annual maxima, shrunk towards the
    gauges' median as if that were ten more years. The first formula is the large-sample variance
    of a normal sample's median. The second is our own approximation for a three-parameter fit,
    where Δy is the rise in Gumbel's reduced variate from 2 years to the last period.
    """
    flowed = gauges.maxima > 0
    counts = flowed.sum(axis=1)
    logs = np.log(np.where(flowed, gauges.maxima, 1))
    mean = logs.sum(axis=1) / np.maximum(counts, 1)
    mean_square = (logs**2).sum(axis=1) / np.maximum(counts, 1)
    at_site = np.maximum(mean_square - mean**2, 0)
    regional = np.median(at_site[counts > 4]) if (counts > 4).any() else _ASSUMED_LN_SD**2
    shrunk = (counts * at_site + _PRIOR_YEARS * regional) / (counts + _PRIOR_YEARS)
    of_mean = shrunk / np.nan_to_num(gauges.years, nan=_ASSUMED_YEARS)
    rise = reduced_variate(gauges.return_periods[-1]) - reduced_variate(2)
    return np.column_stack([np.pi / 2 * of_mean, (0.6 * rise) ** 2 * of_mean]) + 1e-6


def _field_scales_km(inputs: KernelInputs) -> Floats:
    """One scale for nested catchments, and wider ones that suit the gauges' median spacing."""
    from scipy.spatial import KDTree

    placed = np.unique(inputs.centroid_km[np.isfinite(inputs.centroid_km[:, 0])], axis=0)
    spacing_km = np.median(KDTree(placed).query(placed, 2)[0][:, 1]) if len(placed) > 1 else 0
    wider_km = np.multiply(_SCALES_PER_SPACING, np.clip(spacing_km, *_SPACING_RANGE_KM))
    return np.array(to_digits(np.append(_NESTING_SCALE_KM, wider_km), 3))


def _batches(inputs: KernelInputs, values: Floats, sampling_variances: Floats) -> list[GaugeBatch]:
    groups = neighbour_groups(grouping_coordinates(inputs), _BATCH_GAUGES)
    numbers = np.unique(np.linspace(0, len(groups) - 1, _BATCHES).round().astype(int))
    chosen = [groups[number] for number in numbers]
    return [GaugeBatch(inputs[rows], values[rows], sampling_variances[rows]) for rows in chosen]


def _stored_gauges(
    gauges: Gauges, inputs: KernelInputs, ln_flows: Floats, sampling_variances: Floats
) -> list[ProcessGauge]:
    lon_lat = np.column_stack(position(gauges.sites)).round(5)
    return [
        ProcessGauge(
            features=to_decimals(inputs.features[at], 4),
            centroid=tuple(lon_lat[at]) if np.isfinite(lon_lat[at]).all() else None,
            area_km2=rounded(inputs.area_km2[at], 6),
            ln_flows=to_decimals(ln_flows[at], 5),
            noise=(rounded(sampling_variances[at, 0], 3), rounded(sampling_variances[at, 1], 3)),
        )
        for at in range(len(gauges))
    ]


def _calibrated(
    process: GaussianProcess, inputs: KernelInputs, ln_flows: Floats, sampling_variances: Floats
) -> GaussianProcess:
    """Set each period's added variance a and error scale c, from leave-one-out residuals r.

        a = the index flood's median sampling variance + max(mean r² − its mean r², 0)
        c = √(1 + p/n) (n q + 10) / (n + 10)

    q is the 90th percentile of |r| / √(σ² + a), over Student's critical value for 90%, where σ² is
    the posterior variance. It is shrunk towards 1 as if by ten more gauges than the n that there
    are. The p hyperparameters saw every gauge, so the residuals are a little too small, and the
    root allows for that. The rule is our own.
    """
    gauges = len(inputs)
    moments = process.posterior.leave_one_out()
    residuals = ln_flows.T - process.ln_flows(inputs.features, moments)
    index_mean_square = np.mean(residuals[_index_column(process.return_periods)] ** 2)
    hyperparameters = 2 * len(process.features.terms) + len(process.index_variances)
    optimism = np.sqrt(1 + hyperparameters / gauges)
    t90 = critical_value(90, process.degrees_of_freedom)
    periods = []
    for period, residual in zip(process.periods, residuals, strict=True):
        growth_variance = max(np.mean(residual**2) - index_mean_square, 0)
        added_variance = np.median(sampling_variances) + growth_variance
        standardised = np.abs(residual) / np.sqrt(moments.index_variance + added_variance)
        needed_scale = np.quantile(standardised, 0.9) / t90
        scale = optimism * (gauges * needed_scale + _PRIOR_GAUGES) / (gauges + _PRIOR_GAUGES)
        fitted = {"added_variance": rounded(added_variance, 3), "error_scale": rounded(scale, 3)}
        periods.append(period.model_copy(update=fitted))
    return process.model_copy(update={"periods": periods})
