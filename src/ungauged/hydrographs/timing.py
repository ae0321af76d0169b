"""How fast a catchment responds: its time of concentration, lag and time to peak."""

from collections.abc import Mapping
from typing import NamedTuple

LAG_EQUATION_KM2 = 49.0
"""19 mi², the largest catchment for which NEH 630, chapter 15, finds the lag equation sound."""
_LAG_SHARE = 0.6
_BURST_SHARE = 0.133
_LEAST_SLOPE = 1e-4


class Timing(NamedTuple):
    """A time of concentration, and what follows from it."""

    concentration_h: float
    method: str

    @property
    def lag_h(self) -> float:
        """0.6 Tc (NEH 630, equation 15-3)."""
        return _LAG_SHARE * self.concentration_h

    @property
    def to_peak_h(self) -> float:
        """Tp = lag + D/2, for a burst of rain that lasts D = 0.133 Tc (NEH 630, appendix 16A)."""
        return self.lag_h + _BURST_SHARE * self.concentration_h / 2


def timing_of(descriptors: Mapping[str, float], curve_number: float | None) -> Timing:
    """By the NRCS lag equation for a small catchment whose CN is known, and else by Témez's."""
    length_km = descriptors["LDP"]
    if curve_number is not None and descriptors["AREA"] <= LAG_EQUATION_KM2:
        lag_h = watershed_lag_h(length_km, descriptors["SLOPE"], curve_number)
        return Timing(lag_h / _LAG_SHARE, "the NRCS lag equation")
    slope = descriptors["MCS"] / 1000
    if not slope > _LEAST_SLOPE:
        # A main channel of a few cells, or on a filled flat, has no slope of its own.
        slope = descriptors["RELIEF"] / length_km / 1000
    return Timing(temez_concentration_h(length_km, slope), "Témez's formula")


def watershed_lag_h(length_km: float, slope_percent: float, curve_number: float) -> float:
    """Lag = L^0.8 (1000/CN − 9)^0.7 / (1900 √Y) (NEH 630, equation 15-4a).

    L is the longest flow path in feet, and Y the mean slope of the land in percent. CN is held
    within 50 to 95, as the handbook advises.
    """
    length_ft, slope_percent = length_km / 0.3048e-3, max(slope_percent, 100 * _LEAST_SLOPE)
    retardance = 1000 / min(max(curve_number, 50), 95) - 9
    return float(length_ft**0.8 * retardance**0.7 / (1900 * slope_percent**0.5))


def temez_concentration_h(length_km: float, slope: float) -> float:
    """Tc = 0.3 (L / S^0.25)^0.76, with L in km and S in m/m (Témez 1978), up to 3,000 km²."""
    return float(0.3 * (length_km / max(slope, _LEAST_SLOPE) ** 0.25) ** 0.76)
