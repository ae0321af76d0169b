"""The terms of the `world` model: size, rain, a water balance, land, climate and position."""

from collections.abc import Mapping, Sequence

import numpy as np

from ungauged.arrays import Bools, Floats
from ungauged.models.estimator import Sites
from ungauged.models.position import on_sphere, position

NEEDED = ("AREA", "SAAR")
CLIMATE = ("PSEAS", "TMEAN", "TRANGE")
LAND = ("ALTBAR", "FOREST", "WATER")
BASIC_TERMS = ("constant", "size", "bend", "rain")
FULL_TERMS = ("constant", "size", "bend", "runoff")
REGION_LEVEL = 1
"""The surface over position, counted from the finest, whose support is the model's region."""
_REFERENCE_AREA_KM2 = 500
_REFERENCE_DEPTH_MM = 1000
_STORM_RUNOFF_MM = 50
_HOTTEST_C = 30

Values = Mapping[str, Floats]


def trend_terms(values: Values, has_climate: bool) -> Floats:
    """`FULL_TERMS` or `BASIC_TERMS` × sites: 1, s, √(s² + 4) − 2 and ln(D / 1000 mm).

    s = ln(AREA / 500 km²). The third term lets the power of AREA change with size. It is a
    hyperbola and not a square, so that far from the data the trend is still a power law.

    With a climate, the depth D is the runoff, SAAR (1 − E/P), plus 50 mm for the storms that flood
    a desert. Without one it is SAAR.
    """
    size = np.log(values["AREA"] / _REFERENCE_AREA_KM2)
    depth_mm = values["SAAR"]
    if has_climate:
        runoff_mm = depth_mm * (1 - evaporation_ratio(depth_mm, values["TMEAN"]))
        depth_mm = runoff_mm + _STORM_RUNOFF_MM
    bend = np.sqrt(size**2 + 4) - 2
    return np.stack([np.ones(len(size)), size, bend, np.log(depth_mm / _REFERENCE_DEPTH_MM)])


def evaporation_ratio(rain_mm: Floats, temperature_c: Floats | float) -> Floats:
    """E/P = 1 / √(1 + (P/L)²), the share of a year's rain P that evaporates (Pike 1964).

    L = 300 + 25 T + 0.05 T³ is Turc's (1954) evaporating power, in mm a year. We hold the mean
    temperature T within 0 to 30 °C, since L would turn negative at −10 °C.
    """
    held_c = np.clip(temperature_c, 0, _HOTTEST_C)
    power_mm = 300 + 25 * held_c + 0.05 * held_c * held_c**2
    ratio: Floats = 1 / np.sqrt(1 + (rain_mm / power_mm) ** 2)
    return ratio


def land_term(name: str, values: Floats) -> Floats:
    """One of `LAND`: the share of forest, or the square root of the height in km or of WATER."""
    if name == "FOREST":
        return values
    return np.sqrt(np.maximum(values, 0) / (1000 if name == "ALTBAR" else 1))


def multiplier(name: str | None, values: Values) -> Floats:
    """What a surface is multiplied by, so that the power of AREA or SAAR can vary with place.

    It is tanh(ln(AREA / 500 km²) / 4) or tanh(ln(SAAR / 1000 mm)): a logarithm that levels off,
    so that a local power is not extrapolated.
    """
    if name is None:
        return np.ones(len(values["AREA"]))
    if name == "AREA":
        return np.tanh(np.log(values["AREA"] / _REFERENCE_AREA_KM2) / 4)
    return np.tanh(np.log(values["SAAR"] / _REFERENCE_DEPTH_MM))


def climate_weight(gauge_densities: Sequence[Floats]) -> Floats:
    """n / (n + 1), the share of the surface over climate that applies.

    n is the density of gauges on the surface at `REGION_LEVEL`. What climate does on one continent
    misleads on another, so the surface holds only near the gauges.
    """
    density = gauge_densities[REGION_LEVEL]
    return density / (density + 1)


def has_climate(values: Values) -> Bools:
    return np.asarray(np.isfinite([values[name] for name in CLIMATE]).all(axis=0))


def climate_points(values: Values) -> Floats:
    """Climates as axes × sites, in units of about one standard deviation among the gauges."""
    rain = np.log(values["SAAR"] / _REFERENCE_DEPTH_MM)
    return np.stack([rain / 0.5, values["PSEAS"] / 25, values["TMEAN"] / 8, values["TRANGE"] / 10])


def position_points(sites: Sites) -> Floats:
    """Each centroid, or else outlet, as x, y and z in km from the centre of the Earth."""
    return np.ascontiguousarray(on_sphere(*position(sites)).T)


def scale_terms(values: Values, gauge_densities: Floats, has_climate: bool) -> Floats:
    """What the logarithm of the errors' scale is linear in, as terms × sites.

    They are 1; 1 if the site lacks a climate; tanh(ln(SAAR / 1000 mm)); E/P; and for each level
    surface the remoteness 1 / √(1 + n), where n is its density of gauges. A climate that is not
    known counts as the least favourable: hot, and unlike that of any gauge.
    """
    rain_mm = values["SAAR"]
    ones = np.ones(len(rain_mm))
    rain = multiplier("SAAR", values)
    remoteness = 1 / np.sqrt(1 + gauge_densities)
    if has_climate:
        dryness = evaporation_ratio(rain_mm, values["TMEAN"])
        return np.vstack([ones, np.zeros(len(rain_mm)), rain, dryness, remoteness])
    return np.vstack([ones, ones, rain, evaporation_ratio(rain_mm, _HOTTEST_C), remoteness, ones])
