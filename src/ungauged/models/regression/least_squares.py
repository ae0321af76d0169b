"""Least squares with errors that may be unequal and correlated, and the selection of terms.

Each takes the design, the response and the columns that must stay, and gives the columns to keep.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ungauged.arrays import Floats
from ungauged.errors import InputError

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


SIGNIFICANCE = 0.05
_MOST_CANDIDATES = 18


def _every(design: Floats, y: Floats, forced: list[int]) -> list[int]:
    return list(range(design.shape[1]))


def stepwise(design: Floats, y: Floats, forced: list[int]) -> list[int]:
    """Add the most significant term while p < 0.05, and drop any whose p rises above that."""
    candidates = _candidates(design, forced)
    kept, seen = list(forced), set()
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
    """Of all subsets, that of least Mallows' Cp = RSS / s² − n + 2p, with s² from all terms."""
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
    best, least = forced or [0], np.inf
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
    "none": _every,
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
    from scipy.special import stdtr

    line = ordinary(design, y)
    p_values: Floats = 2 * stdtr(line.freedom, -np.abs(line.slopes) / line.standard_errors[1:])
    return p_values
