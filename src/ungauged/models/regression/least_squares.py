"""Least squares with errors that may be unequal and correlated, and the selection of terms.

A design is gauges × terms, with no column of ones. A selection takes the design, the response y
and the columns that must stay, and gives the columns to keep.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ungauged.arrays import Floats
from ungauged.errors import InputError

_LEAST_SINGULAR_RATIO = 1e-6
LEAST_VARIANCE = 1e-18
SIGNIFICANCE = 0.05
_MOST_CANDIDATES = 18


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
    def degrees_of_freedom(self) -> int:
        return len(self.residuals) - len(self.whitening) - 1

    @property
    def standard_errors(self) -> Floats:
        """Of the intercept, then the slopes. That of a column with no spread is 0."""
        of_intercept = self.variance_at_means + ((self.whitening @ self.means) ** 2).sum()
        return np.sqrt(np.append(of_intercept, (self.whitening**2).sum(axis=0)))


def ordinary(design: Floats, y: Floats) -> Line:
    """Equal, independent errors, whose variance is Σ r² / degrees of freedom for residuals r."""
    unweighted = _solve(design, y, np.ones(len(y)))
    variance = max(
        float(unweighted.residuals @ unweighted.residuals) / unweighted.degrees_of_freedom,
        LEAST_VARIANCE,
    )
    return _solve(design, y, np.full(len(y), variance))


def weighted(design: Floats, y: Floats, sampling: Floats) -> Line:
    """Weighted least squares (Tasker 1980), with weights 1 / (v + the gauge's `sampling` variance).

    The model's variance v is that of ordinary least squares less the mean sampling variance, or 0.
    """
    model_variance = max(ordinary(design, y).variance - float(sampling.mean()), 0.0)
    return _solve(
        design, y, model_variance + sampling + LEAST_VARIANCE, model_variance=model_variance
    )


def generalised(design: Floats, y: Floats, sampling: Floats) -> Line:
    """Generalised least squares (Stedinger and Tasker 1985), with errors of covariance vI + Σ.

    Σ is the matrix `sampling`. The model's variance v solves rᵀ(vI + Σ)⁻¹r = degrees of freedom,
    for the fit's residuals r, or is 0.
    """
    from scipy.optimize import brentq

    # Along these axes the errors are independent for every v, so each v takes a weighted fit.
    eigenvalues, axes = np.linalg.eigh(sampling)
    eigenvalues = np.maximum(eigenvalues, max(eigenvalues[-1] * 1e-9, LEAST_VARIANCE))

    def excess(model_variance: float) -> float:
        line = _solve(design, y, eigenvalues + model_variance, axes)
        return (
            float(((line.residuals @ axes) ** 2 / (eigenvalues + model_variance)).sum())
            - line.degrees_of_freedom
        )

    model_variance = brentq(excess, 0, 2 * ordinary(design, y).variance) if excess(0) > 0 else 0.0
    return _solve(design, y, eigenvalues + model_variance, axes, model_variance)


def independent(design: Floats) -> bool:
    """Whether no column that varies follows exactly from the others."""
    rank = len(_whitening(design - design.mean(axis=0), design))
    return bool(rank == np.count_nonzero(np.ptp(design, axis=0)))


def _solve(
    design: Floats,
    y: Floats,
    variances: Floats,
    axes: Floats | None = None,
    model_variance: float | None = None,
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
        model_variance=model_variance,
    )


def _whitening(centred: Floats, design: Floats) -> Floats:
    """W with WᵀW = (XᵀX)⁻¹ for the `centred` X, leaving out directions with no spread."""
    deviations = np.where(np.ptp(design, axis=0) > 0, design.std(axis=0), np.inf)
    _, singular, axes = np.linalg.svd(centred / deviations, full_matrices=False)
    # An axis's sign is arbitrary; fixing it gives the same file on every machine.
    axes *= np.where(axes[:, :1] < 0, -1, 1)
    kept = singular > singular[0] * _LEAST_SINGULAR_RATIO
    whitening: Floats = axes[kept] / singular[kept, None] / deviations
    return whitening


def _all_terms(design: Floats, y: Floats, forced: list[int]) -> list[int]:
    return list(range(design.shape[1]))


def stepwise(design: Floats, y: Floats, forced: list[int]) -> list[int]:
    """Add the most significant term while p < 0.05, and drop any whose p rises above that."""
    candidates = _candidates(design, forced)
    kept = list(forced)
    seen = set()
    while frozenset(kept) not in seen:
        seen.add(frozenset(kept))
        entering = {
            column: _p_values(design[:, [*kept, column]], y)[-1]
            for column in candidates
            if column not in kept
        }
        if entering and (min(entering.values()) < SIGNIFICANCE or not kept):
            kept.append(min(entering, key=entering.__getitem__))
        while len(kept) > max(len(forced), 1):
            free = _p_values(design[:, kept], y)[len(forced) :]
            if free.max() < SIGNIFICANCE:
                break
            del kept[len(forced) + int(free.argmax())]
    return sorted(kept) or [0]


def best_subset(design: Floats, y: Floats, forced: list[int]) -> list[int]:
    """Of all subsets, that of least Cp = RSS / s² − n + 2p (Mallows 1973).

    RSS is the subset's residual sum of squares and p its number of coefficients. n is the number of
    gauges, and s² the residual variance with all the terms.
    """
    candidates = _candidates(design, forced)
    if len(candidates) > _MOST_CANDIDATES:
        raise InputError(
            f"Best-subset selection tries every subset of at most {_MOST_CANDIDATES} "
            "descriptors beside AREA.",
            "Give fewer with <descriptors>, or use <selection=stepwise>.",
        )
    variance = ordinary(design, y).variance
    standard = (design - design.mean(axis=0)) / np.maximum(design.std(axis=0), 1e-300)
    gram, moments = standard.T @ standard, standard.T @ (y - y.mean())
    best = forced or [0]
    least = np.inf
    for size in range(0 if forced else 1, len(candidates) + 1):
        subsets = np.array([[*forced, *others] for others in combinations(candidates, size)])
        grams, sums = gram[subsets[:, :, None], subsets[:, None, :]], moments[subsets]
        explained = (np.linalg.solve(grams, sums[..., None])[..., 0] * sums).sum(axis=1)
        # The floor keeps rounding from choosing the terms of an exact fit.
        cost = 2 * size - explained.max() / max(variance, 1e-10 * y.var())
        if cost < least:
            best, least = subsets[explained.argmax()].tolist(), cost
    return sorted(best)


SELECTIONS: dict[str, Callable[[Floats, Floats, list[int]], list[int]]] = {
    "none": _all_terms,
    "stepwise": stepwise,
    "best-subset": best_subset,
}


def _candidates(design: Floats, forced: list[int]) -> list[int]:
    """The other columns that vary, and do not follow exactly from those before them."""
    usable = list(forced)
    for column in np.flatnonzero(np.ptp(design, axis=0)).tolist():
        if column not in usable and independent(design[:, [*usable, column]]):
            usable.append(column)
    return usable[len(forced) :]


def _p_values(design: Floats, y: Floats) -> Floats:
    """Two-sided, from each slope's t statistic."""
    from scipy.special import stdtr

    line = ordinary(design, y)
    p_values: Floats = 2 * stdtr(
        line.degrees_of_freedom, -np.abs(line.slopes) / line.standard_errors[1:]
    )
    return p_values
