"""Fitting a power law by ordinary least squares on log10 Q."""

import numpy as np

from ungauged.arrays import Floats
from ungauged.errors import InputError
from ungauged.models.definition import Definition
from ungauged.models.fitting import predictors, rounded, terms_of
from ungauged.models.gauges import Gauges, Options
from ungauged.models.power_law import Equation, PowerLaw, Sampling

_LEAST_SINGULAR_RATIO = 1e-6


def fit_power_law(gauges: Gauges, options: Options) -> Definition:
    terms = terms_of(options)
    values, names = gauges.sites.descriptors, [str(term) for term in terms]
    design = np.column_stack([term.of(values) for term in terms])
    means, whitening = design.mean(axis=0), _whitening(design)
    if len(whitening) < np.count_nonzero(np.ptp(design, axis=0)):
        raise InputError(
            f"One of {', '.join(options.terms)} follows exactly from the others at these "
            "gauges. Choose fewer with --descriptors."
        )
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
            constant=rounded(10 ** intercepts[at]),
            coefficients=dict(zip(names, map(rounded, slopes[:, at]), strict=True)),
            standard_error_log10=rounded(max(errors[at], 1e-9)),
        )
        for at, period in enumerate(gauges.return_periods)
    ]
    sampling = Sampling(
        degrees_of_freedom=freedom,
        gauges=len(gauges),
        means=dict(zip(names, map(rounded, means), strict=True)),
        whitening=[list(map(rounded, row)) for row in whitening],
    )
    return Definition(
        flow_kind="unknown",
        descriptors=predictors(terms, gauges, options),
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
