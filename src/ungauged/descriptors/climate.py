"""Climate descriptors: formulas of monthly climate, life zones, and normals from long records.

Each formula takes tables of (cell, month), or of (cell, 1) for a year.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import TypeAlias

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.frequency.lmoments import sample_lmoments

MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
DAILY_RANGE_C = 10.0
"""The assumed gap between a day's highest and lowest temperature, where no layer tells it."""
_MID_MONTH = (np.cumsum(MONTH_DAYS) - MONTH_DAYS / 2) / MONTH_DAYS.sum()

_BELTS = ((1.5, 2, 4), (3, 6, 5), (6, 11, 6), (12, 17, 7), (24, 31, 8))
"""Each belt's least biotemperature in °C, its driest zone, and how many zones it has."""
_DRIEST_MM = 62.5
_POLAR, _WARM_TEMPERATE, _SUBTROPICAL, _TROPICAL = 1, 17, 24, 31
_FROST_LINE_C = 12 * np.sqrt(2)

Pieces: TypeAlias = Iterable[tuple[Ints, Floats]]
"""A series in order of time, as dates (YYYYMMDD) and values of (date, row, column)."""

WHOLE_YEAR_DAYS = 350
RETURN_PERIODS = (10, 100)
_VALUES_AT_ONCE = 2**16


def total(depths_mm: Floats) -> Floats:
    return depths_mm.sum(axis=1)


def total_and_square(rain_mm: Floats) -> Floats:
    """Annual rain and its square, whose catchment means give `standard_deviation`."""
    return total(rain_mm)[:, None] ** [1, 2]


def standard_deviation(mean: Floats, mean_square: Floats) -> Floats:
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
    """WorldClim's BIO7, which runs from the coldest month's nights to the warmest's days.

    Monthly means do not tell that, so it is taken as their range plus `DAILY_RANGE_C`.
    """
    return np.ptp(months_c, axis=1) + DAILY_RANGE_C


def sine_year(mean_c: Floats, range_c: Floats) -> Floats:
    """Twelve months, warmest first, that have this `mean_temperature` and `annual_range`.

    Month m has mean + ½ (range − `DAILY_RANGE_C`) cos(2π m / 12). This is our own stand-in where
    no layer gives the months.
    """
    amplitude = np.maximum(range_c - DAILY_RANGE_C, 0) / 2
    return mean_c + amplitude * np.cos(np.arange(12) * np.pi / 6)


def thornthwaite_mm(months_c: Floats, latitude: Floats) -> Floats:
    """Annual potential evaporation: Σ 16 (10 T / I)^a (N / 12) (d / 30) mm (Thornthwaite 1948).

    The sum is over the months. T is a month's mean in °C, at least 0; N its hours of daylight and d
    its days. I = Σ (T / 5)^1.514 is the heat index, and a = 6.75e-7 I³ − 7.71e-5 I² + 0.01792 I +
    0.49239. From 26.5 °C, −415.85 + 32.24 T − 0.43 T² stands for 16 (10 T / I)^a (Willmott et al.
    1985); we hold it level past its top, at 37.5 °C.
    """
    warmth = np.clip(months_c, 0, None)
    heat = ((warmth / 5) ** 1.514).sum(axis=1, keepdims=True)
    power = np.polyval([6.75e-7, -7.71e-5, 1.792e-2, 0.49239], heat)
    mild = 16 * (10 * warmth / np.maximum(heat, 1e-9)) ** power
    hot = np.polyval([-0.43, 32.24, -415.85], np.minimum(warmth, 37.5))
    length = _daylight_hours(latitude) / 12 * MONTH_DAYS / 30
    return (np.where(warmth < 26.5, mild, hot) * length).sum(axis=1)


def life_zone(months_c: Floats, rain_mm: Floats) -> Floats:
    """The Holdridge life zone, numbered as Leemans (1990) does.

    Its centre is the nearest in log biotemperature, log annual rain and log of their ratio.
    Biotemperature is the mean of the months, each held within 0 to 30 °C. From one zone to the
    next, it or the rain doubles; a centre is √2 times its zone's lower bounds.
    """
    biotemperature_c = np.clip(months_c, 0, 30).mean(axis=1)
    across = np.log2(np.maximum(biotemperature_c, 0.1)) - 0.5
    along = np.log2(np.maximum(total(rain_mm), 1) / _DRIEST_MM) - 0.5
    zone = np.zeros(len(biotemperature_c))
    least = np.full(len(biotemperature_c), np.inf)
    for floor_c, driest, count in _BELTS:
        warmer = across - np.log2(floor_c)
        for step in range(count):
            distance = warmer**2 + (along - step) ** 2 + (warmer - along + step) ** 2
            zone[distance < least] = driest + step
            least = np.minimum(least, distance)
    is_frost_free = (
        (zone >= _WARM_TEMPERATE) & (zone < _TROPICAL) & (biotemperature_c >= _FROST_LINE_C)
    )
    zone[is_frost_free] += _SUBTROPICAL - _WARM_TEMPERATE
    return np.where(biotemperature_c < _BELTS[0][0], _POLAR, zone)


