"""Log-Pearson III by the moments of log10 flow, as United States Bulletin 17B (1982)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from ungauged.arrays import Bools, Floats, Ints
from ungauged.columns import OK, quantile_name
from ungauged.errors import InputError, warn
from ungauged.frequency.return_periods import check_level, checked_periods

CROWDED = 0.01
"""A `crowding_chance` below this shows that a list of old floods is not complete."""
_COUNTS = ["n_zero", "n_low_outliers", "n_high_outliers", "n_historic", "n_historic_unused"]
_STATISTICS = [
    *["mean_log10", "sd_log10", "skew_systematic", "skew_station", "skew_mse", "skew_weighted"],
    *["low_threshold_m3s", "high_threshold_m3s", *_COUNTS, "historic_years"],
]


@dataclass(frozen=True)
class Bulletin17Options:
    """Without `regional_skew` the station's skew stands alone. 0.302 is the error of the US map.

    `historic_period` is the first and last year in which no great flood went unnoticed. It
    always takes in every year that a station lists. `level` is two-sided, in percent.
    """

    regional_skew: float | None = None
    regional_skew_mse: float = 0.302
    historic_period: tuple[int, int] | None = None
    level: float = 90
    min_years: int = 10

    def __post_init__(self) -> None:
        if self.regional_skew is not None and not abs(self.regional_skew) <= 3:
            raise InputError(
                f"{self.regional_skew:g} is not a regional skew of log flows.", "Give -3 to 3."
            )
        if not 0 <= self.regional_skew_mse < math.inf:
            raise InputError(
                f"{self.regional_skew_mse:g} is not a mean square error of skew.", "Give 0 or more."
            )
        if self.historic_period and self.historic_period[0] > self.historic_period[1]:
            raise InputError(
                f"The historic period {self.historic_period} runs backwards.",
                "Give its first year, then its last.",
            )
        check_level(self.level)


class Moments(NamedTuple):
    """Mean, standard deviation and skew of log10 flow."""

    mean: float
    sd: float
    skew: float


def fit_bulletin17(
    maxima: pd.DataFrame, periods: Sequence[float], options: Bulletin17Options | None = None
) -> pd.DataFrame:
    """Fit each `id`'s `flow_m3s`: a row of status, statistics and quantiles with limits, by id."""
    options = options or Bulletin17Options()
    periods = checked_periods(periods)
    years = maxima["year"].to_numpy()
    flows = maxima["flow_m3s"].to_numpy(float)
    historic = maxima.get("historic", pd.Series(False, maxima.index)).fillna(False).to_numpy(bool)
    rows = {}
    for station, listed in maxima.groupby("id", sort=False).indices.items():
        at = listed[np.isfinite(flows[listed])]
        rows[station] = _station_row(years[at], flows[at], historic[at], options)
    columns = ["status", "n_years", "largest_m3s", "QMED", "distribution", "caution", *_STATISTICS]
    ids = pd.Index(maxima["id"].unique(), name="id")
    table = pd.DataFrame([rows[station] for station in ids], ids, columns)
    if len(affected := table.index[table["n_historic_unused"] > 0]):
        warn(
            f"Historic peaks were not used at {len(affected)} station(s), such as {affected[0]}: "
            "the gauged years top them too often for the list of old floods to be complete."
        )
    table = table.astype(dict.fromkeys([*_COUNTS, "historic_years"], "Int64"))
    return table.assign(**_quantiles(table, periods, options.level))


def frequency_factor(skew: Floats | float, exceedance: Floats | float) -> Floats:
    """K in log10 Q = mean + K × standard deviation.

    It is the exact quantile of a Pearson III with mean 0, standard deviation 1 and this skew.
    """
    from scipy.stats import pearson3

    return pearson3.ppf(1 - exceedance, skew)


def outlier_factor(years: int) -> float:
    """K_N of the one-sided 10% Grubbs-Beck test, by a curve fitted to the Bulletin's table.

    K_N = −0.9043 + 3.345 √(log10 N) − 0.4046 log10 N, for N years.
    """
    return -0.9043 + 3.345 * math.sqrt(math.log10(years)) - 0.4046 * math.log10(years)


def skew_mse(skew: float, years: int) -> float:
    """The mean square error of a station's skew G, 10^(A − B log10(N/10)), for N years.

    The Bulletin's A is −0.33 + 0.08 |G| up to |G| = 0.9, and −0.52 + 0.30 |G| above. Its B is
    0.94 − 0.26 |G|, but at least 0.55.
    """
    size = abs(skew)
    intercept = -0.33 + 0.08 * size if size <= 0.9 else -0.52 + 0.30 * size
    slope = max(0.94 - 0.26 * size, 0.55)
    return 10 ** (intercept - slope * math.log10(years / 10))


