"""Floods at gauges from their own records, and the table of those gauges."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ungauged import progress
from ungauged.api.gauges import Flows, FlowSource, read_flows
from ungauged.columns import BOUND_SUFFIXES, OK, flood_columns
from ungauged.errors import InputError, warn
from ungauged.frequency.at_site import adopt_quantiles, fit_maxima
from ungauged.frequency.bulletin17 import Bulletin17Options, fit_bulletin17
from ungauged.frequency.options import FitOptions
from ungauged.frequency.return_periods import DEFAULT_RETURN_PERIODS, checked_periods
from ungauged.frequency.screening import reasons_to_leave_out, record_statistics
from ungauged.readers.flows.files import flow_files
from ungauged.readers.points import WGS84, read_sites
from ungauged.readers.tables.path import TablePath
from ungauged.readers.tables.table import TableSource, shortlist
from ungauged.workflows.gauge_options import Choices

_BATCH = 50
_NO_YEARS = "no year of record is complete"


def floods_at_gauges(
    flows: Flows,
    periods: Sequence[float],
    choices: Choices,
    *,
    statistics: bool = False,
    groups: pd.Series | None = None,
) -> pd.DataFrame:
    """A row for each of `flows.stations`, by id: `status`, `n_gauged`, the fit, and `Q2`, ...

    `status` is `ok`, or why the gauge has no floods. The record's statistics are there if asked
    for, or if screening needs them. They compare a gauge with those of its own label in `groups`.
    """
    stations = flows.stations.set_index("id")
    sound = only(flows, stations.index[stations["status"] == OK])
    fitted = fit_curves(sound.maxima, periods, choices.method).assign(fit=choices.fit)
    if len(fitted) and (statistics or choices.screens):
        fitted = _screened(fitted, sound, choices, groups)
    given = adopt_quantiles(sound.quantiles, periods).drop(columns="n_years").assign(fit="given")
    filled = [part for part in (fitted, given) if len(part)] or [fitted]
    table = pd.concat(filled).reindex(stations.index, columns=[*fitted.columns])
    found = table["status"].astype(object).fillna(_NO_YEARS)
    table["status"] = found.where(stations["status"] == OK, stations["status"])
    floods = [name for name in flood_columns(periods, BOUND_SUFFIXES) if name in table]
    table[floods] = table[floods].astype(float).where(table["status"] == OK)
    return table


def fit_curves(
    maxima: pd.DataFrame, periods: Sequence[float], method: FitOptions | Bulletin17Options
) -> pd.DataFrame:
    """Fit by either kind of method. Only Bulletin 17B can weigh historic peaks."""
    if isinstance(method, FitOptions):
        table = _fit_in_batches(maxima[~maxima["historic"]], periods, method)
    else:
        table = fit_bulletin17(maxima, periods, method).drop(columns="largest_m3s")
    return table.rename(columns={"n_years": "n_gauged"})


def _fit_in_batches(
    maxima: pd.DataFrame, periods: Sequence[float], method: FitOptions
) -> pd.DataFrame:
    """Simulation is slow enough to show its progress. No station's result depends on another's."""
    if maxima.empty or not (method.level or method.p_value or method.fit == "bayes"):
        return fit_maxima(maxima, periods, method)
    batches = maxima.groupby(pd.factorize(maxima["id"])[0] // _BATCH)
    steps = progress.track(batches, "Fitting curves", batches.ngroups)
    return pd.concat([fit_maxima(batch, periods, method) for _, batch in steps])


def _screened(
    fitted: pd.DataFrame, flows: Flows, choices: Choices, groups: pd.Series | None
) -> pd.DataFrame:
    found = record_statistics(
        flows.maxima,
        choices.seed,
        groups=groups,
        areas_km2=flows.stations.set_index("id")["area_km2"],
        min_years=choices.rules.min_years,
    )
    table = fitted.join(found.drop(columns="n_years"))
    judged = table[table["status"] == OK].rename(columns={"n_gauged": "n_years"})
    reasons = reasons_to_leave_out(judged, choices.rules)
    return table.assign(status=reasons[reasons != ""].reindex(table.index).fillna(table["status"]))


def only(flows: Flows, ids: pd.Index | pd.Series) -> Flows:
    """The flows of these stations."""
    return replace(
        flows,
        maxima=flows.maxima[flows.maxima["id"].isin(ids)],
        quantiles=flows.quantiles[flows.quantiles.index.isin(ids)],
        stations=flows.stations[flows.stations["id"].isin(ids)],
    )


def periods_for(flows: Flows, wanted: Sequence[float] | None) -> tuple[float, ...]:
    """The periods wanted; else those of the ready quantiles, or the defaults that they span."""
    if wanted is not None:
        return checked_periods(wanted)
    shares = flows.quantiles.notna().mean()
    given = [float(period) for period in shares.index[shares >= 0.5]]
    if not given:
        return DEFAULT_RETURN_PERIODS
    spanned = [period for period in DEFAULT_RETURN_PERIODS if given[0] <= period <= given[-1]]
    return checked_periods(spanned if spanned and len(flows.maxima) else given)


def read_gauges(
    sources: Sequence[FlowSource], choices: Choices, *outputs: str | os.PathLike[str] | None
) -> Flows:
    """Read the flows. Earlier `outputs` in a folder of flows are not taken for more flows."""
    earlier = {Path(output).resolve() for output in outputs if output and Path(output).is_file()}
    wanted: list[FlowSource] = []
    for source in sources:
        files = []
        if earlier and isinstance(source, str | Path) and Path(source).is_dir():
            files = flow_files(Path(source))
        others = [file for file in files if file.resolve() not in earlier]
        wanted += others if len(others) < len(files) else [source]
    return read_flows(wanted, **choices.reading)


def as_sources(flows: FlowSource | Sequence[FlowSource]) -> list[FlowSource]:
    """One source or many, as a list."""
    if isinstance(flows, str | os.PathLike | pd.DataFrame | Flows):
        return [flows]
    if not (sources := list(flows)):
        raise InputError("No flows were given. Name at least one file of them.")
    return sources


def read_stations(
    source: TableSource | None,
    flows: Flows,
    choices: Choices,
    crs: str | None = None,
    *,
    need_position: bool = False,
) -> pd.DataFrame:
    """What `read_sites` gives, with blanks in position, area and kind of flow filled.

    With no `source`, the stations are all those that have flows.
    """
    if source is None:
        source, crs = flows.stations[["id", "lon", "lat"]], None
    elif isinstance(source, str | os.PathLike) and not isinstance(source, TablePath):
        source = TablePath(source, *map(choices.reading.get, ("decimal", "encoding", "sheet")))
    is_located = flows.stations["lon"].notna().any()
    sites = read_sites(source, crs, need_position=need_position and not is_located)
    filed = flows.stations.set_index("id").reindex(sites["id"]).set_axis(sites.index)
    _fill_positions(sites, filed)
    if filed["area_km2"].notna().any():
        for name in ("area_km2", "AREA"):
            sites[name] = (
                sites[name].fillna(filed["area_km2"]) if name in sites else filed["area_km2"]
            )
    sites["flow_kind"] = _flow_kinds(sites, filed["flow_kind"])
    return sites


def with_areas(flows: Flows, sites: pd.DataFrame) -> Flows:
    """The flows of these sites alone, with the sites' areas."""
    flows, areas = only(flows, sites["id"]), sites.drop_duplicates("id").set_index("id")
    known = flows.stations["id"].map(areas.get("AREA", {}))
    return replace(flows, stations=flows.stations.assign(area_km2=known.astype(float)))


