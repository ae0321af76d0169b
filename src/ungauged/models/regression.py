"""Fitting a power law by least squares on log10 Q."""

from collections.abc import Sequence

import numpy as np

from ungauged.arrays import Floats
from ungauged.models.definition import Definition
from ungauged.models.fitting import choice, predictors, rounded, terms_of
from ungauged.models.gauges import Gauges, Options
from ungauged.models.grouping import Unfittable, fit_in_groups
from ungauged.models.least_squares import Line, independent
from ungauged.models.power_law import CONSTANT, Equation, PowerLaw, Sampling
from ungauged.models.selection import SELECTIONS
from ungauged.models.terms import Term
from ungauged.models.weighting import WEIGHTS

SHARED_CHOICES = ("selection", "group_by", "clusters")
"""The options of every method that regresses."""
_LARGEST_EXPONENT = 300


def fit_power_law(gauges: Gauges, options: Options) -> Definition:
    return fit_in_groups(_fit_one, gauges, options)


def _fit_one(gauges: Gauges, options: Options) -> Definition:
    weights = choice(options, "weights", WEIGHTS)
    logs = np.log10(gauges.flows)
    terms, design = chosen_terms(gauges, logs.mean(axis=1), options)
    solve = WEIGHTS[weights](gauges, design)
    equations = [
        equation_of(solve(logs[:, at], period), terms, period)
        for at, period in enumerate(gauges.return_periods)
    ]
    return Definition(
        flow_kind="unknown",
        descriptors=predictors(terms, gauges, options),
        estimator=_shared_sampling(equations)
        if weights == "ols"
        else PowerLaw(equations=equations),
    )


def chosen_terms(gauges: Gauges, response: Floats, options: Options) -> tuple[list[Term], Floats]:
    """The terms that `--selection` keeps, among them AREA, and their values as gauges × terms."""
    offered = terms_of(options)
    design = np.column_stack([term.of(gauges.sites.descriptors) for term in offered])
    varying = np.flatnonzero(np.ptp(design, axis=0)).tolist()
    forced = [column for column in varying if offered[column].descriptor == "AREA"]
    kept = SELECTIONS[choice(options, "selection", SELECTIONS)](design, response, forced)
    if not independent(design[:, kept]):
        raise Unfittable(
            f"One of {', '.join(options.terms)} follows exactly from the others at these "
            "gauges. Choose fewer with --descriptors."
        )
    return [offered[column] for column in kept], design[:, kept]


def constant_of(intercept: float, terms: Sequence[Term]) -> float:
    """The factor whose log10 is `intercept`."""
    if abs(intercept) > _LARGEST_EXPONENT:
        raise Unfittable(
            f"One of {', '.join(term.descriptor for term in terms)} varies too little among the "
            "gauges to fit a power law. Choose others with --descriptors."
        )
    return rounded(10**intercept)


def equation_of(line: Line, terms: Sequence[Term], return_period: float) -> Equation:
    """A fitted line as it is stored."""
    names, model = [str(term) for term in terms], line.model_variance
    tested = zip(
        [CONSTANT, *names], [line.intercept, *line.slopes], line.standard_errors, strict=True
    )
    return Equation(
        return_period=return_period,
        constant=constant_of(line.intercept, terms),
        coefficients=dict(zip(names, map(rounded, line.slopes), strict=True)),
        standard_error_log10=rounded(np.sqrt(line.variance)),
        model_error_log10=None if model is None else rounded(np.sqrt(model), 6),
        t_statistics={name: rounded(value / error, 5) for name, value, error in tested if error},
        sampling=sampling_of(line, terms),
    )


def sampling_of(line: Line, terms: Sequence[Term]) -> Sampling:
    """The error in a line's coefficients, in units of its variance."""
    return Sampling(
        degrees_of_freedom=line.freedom,
        gauges=len(line.residuals),
        least_leverage=rounded(line.variance_at_means / line.variance),
        means=dict(zip(map(str, terms), map(rounded, line.means), strict=True)),
        whitening=[list(map(rounded, row)) for row in line.whitening / np.sqrt(line.variance)],
    )


def _shared_sampling(equations: list[Equation]) -> PowerLaw:
    """With equal weights, leverage is the same for every return period and is stored once."""
    bare = [equation.model_copy(update={"sampling": None}) for equation in equations]
    return PowerLaw(equations=bare, sampling=equations[0].sampling)
