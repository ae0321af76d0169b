"""Log-Pearson III by expected moments, as United States Bulletin 17C (England et al. 2019)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from ungauged.arrays import Floats
from ungauged.columns import BOUND_SUFFIXES, OK, flood_columns, quantile_name
from ungauged.frequency.bulletin17 import (
    Bulletin17Options,
    Moments,
    NoFit,
    bound_caution,
    frequency_factor,
    skew_mse,
)
from ungauged.frequency.expected_moments import (
    LEAST_SKEW,
    NO_REGIONAL_SKEW,
    Ranges,
    RegionalSkew,
    confidence_limits,
    expected_moments,
    skew_variance,
)
from ungauged.frequency.flow_intervals import IntervalRecord, PerceptionThreshold, interval_record
from ungauged.frequency.low_outliers import low_outlier_threshold
from ungauged.frequency.return_periods import checked_periods

_COUNTS = [
    *["n_zero", "n_low_outliers", "n_historic", "n_historic_unused", "n_intervals"],
    *["n_below_threshold", "n_missing", "historic_years"],
]
_STATISTICS = [
    *["mean_log10", "sd_log10", "skew_station", "skew_mse", "skew_weighted"],
    *["low_threshold_m3s", *_COUNTS],
]
_LEAST_EXACT_FLOODS = 5
_LEAST_SD_LOG10 = 0.005
"""Floods that vary by about 1% are a limit of the gauge or of a spillway, not a sample."""
_GREATEST_SKEW = 3
_LONGEST_FORMULA_YEARS = 150
"""The formula for the error of a skew is not carried beyond this length of record."""


class StationThresholds(NamedTuple):
    """What the user has said of one station."""

    perception: tuple[PerceptionThreshold, ...] = ()
    low_outlier_m3s: float | None = None
    """Smaller floods are low outliers. None leaves it to the multiple Grubbs-Beck test."""


@dataclass(frozen=True)
class Bulletin17COptions(Bulletin17Options):
    """Those of Bulletin 17B, with each station's thresholds by id."""

    thresholds: Mapping[str, StationThresholds] = field(default_factory=dict)
    with_limits: bool = True

    def record(self, station: str, maxima: pd.DataFrame) -> IntervalRecord:
        """Every year of a station, from its annual maxima."""
        stated = self.thresholds.get(station, StationThresholds())
        return interval_record(maxima, stated.perception, self.historic_period)


def fit_bulletin17c(
    maxima: pd.DataFrame, periods: Sequence[float], options: Bulletin17COptions
) -> pd.DataFrame:
    """Fit each `id`'s `flow_m3s`: a row of status, statistics and quantiles with limits, by id."""
    periods = checked_periods(periods)
    ids = pd.Index(maxima["id"].unique(), name="id")
    blanks = {"historic": False, "lower_m3s": np.nan, "upper_m3s": np.nan}
    maxima = maxima.assign(**{name: blank for name, blank in blanks.items() if name not in maxima})
    rows = {station: {"status": "no annual maxima"} for station in ids} | {
        station: _station_row(str(station), record, periods, options)
        for station, record in maxima.dropna(subset="flow_m3s").groupby("id", sort=False)
    }
    floods = flood_columns(periods, BOUND_SUFFIXES if options.with_limits else [""])
    columns = ["status", "n_years", "QMED", "distribution", "caution", *_STATISTICS, *floods]
    table = pd.DataFrame([rows[station] for station in ids], ids, columns)
    return table.astype(dict.fromkeys(_COUNTS, "Int64"))


def _station_row(
    station: str, maxima: pd.DataFrame, periods: Sequence[float], options: Bulletin17COptions
) -> dict[str, object]:
    gauged = maxima["flow_m3s"].to_numpy(float)[~maxima["historic"].to_numpy(bool)]
    row = {"n_years": len(gauged), "QMED": np.median(gauged) if len(gauged) else np.nan}
    try:
        _check_gauged(gauged, options.min_years)
        record = options.record(station, maxima)
        low_m3s = _low_threshold(record, options.thresholds.get(station, StationThresholds()))
        fit = _fit(record, low_m3s, options)
        if fit.final.skew > _GREATEST_SKEW:
            raise NoFit(
                f"the log flows have a skew over {_GREATEST_SKEW}; check the largest floods"
            )
        floods = _floods(fit, periods, np.mean(gauged > 0), options)
    except NoFit as reason:
        return row | {"status": str(reason)}
    return row | {"status": OK, "distribution": "lp3"} | _statistics(record, low_m3s, fit) | floods


def _check_gauged(flows: Floats, min_years: int) -> None:
    if len(flows) < min_years:
        raise NoFit(f"fewer than {min_years} years of record")
    if flows.min() < 0 or np.isinf(flows.max()):
        raise NoFit("a flow is negative or infinite")
    if np.mean(flows == 0) >= 0.5:
        raise NoFit("half or more of the years have zero flow")


