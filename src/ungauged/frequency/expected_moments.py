"""The expected moments algorithm (EMA) for a Pearson III, and its confidence limits.

The sources are Cohn, Lane and Baier (1997), Cohn, Lane and Stedinger (2001), and appendix 7 of
Bulletin 17C. Every flow here is a log10, and z is a flow in standard deviations from the mean.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from ungauged.arrays import Floats
from ungauged.frequency.bulletin17 import Moments, NoFit, frequency_factor

LEAST_SKEW = -1.41
"""Below this, the density would rise to the curve's upper bound with no tail."""
_TOLERANCE = 1e-9
_MOST_CYCLES = 1000
_FAR_Z = 1e3
_NEARLY_NORMAL_SKEW = 2e-3
_DERIVATIVE_STEP = 1e-3
_LEAST_FREEDOM = 5
_LEAST_DIVISOR = 0.5
"""With the least degrees of freedom, this keeps the limits of a short record finite."""


class Ranges(NamedTuple):
    """Ranges of flow, each with the number of years that share it. An open end is infinite."""

    lower: Floats
    upper: Floats
    years: Floats

    @classmethod
    def of_years(cls, lower: Floats, upper: Floats) -> "Ranges":
        ends, years = np.unique(np.column_stack([lower, upper]), axis=0, return_counts=True)
        return cls(ends[:, 0], ends[:, 1], years.astype(float))


class RegionalSkew(NamedTuple):
    """A skew from other gauges, its mean square error, and its weight against the station's."""

    skew: float = 0
    mse: float = 0
    weight: float = 0


NO_REGIONAL_SKEW = RegionalSkew()


def expected_moments(
    exact: Floats, intervals: Ranges, regional: RegionalSkew = NO_REGIONAL_SKEW
) -> Moments:
    """The moments that come back when each interval is filled with what they expect of it.

    Of n years in all, m have an exact flood x, and the others a flood X within an interval:

        M = (Σ x + Σ E[X]) / n
        S² = (c₂ Σ (x − M)² + Σ E[(X − M)²]) / n,        c₂ = m / (m − 1)
        G = (c₃ Σ (x − M)³ + Σ E[(X − M)³]) / (n S³),    c₃ = m² / ((m − 1)(m − 2))

    G is weighted with the regional skew at every step. Long historic periods make the steps
    very short, so each pair is extrapolated (SQUAREM, of Varadhan and Roland 2008).
    """
    years = len(exact) + intervals.years.sum()
    c2 = len(exact) / (len(exact) - 1)
    c3 = c2 * len(exact) / (len(exact) - 2)

    def step(moments: Floats) -> Floats:
        old_mean, old_sd, old_skew = moments
        ends = (np.array([intervals.lower, intervals.upper]) - old_mean) / old_sd
        sums = _conditional_moments(ends[0], ends[1], old_skew) @ intervals.years
        mean = (exact.sum() + sums[0] * old_mean + old_sd * sums[1]) / years
        _, squares, cubes = _rescaled(sums, old_mean - mean, old_sd)
        sd = math.sqrt((c2 * np.sum((exact - mean) ** 2) + squares) / years)
        skew = (c3 * np.sum((exact - mean) ** 3) + cubes) / (years * sd**3)
        skew += regional.weight * (regional.skew - skew)
        return np.array([mean, sd, max(skew, LEAST_SKEW)])

    moments = np.array([exact.mean(), exact.std(), 0])
    for _ in range(_MOST_CYCLES):
        once = step(moments)
        twice = step(once)
        change, bend = once - moments, twice - 2 * once + moments
        if np.abs(twice - once).max() < _TOLERANCE:
            return Moments(*twice.tolist())
        stride = max(float(np.linalg.norm(change)) / max(float(np.linalg.norm(bend)), 1e-300), 1)
        # No leap goes further than a tenth of a standard deviation, or of a unit of skew.
        stride = max(min(stride, 0.05 / np.abs(change / [once[1], once[1], 1]).max()), 1)
        moments = step(moments + 2 * stride * change + stride**2 * bend)
    raise NoFit("the expected moments did not converge")


def skew_variance(moments: Moments, perceptible: Ranges) -> float:
    """Of the station's skew, where each year's flood is measured only within its range."""
    return float(_covariance(moments, perceptible, NO_REGIONAL_SKEW)[2, 2])


