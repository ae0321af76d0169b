"""The floods that a model is scored against, which no option of training changes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ungauged.frequency.at_site import fit_maxima
from ungauged.frequency.options import LEAST_YEARS, FitOptions
from ungauged.workflows.gauges.at_gauges import flood_columns
from ungauged.workflows.gauges.flows import Flows

_GEV = FitOptions("gev", min_years=LEAST_YEARS, p_value=False)


def observed_floods(
    flows: Flows, fitted: pd.DataFrame, periods: Sequence[float], min_years: int
) -> pd.DataFrame:
    """`Q2`, ... and the `reason` for any blank, by id, for each record that is long enough.

    Q2 is the median annual maximum and the others are of the gauge's own GEV by L-moments.
    Ready quantiles stand as they are in `fitted`, the table of `floods_at_gauges`.
    """
    columns = flood_columns(periods)
    readable = flows.stations["id"][flows.stations["status"] == "ok"]
    maxima = gauged_maxima(flows)
    curves = fit_maxima(maxima[maxima["id"].isin(readable)], periods, _GEV)
    curves = curves[curves["n_years"] >= min_years]
    if "Q2" in columns:
        curves = curves.assign(Q2=curves["QMED"])
    reason = np.where(curves["status"] == "ok", "its own flood is zero", curves["status"])
    own = curves[columns].where(curves[columns] > 0).assign(reason=reason)
    given = fitted.loc[(fitted["fit"] == "given") & (fitted["status"] == "ok"), columns]
    return pd.concat([part for part in (own, given.assign(reason="")) if len(part)] or [own])


def gauged_maxima(flows: Flows) -> pd.DataFrame:
    """The annual maxima of the years in which each gauge ran."""
    return flows.maxima[~flows.maxima["historic"]].dropna(subset="flow_m3s")
