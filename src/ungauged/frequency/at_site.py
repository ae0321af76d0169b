"""Flood quantiles at gauges, from their annual maxima or from quantiles that are given."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Floats
from ungauged.frequency.distributions import Distribution
from ungauged.frequency.lmoments import sample_lmoments
from ungauged.frequency.periods import interpolate


def fit_maxima(
    maxima: pd.DataFrame, periods: Sequence[float], distribution: Distribution, min_years: int
) -> pd.DataFrame:
    """Fit each `id`'s `flow_m3s`. Gives `status`, `n_years` and a column for each period, by id.

    Years of zero flow enter by conditional probability: the distribution is fitted to the other
    years, and F = p₀ + (1 − p₀) F₊, where p₀ is the share of zero years.
    """
    station, ids = pd.factorize(maxima["id"])
    position = maxima.groupby(station).cumcount().to_numpy()
    records = np.full((len(ids), position.max(initial=0) + 1), np.nan)
    records[station, position] = maxima["flow_m3s"].to_numpy()
    years, flowing = np.isfinite(records).sum(axis=1), (records > 0).sum(axis=1)
    moments = sample_lmoments(np.where(records > 0, records, np.nan))
    exceedance = years / np.maximum(flowing, 1) / np.array(periods)[:, None]
    probability = np.where(exceedance < 1, 1 - exceedance, np.nan)
    probability[:, flowing == 0] = np.nan
    flows = distribution.quantile(distribution.fit(moments), probability)
    faults = {
        f"fewer than {min_years} years of record": years < min_years,
        "too many years of zero flow": (flowing < min_years) | (exceedance[0] >= 1),
        "every annual maximum is the same": moments.l2 <= 0,
        f"the record is too skewed to fit the {distribution.title}": np.isnan(flows[0]),
        "a fitted flood is not above zero": flows[0] <= 0,
    }
    status = np.select(list(faults.values()), list(faults), "ok")
    return _result(ids, status, periods, flows).assign(n_years=years)


def adopt_quantiles(given: pd.DataFrame, periods: Sequence[float]) -> pd.DataFrame:
    """Quantiles by id and period, checked and interpolated, in the layout of `fit_maxima`."""
    known_periods = np.array(given.columns, float)
    flows = np.full((len(periods), len(given)), np.nan)
    status = np.full(len(given), "ok", dtype=object)
    for at, row in enumerate(given.to_numpy(float)):
        known, values = known_periods[np.isfinite(row)].tolist(), row[np.isfinite(row)]
        if not known or known[0] > periods[0] or known[-1] < periods[-1]:
            status[at] = f"its quantiles do not span Q{periods[0]:g} to Q{periods[-1]:g}"
        elif values.min() <= 0:
            status[at] = "a given quantile is not above zero"
        elif np.any(np.diff(values) < 0):
            status[at] = "its quantiles fall as the return period rises"
        else:
            flows[:, at] = np.exp(interpolate(np.log(values), known, periods))
    return _result(given.index, status, periods, flows).assign(n_years=np.nan)


def _result(ids: pd.Index, status: Array, periods: Sequence[float], flows: Floats) -> pd.DataFrame:
    result = pd.DataFrame(flows.T, index=ids, columns=list(periods)).assign(status=status)
    result.loc[result["status"] != "ok", list(periods)] = np.nan
    return result
