"""Fitting power laws on log10 Q: plain, shifted, or for the index flood with a growth curve."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Bools, Floats
from ungauged.errors import InputError
from ungauged.models.definition import Definition
from ungauged.models.fitting import (
    Gauges,
    TrainingOptions,
    predictors,
    rounded,
    terms_of,
    to_digits,
)
from ungauged.models.groups.fit import Unfittable, fit_in_groups
from ungauged.models.regression.least_squares import (
    LEAST_VARIANCE,
    SELECTIONS,
    Line,
    independent,
    ordinary,
)
from ungauged.models.regression.model import (
    CONSTANT,
    Equation,
    PowerLaw,
    Sampling,
    Shift,
    ShiftedEquation,
    ShiftedPowerLaw,
)
from ungauged.models.regression.weights import WEIGHTS
from ungauged.models.terms import Term

REGRESSION_SETTINGS = ("selection", "group_by", "clusters")
"""The options of every method that regresses."""
_LARGEST_EXPONENT = 300

_SHIFT_ROUNDS = 3
_NEGLIGIBLE_SHIFT = 1e-6
_SHIFT_DIGITS = 7

_MEDIAN_PERIOD = 2.0
_LEAST_POOLED_YEARS = 4
_POOLING_WITHOUT_RECORDS = ("median", "mean")


def fit_power_law(gauges: Gauges, options: TrainingOptions) -> Definition:
    """Q = a ∏ x^c for each return period, by least squares on log10 Q."""
    return fit_in_groups(_fit_power_law, gauges, options)


def fit_shifted_power_law(gauges: Gauges, options: TrainingOptions) -> Definition:
    """The form of `ShiftedEquation` for each return period, by non-linear least squares."""
    return fit_in_groups(_fit_shifted, gauges, options)


def fit_index_flood(gauges: Gauges, options: TrainingOptions) -> Definition:
    """Q_T = the median flood, by a power law, × a growth factor pooled over the gauges.

    This is the index-flood method of Dalrymple (1960), with the median for the index.
    """
    return fit_in_groups(_fit_index_flood, gauges, options)


def _fit_power_law(gauges: Gauges, options: TrainingOptions) -> Definition:
    logs = np.log10(gauges.flows)
    terms, design = chosen_terms(gauges, logs.mean(axis=1), options)
    solve = WEIGHTS[options.weights](gauges, design)
    equations = [
        equation_of(solve(logs[:, at], period), terms, period)
        for at, period in enumerate(gauges.return_periods)
    ]
    if options.weights == "ols":
        estimator = _shared_sampling(equations)
    else:
        estimator = PowerLaw(equations=equations)
    return Definition(
        flow_kind="unknown", descriptors=predictors(terms, gauges, options), estimator=estimator
    )


def chosen_terms(
    gauges: Gauges, response: Floats, options: TrainingOptions
) -> tuple[list[Term], Floats]:
    """The terms that the selection keeps, among them AREA, and their values as gauges × terms."""
    offered = terms_of(options)
    design = np.column_stack([term.of(gauges.sites.descriptors) for term in offered])
    varying = np.flatnonzero(np.ptp(design, axis=0)).tolist()
    forced = [column for column in varying if offered[column].descriptor == "AREA"]
    kept = SELECTIONS[options.selection](design, response, forced)
    if not independent(design[:, kept]):
        raise Unfittable(
            f"One of {', '.join(options.terms)} follows exactly from the others at these gauges.",
            "Choose fewer with <descriptors>.",
        )
    return [offered[column] for column in kept], design[:, kept]


def equation_of(line: Line, terms: Sequence[Term], return_period: float) -> Equation:
    """A fitted line as it is stored."""
    names = [str(term) for term in terms]
    model_variance = line.model_variance
    tested = zip(
        [CONSTANT, *names], [line.intercept, *line.slopes], line.standard_errors, strict=True
    )
    return Equation(
        return_period=return_period,
        constant=constant_of(line.intercept, terms),
        coefficients=dict(zip(names, to_digits(line.slopes), strict=True)),
        standard_error_log10=rounded(np.sqrt(line.variance)),
        model_error_log10=None if model_variance is None else rounded(np.sqrt(model_variance), 6),
        t_statistics={name: rounded(value / error, 5) for name, value, error in tested if error},
        sampling=sampling_of(line, terms),
    )


def constant_of(intercept: float, terms: Sequence[Term]) -> float:
    """The factor whose log10 is `intercept`."""
    if abs(intercept) > _LARGEST_EXPONENT:
        raise Unfittable(
            f"One of {', '.join(term.descriptor for term in terms)} varies too little among "
            "the gauges to fit a power law.",
            "Choose others with <descriptors>.",
        )
    return rounded(10**intercept)


def sampling_of(line: Line, terms: Sequence[Term]) -> Sampling:
    """The error in a line's coefficients, in units of its variance."""
    return Sampling(
        degrees_of_freedom=line.degrees_of_freedom,
        gauges=len(line.residuals),
        least_leverage=rounded(line.variance_at_means / line.variance),
        means=dict(zip(map(str, terms), to_digits(line.means), strict=True)),
        whitening=[to_digits(row) for row in line.whitening / np.sqrt(line.variance)],
    )


