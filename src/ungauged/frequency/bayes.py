"""The posterior of one station's distribution.

The prior is flat in the location, in the logarithm of the scale, and in the shape over the
distribution's plausible span.

The chains do not move in those parameters, where the bounds of the support make walls and
spikes. They move in the ln odds of the least and the greatest flow and of the shape's place in
its span. There every point fits the whole record, and the posterior is close to a normal one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ungauged.arrays import Floats
from ungauged.frequency.family import Distribution
from ungauged.frequency.mcmc import CHAINS, Chains, Convergence, convergence

_STEPS = 100
_MOST_ROUNDS = 6
# Sampling goes on until the 90% limits of Q100 have this relative standard error.
_WANTED_ERROR = 0.01


class Posterior(NamedTuple):
    parameters: Floats
    """Parameters × draws."""
    convergence: Convergence


@dataclass(frozen=True)
class _Target:
    distribution: Distribution
    values: Floats
    """The record's flows, or their logarithms, in rising order."""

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
            height = inner - np.sum(np.abs(points) + 2 * np.log1p(np.exp(-np.abs(points))), axis=0)
        return np.where(np.isfinite(height), height, -np.inf)

    def start(self, random: np.random.Generator) -> Floats:
        """Scattered points: for each chain, the best of a few from a wide guess."""
        extreme = np.log(len(self.values))
        centre = np.array([-extreme, extreme, 0])[: len(self.distribution.parameter_names)]
        tries = centre[:, None] + 1.5 * random.standard_normal((16, len(centre), CHAINS))
        best = np.argmax([self(points) for points in tries], axis=0)
        return tries[best, :, np.arange(CHAINS)].T


def sample_posterior(
    distribution: Distribution, flows: Floats, random: np.random.Generator
) -> Posterior:
    """Draws from the posterior, with the check of their convergence."""
    target = _Target(distribution, _untied(distribution.variate(flows)))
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
    return Posterior(draws[:-1].reshape(len(drawn), -1), check)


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
