"""Fitting a power law by ordinary least squares on log10 Q."""

from functools import partial

import numpy as np

from ungauged.arrays import Floats
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import InputError
from ungauged.models.definition import Definition, Predictor
from ungauged.models.gauges import Fit, Gauges
from ungauged.models.interface import Sites
from ungauged.models.limits import FRACTIONS, POSITIVE, SIGNED
from ungauged.models.power_law import Equation, PowerLaw, Sampling, Term

_LEAST_SINGULAR_RATIO = 1e-6
_SQUARE_ROOTS = frozenset({"URBAN", "WATER", "DAMCAP", "POPDENS", "RFSD"})


def power_law_method(sites: Sites) -> Fit:
    """Choose each descriptor's term from the sites alone, and give the fit that uses them."""
    terms = [_term(name, values) for name, values in sites.descriptors.items()]
    design = np.column_stack([term.of(sites.descriptors) for term in terms])
    if len(_whitening(design)) < len(terms):
        raise InputError(
            f"One of {', '.join(sites.descriptors)} follows exactly from the others at these "
            "gauges. Choose fewer with --descriptors."
        )
    return partial(_fit, terms)


def _term(name: str, values: Floats) -> Term:
    """A logarithm, unless zero or less is an ordinary value of the descriptor."""
    if name in _SQUARE_ROOTS:
        return Term("sqrt", name)
    if name in FRACTIONS - {"FARL"} or name in SIGNED or values.min() < 0:
        return Term("", name)
    if values.min() == 0:
        return Term("sqrt" if name in DESCRIPTORS else "", name)
    return Term("log", name)


def _fit(terms: list[Term], gauges: Gauges) -> Definition:
    values, names = gauges.sites.descriptors, [str(term) for term in terms]
    design = np.column_stack([term.of(values) for term in terms])
    means, whitening = design.mean(axis=0), _whitening(design)
    logs = np.log10(gauges.flows)
    slopes = whitening.T @ ((design - means) @ whitening.T).T @ (logs - logs.mean(axis=0))
    intercepts = logs.mean(axis=0) - means @ slopes
    freedom = len(gauges) - len(whitening) - 1
    errors = np.sqrt(((logs - intercepts - design @ slopes) ** 2).sum(axis=0) / freedom)
    if np.abs(intercepts).max() > 300:
        raise InputError(
            f"One of {', '.join(values)} varies too little among the gauges to fit a power law. "
            "Choose others with --descriptors."
        )
    equations = [
        Equation(
            return_period=period,
            constant=_rounded(10 ** intercepts[at]),
            coefficients=dict(zip(names, map(_rounded, slopes[:, at]), strict=True)),
            standard_error_log10=_rounded(max(errors[at], 1e-9)),
        )
        for at, period in enumerate(gauges.return_periods)
    ]
    sampling = Sampling(
        degrees_of_freedom=freedom,
        gauges=len(gauges),
        means=dict(zip(names, map(_rounded, means), strict=True)),
        whitening=[list(map(_rounded, row)) for row in whitening],
    )
    return Definition(
        flow_kind="unknown",
        descriptors={term.descriptor: _predictor(term, values[term.descriptor]) for term in terms},
        estimator=PowerLaw(equations=equations, sampling=sampling),
    )


def _whitening(design: Floats) -> Floats:
    """W with WᵀW = (XᵀX)⁻¹ for the centred design X, leaving out directions with no spread."""
    spread = np.where(np.ptp(design, axis=0) > 0, design.std(axis=0), np.inf)
    _, singular, axes = np.linalg.svd((design - design.mean(axis=0)) / spread, full_matrices=False)
    # An axis's sign is arbitrary; fixing it gives the same file on every machine.
    axes *= np.where(axes[:, :1] < 0, -1, 1)
    kept = singular > singular[0] * _LEAST_SINGULAR_RATIO
    whitening: Floats = axes[kept] / singular[kept, None] / spread
    return whitening


def _predictor(term: Term, values: Floats) -> Predictor:
    name, least = term.descriptor, float(values.min())
    may_be_zero = term.transform == "log" and name not in POSITIVE
    return Predictor(
        unit=DESCRIPTORS[name].unit if name in DESCRIPTORS else "",
        min=_rounded(least),
        max=_rounded(values.max()),
        floor=_rounded(least / 10) if may_be_zero else None,
    )


def _rounded(value: float) -> float:
    """Nine digits, which hide the last-bit differences between machines."""
    return float(f"{value:.9g}")
