"""Metropolis-Hastings sampling with many chains at once, and the check that they agree."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from ungauged.arrays import Floats

CHAINS = 256
_WARM_UP_ROUNDS = 8
_WARM_UP_STEPS = 10
_DEGREES_OF_FREEDOM = 4


class Convergence(NamedTuple):
    rhat: float
    """The rank-normalised, folded, split R-hat (Vehtari et al. 2021)."""
    ess: float
    """The effective sample size, from the spread between the means of the chains."""

    @property
    def reached(self) -> bool:
        return self.rhat <= 1.05 and self.ess >= 1000


class Chains:
    """Chains that warm up together, and then run independently with fixed proposals.

    A step is two moves: a jump to a draw from a Student t that resembles the target, which mixes
    fast where the likeness is good, and a random walk, which works where it is not.
    """

    def __init__(
        self, ln_target: Callable[[Floats], Floats], start: Floats, random: np.random.Generator
    ) -> None:
        """`start` is dimensions × chains; `ln_target` gives one value for each column."""
        self._ln_target, self._random = ln_target, random
        self._points, self._heights = start, ln_target(start)
        seen = start
        for _ in range(_WARM_UP_ROUNDS):
            self._centre = seen.mean(axis=1, keepdims=True)
            self._spread = np.linalg.cholesky(np.cov(seen) + 1e-10 * np.eye(len(start)))
            self._whiten = np.linalg.inv(self._spread)
            seen = self.run(_WARM_UP_STEPS)[:, _WARM_UP_STEPS // 2 :].reshape(len(start), -1)

    def run(self, steps: int) -> Floats:
        """The next draws, as dimensions × steps × chains."""
        draws = []
        for _ in range(steps):
            jump, walk = self._spread @ self._random.standard_normal((2, *self._points.shape))
            width = self._random.chisquare(_DEGREES_OF_FREEDOM, jump.shape[1])
            proposed = self._centre + jump * np.sqrt(_DEGREES_OF_FREEDOM / width)
            self._move(proposed, self._ln_proposal(self._points) - self._ln_proposal(proposed))
            self._move(self._points + walk * self._random.uniform(0.1, 1.5, walk.shape[1]), 0)
            draws.append(self._points)
        return np.stack(draws, axis=1)

    def _ln_proposal(self, points: Floats) -> Floats:
        squared = np.sum((self._whiten @ (points - self._centre)) ** 2, axis=0)
        return -(_DEGREES_OF_FREEDOM + len(points)) / 2 * np.log1p(squared / _DEGREES_OF_FREEDOM)

    def _move(self, proposed: Floats, ln_correction: Floats | float) -> None:
        heights = self._ln_target(proposed)
        luck = self._random.exponential(size=len(heights))
        accepted = heights + ln_correction + luck > self._heights
        self._points = np.where(accepted, proposed, self._points)
        self._heights = np.where(accepted, heights, self._heights)


def convergence(quantities: Floats) -> Convergence:
    """The worst R-hat and effective sample size among quantities × steps × chains."""
    rhats, sizes = [], []
    for draws in quantities:
        scores = _normal_scores(draws)
        folded = _normal_scores(np.abs(draws - np.median(draws)))
        rhats += [_split_rhat(scores), _split_rhat(folded)]
        between = max(scores.mean(axis=0).var(ddof=1), 1e-300)
        sizes.append(draws.shape[1] * scores.var() / between)
    return Convergence(float(np.max(rhats)), float(np.min(sizes)))


def _normal_scores(draws: Floats) -> Floats:
    _, which, counts = np.unique(draws, return_inverse=True, return_counts=True)
    return scipy.special.ndtri((counts.cumsum() - counts / 2) / draws.size)[which]


def _split_rhat(draws: Floats) -> float:
    length = len(draws) // 2
    halves = np.hstack([draws[:length], draws[-length:]])
    within, between = halves.var(axis=0, ddof=1).mean(), halves.mean(axis=0).var(ddof=1)
    return float(np.sqrt((length - 1) / length + between / max(within, 1e-300)))
