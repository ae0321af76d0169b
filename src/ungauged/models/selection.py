"""Which terms a regression keeps: the choices of `--selection`.

Each takes the design, the response and the columns that must stay, and gives the columns to keep.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from ungauged.arrays import Floats
from ungauged.errors import InputError
from ungauged.models.least_squares import independent, ordinary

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
            f"--selection best-subset tries every subset of at most {_MOST_CANDIDATES} descriptors "
            "beside AREA. Give fewer with --descriptors, or use --selection stepwise."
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
