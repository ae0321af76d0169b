"""A peak from a 24-hour storm and a curve number: the graphical method of TR-55 (NRCS 1986)."""

from typing import NamedTuple

import numpy as np

CONCENTRATION_RANGE_H = (0.1, 10.0)
LEAST_CURVE_NUMBER = 40
LARGEST_AREA_KM2 = 65.0
"""25 mi², the limit of the NRCS's own program."""
ABSTRACTION_RANGE = (0.1, 0.5)
_M3S_PER_KM2_MM = 0.3048**3 / 1.609344**2 / 25.4
"""In one ft³/s per mi² and inch of runoff."""

STORM_TYPES = {
    "I": (
        (0.10, 2.30550, -0.51429, -0.11750),
        (0.20, 2.23537, -0.50387, -0.08929),
        (0.25, 2.18219, -0.48488, -0.06589),
        (0.30, 2.10624, -0.45695, -0.02835),
        (0.35, 2.00303, -0.40769, 0.01983),
        (0.40, 1.87733, -0.32274, 0.05754),
        (0.45, 1.76312, -0.15644, 0.00453),
        (0.50, 1.67889, -0.06930, 0.0),
    ),
    "IA": (
        (0.10, 2.03250, -0.31583, -0.13748),
        (0.20, 1.91978, -0.28215, -0.07020),
        (0.25, 1.83842, -0.25543, -0.02597),
        (0.30, 1.72657, -0.19826, 0.02633),
        (0.50, 1.63417, -0.09100, 0.0),
    ),
    "II": (
        (0.10, 2.55323, -0.61512, -0.16403),
        (0.30, 2.46532, -0.62257, -0.11657),
        (0.35, 2.41896, -0.61594, -0.08820),
        (0.40, 2.36409, -0.59857, -0.05621),
        (0.45, 2.29238, -0.57005, -0.02281),
        (0.50, 2.20282, -0.51599, -0.01259),
    ),
    "III": (
        (0.10, 2.47317, -0.51848, -0.17083),
        (0.30, 2.39628, -0.51202, -0.13245),
        (0.35, 2.35477, -0.49735, -0.11985),
        (0.40, 2.30726, -0.46541, -0.11094),
        (0.45, 2.24876, -0.41314, -0.11508),
        (0.50, 2.17772, -0.36803, -0.09525),
    ),
}
"""Ia/P, C₀, C₁ and C₂ for each pattern of rain in time (table F-1)."""


class StormPeak(NamedTuple):
    """What a storm gives."""

    runoff_mm: float
    peak_m3s: float
    abstraction_ratio: float
    """Ia/P. Beyond `ABSTRACTION_RANGE` the nearest curve is used."""


def storm_peak(
    area_km2: float, curve_number: float, rain_mm: float, concentration_h: float, storm_type: str
) -> StormPeak:
    """The peak qp = qu A Q (equation 4-1), with no reduction for ponds and swamps.

    The runoff is Q = (P − Ia)² / (P − Ia + S), where the retention is S = 25400/CN − 254 mm and the
    initial abstraction Ia = 0.2 S (equations 2-1 to 2-4). The unit peak, in ft³/s per mi² and inch,
    is log qu = C₀ + C₁ log Tc + C₂ (log Tc)², and is interpolated in Ia/P (appendix F).
    """
    retention_mm = 25400 / curve_number - 254
    abstraction_mm = 0.2 * retention_mm
    excess_mm = max(rain_mm - abstraction_mm, 0)
    runoff_mm = excess_mm**2 / (excess_mm + retention_mm)
    ratios, *coefficients = np.array(STORM_TYPES[storm_type]).T
    unit_peaks = 10 ** (np.log10(concentration_h) ** np.arange(3) @ coefficients)
    unit_peak = float(np.interp(abstraction_mm / rain_mm, ratios, unit_peaks))
    peak_m3s = unit_peak * _M3S_PER_KM2_MM * area_km2 * runoff_mm
    return StormPeak(runoff_mm, peak_m3s, abstraction_mm / rain_mm)
