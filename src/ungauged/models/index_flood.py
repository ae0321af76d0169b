"""The index-flood method: a power law for the median flood, times a pooled growth curve."""

import numpy as np

from ungauged.arrays import Floats
from ungauged.errors import InputError
from ungauged.models.definition import Definition
from ungauged.models.fitting import choice, predictors, rounded
from ungauged.models.gauges import Gauges, Options
from ungauged.models.grouping import Unfittable, fit_in_groups
from ungauged.models.least_squares import LEAST_VARIANCE, Line
from ungauged.models.power_law import CONSTANT, Equation, PowerLaw
from ungauged.models.regression import chosen_terms, equation_of
from ungauged.models.weighting import WEIGHTS

_MEDIAN_PERIOD = 2.0
_LEAST_YEARS = 4
_WITHOUT_RECORDS = ("median", "mean")


def fit_index_flood(gauges: Gauges, options: Options) -> Definition:
    return fit_in_groups(_fit_one, gauges, options)


def _fit_one(gauges: Gauges, options: Options) -> Definition:
    medians = _median_floods(gauges)
    terms, design = chosen_terms(gauges, np.log10(medians), options)
    solve = WEIGHTS[choice(options, "weights", WEIGHTS)](gauges, design)
    line = solve(np.log10(medians), _MEDIAN_PERIOD)
    index = equation_of(line, terms, _MEDIAN_PERIOD)
    curves = gauges.flows.T / medians
    pooling, factors = _growth(gauges, medians, options)
    equations = [
        _grown(index, line, period, factor, own)
        for period, factor, own in zip(gauges.return_periods, factors, curves, strict=True)
    ]
    return Definition(
        flow_kind="unknown",
        notes=[f"Each flood is the median flood times a growth factor, pooled by {pooling}."],
        descriptors=predictors(terms, gauges, options),
        estimator=PowerLaw(equations=equations, sampling=index.sampling),
    )


def _median_floods(gauges: Gauges) -> Floats:
    """The median of each record, or the gauge's Q2 where that gives none above zero."""
    medians, recorded = np.zeros(len(gauges)), np.isfinite(gauges.maxima).any(axis=1)
    if recorded.any():
        medians[recorded] = np.nanmedian(gauges.maxima[recorded], axis=1)
    if medians.min() > 0:
        return medians
    if _MEDIAN_PERIOD not in gauges.return_periods:
        raise InputError(
            f"index-flood needs each gauge's median flood, and {gauges.ids[medians.argmin()]} has "
            "none. Give its annual maxima, or give Q2 and include 2 in --return-periods."
        )
    given = gauges.flows[:, gauges.return_periods.index(_MEDIAN_PERIOD)]
    return np.where(medians > 0, medians, given)


def _growth(gauges: Gauges, medians: Floats, options: Options) -> tuple[str, Floats]:
    """The way of pooling, and its factor for each return period."""
    # These bring in SciPy, which a listing of the methods does not need.
    from ungauged.frequency.distributions import DISTRIBUTIONS
    from ungauged.frequency.pooling import GROWTH_METHODS, Group

    pooling = choice(options, "growth", GROWTH_METHODS, default="median")
    lengths = np.isfinite(gauges.maxima).sum(axis=1)
    if pooling not in _WITHOUT_RECORDS and lengths.min() < _LEAST_YEARS:
        raise InputError(
            f"--growth {pooling} needs each gauge's annual maxima, and gauge "
            f"{gauges.ids[lengths.argmin()]} lacks them. Give them, or use --growth median."
        )
    records, curves = gauges.maxima / medians[:, None], gauges.flows.T / medians
    pool = Group(lengths, records, DISTRIBUTIONS["glo"], curves)
    factors = GROWTH_METHODS[pooling](pool, np.array(gauges.return_periods))
    if not np.all(factors > 0):
        raise Unfittable(
            f"--growth {pooling} gives these gauges no curve above zero. Use --growth median."
        )
    return pooling, factors


def _grown(index: Equation, line: Line, period: float, factor: float, own: Floats) -> Equation:
    """One period's equation. Its error is that of the product, against the gauges' own floods."""
    misses = line.residuals + np.log10(own / factor)
    variance = max(float(misses @ misses) / line.freedom, LEAST_VARIANCE)
    tests = index.t_statistics or {}
    return Equation(
        return_period=period,
        constant=rounded(index.constant * factor),
        coefficients=index.coefficients,
        standard_error_log10=rounded(np.sqrt(variance)),
        growth_factor=rounded(factor),
        t_statistics={name: value for name, value in tests.items() if name != CONSTANT},
    )
