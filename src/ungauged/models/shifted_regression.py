"""Fitting a shifted power law by non-linear least squares on log10 Q."""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Bools, Floats
from ungauged.models.definition import Definition
from ungauged.models.fitting import predictors, rounded
from ungauged.models.gauges import Gauges, Options
from ungauged.models.grouping import fit_in_groups
from ungauged.models.least_squares import LEAST_VARIANCE, Line, ordinary
from ungauged.models.regression import chosen_terms, constant_of, sampling_of
from ungauged.models.shifted_power_law import Shift, ShiftedEquation, ShiftedPowerLaw
from ungauged.models.terms import Term

_ROUNDS = 3
_NEGLIGIBLE_SHIFT = 1e-6
_DIGITS = 7


@dataclass(frozen=True)
class _Surface:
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


def fit_shifted_power_law(gauges: Gauges, options: Options) -> Definition:
    return fit_in_groups(_fit_one, gauges, options)


def _fit_one(gauges: Gauges, options: Options) -> Definition:
    logs = np.log10(gauges.flows)
    terms, design = chosen_terms(gauges, logs.mean(axis=1), options)
    powers = np.array([term.transform == "log" for term in terms]) & (np.ptp(design, axis=0) > 0)
    surface = _Surface(terms, design - design.mean(axis=0), powers)
    lines = [ordinary(design, column) for column in logs.T]
    equations = [
        _equation(surface, line, column, period)
        for line, column, period in zip(lines, logs.T, gauges.return_periods, strict=True)
    ]
    return Definition(
        flow_kind="unknown",
        descriptors=predictors(terms, gauges, options),
        estimator=ShiftedPowerLaw(equations=equations, sampling=sampling_of(lines[0], terms)),
    )


def _equation(surface: _Surface, plain: Line, logs: Floats, period: float) -> ShiftedEquation:
    constant_of(plain.intercept, surface.terms)
    parameters, variance = _optimise(surface, plain, logs - logs.mean())
    constant, slopes, before, after, offset = surface.split(parameters)
    names = [term.descriptor for term in surface.terms]
    units, exponents = 10 ** plain.means[surface.powers], slopes[surface.powers]
    shifts = zip(
        np.array(names)[surface.powers], before * units, after * units**exponents, strict=True
    )
    return ShiftedEquation(
        return_period=period,
        constant=constant_of(constant[0] + logs.mean() - slopes @ plain.means, surface.terms),
        coefficients=dict(zip(map(str, surface.terms), map(rounded, slopes), strict=True)),
        standard_error_log10=rounded(np.sqrt(variance), _DIGITS),
        shifts={
            str(name): Shift(before=rounded(b, _DIGITS), after=rounded(d, _DIGITS))
            for name, b, d in shifts
            if b or d
        },
        offset_m3s=rounded(offset[0] * 10 ** logs.mean(), _DIGITS),
    )


def _optimise(surface: _Surface, plain: Line, logs: Floats) -> tuple[Floats, float]:
    """The parameters, and the variance of prediction, starting from the plain power law.

    Shifts trade off against exponents almost freely. So a shift of one geometric mean costs as
    much as a residual of one standard error, which is estimated again in each round.
    """
    from scipy.optimize import least_squares

    lower, first = surface.lower_bounds(), 1 + len(surface.terms)
    start = np.r_[0, plain.slopes, np.full(len(lower) - first, 0.01)]

    def misses(trial: Floats, error: float) -> Floats:
        return np.r_[surface.log_flows(trial) - logs, error * trial[first:]]

    variance, extra = plain.variance, 0.0
    for _ in range(_ROUNDS):
        with np.errstate(all="ignore"):  # A step that overflows is refused and shortened.
            best = least_squares(
                misses, start, bounds=(lower, np.inf), args=(np.sqrt(variance),), x_scale="jac"
            )
        start, free = best.x, best.x - lower > _NEGLIGIBLE_SHIFT
        spent = _effective_parameters(best.jac[:, free], len(logs))
        extra = max(spent - (len(logs) - plain.freedom), 0)
        squares = float((best.fun[: len(logs)] ** 2).sum())
        variance = max(squares / max(plain.freedom - extra, 1), LEAST_VARIANCE)
    start[first:][np.abs(start[first:]) < _NEGLIGIBLE_SHIFT] = 0
    # The stored leverage is the plain law's; the shifts add their mean leverage here.
    return start, variance * (1 + extra / len(logs))


def _effective_parameters(jacobian: Floats, gauges: int) -> float:
    """The trace of the hat matrix, whose first rows are the gauges' and the rest the penalty's."""
    return float(np.einsum("ij,ji", jacobian[:gauges], np.linalg.pinv(jacobian)[:, :gauges]))
