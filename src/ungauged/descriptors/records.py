"""Long gridded records reduced to a few grids, a piece at a time.

A piece is its dates as YYYYMMDD, and its values as (step, row, column).
"""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import TypeAlias

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.descriptors.climate import MONTH_DAYS
from ungauged.frequency.lmoments import sample_lmoments

Pieces: TypeAlias = Iterable[tuple[Ints, Floats]]

WHOLE_YEAR_DAYS = 350
RETURN_PERIODS = (10, 100)
_VALUES_AT_ONCE = 2**16


class MonthlyMeans:
    """The running mean of each calendar month at each cell."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.sums, self.counts = np.zeros((12, *shape)), np.zeros((12, *shape), np.int32)

    def add(self, dates: Ints, values: Floats) -> None:
        months = dates // 100 % 100 - 1
        for month in np.unique(months):
            part = values[months == month]
            self.sums[month] += np.nansum(part, axis=0)
            self.counts[month] += np.isfinite(part).sum(axis=0)

    def means(self) -> Floats:
        blank = np.full(self.sums.shape, np.nan)
        return np.divide(self.sums, self.counts, out=blank, where=self.counts > 0)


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
    overall, whole_years = MonthlyMeans(shape), np.zeros(shape, int)
    for year, parts in groupby(_split_at_new_year(pieces), lambda piece: piece[0][0] // 10_000):
        if year not in years:
            continue
        own, wettest = MonthlyMeans(shape), np.zeros(shape)
        for dates, values in parts:
            own.add(dates, values)
            wettest = np.fmax(wettest, np.fmax.reduce(values))
        is_whole = own.counts.sum(axis=0) >= WHOLE_YEAR_DAYS
        maxima[years.index(year)] = np.where(is_whole, wettest, np.nan)
        overall.sums += own.sums * is_whole
        overall.counts += own.counts * is_whole
        whole_years += is_whole
    normals = overall.means() * MONTH_DAYS[:, None, None]
    return np.where(2 * whole_years >= whole_years.max(), normals, np.nan)


def _split_at_new_year(pieces: Pieces) -> Iterator[tuple[Ints, Floats]]:
    for dates, values in pieces:
        cuts = np.flatnonzero(np.diff(dates // 10_000)) + 1
        yield from zip(np.split(dates, cuts), np.split(values, cuts), strict=True)


def storm_depths(maxima: Floats) -> Floats:
    """The median of each cell's annual maxima, then the depth at each of `RETURN_PERIODS`.

    Those are of a Gumbel distribution fitted by L-moments: λ₁ + (y − γ)·λ₂ / ln 2, where
    y = −ln(−ln(1 − 1/T)) and γ is Euler's constant.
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
