"""How much water a climate leaves for its rivers, over the year and in its wettest month."""

import numpy as np

from ungauged.arrays import Floats

HOTTEST_C = 30
_DAILY_RANGE_C = 10
"""The part of TRANGE that lies between day and night, and not between the months."""
_SOIL_STORE_MM = 100
_ALL_SNOW_C, _ALL_RAIN_C = -3, 3
_SNOW_IN_FLOOD = 0.5
"""The share of the snow that melts in the flood's month. The rest sublimes or melts slowly."""
_STORM_SHARE = 0.25
"""The share of the wettest month's rain that counts however dry the soil, as a storm's does."""
_WETTEST_MONTH_DEVIATIONS = 1.6
"""How far the wettest month lies above the mean month, in WorldClim at the gauges."""
_CHANCE_SEASONALITY_PERCENT = 40
"""How uneven the months of any one year are by chance, even where their normals are equal."""
_BATCH = 8192

_MONTH_ANGLES = np.arange(12)[:, None] * np.pi / 6
"""From the warmest month."""
_CONCENTRATIONS = np.linspace(0, 12, 241)
_RAIN_SHAPES = np.exp(_CONCENTRATIONS * np.sin(_MONTH_ANGLES))
_SEASONALITIES_PERCENT = 100 * _RAIN_SHAPES.std(axis=0, ddof=1) / _RAIN_SHAPES.mean(axis=0)


def evaporation_ratio(rain_mm: Floats, temperature_c: Floats | float) -> Floats:
    """E/P = 1 / √(1 + (P/L)²), the share of a year's rain P that evaporates (Pike 1964).

    L is `evaporating_power_mm`, with the mean temperature held at 0 °C or more.
    """
    power_mm = evaporating_power_mm(np.maximum(temperature_c, 0))
    ratio: Floats = 1 / np.sqrt(1 + (rain_mm / power_mm) ** 2)
    return ratio


def evaporating_power_mm(temperature_c: Floats) -> Floats:
    """L = 300 + 25 T + 0.05 T³, in mm a year (Turc 1954).

    We hold T at 30 °C or less, and below 0 °C let L fall in a straight line to 0.
    """
    held_c = np.clip(temperature_c, -12, HOTTEST_C)
    warmth_c = np.maximum(held_c, 0)
    power_mm: Floats = 300 + 25 * held_c + 0.05 * warmth_c * warmth_c**2
    return power_mm


def flood_season_depth_mm(
    rain_mm: Floats, seasonality_percent: Floats, mean_c: Floats, range_c: Floats
) -> Floats:
    """D = the greatest monthly surplus of an idealised year + ¼ of the wettest month's rain.

    The arguments are SAAR, PSEAS, TMEAN and TRANGE. A flood comes in a real year, whose months
    vary more than their normals do, so the idealised one has a seasonality S = √(PSEAS² + 40²).
    Its wettest month is taken as SAAR (1 + 1.6 S / 100) / 12. D rises at least in proportion to
    SAAR.
    """
    seasonality_percent = np.hypot(seasonality_percent, _CHANCE_SEASONALITY_PERCENT)
    surplus_mm = np.empty(len(rain_mm))
    for start in range(0, len(rain_mm), _BATCH):
        part = slice(start, start + _BATCH)
        surplus_mm[part] = greatest_surplus_mm(
            monthly_rain_mm(rain_mm[part], seasonality_percent[part]),
            _monthly_temperature_c(mean_c[part], range_c[part]),
        )
    wettest_mm = rain_mm / 12 * (1 + _WETTEST_MONTH_DEVIATIONS * seasonality_percent / 100)
    return surplus_mm + _STORM_SHARE * wettest_mm


def greatest_surplus_mm(months_mm: Floats, months_c: Floats) -> Floats:
    """The most that overflows the soil in a month, from months × sites of rain and temperature.

    The soil is a bucket of 100 mm, after Thornthwaite and Mather (1955). It gains rain and melt,
    and loses a twelfth of `evaporating_power_mm` a month. A month's `_frozen_share` of the
    precipitation falls as snow, and the same share of the pack stays frozen. A first year, from
    empty stores, is not counted.
    """
    frozen = _frozen_share(months_c)
    snow_mm = months_mm * frozen
    gain_mm = months_mm - snow_mm - evaporating_power_mm(months_c) / 12
    pack_mm, soil_mm, greatest_mm = np.zeros((3, months_mm.shape[1]))
    for step in range(24):
        month = step % 12
        pack_mm = pack_mm + _SNOW_IN_FLOOD * snow_mm[month]
        melt_mm = pack_mm * (1 - frozen[month])
        pack_mm = pack_mm - melt_mm
        soil_mm = soil_mm + gain_mm[month] + melt_mm
        if step >= 12:
            greatest_mm = np.maximum(greatest_mm, soil_mm - _SOIL_STORE_MM)
        soil_mm = np.clip(soil_mm, 0, _SOIL_STORE_MM)
    return greatest_mm


def monthly_rain_mm(rain_mm: Floats, seasonality_percent: Floats) -> Floats:
    """Months × sites, in proportion to exp(κ sin θ), where κ gives the months that seasonality.

    θ is the angle of the year from the warmest month. PSEAS does not tell when the rains come, so
    they peak in autumn, midway between a summer monsoon and a wet winter.
    """
    concentration = np.interp(seasonality_percent, _SEASONALITIES_PERCENT, _CONCENTRATIONS)
    shapes = np.exp(concentration * np.sin(_MONTH_ANGLES))
    # Python's sum rounds a site alike in a batch of any size, which NumPy's does not.
    months_mm: Floats = shapes * (rain_mm / sum(shapes))
    return months_mm


def frozen_share_of_year(mean_c: Floats, range_c: Floats) -> Floats:
    """The mean of the idealised year's `_frozen_share`."""
    months = (_frozen_share(mean_c + _amplitude_c(range_c) * np.cos(at)) for at in _MONTH_ANGLES)
    return np.asarray(sum(months)) / 12


def _monthly_temperature_c(mean_c: Floats, range_c: Floats) -> Floats:
    months_c: Floats = mean_c + _amplitude_c(range_c) * np.cos(_MONTH_ANGLES)
    return months_c


def _amplitude_c(range_c: Floats) -> Floats:
    return np.maximum(range_c - _DAILY_RANGE_C, 0) / 2


def _frozen_share(month_c: Floats) -> Floats:
    """From 0 in a month of 3 °C to 1 in one of −3 °C."""
    return np.clip((_ALL_RAIN_C - month_c) / (_ALL_RAIN_C - _ALL_SNOW_C), 0, 1)
