"""Conversion between annual maxima of daily mean flow and of instantaneous flow."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Floats
from ungauged.errors import InputError, suggestion

FLOW_KINDS = {
    "peak": "instantaneous peaks",
    "daily": "daily means",
    "unknown": "not known to be peaks or daily means",
}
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
