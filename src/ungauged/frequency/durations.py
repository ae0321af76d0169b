"""Flow-duration-frequency curves at one gauge, after Onyutha and Willems (2014).

For each duration, the independent peaks of the moving mean are fitted with an exponential tail
over a threshold.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ungauged.arrays import Floats, Ints
from ungauged.columns import OK
from ungauged.errors import InputError
from ungauged.frequency.return_periods import reduced_variate
from ungauged.wording import worded

DEFAULT_DURATIONS = (1, 3, 5, 7, 10, 30, 45, 60, 90)
REFERENCE_PERIOD = 5.0
"""The return period at which α and γ are taken."""
ANOMALY_YEARS = 5

LEAST_PEAKS = 8
_PEAKS_A_YEAR = (0.75, 1.5)
"""Where the threshold is sought. The first keeps the 2-year flood above it. The second is needed
because the mean squared error falls as peaks are added, whether or not they lie on the line."""
_NORMAL_Z = 1.96
_YEAR_DAYS = 365.25
_WINDOW_SHARE = 0.9


@dataclass(frozen=True)
class PeakRules:
    """Which series are made from a record, and which of their crests count."""

    durations: tuple[int, ...] = DEFAULT_DURATIONS
    recession_days: int = 7
    fall_to: float = 0.7
    min_years: int = 10

    def __post_init__(self) -> None:
        if not 1 <= self.recession_days <= 365:
            raise InputError(
                f"{self.recession_days} days is no recession time.",
                "Give <recession_days> from 1 to 365.",
            )
        if not 0 < self.fall_to <= 1:
            raise InputError(
                f"{self.fall_to:g} is not a share.", "Give <fall_to> as one, such as 0.7."
            )

    def describe(self) -> str:
        return (
            f"an exponential tail of peaks over {self.recession_days} days apart, between which "
            f"the flow falls to {self.fall_to:g} of the smaller, on {self.min_years} years or more"
        )


@dataclass(frozen=True)
class Tail:
    """Q = threshold + β (y − the threshold's y), where y is the reduced variate."""

    rank: int
    threshold_m3s: float
    variate: float
    beta_m3s: float
    shape_class: str
    """`heavy`, `normal` or `light`."""

    def flows(self, variates: Floats) -> Floats:
        """NaN below the threshold, where the line does not hold."""
        above = variates - self.variate
        return np.where(above < 0, np.nan, self.threshold_m3s + self.beta_m3s * above)


@dataclass(frozen=True)
class PeakSeries:
    """The independent peaks of one moving mean, largest first and by date."""

    peaks: pd.Series
    years: float
    tail: Tail | None
    status: str


@dataclass(frozen=True)
class Curves:
    """A gauge's samples, by rising duration in days. Flows are durations × return periods."""

    samples: dict[int, PeakSeries]

    def flows(self, periods: Iterable[float]) -> Floats:
        """The fitted flows, each held down to those of the shorter durations."""
        variates = variates_of(periods)
        blank = np.full(len(variates), np.nan)
        fitted = np.array(
            [
                sample.tail.flows(variates) if sample.tail else blank
                for sample in self.samples.values()
            ]
        )
        return np.where(np.isnan(fitted), np.nan, np.fmin.accumulate(fitted))

    def empirical(self, periods: Iterable[float]) -> Floats:
        variates = variates_of(periods)
        return np.array(
            [
                empirical_flows(sample.peaks.to_numpy(float), sample.years, variates)
                for sample in self.samples.values()
            ]
        )

    def parameters(self) -> dict[str, float]:
        """α, γ and the log-log slope of the 5-year curve, both slopes from its 1-day end."""
        days = np.array(list(self.samples))
        flows = self.flows([REFERENCE_PERIOD])[:, 0]
        gamma = exponent = math.nan
        if len(days) > 1:
            gamma = (flows[-1] - flows[0]) / (days[-1] - 1)
            exponent = np.log(flows / flows[0]) @ np.log(days) / np.sum(np.log(days) ** 2)
        return {"alpha_m3s": flows[0], "gamma_m3s_per_day": gamma, "exponent": exponent}


def fit_curves(daily: pd.Series, rules: PeakRules) -> Curves:
    """The curves of daily means, given by date."""
    daily = daily.sort_index().asfreq("D")
    return Curves({days: _peak_series(daily, days, rules) for days in rules.durations})


def _peak_series(daily: pd.Series, days: int, rules: PeakRules) -> PeakSeries:
    means = daily.rolling(days, min_periods=math.ceil(_WINDOW_SHARE * days)).mean()
    years = means.count() / _YEAR_DAYS
    positions = independent_peaks(means.to_numpy(float), rules.recession_days + days, rules.fall_to)
    peaks = means.iloc[positions].dropna()
    if round(years) < rules.min_years:
        return PeakSeries(
            peaks, years, None, f"{years:.1f} years of flows, under {rules.min_years}"
        )
    by_month = np.bincount(means.dropna().index.month, minlength=13)[1:]
    if by_month.min() < by_month.max() / 2:
        return PeakSeries(peaks, years, None, "the record lacks a season in most years")
    tail = fit_tail(peaks.to_numpy(float), years)
    status = OK if tail else worded("too few independent peaks; a higher <fall_to> finds more")
    return PeakSeries(peaks, years, tail, status)


def independent_peaks(flows: Floats, apart_days: int, fall_to: float) -> Ints:
    """The positions of the peaks, largest first. NaN is a day without a flow.

    A peak is `apart_days` or more from a larger one, and on the way to any larger one the flow
    falls to the share `fall_to` of it. A gap is bridged, so that it cannot part one flood in two.
    """
    from scipy.signal import find_peaks

    days = np.arange(len(flows))
    known = np.isfinite(flows)
    if not (known.any() and flows[known].max() > 0):
        return np.empty(0, np.int64)
    bridged = np.interp(days, days[known], flows[known])
    # Rounded records have equal crests within one flood. A slight tilt lets only the first count.
    tilted = np.pad(bridged * (1 - 1e-9 * days / len(days)), 1)
    positions = find_peaks(tilted, distance=apart_days, prominence=(1 - fall_to) * tilted)[0] - 1
    return np.asarray(positions[np.argsort(-bridged[positions], kind="stable")], np.int64)


def fit_tail(peaks: Floats, years: float) -> Tail | None:
    """Hill-weighted regression in the Q-Q plot, at the threshold of least mean squared error.

    Let e be a peak's excess over the threshold, and d that of its reduced variate. With weights 1/d
    (Hill 1975), β = Σ e / Σ d, and the mean squared error is the mean of (e − β d)² / d.

    `peaks` come largest first. None if they are too few or all alike.
    """
    least, most = (max(math.ceil(rate * years) + 1, LEAST_PEAKS) for rate in _PEAKS_A_YEAR)
    variates = plotting_variates(len(peaks), years)
    fits = []
    for at in range(least - 1, min(most, len(peaks))):
        excess, run = peaks[:at] - peaks[at], variates[:at] - variates[at]
        if (slope := float(excess.sum() / run.sum())) > 1e-6 * peaks[0]:
            fits.append((float(np.mean((excess - slope * run) ** 2 / run)), at, slope))
    if not fits:
        return None
    _, at, slope = min(fits)
    shape = tail_class(peaks[:at] - peaks[at])
    return Tail(at + 1, float(peaks[at]), float(variates[at]), slope, shape)


def tail_class(excesses: Floats) -> str:
    """Whether the generalised Pareto shape k differs from 0: whether |k| √(3n/4) exceeds 1.96.

    By the L-moments of the n excesses, k = l₁/l₂ − 2 (Hosking and Wallis 1987), whose variance
    in an exponential tail is 4/(3n).
    """
    count = len(excesses)
    l2 = float(np.mean(np.sort(excesses) * np.linspace(-1, 1, count)))
    z = (excesses.mean() / l2 - 2) * math.sqrt(0.75 * count) if l2 > 0 else math.inf
    return "light" if z > _NORMAL_Z else "heavy" if z < -_NORMAL_Z else "normal"


def plotting_variates(count: int, years: float) -> Floats:
    """The expected ln(years between exceedances) of each of the largest peaks.

    For the i-th largest in n years it is ln n + 0.5772 − (1 + 1/2 + ... + 1/(i − 1)), if peaks come
    as a Poisson process. This is Gumbel's reduced variate of the annual return period, so that Q2
    means here what it means for annual maxima. The paper takes ln T instead.
    """
    harmonic = np.concatenate([[0], np.cumsum(1 / np.arange(1, count))])[:count]
    return np.asarray(math.log(years) + np.euler_gamma - harmonic)


def empirical_flows(peaks: Floats, years: float, variates: Floats) -> Floats:
    """Flows read between the peaks, given largest first. NaN beyond the record."""
    if not len(peaks):
        return np.full(len(variates), np.nan)
    known = plotting_variates(len(peaks), years)
    return np.asarray(np.interp(variates, known[::-1], peaks[::-1], left=np.nan, right=np.nan))


def anomalies(daily: pd.Series, sample: PeakSeries) -> pd.DataFrame:
    """By how many percent the five largest peaks of each five years exceed the whole record's.

    Each is compared with the flow of its own return period. A span needs 90% of its days.
    """
    days = daily.dropna().index.year.value_counts()
    rows = []
    for first in range(days.index.min(), days.index.max() - ANOMALY_YEARS + 2):
        span = range(first, first + ANOMALY_YEARS)
        years = days[days.index.isin(span)].sum() / _YEAR_DAYS
        largest = sample.peaks[sample.peaks.index.year.isin(span)].to_numpy(float)[:ANOMALY_YEARS]
        percent = math.nan
        if years >= _WINDOW_SHARE * ANOMALY_YEARS and len(largest):
            variates = plotting_variates(len(largest), years)
            long_term = empirical_flows(sample.peaks.to_numpy(float), sample.years, variates)
            percent = 100 * (float(np.mean(largest / long_term)) - 1)
        rows.append((first, span[-1], percent))
    return pd.DataFrame(rows, columns=["first_year", "last_year", "anomaly_percent"])


def checked_durations(durations: Iterable[float] | None) -> tuple[int, ...]:
    """The durations in rising order. One day is always among them, since it defines α."""
    listed = list(DEFAULT_DURATIONS if durations is None else durations)
    for days in listed:
        if not (1 <= days <= 365 and days == int(days)):
            raise InputError(f"{days:g} is not a duration.", "Give whole days from 1 to 365.")
    return tuple(sorted({1, *map(int, listed)}))


def variates_of(periods: Iterable[float]) -> Floats:
    return np.array([reduced_variate(period) for period in periods])


def volumes_mcm(flows_m3s: Floats, days: Floats) -> Floats:
    """The water, in 10⁶ m³, that passes in so many days."""
    return flows_m3s * days * 86_400 / 1e6
