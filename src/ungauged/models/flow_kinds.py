"""Conversion between annual maxima of daily mean flow and of instantaneous flow."""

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


def ln_peak_ratio(area_km2: Floats) -> Floats:
    """ln(peak / daily mean), by `FORMULA`."""
    return np.log1p(2.66 * area_km2**-0.3)


def ln_conversion(area_km2: Floats, wanted: str) -> Floats:
    """What to add to ln Q of the other kind to get the `wanted` one."""
    return ln_peak_ratio(area_km2) if wanted == "peak" else -ln_peak_ratio(area_km2)


def check_flow_kind(wanted: str | None) -> None:
    """Refuse a word that is no kind of flow."""
    if wanted not in (None, "peak", "daily"):
        raise InputError(
            f"'{wanted}' is not a kind of flow. {suggestion(str(wanted), ['peak', 'daily'])}"
        )
