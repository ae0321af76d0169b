"""From flow readings to annual maxima, and those of many stations as arrays."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ungauged.arrays import Floats, Ints

_DAY_S = 86_400
_LEAST_READINGS_FOR_PEAKS = 20
"""A day's readings must be about hourly for the largest to pass as the peak."""


def year_of(dates: pd.Series, year_starts: int) -> Ints:
    """The year of each date, where years begin in that month and go by the one they begin in."""
    return np.asarray(dates.dt.year - (dates.dt.month < year_starts), int)


def daily_flows(readings: pd.DataFrame) -> pd.DataFrame:
    """Each day's mean `flow_m3s`, its `largest` reading and the count of `readings`.

    `readings` has `id`, `date` (with the time) and `flow_m3s`. In the mean, each reading stands for
    the part of the day that is nearest to it, since loggers record more often in a flood.
    """
    ordered = readings.sort_values(["id", "date"], kind="stable")
    ids = ordered["id"].to_numpy()
    flows = ordered["flow_m3s"].to_numpy(float)
    days, clock_s = np.divmod(ordered["date"].to_numpy("datetime64[s]").astype(np.int64), _DAY_S)
    opens_day = np.ones(len(ids), bool)
    opens_day[1:] = (ids[1:] != ids[:-1]) | (days[1:] != days[:-1])
    begins_s = np.where(opens_day, 0, (clock_s + np.roll(clock_s, 1)) / 2)
    shares = (np.where(np.roll(opens_day, -1), _DAY_S, np.roll(begins_s, -1)) - begins_s) / _DAY_S
    first = np.flatnonzero(opens_day)
    return pd.DataFrame(
        {
            "id": ids[first],
            "date": (days[first] * _DAY_S).astype("datetime64[s]"),
            "flow_m3s": np.add.reduceat(flows * shares, first),
            "largest": np.maximum.reduceat(flows, first),
            "readings": np.diff(first, append=len(ids)),
        }
    )


def annual_maxima(daily: pd.DataFrame, year_starts: int) -> pd.DataFrame:
    """Each year's largest reading in `daily_flows`: `id`, `year`, `flow_m3s` and `date`.

    `days` counts the year's days with a flow. `flow_kind` is "daily" for one reading a day, "peak"
    for hourly ones or finer on the day of the flood, and otherwise "unknown".
    """
    is_sparse = daily.groupby("id")["date"].diff().dt.days > 1
    dated = daily.assign(year=year_of(daily["date"], year_starts), is_sparse=is_sparse)
    years = dated.groupby(["id", "year"], sort=False)
    floods = dated.loc[years["largest"].idxmax()]
    is_daily = (years["readings"].median() == 1) & (years["is_sparse"].mean() <= 0.5)
    is_peak = floods["readings"] >= _LEAST_READINGS_FOR_PEAKS
    kinds = np.select([is_peak, is_daily], ["peak", "daily"], "unknown")
    return floods[["id", "year", "date"]].assign(
        flow_m3s=floods["largest"], days=years.size().to_numpy(), flow_kind=kinds
    )


def years_of_floods(dates: pd.Series, year_starts: int) -> Ints:
    """The years of one station's dated annual maxima, which may have been picked by water year.

    Years begin in `year_starts`, or else October, unless another month parts more of the floods.
    """
    choices = (year_of(dates, month) for month in (year_starts, 10, *range(1, 13)))
    return max(choices, key=lambda years: len(set(years)))


class GaugedYears(NamedTuple):
    """Each row is in time order with its gaps closed, and is NaN beyond its length."""

    ids: pd.Index
    lengths: Ints
    years: Floats
    flows: Floats


def gauged_years(maxima: pd.DataFrame) -> GaugedYears:
    """Historic peaks are left out: they are known only because they were great."""
    station, ids = pd.factorize(maxima["id"])
    values = maxima[["year", "flow_m3s"]].to_numpy(float, na_value=np.nan)
    gauged = np.isfinite(values[:, 1])
    if "historic" in maxima:
        gauged &= ~maxima["historic"].to_numpy(bool, na_value=False)
    order = np.lexsort((values[:, 0], station))
    order = order[gauged[order]]
    years, flows = (by_station(column, station[order], len(ids)) for column in values[order].T)
    return GaugedYears(pd.Index(ids, name="id"), np.isfinite(flows).sum(axis=1), years, flows)


def by_station(values: Floats, station: Ints, count: int) -> Floats:
    """A row for each of `count` stations, with its values in the given order and then NaN."""
    position = pd.Series(station).groupby(station).cumcount().to_numpy(int)
    rows = np.full((count, position.max(initial=0) + 1), np.nan)
    rows[station, position] = values
    return rows
