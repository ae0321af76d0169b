"""Fitting the Gaussian process to gauges."""

import numpy as np

from ungauged.arrays import Floats
from ungauged.errors import InputError
from ungauged.frequency.return_periods import reduced_variate
from ungauged.models.definition import Definition, Predictor
from ungauged.models.estimator import half_width
from ungauged.models.fitting import Gauges, TrainingOptions, predictors, rounded, terms_of
from ungauged.models.gaussian_process import likelihood
from ungauged.models.gaussian_process.covariance import Points
from ungauged.models.gaussian_process.model import Features, GaussianProcess, Known, ProcessPeriod
from ungauged.models.gaussian_process.posterior import split, whereabouts
from ungauged.models.position import CENTROID, position
from ungauged.models.terms import Term

# What floods usually do, and where the fit falls back to when the gauges say little.
_USUAL_EXPONENTS = {Term("log", "AREA"): 0.8, Term("log", "SAAR"): 1.0}
_USUAL_YEARS, _USUAL_LN_SPREAD, _PRIOR_YEARS = 40, 0.45, 10
_NESTING_SCALE_KM = 2.0
_SCALES_PER_SPACING = (1.2, 6.0)
_SAMPLE_GAUGES, _SAMPLES = 700, 3
"""The settings are fitted on this many groups of neighbours, of at most this size."""
_TAIL_FREEDOM = 8
_PRIOR_GAUGES = 10


def fit_process(gauges: Gauges, options: TrainingOptions) -> Definition:
    """Fit the settings, store the gauges, and calibrate the intervals."""
    if "AREA" not in options.terms:
        raise InputError("The Gaussian process needs AREA.", "Add it to <descriptors>.")
    values = gauges.sites.descriptors
    terms = [term for term in terms_of(options) if np.isfinite(term.of(values)).any()]
    features = _features(terms, gauges)
    usual = [_USUAL_EXPONENTS.get(term, 0) * np.log(10) for term in terms]
    slopes = _tidy(np.multiply(usual, features.deviations))
    points, _ = features.points(gauges.sites, np.zeros(len(terms)))
    periods, ln_flows = np.array(gauges.return_periods), np.log(gauges.flows)
    ln_index = ln_flows[:, np.abs(np.log(periods / 2)).argmin()]
    index, growth = ln_index - points.features @ slopes, ln_flows - ln_index[:, None]
    gap_slopes = _gap_slopes(points.features, ln_index)
    noise = _sampling_variances(gauges)
    noise[:, 0] += features.points(gauges.sites, gap_slopes)[1]
    centred = np.column_stack([index - index.mean(), growth - growth.mean(axis=0)])
    shape, variances = likelihood.fit_shape(
        _samples(points, centred[:, 0], noise[:, 0]), _scales(points)
    )
    growth_variances = likelihood.fit_variances(
        _samples(points, centred[:, -1], noise[:, 1]), shape
    )
    process = GaussianProcess(
        features=features,
        intercept=rounded(index.mean()),
        slopes=slopes,
        relevance=_tidy(shape.relevance, 3),
        unrest=_tidy(shape.unrest, 3),
        scales_km=_tidy(shape.scales_km),
        index_variances=_tidy(variances, 3),
        growth_variances=_tidy(growth_variances, 3),
        gap_slopes=_tidy(gap_slopes),
        degrees_of_freedom=max(3, min(_TAIL_FREEDOM, len(gauges) - 3)),
        periods=[
            ProcessPeriod(
                return_period=period, mean_ln_growth=mean, added_variance=0, error_scale=1
            )
            for period, mean in zip(periods, _tidy(growth.mean(axis=0)), strict=True)
        ],
        gauges=_known(gauges, points, centred, noise),
    )
    anywhere = {
        name: Predictor(unit="°", min=-limit, max=limit, optional=True)
        for name, limit in zip(CENTROID, (360, 90), strict=True)
    }
    return Definition(
        flow_kind="unknown",
        descriptors=predictors(terms, gauges, options) | anywhere,
        estimator=_calibrated(process, points, ln_flows, noise[:, 0]),
    )


def _tidy(values: Floats, digits: int = 6) -> list[float]:
    return [rounded(value, digits) for value in values]


