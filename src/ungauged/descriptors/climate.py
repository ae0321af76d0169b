"""Formulas of monthly climate. Each takes tables of (cell, month), or of (cell, 1) for a year."""

import numpy as np

from ungauged.arrays import Floats

MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
DAILY_RANGE_C = 10.0
"""The assumed gap between a day's highest and lowest temperature, where no layer tells it."""
_MID_MONTH = (np.cumsum(MONTH_DAYS) - MONTH_DAYS / 2) / MONTH_DAYS.sum()


def total(depths_mm: Floats) -> Floats:
    return depths_mm.sum(axis=1)


def total_and_square(rain_mm: Floats) -> Floats:
    """Annual rain and its square, whose catchment means give `spread`."""
    return total(rain_mm)[:, None] ** [1, 2]


def spread(mean: Floats, mean_square: Floats) -> Floats:
    """The standard deviation, √(E[x²] − E[x]²); exactly 0 where only rounding is left."""
    variance = mean_square - mean**2
    return np.sqrt(np.where(variance < 1e-11 * mean_square, 0, variance))


def seasonality_percent(rain_mm: Floats) -> Floats:
    """WorldClim's BIO15: 100 · the months' sample standard deviation / (1 + their mean)."""
    return 100 * rain_mm.std(axis=1, ddof=1) / (1 + rain_mm.mean(axis=1))


def mean_temperature(months_c: Floats) -> Floats:
    return months_c.mean(axis=1)


def coldest_month(months_c: Floats) -> Floats:
    return months_c.min(axis=1)


def annual_range(months_c: Floats) -> Floats:
    """WorldClim's BIO7, which runs from the coldest month's nights to the warmest's days."""
    return np.ptp(months_c, axis=1) + DAILY_RANGE_C


def sine_year(mean_c: Floats, range_c: Floats) -> Floats:
    """Twelve months, warmest first, that have this `mean_temperature` and `annual_range`."""
    amplitude = np.maximum(range_c - DAILY_RANGE_C, 0) / 2
    return mean_c + amplitude * np.cos(np.arange(12) * np.pi / 6)


def thornthwaite_mm(months_c: Floats, latitude: Floats) -> Floats:
    """Annual potential evaporation (Thornthwaite 1948).

    Thirty days of 12 hours give 16·(10·T/I)^a mm, with I = Σ(T/5)^1.514 and a cubic in I for a.
    From 26.5 °C they give a parabola in T (Willmott and others 1985), level past its top.
    """
    warmth = np.clip(months_c, 0, None)
    heat = ((warmth / 5) ** 1.514).sum(axis=1, keepdims=True)
    power = np.polyval([6.75e-7, -7.71e-5, 1.792e-2, 0.49239], heat)
    mild = 16 * (10 * warmth / np.maximum(heat, 1e-9)) ** power
    hot = np.polyval([-0.43, 32.24, -415.85], np.minimum(warmth, 37.5))
    length = _daylight_hours(latitude) / 12 * MONTH_DAYS / 30
    return (np.where(warmth < 26.5, mild, hot) * length).sum(axis=1)


def _daylight_hours(latitude: Floats) -> Floats:
    """At the middle of each month (FAO paper 56, equations 24, 25 and 34)."""
    declination = 0.409 * np.sin(2 * np.pi * _MID_MONTH - 1.39)
    sunset = np.arccos(np.clip(-np.tan(np.radians(latitude)) * np.tan(declination), -1, 1))
    return 24 / np.pi * sunset
