"""How well a distribution fits a record, and the bootstrap of an L-moment fit."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ungauged.arrays import Bools, Floats
from ungauged.frequency.distributions import fit_records
from ungauged.frequency.forms import Distribution
from ungauged.frequency.lmoments import sample_lmoments

_REPLICATES = 2000
_TEST_REPLICATES = 499
_LN_ODDS = np.linspace(-16, 16, 257)
_SHAPES = 81


class Goodness(NamedTuple):
    """One value a station. The statistics are NaN where there is no fit."""

    a2: Floats
    """Anderson-Darling's A², which is infinite if a flow lies outside the fit's support."""
    w2: Floats
    """Cramér-von Mises' W²."""
    exceeded: Bools
    """Whether a flow lies above the fit's upper bound."""


def goodness_of_fit(
    distribution: Distribution, parameters: Floats, records: Floats, ln_floor: float = -np.inf
) -> Goodness:
    """The plain statistics, with no small-sample factor, of stations × years with NaN for none.

    With pᵢ = (i − ½)/n over the sorted flows, W² = 1/(12 n) + Σ (Fᵢ − pᵢ)² and
    A² = −n − 2 Σ (pᵢ ln Fᵢ + (1 − pᵢ) ln(1 − Fᵢ)). Fᵢ is the fitted chance of a flow below the
    i-th least of the n, and no logarithm counts below `ln_floor`.
    """
    flows = np.sort(records, axis=1).T
    present = ~np.isnan(flows)
    count = np.where(present.any(axis=0), present.sum(axis=0), np.nan)
    position = (np.arange(len(flows))[:, None] + 0.5) / count
    ln_below, ln_above = np.maximum(distribution.tails(parameters, flows), ln_floor)
    a2 = -count - 2 * np.sum(position * ln_below + (1 - position) * ln_above, 0, where=present)
    w2 = 1 / (12 * count) + np.sum((np.exp(ln_below) - position) ** 2, 0, where=present)
    return Goodness(a2, w2, np.asarray(np.isneginf(ln_above).any(axis=0)))


def a2_p_value(distribution: Distribution, flows: Floats, random: np.random.Generator) -> float:
    """The share of records drawn from the fit, and fitted afresh, whose A² is as large.

    Tables of A² do not apply, since the parameters come from the record that is tested. F is kept
    1/n² from 0 and 1 here: an L-moment fit with a bound so often leaves a flow outside it that
    an infinite A² would be no evidence, and the worst of fits would pass.
    """
    parameters = fit_records(distribution, flows[None])
    drawn = distribution.quantile(parameters, random.random((_TEST_REPLICATES, len(flows))))
    records = np.vstack([flows, drawn])
    refitted = fit_records(distribution, records)
    a2 = goodness_of_fit(distribution, refitted, records, -2 * np.log(len(flows))).a2
    return float(np.mean(a2[~np.isnan(a2)] >= a2[0]))


def bootstrap_parameters(
    distribution: Distribution, flows: Floats, random: np.random.Generator
) -> Floats:
    """Parameters × replicates, by the inverted parametric bootstrap.

    Each replicate draws a probability for every year, and finds the parameters under which those
    probabilities give a record with the observed l₁, l₂ and t₃. The usual bootstrap, which refits
    records drawn from the one fitted curve, sets the upper limits of rare floods far too low.
    """
    observed = sample_lmoments(distribution.variate(flows)[None])
    shapes, table = _standard_quantiles(distribution)
    ln_odds = np.sort(random.logistic(size=(_REPLICATES, len(flows))), axis=1)
    # The weights of all replicates at once would not fit the cache.
    l1, l2, l3 = np.hstack([_lmoment_weights(part) @ table for part in np.split(ln_odds, 20)])
    if distribution.has_shape:
        place = _crossing(l3 / l2 - observed.t3)
        l1, l2 = _at(l1, place), _at(l2, place)
        shape = np.interp(place, np.arange(len(shapes)), shapes)
    else:
        l1, l2, shape = l1[:, 0], l2[:, 0], np.zeros(_REPLICATES)
    scale = observed.l2 / l2
    return distribution.from_standard(observed.l1 - scale * l1, scale, shape)


@cache
def _standard_quantiles(distribution: Distribution) -> tuple[Floats, Floats]:
    """Shapes in order of rising skew, and the standard form at `_LN_ODDS` × those shapes."""
    shapes = np.linspace(*distribution.plausible_shapes, _SHAPES if distribution.has_shape else 1)
    lower, middle, upper = distribution.form.quantile(shapes, np.array([[-1.0], [0], [1]]))
    shapes = shapes[np.argsort((upper - middle) / (middle - lower))]
    return shapes, distribution.form.quantile(shapes, _LN_ODDS[:, None])


def _lmoment_weights(ln_odds: Floats) -> Floats:
    """Weights, 3 × replicates × `_LN_ODDS`, that turn a tabled curve into l₁, l₂ and l₃.

    L-moments are linear in the sorted flows, and these are interpolated linearly in the table.
    So one matrix product gives the L-moments of every replicate under every shape.
    """
    replicates, years = ln_odds.shape
    first = np.arange(years) / (years - 1)
    second = first * (np.arange(years) - 1) / (years - 2)
    by_rank = np.array([np.ones(years), 2 * first - 1, 6 * second - 6 * first + 1]) / years
    nodes = len(_LN_ODDS)
    place = np.clip((ln_odds - _LN_ODDS[0]) / (_LN_ODDS[1] - _LN_ODDS[0]), 0, nodes - 1.001)
    node = place.astype(int)
    share = place - node
    cell = (node + nodes * np.arange(replicates)[:, None]).ravel()
    sums = [
        np.bincount(cell, (weight * (1 - share)).ravel(), replicates * nodes)
        + np.bincount(cell + 1, (weight * share).ravel(), replicates * nodes)
        for weight in by_rank
    ]
    return np.reshape(sums, (3, replicates, nodes))


def _crossing(rising: Floats) -> Floats:
    """The fractional column at which each row passes 0; the nearer end if it never does."""
    left = np.clip((rising < 0).sum(axis=1) - 1, 0, rising.shape[1] - 2)
    before, after = _at(rising, left), _at(rising, left + 1)
    return left + np.clip(-before / np.maximum(after - before, 1e-12), 0, 1)


def _at(rows: Floats, place: Floats) -> Floats:
    """Each row at its own fractional column."""
    row = np.arange(len(rows))
    left = np.minimum(place.astype(int), rows.shape[1] - 2)
    return rows[row, left] + (place - left) * (rows[row, left + 1] - rows[row, left])
