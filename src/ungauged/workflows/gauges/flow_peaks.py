"""Annual maxima of daily means, turned into instantaneous peaks."""

from dataclasses import replace

import numpy as np

from ungauged.errors import InputError, suggestion
from ungauged.frequency.daily_to_peak import THREE_DAY_FORMULAS, ln_peak_ratio, three_day_peaks
from ungauged.readers.flows.annual_maxima import Flows

_FORMULAS = ("fuller", *THREE_DAY_FORMULAS)


def check_formula(formula: str | None) -> None:
    """Refuse a name that is no formula's."""
    if formula not in (None, *_FORMULAS):
        raise InputError(f"'{formula}' is no peak formula. {suggestion(str(formula), _FORMULAS)}")


def as_peaks(flows: Flows, formula: str) -> Flows:
    """Convert every station not known to have peaks. One that lacks an input gets that fault."""
    stations, maxima = flows.stations.set_index("id"), flows.maxima
    wanted = (stations["flow_kind"] != "peak") & (stations["status"] == "ok")
    area_km2 = stations["area_km2"]
    ratio = np.exp(ln_peak_ratio(area_km2.where(area_km2 > 0).to_numpy(float)))
    if formula == "fuller":
        peaks = maxima["flow_m3s"].to_numpy() * ratio[stations.index.get_indexer(maxima["id"])]
        lacking, need = np.isnan(ratio), "area_km2 in the flows' file"
    else:
        peaks = three_day_peaks(maxima, flows.series, formula)
        lacking = stations.index.isin([*maxima["id"][np.isnan(peaks)], *flows.quantiles.index])
        need = "daily flows around each annual maximum"
    done = wanted & ~lacking
    stations.loc[wanted & lacking, "status"] = f"--to-peak {formula} needs {need}"
    stations.loc[done, "flow_kind"] = "peak"
    note = f"converted from daily means to peaks ({formula})"
    stations.loc[done, "note"] = [
        f"{old}; {note}" if old else note for old in stations["note"][done]
    ]
    factors = np.where(done, ratio, 1)[stations.index.get_indexer(flows.quantiles.index)]
    converted = maxima["flow_m3s"].mask(maxima["id"].isin(stations.index[done]), peaks)
    return replace(
        flows,
        maxima=maxima.assign(flow_m3s=converted),
        quantiles=flows.quantiles.mul(factors, axis=0),
        stations=stations.reset_index(),
    )
