"""Growth curves of a group of gauges: floods as multiples of the median annual flood.

The three averages and the station-year method are those of Hoey et al. for the Philippines.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ungauged.arrays import Bools, Floats, Ints
from ungauged.columns import quantile_name
from ungauged.errors import InputError, suggestion, warn
from ungauged.frequency.annual_maxima import gauged_years
from ungauged.frequency.distributions import DISTRIBUTIONS, fit_records, floods_of
from ungauged.frequency.forms import Distribution
from ungauged.frequency.lmoments import LMoments, sample_lmoments
from ungauged.frequency.return_periods import checked_periods


@dataclass(frozen=True)
class PoolingGroup:
    """Stations that can be pooled. `records` are stations × years, each over its own median."""

    lengths: Ints
    records: Floats
    distribution: Distribution
    curves: Floats
    """Each station's own growth factors, as periods × stations."""


def _mean(group: PoolingGroup, periods: Floats) -> Floats:
    return group.curves.mean(axis=1)


def _weighted_mean(group: PoolingGroup, periods: Floats) -> Floats:
    return np.average(group.curves, axis=1, weights=group.lengths)


def _median(group: PoolingGroup, periods: Floats) -> Floats:
    return np.median(group.curves, axis=1)


def _station_years(group: PoolingGroup, periods: Floats) -> Floats:
    """One fit to the standardised years of all stations together."""
    return _fitted_curves(group.records.reshape(1, -1), periods, group.distribution)[:, 0]


def _regional_lmoments(group: PoolingGroup, periods: Floats) -> Floats:
    moments = sample_lmoments(group.records)
    ratios = np.column_stack([moments.l2 / moments.l1, moments.t3, moments.t4])
    return regional_growth(group.lengths, ratios, group.distribution, periods)


GROWTH_METHODS: dict[str, Callable[[PoolingGroup, Floats], Floats]] = {
    "mean": _mean,
    "weighted-mean": _weighted_mean,
    "median": _median,
    "station-year": _station_years,
    "regional-lmoments": _regional_lmoments,
}


def growth_curves(
    maxima: pd.DataFrame,
    periods: Sequence[float],
    methods: Sequence[str] = tuple(GROWTH_METHODS),
    distribution: Distribution = DISTRIBUTIONS["glo"],
    site_flows: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Growth factors of all the stations as one group: a row a method, a column a period.

    The three averages take each station's curve from `site_flows` (by id, with `Q2` and so on),
    or else fit `distribution` to it. A factor that is not above zero is NaN.
    """
    for method in methods:
        if method not in GROWTH_METHODS:
            raise InputError(
                f"'{method}' is no pooling method. {suggestion(method, GROWTH_METHODS)}"
            )
    periods = checked_periods(periods)
    group = _pooling_group(maxima, periods, distribution, site_flows)
    factors = [GROWTH_METHODS[method](group, np.array(periods)) for method in methods]
    table = pd.DataFrame(factors, pd.Index(methods, name="method"), list(periods))
    return table.where(table > 0)


def regional_moments(lengths: Ints, ratios: Floats) -> LMoments:
    """Those of a region of mean 1, whose rows of (t, t₃, t₄) are weighted by record length."""
    return LMoments(np.ones(1), *np.average(ratios, axis=0, weights=lengths)[:, None])


def regional_growth(
    lengths: Ints, ratios: Floats, distribution: Distribution, periods: Floats
) -> Floats:
    """x(1 − 1/T) / x(½), where x is the quantile function fitted to the regional L-moments.

    This is Hosking and Wallis's (1997) regional curve, moved from the mean to its own median.
    """
    if distribution.logarithmic:
        raise InputError(
            "Regional L-moments are of flows, and lp3 is fitted to their logarithms.",
            "Choose another distribution, or the station-year method.",
        )
    parameters = distribution.fit(regional_moments(lengths, ratios))
    probability = np.append(1 - 1 / periods, 0.5)
    flows = distribution.quantile(parameters, probability[:, None])[:, 0]
    return flows[:-1] / flows[-1] if flows[-1] > 0 else np.full(len(periods), np.nan)


def poolable(ids: pd.Index, faults: dict[str, Bools]) -> Bools:
    """Which stations have none of the faults. The others are named in a warning."""
    reasons = np.select(list(faults.values()), list(faults), "")
    usable = reasons == ""
    named = "; ".join(
        f"{', '.join(map(str, ids[reasons == fault]))} ({fault})"
        for fault in faults
        if fault in reasons
    )
    if not usable.any():
        raise InputError(f"No station can be pooled: {named or 'none was given'}.")
    if named:
        warn(f"Left out of the pool: {named}.")
    return usable


def record_faults(lengths: Ints, moments: LMoments) -> dict[str, Bools]:
    """What keeps a record from having L-moment ratios."""
    return {"fewer than 4 years": lengths < 4, "every year the same": ~(moments.l2 > 0)}


def _pooling_group(
    maxima: pd.DataFrame,
    periods: Sequence[float],
    distribution: Distribution,
    site_flows: pd.DataFrame | None,
) -> PoolingGroup:
    gauged = gauged_years(maxima)
    medians = pd.DataFrame(gauged.flows).median(axis=1).to_numpy()
    if site_flows is None:
        flows = _fitted_curves(gauged.flows, np.array(periods), distribution)
    else:
        columns = [quantile_name(period) for period in periods]
        flows = site_flows[columns].reindex(gauged.ids).to_numpy(float).T
    faults = record_faults(gauged.lengths, sample_lmoments(gauged.flows))
    faults["median of zero"] = ~(medians > 0)
    faults["no fitted curve"] = np.isnan(flows.sum(axis=0))
    kept = poolable(gauged.ids, faults)
    records = gauged.flows[kept] / medians[kept, None]
    return PoolingGroup(gauged.lengths[kept], records, distribution, flows[:, kept] / medians[kept])


def _fitted_curves(records: Floats, periods: Floats, distribution: Distribution) -> Floats:
    """Quantiles, periods × records, with years of zero flow by conditional probability."""
    flowing = np.where(records > 0, records, np.nan)
    parameters = fit_records(distribution, flowing)
    share = (records > 0).sum(axis=1).clip(1) / np.isfinite(records).sum(axis=1).clip(1)
    return floods_of(distribution, parameters, share, periods)