def synthetic_moments(log_q2: float, log_q10: float, log_q100: float) -> Moments:
    """The curve through these three floods, by the Bulletin's synthetic statistics.

    The skew is −2.5 + 3.12 log(Q100/Q10) / log(Q10/Q2). The standard deviation S is
    log(Q100/Q2) / (K₁₀₀ − K₂), and the mean log Q2 − K₂ S, with frequency factors K for that skew.
    """
    skew = -2.5 + 3.12 * (log_q100 - log_q10) / (log_q10 - log_q2)
    if not -2 <= skew <= 2.5:
        raise NoFit("the record is too skewed for the conditional adjustment of Bulletin 17B")
    factor_2, factor_100 = frequency_factor(skew, np.array([0.5, 0.01]))
    sd = (log_q100 - log_q2) / (factor_100 - factor_2)
    return Moments(log_q2 - factor_2 * sd, sd, skew)


def crowding_chance(is_great: Bools, listed: int, ungauged_years: int) -> float:
    """The chance that so many of all great floods fall in the gauged years (Fisher's exact test).

    `is_great` marks the gauged years that have one, and `listed` counts those of the other years.
    """
    from scipy.stats import hypergeom

    topped, gauged_years = int(is_great.sum()), len(is_great)
    span = gauged_years + ungauged_years
    return float(hypergeom.sf(topped - 1, span, topped + listed, gauged_years))


def bound_caution(moments: Moments, largest_log10: float) -> str:
    """A negative skew bounds the curve at −2/skew standard deviations above the mean."""
    exceeded = moments.skew * (largest_log10 - moments.mean) < -2 * moments.sd
    return "a recorded flood lies above the upper bound of the fit" if exceeded else ""


class NoFit(Exception):
    """The message is the station's status."""


@dataclass(frozen=True)
class _PeakRecord:
    """log10 flows, −∞ for none. `span` is the years for which the great floods are all known."""

    gauged: Floats
    historic: Floats
    span: int

    def weighted(self, low: float, high: float) -> tuple[Moments, float]:
        """Moments of the peaks from `low` up, and the share of years that have such a peak.

        Each of the Z peaks from `high` up counts once. The other gauged years stand for all
        the other years, with weight (H − Z) / (N + L), where H is the span, and N and L count the
        gauged years that are kept and that lie below `low`. This is the historic weighting.
        """
        great = np.concatenate([self.historic, self.gauged[self.gauged >= high]])
        others = self.gauged[self.gauged < high]
        kept = others[others >= low]
        if not len(kept):
            raise NoFit("too few gauged peaks lie below the historic ones")
        span = self.span if len(great) else len(self.gauged)
        weight = (span - len(great)) / len(others)
        weights = np.repeat([weight, 1], [len(kept), len(great)])
        share = 1 - weight * (len(others) - len(kept)) / span
        return _moments(np.concatenate([kept, great]), weights), share

    def great_threshold(self, outlier_threshold: float) -> float:
        """The flow over which every flood of the span is known."""
        if len(self.historic):
            return float(self.historic.min())
        return outlier_threshold if self.span > len(self.gauged) else math.inf


def _station_row(
    years: Ints, flows: Floats, historic: Bools, options: Bulletin17Options
) -> dict[str, object]:
    gauged = flows[~historic]
    row: dict[str, object] = {"n_years": len(gauged)}
    if len(gauged):
        row |= {"largest_m3s": gauged.max(), "QMED": np.median(gauged)}
    try:
        _check_gauged(gauged, options)
        record = _peak_record(years, flows, historic, options.historic_period)
        row |= _fit(record, options)
    except NoFit as reason:
        return row | {"status": str(reason)}
    unused = historic.sum() - len(record.historic)
    return row | {"status": OK, "distribution": "lp3", "n_historic_unused": unused}


def _check_gauged(flows: Floats, options: Bulletin17Options) -> None:
    least = max(options.min_years, 4)
    if len(flows) < least:
        raise NoFit(f"fewer than {least} years of record")
    if flows.min() < 0:
        raise NoFit("an annual maximum is negative")
    if np.mean(flows == 0) > 0.25:
        raise NoFit("over a quarter of the years have zero flow, too many for Bulletin 17B")
    if _normal_deviate(options.level) ** 2 >= 2 * (len(flows) - 1):
        raise NoFit(f"too few years for {options.level:g}% limits")


