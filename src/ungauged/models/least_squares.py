"""Linear least squares, with errors that may be unequal and correlated."""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Floats

_LEAST_SINGULAR_RATIO = 1e-6
LEAST_VARIANCE = 1e-18


@dataclass(frozen=True)
class Line:
    """A fitted y = intercept + slopes · x, and the error in its coefficients."""

    intercept: float
    slopes: Floats
    means: Floats
    """The x at which the line is best known."""
    variance_at_means: float
    whitening: Floats
    """W, such that WᵀW is the covariance of the slopes."""
    residuals: Floats
    variance: float
    """That of one gauge's y about the true line."""
    model_variance: float | None = None
    """The part of it that longer records would not remove, where that is known."""

    @property
    def freedom(self) -> int:
        return len(self.residuals) - len(self.whitening) - 1

    @property
    def standard_errors(self) -> Floats:
        """Of the intercept, then the slopes. That of a column with no spread is 0."""
        of_intercept = self.variance_at_means + ((self.whitening @ self.means) ** 2).sum()
        return np.sqrt(np.append(of_intercept, (self.whitening**2).sum(axis=0)))


def ordinary(design: Floats, y: Floats) -> Line:
    """Equal, independent errors. `design` is gauges × terms, with no column of ones."""
    trial = _solve(design, y, np.ones(len(y)))
    variance = max(float(trial.residuals @ trial.residuals) / trial.freedom, LEAST_VARIANCE)
    return _solve(design, y, np.full(len(y), variance))


def weighted(design: Floats, y: Floats, sampling: Floats) -> Line:
    """Tasker (1980): the model's variance is what the `sampling` variances leave of the whole."""
    model = max(ordinary(design, y).variance - float(sampling.mean()), 0.0)
    return _solve(design, y, model + sampling + LEAST_VARIANCE, model=model)


def generalised(design: Floats, y: Floats, sampling: Floats) -> Line:
    """Stedinger and Tasker (1985), for the covariance matrix `sampling`.

    The model's variance v solves rᵀ(vI + sampling)⁻¹r = degrees of freedom, or is 0.
    """
    from scipy.optimize import brentq

    # Along these axes the errors are independent for every v, so each trial is a weighted fit.
    spectrum, axes = np.linalg.eigh(sampling)
    spectrum = np.maximum(spectrum, max(spectrum[-1] * 1e-9, LEAST_VARIANCE))

    def excess(model: float) -> float:
        line = _solve(design, y, spectrum + model, axes)
        return float(((line.residuals @ axes) ** 2 / (spectrum + model)).sum()) - line.freedom

    model = brentq(excess, 0, 2 * ordinary(design, y).variance) if excess(0) > 0 else 0.0
    return _solve(design, y, spectrum + model, axes, model)


def independent(design: Floats) -> bool:
    """Whether no column that varies follows exactly from the others."""
    rank = len(_whitening(design - design.mean(axis=0), design))
    return bool(rank == np.count_nonzero(np.ptp(design, axis=0)))


def _solve(
    design: Floats,
    y: Floats,
    variances: Floats,
    axes: Floats | None = None,
    model: float | None = None,
) -> Line:
    """The fit whose errors have `variances` at the gauges, or along the columns of `axes`."""
    table = np.column_stack([np.ones(len(y)), y, design])
    table = (table if axes is None else axes.T @ table) / np.sqrt(variances)[:, None]
    ones, values = table[:, 0], table[:, 1:]
    means = ones @ values / (ones @ ones)
    centred = values - np.outer(ones, means)
    whitening = _whitening(centred[:, 1:], design)
    slopes = whitening.T @ (centred[:, 1:] @ whitening.T).T @ centred[:, 0]
    intercept = float(means[0] - means[1:] @ slopes)
    return Line(
        intercept=intercept,
        slopes=slopes,
        means=means[1:],
        variance_at_means=float(1 / (ones @ ones)),
        whitening=whitening,
        residuals=y - intercept - design @ slopes,
        variance=float(variances.mean()),
        model_variance=model,
    )


def _whitening(centred: Floats, design: Floats) -> Floats:
    """W with WᵀW = (XᵀX)⁻¹ for the `centred` X, leaving out directions with no spread."""
    spread = np.where(np.ptp(design, axis=0) > 0, design.std(axis=0), np.inf)
    _, singular, axes = np.linalg.svd(centred / spread, full_matrices=False)
    # An axis's sign is arbitrary; fixing it gives the same file on every machine.
    axes *= np.where(axes[:, :1] < 0, -1, 1)
    kept = singular > singular[0] * _LEAST_SINGULAR_RATIO
    whitening: Floats = axes[kept] / singular[kept, None] / spread
    return whitening