def confidence_limits(
    moments: Moments, perceptible: Ranges, regional: RegionalSkew, exceedance: Floats, level: float
) -> tuple[Floats, Floats]:
    """The lower and upper limit of the flood Y at each chance of exceedance; `level` in percent.

    The standard error σ of Y is itself estimated, and rises with Y. So the limits are
    Y + σ t / (1 − β t), with β = Cov(Y, σ) / Var(Y), for Student's t at either end of the level.
    Its degrees of freedom are Var(Y) / 2 Var(σ − β Y). These moments come from eight curves
    about the fitted one, and each curve's σ from eight more about it.
    """
    from scipy.special import stdtrit

    def samples(curve: Moments) -> tuple[Floats, Floats]:
        return _quadrature(curve, _covariance(curve, perceptible, regional))

    inner = samples(moments)
    rules = [inner, *(samples(Moments(*curve)) for curve in inner[0].T)]
    mean, sd, skew = np.stack([curves for curves, _ in rules], axis=1)[..., None]
    weights = np.array([weights for _, weights in rules])[..., None]
    floods = mean + sd * frequency_factor(skew, exceedance)
    floods -= np.sum(weights * floods, axis=1, keepdims=True)
    variances = np.sum(weights * floods**2, axis=1)

    variance, errors = variances[0], np.sqrt(variances[1:])
    errors -= inner[1] @ errors
    beta = inner[1] @ (floods[0] * errors) / variance
    freedom = variance / (2 * inner[1] @ (errors - beta * floods[0]) ** 2)
    t = np.outer([-1, 1], stdtrit(np.maximum(freedom, _LEAST_FREEDOM), 0.5 + level / 200))
    estimate = moments.mean + moments.sd * frequency_factor(moments.skew, exceedance)
    lower, upper = estimate + np.sqrt(variance) * t / np.maximum(1 - beta * t, _LEAST_DIVISOR)
    return lower, upper


def _covariance(moments: Moments, perceptible: Ranges, regional: RegionalSkew) -> Floats:
    """Of the fitted variance, mean and skew, in that order, on the scale of z."""
    skew = float(np.clip(moments.skew, LEAST_SKEW, -LEAST_SKEW))
    ends = (np.array([perceptible.lower, perceptible.upper]) - moments.mean) / moments.sd
    try:
        raw = _raw_covariance(Ranges(ends[0], ends[1], perceptible.years), skew)
        covariance = _central_covariance(raw, skew)
    except ValueError:  # A singular matrix, or a negative variance.
        raise NoFit("too few floods lie above the thresholds to judge the curve's error") from None
    shares = np.array([1, 1, 1 - regional.weight])
    covariance *= np.outer(shares, shares)
    covariance[2, 2] += regional.weight**2 * regional.mse
    return covariance


def _raw_covariance(perceptible: Ranges, skew: float) -> Floats:
    """Of the fitted means of z, z² and z³, to first order.

    A year gives h = (z, z², z³) if its flood is in the perceptible range, and else the mean of h
    over the tail that the flood is in. With B the covariance of the sum of these, and A the
    derivative of its expectation by the true means, the covariance is A⁻¹ B A⁻ᵀ.
    """
    far = np.full(len(perceptible.years), np.inf)
    cuts = np.array([-far, perceptible.lower, perceptible.upper, far])
    tail_means = _conditional_moments(cuts[::2], cuts[1::2], skew)[1:]

    def expected_sum(change: Floats) -> Floats:
        """If the true mean, standard deviation and skew differed by this."""
        moved = (cuts - change[0]) / (1 + change[1])
        partial = _partial_moments(moved[:-1], moved[1:], skew + change[2], 3)
        measured = _rescaled(partial[:, 1], change[0], 1 + change[1])
        return (measured + np.sum(tail_means * partial[0, ::2], axis=1)) @ perceptible.years

    changes = _DERIVATIVE_STEP * np.eye(3)
    by_moments = np.transpose([expected_sum(by) - expected_sum(-by) for by in changes])
    means_by_moments = np.array([[1, 0, 0], [0, 2, 0], [3, 3 * skew, 1]])
    inverse = means_by_moments @ np.linalg.inv(by_moments / (2 * _DERIVATIVE_STEP))

    partial = _partial_moments(cuts[:-1], cuts[1:], skew, 6) * perceptible.years
    products = partial[:, 1].sum(axis=1)[np.add.outer([1, 2, 3], [1, 2, 3])]
    products += np.einsum("itr,jtr,tr->ij", tail_means, tail_means, partial[0, ::2])
    spread = products - perceptible.years.sum() * np.outer([0, 1, skew], [0, 1, skew])
    return inverse @ spread @ inverse.T


