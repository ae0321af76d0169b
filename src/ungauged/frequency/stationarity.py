"""Tests for trend and for a break. Each row is a record in time order; all have one length."""

import numpy as np

from ungauged.arrays import Floats, Ints

_SIMULATIONS = 9999
_SHUFFLES = 999
_BLOCK = 128  # Records whose shuffles fit the cache together.


def mann_kendall(records: Floats) -> dict[str, Floats]:
    """S = Σ sign(later − earlier); Z corrected for ties and continuity; the two-sided p."""
    from scipy.special import ndtr

    years = records.shape[1]
    score, equals = np.zeros(len(records)), np.ones(records.shape)
    for lag in range(1, years):
        signs = np.sign(records[:, lag:] - records[:, :-lag])
        score += signs.sum(axis=1)
        equals[:, lag:] += signs == 0
        equals[:, :-lag] += signs == 0
    # A tie of t values takes t(t − 1)(2t + 5) from the variance: a t-th for each of them.
    ties = ((equals - 1) * (2 * equals + 5)).sum(axis=1)
    variance = (years * (years - 1) * (2 * years + 5) - ties) / 18
    deviate = (score - np.sign(score)) / np.sqrt(variance)
    return {"mk_S": score, "mk_Z": deviate, "mk_p": 2 * ndtr(-np.abs(deviate))}


def normal_homogeneity(records: Floats, years: Ints, seed: int) -> dict[str, Floats]:
    """Alexandersson's T = max of k z̄₁² + (n − k) z̄₂², and the last year before that split.

    `snht_p` compares T with that of normal records, as is usual. Floods are skewed, which makes
    that too small; `snht_p_shuffled` compares it with the record's own values in other orders.
    """
    random = np.random.default_rng([seed, records.shape[1]])
    scores = _standardised(records)
    splits = _split_statistics(scores)
    statistic = splits.max(axis=1)
    orders = random.permuted(np.tile(np.arange(records.shape[1]), (_SHUFFLES, 1)), axis=1)
    blocks = [slice(start, start + _BLOCK) for start in range(0, len(records), _BLOCK)]
    reached = np.concatenate([_times_reached(scores[at], statistic[at], orders) for at in blocks])
    return {
        "snht_T": statistic,
        "snht_year": years[np.arange(len(years)), splits.argmax(axis=1)],
        "snht_p": normal_p_value(statistic, records.shape[1], random),
        "snht_p_shuffled": (reached + 1) / (_SHUFFLES + 1),
    }


def normal_p_value(statistic: Floats, years: int, random: np.random.Generator) -> Floats:
    """How often a normal record of this length, with no break, has so great a T."""
    simulated = _standardised(random.standard_normal((_SIMULATIONS, years)))
    below = np.searchsorted(np.sort(_split_statistics(simulated).max(axis=1)), statistic)
    return (_SIMULATIONS + 1 - below) / (_SIMULATIONS + 1)


def _standardised(records: Floats) -> Floats:
    departures = records - records.mean(axis=1, keepdims=True)
    return departures / records.std(axis=1, ddof=1, keepdims=True)


def _split_weights(years: int) -> Floats:
    """The scores sum to 0, so T at split k is n / (k (n − k)) times their squared sum up to k."""
    before = np.arange(1, years)
    return years / (before * (years - before))


def _split_statistics(scores: Floats) -> Floats:
    return scores.cumsum(axis=1)[:, :-1] ** 2 * _split_weights(scores.shape[1])


def _times_reached(scores: Floats, statistic: Floats, orders: Ints) -> Ints:
    """In how many of the `orders` each record's T is at least `statistic`."""
    by_year = np.ascontiguousarray(scores.T, np.float32)
    sums = np.zeros((len(orders), len(scores)), np.float32)
    reached = np.zeros(sums.shape, bool)
    for split, weight in enumerate(_split_weights(len(by_year))):
        sums += by_year[orders[:, split]]
        # The margin lets an equal T count, whatever the rounding.
        reached |= np.abs(sums) >= (np.sqrt(statistic / weight) * (1 - 1e-5)).astype(np.float32)
    return reached.sum(axis=0)
