"""Screening gauges: tests of trend, break and discordancy, and the reasons to leave one out."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ungauged.arrays import Floats, Ints
from ungauged.errors import InputError, warn
from ungauged.frequency.annual_maxima import GaugedYears, gauged_years
from ungauged.frequency.lmoments import sample_lmoments

_SIMULATIONS = 9999
_SHUFFLES = 999
_BLOCK = 128  # Records whose shuffles fit the cache together.

_TIME_TESTS = ["mk_S", "mk_Z", "mk_p", "snht_T", "snht_year", "snht_p", "snht_p_shuffled"]
_FEWEST_YEARS = 4
# Each fault, with the name and column of its statistic and the column of its p-value.
_FAULTS = [
    ("trend", "Mann-Kendall Z", "mk_Z", "mk_p"),
    ("break", "SNHT T", "snht_T", "snht_p_shuffled"),
    ("poor fit", "A²", "A2", "A2_p"),
]


@dataclass(frozen=True)
class ScreeningRules:
    """A rule that is None leaves no station out. `significance` and `worst_share` are fractions.

    Both judge trend, break and fit: the one by p-value, the other by rank among the stations.
    Zhao et al. took 20 years, a worst share of 0.05, and 3 for both limits.
    """

    min_years: int = 10
    significance: float | None = None
    worst_share: float | None = None
    max_runoff_z: float | None = None
    max_discordancy: float | None = None

    def __post_init__(self) -> None:
        for name, share in [("significance", self.significance), ("worst share", self.worst_share)]:
            if share is not None and not 0.001 < share < 1:
                raise InputError(
                    f"{share:g} is not a {name}.", "Give a fraction above 0.001, such as 0.05."
                )
        for name, limit in [("z-score", self.max_runoff_z), ("discordancy", self.max_discordancy)]:
            if limit is not None and not limit > 0:
                raise InputError(f"{limit:g} is not a limit of {name}.", "The usual one is 3.")


def record_statistics(
    maxima: pd.DataFrame,
    seed: int = 0,
    *,
    groups: pd.Series | None = None,
    areas_km2: pd.Series | None = None,
    min_years: int = _FEWEST_YEARS,
) -> pd.DataFrame:
    """Record length, trend, break, L-moment ratios, `discordancy` and `runoff_z`, by id.

    The last two compare a station with its group, which is all stations unless `groups` labels
    them by id. Those with fewer than `min_years`, or with no label, are in no group.
    """
    gauged = gauged_years(maxima)
    moments = sample_lmoments(gauged.flows)
    testable = (gauged.lengths >= _FEWEST_YEARS) & (moments.l2 > 0)
    table = _time_tests(gauged, np.flatnonzero(testable), seed)
    table.insert(0, "n_years", gauged.lengths)
    mean = np.where(testable, moments.l1, np.nan)
    ratios = np.column_stack([moments.l2 / mean, moments.t3, moments.t4])
    table[["t2", "t3", "t4"]] = np.where(testable[:, None], ratios, np.nan)
    labels = pd.Series(0, gauged.ids) if groups is None else groups.reindex(gauged.ids)
    labels = labels.where(testable & (gauged.lengths >= min_years))
    table["discordancy"] = np.nan
    for members in labels.groupby(labels, observed=True).indices.values():
        table.loc[gauged.ids[members], "discordancy"] = discordancy(ratios[members])
    if areas_km2 is not None:
        runoff = mean / areas_km2.where(areas_km2 > 0).reindex(gauged.ids).astype(float)
        peers = runoff.groupby(labels, observed=True)
        # Runoffs that differ only by rounding have no outlier.
        deviation = peers.transform("std").where(lambda sd: sd > 1e-9 * runoff)
        table["runoff_z"] = (runoff - peers.transform("mean")) / deviation
    return table


def reasons_to_leave_out(
    statistics: pd.DataFrame, rules: ScreeningRules | None = None
) -> pd.Series:
    """Every reason against each station, joined by "; ", by id. It is "" for a station to keep.

    `statistics` is from `record_statistics`. The fit is judged if it also has `A2` and `A2_p`.
    """
    rules = rules or ScreeningRules()
    short = statistics["n_years"] < rules.min_years
    against: dict[str, list[str]] = {station: [] for station in statistics.index}
    for station in statistics.index[short]:
        against[station].append(f"fewer than {rules.min_years} years of record")
    for reasons in _failures(statistics[~short], rules):
        for station, reason in reasons.items():
            against[station].append(reason)
    return pd.Series(map("; ".join, against.values()), statistics.index, str, name="reason")


def mann_kendall(records: Floats) -> dict[str, Floats]:
    """The trend test of Mann (1945) and Kendall: S, Z and the two-sided p.

    S = Σ sign(later − earlier) over all pairs of the n years, and Z = (S − sign S) / √V, with
    V = (n (n − 1)(2n + 5) − Σ t (t − 1)(2t + 5)) / 18, where t is the size of each tie.
    """
    from scipy.special import ndtr

    years = records.shape[1]
    score = np.zeros(len(records))
    equals = np.ones(records.shape)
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
    """The standard normal homogeneity test (Alexandersson 1986), and the year before its break.

    T = max over k of k z̄₁² + (n − k) z̄₂², where z̄₁ is the mean standard score of the first k of
    the n years, and z̄₂ that of the rest.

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