def _central_covariance(raw: Floats, skew: float) -> Floats:
    """The covariance of variance, mean and skew whose quadrature has this `raw` covariance.

    The skew is far from linear in the raw moments, so a derivative would overstate its error in a
    short record. With the quadrature's independent deviates u, the variance is 1 + v u₀, the mean
    a u₀ + b u₁, and the skew G + l·u. The raw moments give v, a and b, and then l.
    """
    slope = math.sqrt(raw[1, 1])
    for _ in range(5):
        a = raw[0, 1] / slope
        b = math.sqrt(max(raw[0, 0] - a**2, 0))
        slope = math.sqrt(raw[1, 1] - 4 * a**2 * b**2)
    v = slope / (1 + 2 * a**2)
    deviates, weights = _deviates(v)
    mean, variance = a * deviates[0] + b * deviates[1], 1 + v * deviates[0]

    def centred(values: Floats) -> Floats:
        return values - (values @ weights)[..., None]

    first_two = centred(np.array([mean, variance + mean**2])) * weights
    third = centred(skew * variance**1.5 + 3 * mean * variance + mean**3)
    third_by_l = centred(deviates * variance**1.5)
    shared = np.linalg.solve(first_two @ third_by_l[:2].T, raw[:2, 2] - first_two @ third)
    unexplained = raw[2, 2] - weights @ (third + shared @ third_by_l[:2]) ** 2
    apart = math.sqrt(max(unexplained, 1e-6 * raw[2, 2]) / (weights @ third_by_l[2] ** 2))
    factor = np.array([[v, 0, 0], [a, b, 0], [*shared, apart]])
    return factor @ factor.T


def _quadrature(moments: Moments, covariance: Floats) -> tuple[Floats, Floats]:
    """The means, standard deviations and skews of eight curves, and their weights."""
    factor = np.linalg.cholesky(covariance + 1e-14 * np.eye(3))
    deviates, weights = _deviates(factor[0, 0])
    variance, mean, skew = factor @ deviates
    sd = moments.sd * np.sqrt(1 + variance)
    return np.array([moments.mean + moments.sd * mean, sd, moments.skew + skew]), weights


def _deviates(variation: float) -> tuple[Floats, Floats]:
    """Two-point Gaussian quadrature in three standard deviates, and its eight weights.

    The first is of a gamma variable with this coefficient of variation, so that a variance stays
    positive. The others are normal.
    """
    gamma = variation + np.array([-1, 1]) * math.sqrt(1 + variation**2)
    weights = np.array([gamma[1], -gamma[0]]) / (gamma[1] - gamma[0])
    return np.transpose(list(product(gamma, (-1, 1), (-1, 1)))), np.repeat(weights / 4, 4)


def _rescaled(moments: Floats, shift: float, scale: float) -> Floats:
    """The first three moments of shift + scale × z, from those of z from the zeroth up."""
    m0, m1, m2, m3 = (scale**k * moment for k, moment in enumerate(moments))
    return np.array(
        [
            m1 + shift * m0,
            m2 + 2 * shift * m1 + shift**2 * m0,
            m3 + 3 * shift * m2 + 3 * shift**2 * m1 + shift**3 * m0,
        ]
    )


def _conditional_moments(lower: Floats, upper: Floats, skew: float) -> Floats:
    """E[zᵏ] within each range, for k from 0 to 3. One beyond the curve's reach is its near end."""
    partial = _partial_moments(lower, upper, skew, 3)
    is_possible = partial[0] > 1e-12
    nearest = np.clip(np.clip(0, lower, upper), -_FAR_Z, _FAR_Z)
    powers = np.array([nearest**k for k in range(4)])
    return np.divide(partial, partial[0], out=powers, where=is_possible)


def _partial_moments(lower: Floats, upper: Floats, skew: float, order: int) -> Floats:
    """Iₖ = ∫ zᵏ f(z) dz over each range, for k from 0 to `order`.

    The density f of a Pearson III with skew G has (τ f)′ = −z f, where τ = 1 + G z / 2. By parts,
    Iₖ₊₁ = k (Iₖ₋₁ + G Iₖ / 2) − [zᵏ τ f], which stays accurate as G goes to 0.
    """
    z = np.clip([lower, upper], -_FAR_Z, _FAR_Z)
    below, edge = _distribution(z, skew)
    integrals = [below[1] - below[0], edge[0] - edge[1]]
    for k in range(1, order):
        edge = edge * z
        integrals.append(k * (integrals[k - 1] + skew / 2 * integrals[k]) + edge[0] - edge[1])
    return np.array(integrals)


def _distribution(z: Floats, skew: float) -> tuple[Floats, Floats]:
    """The chance of less than z, and τ f. Near G = 0 both are a normal's, to first order in G."""
    from scipy.special import gammainc, gammaincc, ndtr, xlogy

    if abs(skew) < _NEARLY_NORMAL_SKEW:
        density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        return ndtr(z) - density * skew * (z**2 - 1) / 6, density * (1 + skew * z**3 / 6)
    shape = 4 / skew**2
    gamma = shape * np.maximum(1 + skew * z / 2, 0)
    edge = np.exp(xlogy(shape, gamma) - gamma - math.lgamma(shape)) / math.sqrt(shape)
    return (gammainc if skew > 0 else gammaincc)(shape, gamma), edge