def _peak_record(
    years: Ints, flows: Floats, historic: Bools, period: tuple[int, int] | None
) -> _PeakRecord:
    """The record, less its smallest historic peaks for as long as they cannot be a full list."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log10(flows)
    gauged = logs[~historic]
    used = historic & (flows > 0)
    while used.any() or period:
        known = [*years[used | ~historic], *(period or ())]
        span = max(int(max(known) - min(known)) + 1, len(gauged) + int(used.sum()))
        record = _PeakRecord(gauged, logs[used], span)
        if not used.any() or _could_be_complete(record):
            return record
        used &= logs > record.historic.min()
    return _PeakRecord(gauged, logs[used], len(gauged))


def _could_be_complete(record: _PeakRecord) -> bool:
    """False if floods as great as the historic ones crowd into the gauged years (Fisher, 1%).

    Weighting takes every unlisted year to be below the least historic peak. Where that peak
    is an ordinary flood, it would fill the past with small floods and lower the whole curve.
    """
    is_great = record.gauged >= record.historic.min()
    ungauged_years = record.span - len(record.gauged)
    return crowding_chance(is_great, len(record.historic), ungauged_years) >= CROWDED


def _fit(record: _PeakRecord, options: Bulletin17Options) -> dict[str, object]:
    flowing = record.gauged[np.isfinite(record.gauged)]
    systematic = _moments(flowing)
    low, high = _outlier_thresholds(record, flowing, systematic)
    moments, share = record.weighted(low, record.great_threshold(high))
    if share < 1:
        moments = _conditional_moments(moments, share)
    # A long period says nothing of the skew unless a great flood is known to stand out in it.
    informed = len(record.historic) or flowing.max() >= record.great_threshold(high)
    years = record.span if informed else len(record.gauged)
    error = skew_mse(moments.skew, years)
    skew = moments.skew
    if options.regional_skew is not None:
        # The two skews are weighted inversely to their mean square errors.
        skew += (options.regional_skew - skew) * error / (error + options.regional_skew_mse)
    largest = record.historic.max(initial=flowing.max())
    return {
        "caution": bound_caution(moments._replace(skew=skew), largest),
        "mean_log10": moments.mean,
        "sd_log10": moments.sd,
        "skew_systematic": systematic.skew,
        "skew_station": moments.skew,
        "skew_mse": error,
        "skew_weighted": skew,
        "low_threshold_m3s": 10**low,
        "high_threshold_m3s": 10**high,
        "n_zero": len(record.gauged) - len(flowing),
        "n_low_outliers": np.sum(flowing < low),
        "n_high_outliers": np.sum(flowing >= high),
        "n_historic": len(record.historic),
        "historic_years": record.span if informed else math.nan,
    }


def _outlier_thresholds(
    record: _PeakRecord, flowing: Floats, moments: Moments
) -> tuple[float, float]:
    """Low and high. A skew beyond ±0.4 has its own tail dealt with before the other is tested."""
    half_width = outlier_factor(len(flowing)) * moments.sd
    low, high = moments.mean - half_width, moments.mean + half_width
    if moments.skew < -0.4:
        kept = flowing[flowing >= low]
        trimmed = _moments(kept)
        high = trimmed.mean + outlier_factor(len(kept)) * trimmed.sd
    elif moments.skew > 0.4:
        great = record.great_threshold(high)
        if len(record.historic) or flowing.max() >= great:
            adjusted, _ = record.weighted(flowing.min(), great)
            low = adjusted.mean - outlier_factor(record.span) * adjusted.sd
    return low, high


def _moments(logs: Floats, weights: Floats | None = None) -> Moments:
    """Each value counts as `weights` years in the usual small-sample formulas."""
    if np.ptp(logs) == 0:
        raise NoFit("every annual maximum is the same, zeros and low outliers aside")
    weights = np.ones(len(logs)) if weights is None else weights
    years = weights.sum()
    mean = weights @ logs / years
    sd = math.sqrt(weights @ (logs - mean) ** 2 / (years - 1))
    skew = years * (weights @ (logs - mean) ** 3) / ((years - 1) * (years - 2) * sd**3)
    return Moments(mean, sd, skew)


def _conditional_moments(conditional: Moments, share: float) -> Moments:
    """The moments of all years, when only `share` of them have a peak.

    This is the Bulletin's conditional probability adjustment: a flood's chance in any year is
    `share` times its chance in a year with a peak.
    """
    if share < 0.75 - 1e-9:
        raise NoFit(
            "over a quarter of the years are zero or low outliers, too many for Bulletin 17B"
        )
    factors = frequency_factor(conditional.skew, np.array([0.5, 0.1, 0.01]) / share)
    return synthetic_moments(*(conditional.mean + conditional.sd * factors))


def _quantiles(table: pd.DataFrame, periods: Sequence[float], level: float) -> dict[str, Floats]:
    """The floods, and limits by the Bulletin's approximation to the non-central t.

    Limits take (K ± √(K² − ab)) / a for the frequency factor K, with a = 1 − z²/(2(N − 1)) and
    b = K² − z²/N. N is the number of gauged years, and z the normal deviate of the level.
    """
    mean, sd, skew = table[["mean_log10", "sd_log10", "skew_weighted"]].to_numpy(float).T
    years = table["n_years"].where(table["status"] == OK).to_numpy(float)
    a = 1 - _normal_deviate(level) ** 2 / (2 * (years - 1))
    columns: dict[str, Floats] = {}
    for period in periods:
        factor = frequency_factor(skew, 1 / period)
        root = np.sqrt(factor**2 - a * (factor**2 - _normal_deviate(level) ** 2 / years))
        ends = {"": factor, "_LO": (factor - root) / a, "_HI": (factor + root) / a}
        columns |= {quantile_name(period) + end: 10 ** (mean + sd * k) for end, k in ends.items()}
    return columns


def _normal_deviate(level: float) -> float:
    return NormalDist().inv_cdf(0.5 + level / 200)
