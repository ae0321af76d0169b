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
"""The surface over position, counted from the finest, whose reach is the model's region."""
_STORM_RUNOFF_MM = 50
_HOTTEST_C = 30

Values = Mapping[str, Floats]


def evaporated(rain_mm: Floats, temperature_c: Floats | float) -> Floats:
    """The share of rain lost, by Pike's water balance with Turc's evaporating power."""
    warmth = np.clip(temperature_c, 0, _HOTTEST_C)
    power_mm = 300 + 25 * warmth + 0.05 * warmth * warmth**2
    share: Floats = 1 / np.sqrt(1 + (rain_mm / power_mm) ** 2)
    return share


def trend_terms(values: Values, has_climate: bool) -> Floats:
    """`FULL_TERMS` or `BASIC_TERMS` × sites. Far from the data the trend is a power law.

    Runoff is the rain that does not evaporate, plus a little for the storms that flood a desert.
    """
    size, depth_mm = np.log(values["AREA"] / 500), values["SAAR"]
    if has_climate:
        depth_mm = depth_mm * (1 - evaporated(depth_mm, values["TMEAN"])) + _STORM_RUNOFF_MM
    return np.stack([np.ones(len(size)), size, np.sqrt(size**2 + 4) - 2, np.log(depth_mm / 1000)])


def climate_trust(nearby: Sequence[Floats]) -> Floats:
    """How much of the surface over climate applies: it holds near gauges, not across oceans."""
    return nearby[REGION_LEVEL] / (nearby[REGION_LEVEL] + 1)


def multiplier(name: str | None, values: Values) -> Floats:
    """What a surface is multiplied by, so that the power of AREA or SAAR can vary with place."""
    if name is None:
        return np.ones(len(values["AREA"]))
    usual, limit = (500, 4) if name == "AREA" else (1000, 1)
    return np.tanh(np.log(values[name] / usual) / limit)


def land_term(name: str, values: Floats) -> Floats:
    """One of `LAND`: the share of forest, or the square root of the height in km or of WATER."""
    if name == "FOREST":
        return values
    return np.sqrt(np.maximum(values, 0) / (1000 if name == "ALTBAR" else 1))


def has_climate(values: Values) -> Bools:
    return np.asarray(np.isfinite([values[name] for name in CLIMATE]).all(axis=0))


def climate_points(values: Values) -> Floats:
    """Climates as axes × sites, in units of about one standard deviation among the gauges."""
    rain = np.log(values["SAAR"] / 1000)
    return np.stack([rain / 0.5, values["PSEAS"] / 25, values["TMEAN"] / 8, values["TRANGE"] / 10])


def position_points(sites: Sites) -> Floats:
    """Each centroid, or else outlet, as x, y and z in km from the centre of the Earth."""
    return np.ascontiguousarray(on_sphere(*position(sites)).T)


def spread_terms(values: Values, nearby: Floats, has_climate: bool) -> Floats:
    """What the log of the interval's width is linear in, as terms × sites.

    They are a constant, the lack of a climate, the rain, the share of it that evaporates, and a
    remoteness from 0 to 1 on each surface, from the gauges `nearby`. A climate that is not known
    counts as the least favourable: hot, and unlike that of any gauge.
    """
    rain_mm = values["SAAR"]
    ones, rain = np.ones(len(rain_mm)), np.tanh(np.log(rain_mm / 1000))
    remoteness = 1 / np.sqrt(1 + nearby)
    if has_climate:
        return np.vstack([ones, 0 * ones, rain, evaporated(rain_mm, values["TMEAN"]), remoteness])
    return np.vstack([ones, ones, rain, evaporated(rain_mm, _HOTTEST_C), remoteness, ones])
