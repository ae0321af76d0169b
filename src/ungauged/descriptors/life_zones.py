"""Holdridge's life zones, numbered as in the IIASA map (Leemans 1990)."""

import numpy as np

from ungauged.arrays import Floats
from ungauged.descriptors.climate import sine_year, total

_BELTS = ((1.5, 2, 4), (3, 6, 5), (6, 11, 6), (12, 17, 7), (24, 31, 8))
"""Each belt's least biotemperature in °C, its driest zone, and how many zones it has."""
_DRIEST_MM = 62.5
_POLAR, _WARM_TEMPERATE, _SUBTROPICAL, _TROPICAL = 1, 17, 24, 31
_FROST_LINE_C = 12 * np.sqrt(2)


def life_zone(months_c: Floats, rain_mm: Floats) -> Floats:
    """The zone whose centre is nearest in log biotemperature, log rain and log of their ratio.

    Biotemperature is the mean of the months, each held within 0 to 30 °C. From one zone to the
    next, it or the rain doubles; a centre is √2 times its zone's lower bounds.
    """
    warmth = np.clip(months_c, 0, 30).mean(axis=1)
    across = np.log2(np.maximum(warmth, 0.1)) - 0.5
    along = np.log2(np.maximum(total(rain_mm), 1) / _DRIEST_MM) - 0.5
    zone, least = np.zeros(len(warmth)), np.full(len(warmth), np.inf)
    for floor_c, driest, count in _BELTS:
        warmer = across - np.log2(floor_c)
        for step in range(count):
            distance = warmer**2 + (along - step) ** 2 + (warmer - along + step) ** 2
            zone[distance < least] = driest + step
            least = np.minimum(least, distance)
    is_frost_free = (zone >= _WARM_TEMPERATE) & (zone < _TROPICAL) & (warmth >= _FROST_LINE_C)
    zone[is_frost_free] += _SUBTROPICAL - _WARM_TEMPERATE
    return np.where(warmth < _BELTS[0][0], _POLAR, zone)


def approximate_life_zone(mean_c: Floats, range_c: Floats, rain_mm: Floats) -> Floats:
    """`life_zone` for a year whose temperature is a sine wave."""
    return life_zone(sine_year(mean_c, range_c), rain_mm)