def _shared_sampling(equations: list[Equation]) -> PowerLaw:
    """With equal weights, leverage is the same for every return period and is stored once."""
    bare = [equation.model_copy(update={"sampling": None}) for equation in equations]
    return PowerLaw(equations=bare, sampling=equations[0].sampling)


@dataclass(frozen=True)
class _ShiftedForm:
    """The equation with each power's descriptor, and the flow, in units of its geometric mean.

    Its parameters are the log10 constant, each term's coefficient, then the shifts: each power's
    b, each power's d, and the offset.
    """

    terms: list[Term]
    centred: Floats
    powers: Bools

    def split(self, parameters: Floats) -> list[Floats]:
        count = int(self.powers.sum())
        return np.split(parameters, np.cumsum([1, len(self.terms), count, count]))

    def log_flows(self, parameters: Floats) -> Floats:
        constant, slopes, before, after, offset = self.split(parameters)
        factors = (10 ** self.centred[:, self.powers] + before) ** slopes[self.powers] + after
        others = self.centred[:, ~self.powers] @ slopes[~self.powers]
        return np.log10(10 ** (constant + others) * factors.prod(axis=1) + offset)

    def lower_bounds(self) -> Floats:
        """They keep the flood positive at any AREA, and down to half the least of the others."""
        area = np.array([term.descriptor == "AREA" for term in self.terms])[self.powers]
        before = np.where(area, 0, -(10 ** self.centred[:, self.powers].min(axis=0)) / 2)
        return np.r_[np.full(1 + len(self.terms), -np.inf), before, np.zeros(len(before) + 1)]


def _fit_shifted(gauges: Gauges, options: TrainingOptions) -> Definition:
    logs = np.log10(gauges.flows)
    terms, design = chosen_terms(gauges, logs.mean(axis=1), options)
    powers = np.array([term.transform == "log" for term in terms]) & (np.ptp(design, axis=0) > 0)
    form = _ShiftedForm(terms, design - design.mean(axis=0), powers)
    lines = [ordinary(design, column) for column in logs.T]
    equations = [
        _shifted_equation(form, line, column, period)
        for line, column, period in zip(lines, logs.T, gauges.return_periods, strict=True)
    ]
    return Definition(
        flow_kind="unknown",
        descriptors=predictors(terms, gauges, options),
        estimator=ShiftedPowerLaw(equations=equations, sampling=sampling_of(lines[0], terms)),
    )


def _shifted_equation(
    form: _ShiftedForm, plain: Line, logs: Floats, period: float
) -> ShiftedEquation:
    constant_of(plain.intercept, form.terms)  # Refuses what the plain law cannot fit.
    parameters, variance = _fit_shifts(form, plain, logs - logs.mean())
    constant, slopes, before, after, offset = form.split(parameters)
    names = [term.descriptor for term in form.terms]
    units = 10 ** plain.means[form.powers]
    exponents = slopes[form.powers]
    shifts = zip(
        np.array(names)[form.powers], before * units, after * units**exponents, strict=True
    )
    return ShiftedEquation(
        return_period=period,
        constant=constant_of(constant[0] + logs.mean() - slopes @ plain.means, form.terms),
        coefficients=dict(zip(map(str, form.terms), to_digits(slopes), strict=True)),
        standard_error_log10=rounded(np.sqrt(variance), _SHIFT_DIGITS),
        shifts={
            str(name): Shift(before=rounded(b, _SHIFT_DIGITS), after=rounded(d, _SHIFT_DIGITS))
            for name, b, d in shifts
            if b or d
        },
        offset_m3s=rounded(offset[0] * 10 ** logs.mean(), _SHIFT_DIGITS),
    )


def _fit_shifts(form: _ShiftedForm, plain: Line, logs: Floats) -> tuple[Floats, float]:
    """The parameters, and the variance of prediction, starting from the plain power law.

    Shifts trade off against exponents almost freely. So we minimise Σ r² + s² Σ shift², for
    residuals r: a shift of one geometric mean costs as much as a residual of one standard error s,
    which is estimated again in each round. The penalty is our own.
    """
    from scipy.optimize import least_squares

    lower = form.lower_bounds()
    first_shift = 1 + len(form.terms)
    start = np.r_[0, plain.slopes, np.full(len(lower) - first_shift, 0.01)]

    def penalised_residuals(parameters: Floats, error: float) -> Floats:
        return np.r_[form.log_flows(parameters) - logs, error * parameters[first_shift:]]

    variance = plain.variance
    effective_shifts = 0.0
    for _ in range(_SHIFT_ROUNDS):
        with np.errstate(all="ignore"):  # A step that overflows is refused and shortened.
            best = least_squares(
                penalised_residuals,
                start,
                bounds=(lower, np.inf),
                args=(np.sqrt(variance),),
                x_scale="jac",
            )
        start = best.x
        free = best.x - lower > _NEGLIGIBLE_SHIFT
        effective = _effective_parameters(best.jac[:, free], len(logs))
        effective_shifts = max(effective - (len(logs) - plain.degrees_of_freedom), 0)
        squares = float((best.fun[: len(logs)] ** 2).sum())
        variance = max(
            squares / max(plain.degrees_of_freedom - effective_shifts, 1), LEAST_VARIANCE
        )
    start[first_shift:][np.abs(start[first_shift:]) < _NEGLIGIBLE_SHIFT] = 0
    # The stored leverage is the plain law's; the shifts add their mean leverage here.
    return start, variance * (1 + effective_shifts / len(logs))


