"""Stopping a gauge at a flood that cannot be real, until the user says to keep or drop it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ungauged.columns import OK
from ungauged.errors import InputError
from ungauged.frequency.plausibility import above_a_step, envelope_m3s
from ungauged.readers.flows.annual_maxima import Flows
from ungauged.readers.flows.options import ReadingOptions
from ungauged.readers.flows.records import add_notes
from ungauged.wording import worded


def check_choices(flows: Flows, options: ReadingOptions) -> None:
    """Refuse an entry that names no flood, since it would seem to have been obeyed."""
    if not (options.keep_floods or options.drop_floods):
        return
    years = flows.maxima["year"].astype(str)
    in_series = flows.series["date"].dt.year.unique().astype(str)
    known = {"all", *flows.stations["id"], *years, *(flows.maxima["id"].astype(str) + ":" + years)}
    for setting in ("keep_floods", "drop_floods"):
        for entry in getattr(options, setting):
            if entry not in known and entry.rpartition(":")[2] not in in_series:
                raise InputError(
                    f"'{entry}' names no gauge or flood.",
                    f"Give <{setting}> as ID:YEAR, an id, a year, or all.",
                )


def checked_floods(
    flows: Flows, options: ReadingOptions, floods: pd.DataFrame | None = None
) -> Flows:
    """The flows without the floods to drop, and with a status for each gauge still in doubt.

    `floods` are those to judge, by default the annual maxima. It can be done again when more is
    known, such as the catchments' areas, or when the user has chosen.
    """
    stations = without_doubts(flows)
    floods = (flows.maxima if floods is None else floods).reset_index(drop=True)
    faults = _faults(floods, stations.set_index("id")["area_km2"])
    faults = faults[(faults != "") | _is_named(floods, options.drop_floods, exactly=True)]
    judged = floods.loc[faults.index].assign(fault=faults)
    is_kept = _is_named(judged, (*options.keep_floods, *flows.kept_floods))
    # The entry that names the very flood wins over one that names all of them.
    is_dropped = _is_named(judged, options.drop_floods) & ~_is_named(
        judged, options.keep_floods, exactly=True
    )
    is_kept &= ~is_dropped
    for verb, rows in (("dropped", judged[is_dropped]), ("kept", judged[is_kept])):
        add_notes(
            stations, [(row.id, f"{verb} as asked: {_named(row)}") for row in rows.itertuples()]
        )
    doubtful = judged[~is_kept & ~is_dropped].groupby("id", sort=False)
    statuses = stations["id"].map(
        {station: _status(str(station), rows) for station, rows in doubtful}
    )
    is_stopped = statuses.notna() & (stations["status"] == OK)
    stations["status"] = stations["status"].astype(object).mask(is_stopped, statuses)
    flows = replace(
        flows,
        stations=stations,
        in_doubt=frozenset(stations["id"][is_stopped]),
        kept_floods=flows.kept_floods
        | {f"{row.id}:{row.year}" for row in judged[is_kept].itertuples()},
    )
    return _without(flows, judged[is_dropped])


def without_doubts(flows: Flows) -> pd.DataFrame:
    """The stations as they were before any was stopped."""
    stations = flows.stations
    return stations.assign(status=stations["status"].mask(stations["id"].isin(flows.in_doubt), OK))


def _faults(floods: pd.DataFrame, areas_km2: pd.Series) -> pd.Series:
    """For each flood, why it cannot be real, or empty text."""
    faults = np.full(len(floods), "", object)
    flows = floods["flow_m3s"].to_numpy(float)
    for rows in floods.groupby("id", sort=False).indices.values():
        is_above, below = above_a_step(flows[rows])
        for row in rows[is_above]:
            faults[row] = f"{flows[row] / below:,.0f} times the next largest"
    areas = floods["id"].map(areas_km2.where(areas_km2 > 0)).to_numpy(float)
    for row in np.flatnonzero(flows > envelope_m3s(areas)):
        faults[row] = f"beyond the world's greatest floods from {areas[row]:,.5g} km²"
    return pd.Series(faults, floods.index, object)


def _is_named(floods: pd.DataFrame, entries: Sequence[str], *, exactly: bool = False) -> pd.Series:
    if not entries:
        return pd.Series(False, floods.index)
    years = floods["year"].astype(str)
    is_named = (floods["id"].astype(str) + ":" + years).isin(entries)
    if exactly:
        return is_named
    return is_named | floods["id"].isin(entries) | years.isin(entries) | ("all" in entries)


def _named(flood: pd.Series) -> str:
    return f"{flood.flow_m3s:,.7g} m³/s in {flood.year}"


def _status(station: str, floods: pd.DataFrame) -> str:
    first, *others = floods.sort_values("flow_m3s", ascending=False).itertuples()
    more = f", as are {len(others)} more" if len(others) > 1 else ""
    more = f", as is {_named(others[0])}" if len(others) == 1 else more
    entry = station if others else f"{station}:{first.year}"
    mend = worded("check it and its unit, then name it in <drop_floods> or <keep_floods>, as")
    return f"{_named(first)} is {first.fault}{more}; {mend} {entry}"


def _without(flows: Flows, dropped: pd.DataFrame) -> Flows:
    """The year goes with its flood, since its true maximum is not known."""
    if dropped.empty:
        return flows

    def is_dropped(table: pd.DataFrame, keys: list[str]) -> np.ndarray:
        return pd.MultiIndex.from_frame(table[keys]).isin(pd.MultiIndex.from_frame(dropped[keys]))

    maxima = flows.maxima[~is_dropped(flows.maxima, ["id", "year"])].reset_index(drop=True)
    least = dropped[dropped["fault"] != ""].groupby("id")["flow_m3s"].min()
    is_flood_day = is_dropped(flows.series, ["id", "date"])
    is_as_great = flows.series["flow_m3s"] >= flows.series["id"].map(least).astype(float)
    series = flows.series[~is_flood_day & ~is_as_great].reset_index(drop=True)
    largest = pd.concat([maxima, series]).groupby("id")["flow_m3s"].max()
    stations = flows.stations.copy()
    is_changed = stations["id"].isin(dropped["id"])
    stations.loc[is_changed, "largest_m3s"] = stations["id"][is_changed].map(largest)
    return replace(flows, maxima=maxima, series=series, stations=stations)
