"""The terms of the `world` model: size, rain, a water balance, land, climate and position."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from ungauged.arrays import Bools, Floats
from ungauged.models.estimator import Sites
from ungauged.models.position import on_sphere, position
from ungauged.models.world import water_balance
from ungauged.models.world.water_balance import HOTTEST_C, evaporation_ratio

Values = Mapping[str, Floats]
FitName = Literal["basic", "full", "storm"]
"""The fit for sites without a climate, with one, and with WETDAYS too."""

NEEDED = ("AREA", "SAAR")
CLIMATE = ("PSEAS", "TMEAN", "TRANGE")
STORM = "WETDAYS"
LAND = ("ALTBAR", "FOREST", "WATER")
SIZE_TERMS = ("constant", "size", "bend")
TREND_TERMS: dict[FitName, tuple[str, ...]] = {
    "basic": (*SIZE_TERMS, "rain"),
    "full": (*SIZE_TERMS, "surplus"),
    "storm": (*SIZE_TERMS, "surplus", "intensity"),
}
LAND_PREDICTORS = (*SIZE_TERMS, "frost")
"""What the usual value of a land descriptor is linear in. Lakes are commonest where ice was."""
ANNUAL_TERMS = (*SIZE_TERMS, "runoff")
"""Both the full fit's terms and the land's predictors, in files with an annual water balance."""
REGION_LEVEL = 1
"""The surface over position, counted from the finest, whose support is the model's region."""
AREA_SOFTENING = 4
"""The k of the multiplier tanh(ln(AREA / 500 km²) / k)."""
_REFERENCE_AREA_KM2 = 500
_REFERENCE_DEPTH_MM = 1000
_REFERENCE_MONTH_MM = 100
_REFERENCE_WET_DAY_MM = 7
_REFERENCE_HEIGHT_M = 500
_STORM_RUNOFF_MM = 50
_FEWEST_WET_DAYS = 10


def trend_terms(values: Values, names: Sequence[str]) -> Floats:
    """The named terms × sites.

    | constant  | 1 |
    | size      | s = ln(AREA / 500 km²) |
    | bend      | √(s² + 4) − 2 |
    | rain      | ln(SAAR / 1000 mm) |
    | surplus   | ln(`water_balance.flood_season_depth_mm` / 100 mm) |
    | intensity | ln(SAAR / max(WETDAYS, 10) / 7 mm) |
    | frost     | `water_balance.frozen_share_of_year` |
    | runoff    | ln((SAAR (1 − E/P) + 50 mm) / 1000 mm) |

    The bend lets the power of AREA change with size. It is a hyperbola and not a square, so that
    far from the data the trend is still a power law.
    """
    size = np.log(values["AREA"] / _REFERENCE_AREA_KM2)
    by_size = {"constant": np.ones(len(size)), "size": size, "bend": np.sqrt(size**2 + 4) - 2}
    return np.stack(
        [by_size[name] if name in by_size else _climate_term(name, values) for name in names]
    )


def _climate_term(name: str, values: Values) -> Floats:
    rain_mm = values["SAAR"]
    if name == "rain":
        return np.log(rain_mm / _REFERENCE_DEPTH_MM)
    if name == "surplus":
        depth_mm = water_balance.flood_season_depth_mm(rain_mm, *(values[key] for key in CLIMATE))
        return np.log(depth_mm / _REFERENCE_MONTH_MM)
    if name == "intensity":
        return np.log(rain_mm / np.maximum(values[STORM], _FEWEST_WET_DAYS) / _REFERENCE_WET_DAY_MM)
    if name == "frost":
        return water_balance.frozen_share_of_year(values["TMEAN"], values["TRANGE"])
    runoff_mm = rain_mm * (1 - evaporation_ratio(rain_mm, values["TMEAN"]))
    return np.log((runoff_mm + _STORM_RUNOFF_MM) / _REFERENCE_DEPTH_MM)


def land_term(name: str, values: Floats) -> Floats:
    """One of `LAND`: the share of forest, or the square root of the height in km or of WATER."""
    if name == "FOREST":
        return values
    return np.sqrt(np.maximum(values, 0) / (1000 if name == "ALTBAR" else 1))


def multiplier(name: str | None, values: Values) -> Floats:
    """What a surface is multiplied by, so that the effect of a descriptor can vary with place.

    It is tanh(ln(AREA / 500 km²) / 4), tanh(ln(SAAR / 1000 mm)) or tanh(√ALTBAR − √0.5), with
    ALTBAR in km. Each levels off, so that a local effect is not extrapolated. An unknown ALTBAR
    gives 0.
    """
    if name is None:
        return np.ones(len(values["AREA"]))
    if name == "AREA":
        return np.tanh(np.log(values["AREA"] / _REFERENCE_AREA_KM2) / AREA_SOFTENING)
    if name == "ALTBAR":
        rise = land_term(name, values[name]) - np.sqrt(_REFERENCE_HEIGHT_M / 1000)
        return np.nan_to_num(np.tanh(rise))
    return np.tanh(np.log(values["SAAR"] / _REFERENCE_DEPTH_MM))


def climate_weight(gauge_densities: Sequence[Floats]) -> Floats:
    """n / (n + 1), the share of a surface over climate that applies.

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


def regional_remoteness(scale_terms: Floats) -> Floats:
    """That of the `scale_terms` which is 0 among many gauges, and 1 beyond the model's region."""
    remoteness: Floats = scale_terms[4 + REGION_LEVEL]
    return remoteness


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
    return np.vstack([ones, ones, rain, evaporation_ratio(rain_mm, HOTTEST_C), remoteness, ones])