def approximate_life_zone(mean_c: Floats, range_c: Floats, rain_mm: Floats) -> Floats:
    """`life_zone` for a year whose temperature is a sine wave."""
    return life_zone(sine_year(mean_c, range_c), rain_mm)


def monthly_normals(pieces: Pieces, shape: tuple[int, int]) -> Floats:
    """Each calendar month's mean, so that a part year does not weight its season."""
    running = MonthlyMeans(shape)
    for dates, values in pieces:
        running.add(dates, values)
    return running.means()


def reduce_daily_rain(pieces: Pieces, years: list[int], maxima: Floats) -> Floats:
    """Monthly normals in mm, from whole years. Each year's wettest day is put in `maxima`.

    `maxima` is (year, row, column), and may be on disk. It is NaN where a cell lacks too many of
    that year's days. A cell with under half as many whole years as the best has no data.
    """
    shape = maxima.shape[1], maxima.shape[2]
    overall = MonthlyMeans(shape)
    whole_years = np.zeros(shape, int)
    for year, parts in groupby(_split_at_new_year(pieces), lambda piece: piece[0][0] // 10_000):
        if year not in years:
            continue
        this_year = MonthlyMeans(shape)
        wettest = np.zeros(shape)
        for dates, values in parts:
            this_year.add(dates, values)
            wettest = np.fmax(wettest, np.fmax.reduce(values))
        is_whole = this_year.counts.sum(axis=0) >= WHOLE_YEAR_DAYS
        maxima[years.index(year)] = np.where(is_whole, wettest, np.nan)
        overall.sums += this_year.sums * is_whole
        overall.counts += this_year.counts * is_whole
        whole_years += is_whole
    normals = overall.means() * MONTH_DAYS[:, None, None]
    return np.where(2 * whole_years >= whole_years.max(), normals, np.nan)


def storm_depths(maxima: Floats) -> Floats:
    """The median of each cell's annual maxima, then the depth at each of `RETURN_PERIODS`.

    Those are of a Gumbel distribution fitted by L-moments (Hosking 1990): λ₁ + (y − γ) λ₂ / ln 2.
    λ₁ and λ₂ are the maxima's first two L-moments, y = −ln(−ln(1 − 1/T)) is the reduced variate of
    the return period T, and γ is Euler's constant.
    """
    records = maxima.reshape(len(maxima), -1)
    depths = np.full((1 + len(RETURN_PERIODS), records.shape[1]), np.nan)
    variates = -np.log(-np.log(1 - 1 / np.array(RETURN_PERIODS)))[:, None]
    step = max(1, _VALUES_AT_ONCE // len(maxima))
    for first in range(0, records.shape[1], step):
        part = np.array(records[:, first : first + step].T, float)
        known = np.flatnonzero(np.isfinite(part).any(axis=1))
        if known.size:
            mean, scale, *_ = sample_lmoments(part[known])
            depths[0, first + known] = np.nanmedian(part[known], axis=1)
            depths[1:, first + known] = mean + (variates - np.euler_gamma) * scale / np.log(2)
    return depths.reshape(-1, *maxima.shape[1:])


class MonthlyMeans:
    """The running mean of each calendar month at each cell."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.sums = np.zeros((12, *shape))
        self.counts = np.zeros((12, *shape), np.int32)

    def add(self, dates: Ints, values: Floats) -> None:
        months = dates // 100 % 100 - 1
        for month in np.unique(months):
            part = values[months == month]
            self.sums[month] += np.nansum(part, axis=0)
            self.counts[month] += np.isfinite(part).sum(axis=0)

    def means(self) -> Floats:
        blank = np.full(self.sums.shape, np.nan)
        return np.divide(self.sums, self.counts, out=blank, where=self.counts > 0)


def _daylight_hours(latitude: Floats) -> Floats:
    """N = (24 / π) arccos(−tan φ tan δ) at the middle of each month, at latitude φ.

    δ = 0.409 sin(2π t − 1.39) is the sun's declination, a share t through the year (FAO paper 56,
    equations 24, 25 and 34).
    """
    declination = 0.409 * np.sin(2 * np.pi * _MID_MONTH - 1.39)
    sunset = np.arccos(np.clip(-np.tan(np.radians(latitude)) * np.tan(declination), -1, 1))
    return 24 / np.pi * sunset


def _split_at_new_year(pieces: Pieces) -> Iterator[tuple[Ints, Floats]]:
    for dates, values in pieces:
        cuts = np.flatnonzero(np.diff(dates // 10_000)) + 1
        yield from zip(np.split(dates, cuts), np.split(values, cuts), strict=True)
