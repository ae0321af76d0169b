"""The gauged years of many stations, as arrays of stations × years."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ungauged.arrays import Floats, Ints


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
    years, flows = (by_station(each, station[order], len(ids)) for each in values[order].T)
    return GaugedYears(pd.Index(ids, name="id"), np.isfinite(flows).sum(axis=1), years, flows)


def by_station(values: Floats, station: Ints, count: int) -> Floats:
    """A row for each of `count` stations, with its values in the given order and then NaN."""
    position = pd.Series(station).groupby(station).cumcount().to_numpy(int)
    rows = np.full((count, position.max(initial=0) + 1), np.nan)
    rows[station, position] = values
    return rows