def _low_threshold(record: IntervalRecord, stated: StationThresholds) -> float:
    """The flow below which floods are low outliers, as zeros always are.

    The test needs ranks, which a flood known only as less than some flow has if that is the least.
    """
    is_less = record.gauged & (record.lower == 0) & (record.upper > 0)
    flows = record.flows[record.gauged & ~is_less]
    if not flows.any():
        raise NoFit("too few floods are known exactly")
    if stated.low_outlier_m3s is not None:
        above_zeros = flows[flows > 0].min() if np.any(record.upper == 0) else 0
        # A flood at the threshold is kept, though their units were converted apart.
        return max(stated.low_outlier_m3s * (1 - 1e-12), above_zeros)
    bounds = record.upper[is_less]
    return low_outlier_threshold(np.append(flows, bounds[bounds <= flows.min()]))


class _Fit(NamedTuple):
    station: Moments
    skew_mse: float
    regional: RegionalSkew
    final: Moments
    perceptible: Ranges


def _fit(record: IntervalRecord, low_m3s: float, options: Bulletin17COptions) -> _Fit:
    """A low outlier is known only to lie below their threshold, which every year then has."""
    is_low = record.upper < low_m3s
    threshold = np.maximum(record.threshold, low_m3s)
    with np.errstate(divide="ignore"):
        lower = np.log10(np.where(is_low, 0, record.lower))
        upper = np.log10(np.where(is_low, low_m3s, record.upper))
        perceptible = Ranges.of_years(*np.log10([threshold, np.maximum(threshold, record.ceiling)]))
    is_exact = lower == upper
    exact = lower[is_exact]
    if len(exact) >= _LEAST_EXACT_FLOODS and exact.std() < _LEAST_SD_LOG10:
        raise NoFit("the annual maxima are all but the same, zeros and low outliers aside")
    if len(np.unique(exact)) < _LEAST_EXACT_FLOODS:
        raise NoFit(
            f"fewer than {_LEAST_EXACT_FLOODS} different floods are known exactly, zeros and low "
            "outliers aside"
        )
    intervals = Ranges.of_years(lower[~is_exact], upper[~is_exact])
    station = expected_moments(exact, intervals)
    error = _skew_mse(station, perceptible, has_low_outliers=bool(is_low.any()))
    if options.regional_skew is None:
        return _Fit(station, error, NO_REGIONAL_SKEW, station, perceptible)
    # The two skews are weighted inversely to their mean square errors.
    weight = error / (error + options.regional_skew_mse)
    regional = RegionalSkew(options.regional_skew, options.regional_skew_mse, weight)
    return _Fit(station, error, regional, expected_moments(exact, intervals, regional), perceptible)


def _skew_mse(moments: Moments, perceptible: Ranges, *, has_low_outliers: bool) -> float:
    """Bulletin 17B's formula for a complete record, times the variance that thresholds add.

    Low outliers are censored by choice, and the formula then stands alone, as in PeakFQ's output.
    """
    years = int(perceptible.years.sum())
    if has_low_outliers or np.all(np.isneginf(perceptible.lower) & np.isinf(perceptible.upper)):
        return skew_mse(moments.skew, years)
    years = min(years, _LONGEST_FORMULA_YEARS)
    complete = Ranges(np.array([-np.inf]), np.array([np.inf]), np.array([float(years)]))
    ratio = skew_variance(moments, perceptible) / skew_variance(moments, complete)
    return skew_mse(moments.skew, years) * ratio


def _floods(
    fit: _Fit, periods: Sequence[float], wet_share: float, options: Bulletin17COptions
) -> dict[str, float]:
    """A flood that is commoner than the years with flow is 0, as is its lower limit."""
    exceedance = 1 / np.array(periods)
    logs = [fit.final.mean + fit.final.sd * frequency_factor(fit.final.skew, exceedance)]
    if options.with_limits:
        logs += confidence_limits(
            fit.final, fit.perceptible, fit.regional, exceedance, options.level
        )
    if not np.all(np.array(logs) < 300):
        raise NoFit("the record says too little for a curve and its limits")
    floods = 10 ** np.array(logs)
    floods[:2, exceedance >= wet_share] = 0
    return {
        quantile_name(period) + suffix: flow
        for suffix, flows in zip(BOUND_SUFFIXES, floods, strict=False)
        for period, flow in zip(periods, flows, strict=True)
    }


def _statistics(record: IntervalRecord, low_m3s: float, fit: _Fit) -> dict[str, object]:
    cautions = [*record.cautions, bound_caution(fit.final, np.log10(record.lower.max()))]
    if fit.final.skew == LEAST_SKEW:
        cautions.append(
            f"the skew is held at its least, {LEAST_SKEW}, so rare floods may be too low"
        )
    return {
        "caution": "; ".join(filter(None, cautions)),
        "mean_log10": fit.final.mean,
        "sd_log10": fit.final.sd,
        "skew_station": fit.station.skew,
        "skew_mse": fit.skew_mse,
        "skew_weighted": fit.final.skew,
        "low_threshold_m3s": low_m3s,
        "n_zero": np.sum(record.upper == 0),
        "n_low_outliers": np.sum(record.listed & (record.upper > 0) & (record.upper < low_m3s)),
        "n_historic": np.sum(record.listed & ~record.gauged),
        "n_historic_unused": record.unused_historic,
        "n_intervals": np.sum(record.listed & (record.lower < record.upper)),
        "n_below_threshold": np.sum(~record.listed & ~record.missing),
        "n_missing": np.sum(record.missing),
        "historic_years": len(record.years),
    }