def _effective_parameters(jacobian: Floats, gauges: int) -> float:
    """The trace of the hat matrix, whose first rows are the gauges' and the rest the penalty's."""
    return float(np.einsum("ij,ji", jacobian[:gauges], np.linalg.pinv(jacobian)[:, :gauges]))


def _fit_index_flood(gauges: Gauges, options: TrainingOptions) -> Definition:
    medians = _median_floods(gauges)
    terms, design = chosen_terms(gauges, np.log10(medians), options)
    solve = WEIGHTS[options.weights](gauges, design)
    line = solve(np.log10(medians), _MEDIAN_PERIOD)
    index = equation_of(line, terms, _MEDIAN_PERIOD)
    curves = gauges.flows.T / medians
    pooling, factors = _growth(gauges, medians, options)
    equations = [
        _index_flood_equation(index, line, period, factor, at_site_factors)
        for period, factor, at_site_factors in zip(
            gauges.return_periods, factors, curves, strict=True
        )
    ]
    return Definition(
        flow_kind="unknown",
        notes=[f"Each flood is the median flood times a growth factor, pooled by {pooling}."],
        descriptors=predictors(terms, gauges, options),
        estimator=PowerLaw(equations=equations, sampling=index.sampling),
    )


def _median_floods(gauges: Gauges) -> Floats:
    """The median of each record, or the gauge's Q2 where that gives none above zero."""
    medians = np.zeros(len(gauges))
    recorded = np.isfinite(gauges.maxima).any(axis=1)
    if recorded.any():
        medians[recorded] = np.nanmedian(gauges.maxima[recorded], axis=1)
    if medians.min() > 0:
        return medians
    if _MEDIAN_PERIOD not in gauges.return_periods:
        raise InputError(
            f"index-flood needs each gauge's median flood, and {gauges.ids[medians.argmin()]} "
            "has none.",
            "Give its annual maxima, or give Q2 and include 2 in <return_periods>.",
        )
    q2 = gauges.flows[:, gauges.return_periods.index(_MEDIAN_PERIOD)]
    return np.where(medians > 0, medians, q2)


def _growth(gauges: Gauges, medians: Floats, options: TrainingOptions) -> tuple[str, Floats]:
    """The way of pooling, and its factor for each return period."""
    # These bring in SciPy, which a listing of the methods does not need.
    from ungauged.frequency.distributions import DISTRIBUTIONS
    from ungauged.frequency.pooling import GROWTH_METHODS, PoolingGroup

    pooling = options.growth
    lengths = np.isfinite(gauges.maxima).sum(axis=1)
    if pooling not in _POOLING_WITHOUT_RECORDS and lengths.min() < _LEAST_POOLED_YEARS:
        raise InputError(
            f"Pooling by {pooling} needs each gauge's annual maxima, and gauge "
            f"{gauges.ids[lengths.argmin()]} lacks them.",
            "Give them, or use <growth=median>.",
        )
    records = gauges.maxima / medians[:, None]
    curves = gauges.flows.T / medians
    pool = PoolingGroup(lengths, records, DISTRIBUTIONS["glo"], curves)
    factors = GROWTH_METHODS[pooling](pool, np.array(gauges.return_periods))
    if not np.all(factors > 0):
        raise Unfittable(
            f"Pooling by {pooling} gives these gauges no curve above zero.", "Use <growth=median>."
        )
    return pooling, factors


def _index_flood_equation(
    index: Equation, line: Line, period: float, factor: float, at_site_factors: Floats
) -> Equation:
    """One period's equation. Its error is that of the product, against the gauges' own floods."""
    residuals = line.residuals + np.log10(at_site_factors / factor)
    variance = max(float(residuals @ residuals) / line.degrees_of_freedom, LEAST_VARIANCE)
    tests = index.t_statistics or {}
    return Equation(
        return_period=period,
        constant=rounded(index.constant * factor),
        coefficients=index.coefficients,
        standard_error_log10=rounded(np.sqrt(variance)),
        growth_factor=rounded(factor),
        t_statistics={name: value for name, value in tests.items() if name != CONSTANT},
    )
