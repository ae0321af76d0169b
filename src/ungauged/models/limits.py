"""The values that a descriptor can physically take, and those beyond a fitted range."""

import numpy as np

from ungauged.arrays import Bools, Floats
from ungauged.descriptors.catalogue import DESCRIPTORS

POSITIVE = frozenset({"AREA", "SAAR", "RMED", "P10", "P100", "CN"})
SIGNED = frozenset({"ALTBAR", "TMEAN", "TCOLD", "CENTROID_LON", "CENTROID_LAT", "MCS"})
FRACTIONS = frozenset({"FOREST", "AGRI", "CROP", "URBAN", "WATER", "FARL", "CONCAVE", "FLOODPLAIN"})
_ROUNDING = 1e-4
_FLOAT32_ROUNDING = 1e-6


def impossible(name: str, values: Floats) -> dict[str, Bools]:
    """The reason that some of `values` cannot be the descriptor `name`, with their mask."""
    if name in POSITIVE:
        return {f"{name} must be above 0": values <= 0}
    if name in FRACTIONS:
        return {f"{name} must be a fraction from 0 to 1": np.abs(values - 0.5) > 0.5 + _ROUNDING}
    if name in DESCRIPTORS and name not in SIGNED and not name.startswith("DPSBAR"):
        return {f"{name} cannot be negative": values < 0}
    return {}


def outside(values: Floats, least: float, greatest: float) -> Bools:
    """Which values lie beyond a range by more than the rounding of a region's float32."""
    low = least - abs(least) * _FLOAT32_ROUNDING
    high = greatest + abs(greatest) * _FLOAT32_ROUNDING
    return (values < low) | (values > high)
