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
    station, lengths = station[order], np.bincount(station[order], minlength=len(ids))
    position = np.arange(len(station)) - (lengths.cumsum() - lengths)[station]
    table = np.full((2, len(ids), lengths.max(initial=1)), np.nan)
    table[:, station, position] = values[order].T
    return GaugedYears(pd.Index(ids, name="id"), lengths, *table)