def discordancy(ratios: Floats) -> Floats:
    """Hosking and Wallis's (1997) D = N/3 (u − ū)ᵀ A⁻¹ (u − ū), for N rows u = (t, t₃, t₄).

    A is the matrix of sums of squares and products. D is NaN where A is singular, and for
    fewer than 5 stations, which cannot differ in it.
    """
    departures = ratios - ratios.mean(axis=0)
    directions, sizes, _ = np.linalg.svd(departures, full_matrices=False)
    if len(ratios) < 5 or sizes.min() < 1e-9:
        return np.full(len(ratios), np.nan)
    return len(ratios) / 3 * (directions**2).sum(axis=1)


def _time_tests(gauged: GaugedYears, stations: Ints, seed: int) -> pd.DataFrame:
    values = np.full((len(gauged.ids), len(_TIME_TESTS)), np.nan)
    for length in np.unique(gauged.lengths[stations]):
        rows = stations[gauged.lengths[stations] == length]
        flows, years = gauged.flows[rows, :length], gauged.years[rows, :length]
        results = mann_kendall(flows) | normal_homogeneity(flows, years, seed)
        values[rows] = np.column_stack([results[name] for name in _TIME_TESTS])
    table = pd.DataFrame(values, gauged.ids, _TIME_TESTS)
    return table.astype({"mk_S": "Int64", "snht_year": "Int64"})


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


def _failures(table: pd.DataFrame, rules: ScreeningRules) -> Iterator[pd.Series]:
    """For each rule in force, the reason against each station that fails it."""
    for fault, name, column, p_column in _FAULTS:
        if rules.significance is not None:
            p_values = _judged(table, p_column, fault)
            failed = p_values[p_values < rules.significance]
            yield failed.map(f"{fault} ({name} has p = {{:.2g}})".format)
        if rules.worst_share is not None:
            values = _judged(table, column, fault)
            # Ranks, because A² may be infinite. Those tied at the limit go together.
            rank = values.abs().rank(ascending=False, method="min")
            failed = values[rank <= rules.worst_share * len(values) + 1e-9]
            worst = f"among the worst {100 * rules.worst_share:g}%"
            yield failed.map(f"{fault} ({name} = {{:.2f}}, {worst})".format)
    if rules.max_runoff_z is not None:
        values = _judged(table, "runoff_z", "unusual runoff")
        yield values[values.abs() > rules.max_runoff_z].map("unusual runoff (z = {:.2f})".format)
    if rules.max_discordancy is not None:
        values = _judged(table, "discordancy", "discordancy")
        yield values[values >= rules.max_discordancy].map("discordant (D = {:.2f})".format)


def _judged(table: pd.DataFrame, column: str, fault: str) -> pd.Series:
    """The values that a rule can judge. A rule that judges nothing must not seem to be passed."""
    values = table.get(column, pd.Series(dtype=float)).dropna()
    if len(table) and values.empty:
        warn(f"No station was screened for {fault}: none has a value of {column}.")
    return values