def unmatched(ids: list[str], others: list[str], reason: str) -> dict[str, str]:
    """The ids that `others` lacks, naming any that differs only as spreadsheets change ids."""

    def loose(text: str) -> str:
        return text.lower().removesuffix(".0").lstrip("0")

    exact, near = set(others), {loose(other): other for other in others}
    hint = "; it differs from '{}' only in zeros or letter case, so make them the same"
    return {
        text: reason + (hint.format(near[loose(text)]) if loose(text) in near else "")
        for text in ids
        if text not in exact
    }


def _fill_positions(sites: pd.DataFrame, filed: pd.DataFrame) -> None:
    blank = sites[["x", "y"]].isna().any(axis=1) & filed[["lon", "lat"]].notna().all(axis=1)
    if not blank.any():
        return
    x, y = filed["lon"][blank].tolist(), filed["lat"][blank].tolist()
    if sites.attrs["crs"] != WGS84:
        from ungauged.coordinates import transformer

        x, y = transformer(WGS84, sites.attrs["crs"]).transform(x, y)
    sites.loc[blank, ["x", "y"]] = np.column_stack([x, y])


def _flow_kinds(sites: pd.DataFrame, filed: pd.Series) -> pd.Series:
    """The table's word stands, except over peaks, which must not be raised to peaks again.

    Flows are known as peaks only from a format that holds nothing else, or by conversion.
    """
    stated = sites.get("flow_kind", pd.Series("", sites.index))
    for ours, theirs in (("daily", "peak"), ("peak", "daily")):
        if len(ids := sites["id"][(stated == ours) & (filed == theirs)]):
            warn(
                f"The stations say {ours} and the flows say {theirs} for {shortlist(ids)}. "
                "Those flows are taken as peaks, and are not raised."
            )
    settled = (stated == "peak") | ((stated == "daily") & (filed != "peak"))
    return stated.where(settled, filed.fillna("unknown"))