def _features(terms: list[Term], gauges: Gauges) -> Features:
    table = np.column_stack([term.of(gauges.sites.descriptors) for term in terms])
    means, deviations = np.nanmean(table, axis=0), np.nanstd(table, axis=0)
    deviations = np.where(deviations > 1e-9, deviations, 1)
    # With gaps at the mean the matrix stays positive definite, as pairwise estimates need not.
    filled = np.nan_to_num((table - means) / deviations)
    unit = filled / np.maximum(np.linalg.norm(filled, axis=0), 1e-9)
    return Features(
        terms=[str(term) for term in terms],
        means=_tidy(means, 9),
        deviations=_tidy(deviations),
        correlations=[_tidy(row) for row in (unit.T @ unit).round(4) + 0.0],
    )


def _gap_slopes(features: Floats, ln_index: Floats) -> Floats:
    ridge = features.T @ features + 5 * np.eye(features.shape[1])
    return np.linalg.solve(ridge, features.T @ (ln_index - ln_index.mean()))


def _sampling_variances(gauges: Gauges) -> Floats:
    """Of each gauge's ln index flood and last ln growth factor, by its record.

    A median's variance is π/2 s²/n. A growth factor's rises with the reduced variate y about as
    (0.6 Δy s)²/n does for a three-parameter fit.
    """
    flowed = gauges.maxima > 0
    counts, logs = flowed.sum(axis=1), np.log(np.where(flowed, gauges.maxima, 1))
    mean, square = (each.sum(axis=1) / np.maximum(counts, 1) for each in (logs, logs**2))
    own = np.maximum(square - mean**2, 0)
    usual = np.median(own[counts > 4]) if (counts > 4).any() else _USUAL_LN_SPREAD**2
    spread = (counts * own + _PRIOR_YEARS * usual) / (counts + _PRIOR_YEARS)
    per_year = spread / np.nan_to_num(gauges.years, nan=_USUAL_YEARS)
    rise = reduced_variate(gauges.return_periods[-1]) - reduced_variate(2)
    return np.column_stack([np.pi / 2 * per_year, (0.6 * rise) ** 2 * per_year]) + 1e-6


def _scales(points: Points) -> Floats:
    """One scale for nested catchments, and wider ones that suit the gauges' spacing."""
    from scipy.spatial import KDTree

    placed = np.unique(points.place_km[np.isfinite(points.place_km[:, 0])], axis=0)
    spacing = np.median(KDTree(placed).query(placed, 2)[0][:, 1]) if len(placed) > 1 else 0
    wider = np.multiply(_SCALES_PER_SPACING, np.clip(spacing, 5, 100))
    return np.array(_tidy(np.append(_NESTING_SCALE_KM, wider), 3))


def _samples(points: Points, values: Floats, noise: Floats) -> list[likelihood.Sample]:
    groups = split(whereabouts(points), _SAMPLE_GAUGES)
    chosen = np.unique(np.linspace(0, len(groups) - 1, _SAMPLES).round().astype(int))
    return [
        likelihood.Sample(points[groups[g]], values[groups[g]], noise[groups[g]]) for g in chosen
    ]


def _known(gauges: Gauges, points: Points, flows: Floats, noise: Floats) -> list[Known]:
    place = np.column_stack(position(gauges.sites)).round(5)
    return [
        Known(
            features=(points.features[at].round(4) + 0.0).tolist(),
            centroid=tuple(place[at]) if np.isfinite(place[at]).all() else None,
            area_km2=rounded(points.area_km2[at], 6),
            ln_flows=(flows[at].round(5) + 0.0).tolist(),
            noise=(rounded(noise[at, 0], 3), rounded(noise[at, 1], 3)),
        )
        for at in range(len(gauges))
    ]


def _calibrated(
    process: GaussianProcess, points: Points, ln_flows: Floats, noise: Floats
) -> GaussianProcess:
    """Size each period's interval on the gauges, each predicted from the others."""
    belief, count = process.posterior.left_out(), len(points)
    errors = ln_flows.T - process.ln_flows(points.features, belief)
    index_error = errors[np.abs(np.log(np.array(process.return_periods) / 2)).argmin()]
    # The settings saw every gauge, so these errors are a little too small.
    settings = 2 * len(process.relevance) + len(process.index_variances)
    optimism = np.sqrt(1 + settings / count)
    t90, periods = half_width(90, process.degrees_of_freedom), []
    for period, error in zip(process.periods, errors, strict=True):
        added = np.median(noise) + max(np.mean(error**2) - np.mean(index_error**2), 0)
        found = np.quantile(np.abs(error) / np.sqrt(belief.variance + added), 0.9) / t90
        scale = optimism * (count * found + _PRIOR_GAUGES) / (count + _PRIOR_GAUGES)
        sizes = {"added_variance": rounded(added, 3), "error_scale": rounded(scale, 3)}
        periods.append(period.model_copy(update=sizes))
    return process.model_copy(update={"periods": periods})
