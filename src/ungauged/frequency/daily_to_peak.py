"""Conversion between annual maxima of daily mean flow and of instantaneous flow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Floats
from ungauged.errors import InputError, suggestion

FORMULA = "peak = daily mean × (1 + 2.66 AREA^−0.3) (Fuller 1914)"
LN_ERROR = 0.38
"""The formula's root mean square ln error, bias included, at 258 Norwegian gauges (NVE)."""


@dataclass(frozen=True)
class PeakRatio:
    """Fuller's formula, with the excess of the peak damped by lakes as exp(−damping √WATER)."""

    ln_error: float
    lake_damping: float = 0.0
    usual_water: float = 0.0
    """Stands in for a WATER that is not known."""

    def __str__(self) -> str:
        if not self.lake_damping:
            return FORMULA
        return f"peak = daily mean × (1 + 2.66 AREA^−0.3 exp(−{self.lake_damping:g} √WATER))"

    def ln_ratio(self, values: Mapping[str, Floats]) -> Floats:
        """ln(peak / daily mean)."""
        water = np.nan_to_num(values.get("WATER", np.nan), nan=self.usual_water)
        damping = np.exp(-self.lake_damping * np.sqrt(np.clip(water, 0, 1)))
        ratio: Floats = np.log1p(2.66 * values["AREA"] ** -0.3 * damping)
        return ratio


FULLER = PeakRatio(LN_ERROR)


def ln_peak_ratio(area_km2: Floats) -> Floats:
    """ln(peak / daily mean), by `FORMULA`."""
    return FULLER.ln_ratio({"AREA": area_km2})


def ln_conversion(area_km2: Floats, wanted: str) -> Floats:
    """What to add to ln Q of the other kind to get the `wanted` one."""
    return ln_peak_ratio(area_km2) if wanted == "peak" else -ln_peak_ratio(area_km2)


def check_flow_kind(wanted: str | None) -> None:
    """Refuse a word that is no kind of flow."""
    if wanted not in (None, "peak", "daily"):
        raise InputError(
            f"'{wanted}' is not a kind of flow. {suggestion(str(wanted), ['peak', 'daily'])}"
        )


def sangal(before: Floats, day: Floats, after: Floats) -> Floats:
    """Peak = (4 Q2 − Q1 − Q3) / 2, from three days' means (Sangal 1983)."""
    return (4 * day - before - after) / 2


def fill_steiner(before: Floats, day: Floats, after: Floats) -> Floats:
    """Peak = (0.8 Q2 + 0.25 (Q1 + Q3)) / K (Fill and Steiner 2003).

    K = 0.9123 (Q1 + Q3) / (2 Q2) + 0.362.
    """
    shape = (before + after) / (2 * np.where(day > 0, day, np.inf))
    return day * (0.8 + 0.5 * shape) / (0.9123 * shape + 0.362)


THREE_DAY_FORMULAS: dict[str, Callable[[Floats, Floats, Floats], Floats]] = {
    "sangal": sangal,
    "fill-steiner": fill_steiner,
}


def three_day_peaks(maxima: pd.DataFrame, series: pd.DataFrame, formula: str) -> Floats:
    """The peak for each annual maximum of daily means, never below it.

    One missing neighbour takes the other's flow. With both missing, the peak is NaN.
    """
    means = series.set_index(["id", "date"])["flow_m3s"]

    def neighbour(days: int) -> Array:
        keys = pd.MultiIndex.from_arrays([maxima["id"], maxima["date"] + np.timedelta64(days, "D")])
        return means.reindex(keys).to_numpy(float)

    before, day, after = neighbour(-1), maxima["flow_m3s"].to_numpy(float), neighbour(1)
    before, after = (np.where(np.isnan(a), b, a) for a, b in ((before, after), (after, before)))
    return np.maximum(THREE_DAY_FORMULAS[formula](before, day, after), day)


PEAK_FORMULAS = ("fuller", *THREE_DAY_FORMULAS)
"""The ways to turn a gauge's own maxima of daily means into peaks."""
