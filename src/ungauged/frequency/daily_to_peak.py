"""Conversion between annual maxima of daily mean flow and of instantaneous flow.

Fuller's formula needs only the area, and so serves ungauged sites too. The three-day formulas need
a gauge's daily flows around each flood.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Floats
from ungauged.errors import InputError, suggestion

_FULLER_FACTOR = 2.66
_FULLER_POWER = 0.3
_FULLER_EXCESS = f"{_FULLER_FACTOR} AREA^−{_FULLER_POWER}"
FORMULA = f"peak = daily mean × (1 + {_FULLER_EXCESS}) (Fuller 1914)"
LN_ERROR = 0.38
"""The formula's root mean square ln error, bias included, at 258 Norwegian gauges (NVE)."""


@dataclass(frozen=True)
class PeakRatio:
    """peak / daily mean = 1 + 2.66 AREA^−0.3 exp(−k √WATER), with AREA in km².

    With k = 0 this is the formula of Fuller (1914). The damping by lakes is our own: without it,
    peaks are too high below lakes. WATER is the share of the catchment that is open water.
    """

    ln_error: float
    """The root mean square error of the ratio's logarithm."""
    lake_damping: float = 0.0
    """k."""
    usual_water: float = 0.0
    """Stands in for a WATER that is not known."""

    def __str__(self) -> str:
        if not self.lake_damping:
            return FORMULA
        return f"peak = daily mean × (1 + {_FULLER_EXCESS} exp(−{self.lake_damping:g} √WATER))"

    def ln_ratio(self, values: Mapping[str, Floats]) -> Floats:
        """ln(peak / daily mean)."""
        water = np.nan_to_num(values.get("WATER", np.nan), nan=self.usual_water)
        damping = np.exp(-self.lake_damping * np.sqrt(np.clip(water, 0, 1)))
        ratio: Floats = np.log1p(_FULLER_FACTOR * values["AREA"] ** -_FULLER_POWER * damping)
        return ratio

    def ln_conversion(self, values: Mapping[str, Floats], wanted: str) -> Floats:
        """What to add to ln Q of the other kind to get the `wanted` one."""
        return self.ln_ratio(values) if wanted == "peak" else -self.ln_ratio(values)

    def converted(
        self, ln_flows: Sequence[Floats], values: Mapping[str, Floats], wanted: str, z: float
    ) -> tuple[Floats, Floats, Floats]:
        """An estimate of ln Q and its lower and upper bounds, as the `wanted` kind of flow.

        The ratio's error is taken as independent of the estimate's. So a half-width h becomes
        √(h² + (z × `ln_error`)²), where z is the normal critical value for the bounds' level.
        """
        estimate, lower, upper = ln_flows
        shifted = estimate + self.ln_conversion(values, wanted)
        return (
            shifted,
            shifted - np.hypot(estimate - lower, z * self.ln_error),
            shifted + np.hypot(upper - estimate, z * self.ln_error),
        )


FULLER = PeakRatio(LN_ERROR)


def ln_peak_ratio(area_km2: Floats) -> Floats:
    """ln(peak / daily mean), by `FORMULA`."""
    return FULLER.ln_ratio({"AREA": area_km2})


def ln_conversion(area_km2: Floats, wanted: str) -> Floats:
    """What to add to ln Q of the other kind to get the `wanted` one, by `FORMULA`."""
    return FULLER.ln_conversion({"AREA": area_km2}, wanted)


def check_flow_kind(wanted: str | None) -> None:
    """Refuse a word that is no kind of flow."""
    if wanted not in (None, "peak", "daily"):
        raise InputError(
            f"'{wanted}' is not a kind of flow. {suggestion(str(wanted), ['peak', 'daily'])}"
        )


def three_day_peaks(maxima: pd.DataFrame, series: pd.DataFrame, formula: str) -> Floats:
    """The peak for each annual maximum of daily means, never below it.

    One missing neighbour takes the other's flow. With both missing, the peak is NaN.
    """
    means = series.set_index(["id", "date"])["flow_m3s"]

    def neighbour(days: int) -> Array:
        keys = pd.MultiIndex.from_arrays([maxima["id"], maxima["date"] + np.timedelta64(days, "D")])
        return means.reindex(keys).to_numpy(float)

    day = maxima["flow_m3s"].to_numpy(float)
    before, after = neighbour(-1), neighbour(1)
    before = np.where(np.isnan(before), after, before)
    after = np.where(np.isnan(after), before, after)
    return np.maximum(THREE_DAY_FORMULAS[formula](before, day, after), day)


def sangal(before: Floats, day: Floats, after: Floats) -> Floats:
    """Peak = (4 Q₂ − Q₁ − Q₃) / 2, from the means of three days in turn (Sangal 1983)."""
    return (4 * day - before - after) / 2


def fill_steiner(before: Floats, day: Floats, after: Floats) -> Floats:
    """Peak = (0.8 Q₂ + 0.25 (Q₁ + Q₃)) / K, from the same three means (Fill and Steiner 2003).

    K = 0.9123 x + 0.362, where x = (Q₁ + Q₃) / 2Q₂ is the hydrograph's shape.
    """
    shape = (before + after) / (2 * np.where(day > 0, day, np.inf))
    return day * (0.8 + 0.5 * shape) / (0.9123 * shape + 0.362)


THREE_DAY_FORMULAS: dict[str, Callable[[Floats, Floats, Floats], Floats]] = {
    "sangal": sangal,
    "fill-steiner": fill_steiner,
}
PEAK_FORMULAS = ("fuller", *THREE_DAY_FORMULAS)
"""The ways to turn a gauge's own maxima of daily means into peaks."""
