"""Independent peaks of a daily series, and the exponential tail of the largest."""

import math
from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Floats, Ints

LEAST_PEAKS = 8
_PEAKS_A_YEAR = (0.75, 1.5)
"""Where the threshold is sought. The first keeps the 2-year flood above it. The second is needed
because the mean squared error falls as peaks are added, whether or not they lie on the line."""
_NORMAL_Z = 1.96


def independent_peaks(flows: Floats, apart_days: int, fall_to: float) -> Ints:
    """The positions of the peaks, largest first. NaN is a day without a flow.

    A peak is `apart_days` or more from a larger one, and on the way to any larger one the flow
    falls to the share `fall_to` of it. A gap is bridged, so that it cannot part one flood in two.
    """
    from scipy.signal import find_peaks

    days, known = np.arange(len(flows)), np.isfinite(flows)
    if not (known.any() and flows[known].max() > 0):
        return np.empty(0, np.int64)
    bridged = np.interp(days, days[known], flows[known])
    # Rounded records have equal crests within one flood. A slight tilt lets only the first count.
    tilted = np.pad(bridged * (1 - 1e-9 * days / len(days)), 1)
    found = find_peaks(tilted, distance=apart_days, prominence=(1 - fall_to) * tilted)[0] - 1
    return np.asarray(found[np.argsort(-bridged[found], kind="stable")], np.int64)


def plotting_variates(count: int, years: float) -> Floats:
    """The expected ln(years between exceedances) of each of the largest peaks.

    This is Gumbel's reduced variate of the annual return period, so that Q2 means here what it
    means for annual maxima.
    """
    harmonic = np.concatenate([[0], np.cumsum(1 / np.arange(1, count))])[:count]
    return np.asarray(math.log(years) + np.euler_gamma - harmonic)


def empirical_flows(peaks: Floats, years: float, variates: Floats) -> Floats:
    """Flows read between the peaks, given largest first. NaN beyond the record."""
    if not len(peaks):
        return np.full(len(variates), np.nan)
    known = plotting_variates(len(peaks), years)
    return np.asarray(np.interp(variates, known[::-1], peaks[::-1], left=np.nan, right=np.nan))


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


def fit_tail(peaks: Floats, years: float) -> Tail | None:
    """Hill-weighted regression in the Q-Q plot, at the threshold of least mean squared error.

    `peaks` come largest first. None if they are too few or all alike.
    """
    least, most = (max(math.ceil(rate * years) + 1, LEAST_PEAKS) for rate in _PEAKS_A_YEAR)
    variates, fits = plotting_variates(len(peaks), years), []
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
    """Whether the Pareto shape, by L-moments, differs from 0 at the 5% level."""
    count = len(excesses)
    spread = float(np.mean(np.sort(excesses) * np.linspace(-1, 1, count)))
    z = (excesses.mean() / spread - 2) * math.sqrt(count) if spread > 0 else math.inf
    return "light" if z > _NORMAL_Z else "heavy" if z < -_NORMAL_Z else "normal"
