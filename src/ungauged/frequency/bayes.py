"""The posterior of one station's distribution, by Metropolis-Hastings sampling.

The prior is flat in the location, in the logarithm of the scale, and in the shape over the
distribution's plausible span.

The chains do not move in those parameters, where the bounds of the support make walls and
spikes. They move in the ln odds of the least and the greatest flow and of the shape's place in
its span. There every point fits the whole record, and the posterior is close to a normal one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ungauged.arrays import Floats
from ungauged.frequency.forms import Distribution

CHAINS = 256
_WARM_UP_ROUNDS = 8
_WARM_UP_STEPS = 10
_DEGREES_OF_FREEDOM = 4
_STEPS = 100
_MOST_ROUNDS = 6
# Sampling goes on until the 90% limits of Q100 have this relative standard error.
_WANTED_ERROR = 0.01


class Convergence(NamedTuple):
    rhat: float
    """The rank-normalised, folded, split R-hat (Vehtari et al. 2021)."""
    ess: float
    """The effective sample size, from the spread between the means of the chains."""

    @property
    def reached(self) -> bool:
        return self.rhat <= 1.05 and self.ess >= 1000


class PosteriorDraws(NamedTuple):
    parameters: Floats
    """Parameters × draws."""
    convergence: Convergence


def sample_posterior(
    distribution: Distribution,
    flows: Floats,
    random: np.random.Generator,
    *,
    greater_than: Sequence[float] = (),
    less_than: Sequence[float] = (),
) -> PosteriorDraws:
    """Draws from the posterior, with the check of their convergence.

    A flood that is only known to be greater or less than x enters the likelihood as 1 − F(x) or
    F(x) (Stedinger and Cohn 1986).
    """
    exact, *bounds = (
        distribution.variate(np.array(part, float)) for part in (flows, greater_than, less_than)
    )
    target = _LnPosterior(distribution, _untied(exact), *bounds)
    chains = Chains(target, target.start(random), random)
    rounds = []
    for _ in range(_MOST_ROUNDS):
        points = chains.run(_STEPS)
        drawn = distribution.from_standard(*target.standard(points))
        rounds.append(np.stack([*drawn, distribution.quantile(drawn, np.array(0.99))]))
        draws = np.concatenate(rounds, axis=1)
        check = convergence(draws)
        if check.reached and _error_of_limits(draws[-1]) <= _WANTED_ERROR:
            break
    return PosteriorDraws(draws[:-1].reshape(len(drawn), -1), check)


@dataclass(frozen=True)
class _LnPosterior:
    distribution: Distribution
    values: Floats
    """The record's flows, or their logarithms, in rising order."""
    greater_than: Floats
    less_than: Floats

    def standard(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The location, scale and shape at each point."""
        shape = np.zeros(points.shape[1:])
        if self.distribution.has_shape:
            low, high = self.distribution.plausible_shapes
            shape = low + (high - low) * scipy.special.expit(points[2])
        least, greatest = self.distribution.form.quantile(shape, points[:2])
        scale = (self.values[-1] - self.values[0]) / (greatest - least)
        return self.values[0] - scale * least, scale, shape

    def __call__(self, points: Floats) -> Floats:
        """ln posterior density, less a constant.

        The Jacobian cancels the prior and the densities of the two extreme flows.
        """
        with np.errstate(all="ignore"):
            location, scale, shape = self.standard(points)
            z = (self.values[1:-1, None] - location) / scale
            inner = self.distribution.form.ln_density(shape, z).sum(axis=0) - len(z) * np.log(scale)
            tails = self.distribution.form.tails
            for bound in self.greater_than:
                inner += tails(shape, (bound - location) / scale).ln_above
            for bound in self.less_than:
                inner += tails(shape, (bound - location) / scale).ln_below
            ln_density = inner - np.sum(
                np.abs(points) + 2 * np.log1p(np.exp(-np.abs(points))), axis=0
            )
        return np.where(np.isfinite(ln_density), ln_density, -np.inf)

    def start(self, random: np.random.Generator) -> Floats:
        """Scattered points: for each chain, the best of a few from a wide guess."""
        extreme = np.log(len(self.values))
        centre = np.array([-extreme, extreme, 0])[: len(self.distribution.parameter_names)]
        tries = centre[:, None] + 1.5 * random.standard_normal((16, len(centre), CHAINS))
        best = np.argmax([self(points) for points in tries], axis=0)
        return tries[best, :, np.arange(CHAINS)].T


class Chains:
    """Chains that warm up together, and then run independently with fixed proposals.

    A step is two moves: a jump to a draw from a Student t that resembles the target, which mixes
    fast where the likeness is good, and a random walk, which works where it is not.
    """

    def __init__(
        self, ln_target: Callable[[Floats], Floats], start: Floats, random: np.random.Generator
    ) -> None:
        """`start` is dimensions × chains; `ln_target` gives one value for each column."""
        self._ln_target = ln_target
        self._random = random
        self._points = start
        self._ln_densities = ln_target(start)
        recent = start
        for _ in range(_WARM_UP_ROUNDS):
            self._centre = recent.mean(axis=1, keepdims=True)
            self._cholesky = np.linalg.cholesky(np.cov(recent) + 1e-10 * np.eye(len(start)))
            self._whiten = np.linalg.inv(self._cholesky)
            recent = self.run(_WARM_UP_STEPS)[:, _WARM_UP_STEPS // 2 :].reshape(len(start), -1)

    def run(self, steps: int) -> Floats:
        """The next draws, as dimensions × steps × chains."""
        draws = []
        for _ in range(steps):
            jump, walk = self._cholesky @ self._random.standard_normal((2, *self._points.shape))
            chi_square = self._random.chisquare(_DEGREES_OF_FREEDOM, jump.shape[1])
            proposed = self._centre + jump * np.sqrt(_DEGREES_OF_FREEDOM / chi_square)
            self._move(proposed, self._ln_proposal(self._points) - self._ln_proposal(proposed))
            self._move(self._points + walk * self._random.uniform(0.1, 1.5, walk.shape[1]), 0)
            draws.append(self._points)
        return np.stack(draws, axis=1)

    def _ln_proposal(self, points: Floats) -> Floats:
        """The log density of the jump's multivariate t, less a constant."""
        squared = np.sum((self._whiten @ (points - self._centre)) ** 2, axis=0)
        return -(_DEGREES_OF_FREEDOM + len(points)) / 2 * np.log1p(squared / _DEGREES_OF_FREEDOM)

    def _move(self, proposed: Floats, ln_correction: Floats | float) -> None:
        """Move from x to x′ with chance min(1, p(x′) q(x) / p(x) q(x′)) (Hastings 1970).

        p is the target's density and q the proposal's. `ln_correction` is ln(q(x) / q(x′)).
        """
        ln_densities = self._ln_target(proposed)
        minus_ln_uniform = self._random.exponential(size=len(ln_densities))
        accepted = ln_densities + ln_correction + minus_ln_uniform > self._ln_densities
        self._points = np.where(accepted, proposed, self._points)
        self._ln_densities = np.where(accepted, ln_densities, self._ln_densities)


def convergence(quantities: Floats) -> Convergence:
    """The worst R-hat and effective sample size among quantities × steps × chains.

    Both are of the normal scores of the draws' ranks. The effective size is chains × the variance
    of all scores / the variance of the chains' means. With so many independent chains that needs
    no autocorrelations.
    """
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
    """R-hat = √((n − 1)/n + B/W), over half-chains of n draws (Vehtari et al. 2021).

    W is the mean of their variances, and B the variance of their means.
    """
    length = len(draws) // 2
    halves = np.hstack([draws[:length], draws[-length:]])
    within = halves.var(axis=0, ddof=1).mean()
    between = halves.mean(axis=0).var(ddof=1)
    return float(np.sqrt((length - 1) / length + between / max(within, 1e-300)))


def _untied(values: Floats) -> Floats:
    """The values in rising order, with equal ones spread evenly over their rounding interval.

    Taken as exact, two equal least flows give a bounded density an infinite spike, which draws
    the whole posterior to it. The interval is the gap to the nearest other value, or the median
    gap if that is less.
    """
    distinct, counts = np.unique(values, return_counts=True)
    gaps = np.diff(distinct, prepend=-np.inf, append=np.inf)
    widths = np.minimum(np.minimum(gaps[:-1], gaps[1:]), np.median(gaps[1:-1]))
    offsets = np.concatenate([(np.arange(count) + 0.5) / count - 0.5 for count in counts])
    return distinct.repeat(counts) + widths.repeat(counts) * offsets


def _error_of_limits(floods: Floats) -> float:
    """The relative standard error of the 90% limits, from the scatter among groups of chains."""
    groups = floods.reshape(-1, 32)
    limits = np.quantile(groups, [0.05, 0.95], axis=0, method="nearest")
    with np.errstate(invalid="ignore", over="ignore"):
        relative = limits.std(axis=1, ddof=1) / np.abs(limits.mean(axis=1))
    return float(relative.max() / np.sqrt(groups.shape[1]))
