"""One record of annual maxima for each station, from all that its files say."""

import calendar
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ungauged.columns import OK
from ungauged.errors import warn
from ungauged.frequency.annual_maxima import annual_maxima, daily_flows
from ungauged.frequency.daily_to_peak import ln_peak_ratio, three_day_peaks
from ungauged.readers.flows.records import Records, add_notes, sole_factor, station_batches
from ungauged.wording import shortlist, worded

BOUNDS = ("lower_m3s", "upper_m3s")


@dataclass(frozen=True)
class Flows:
    """What a set of flow files holds. Get one from `read_flows`.

    Attributes
    ----------
    maxima : DataFrame
        `id`, `year`, `flow_m3s` (never missing), `date` (NaT if unknown) and `historic`. A
        flood that is only known to lie between two flows has `lower_m3s` and `upper_m3s`.
    quantiles : DataFrame
        Ready quantiles in m³/s: a row for each id, and a column for each return period.
    series : DataFrame
        Daily means: `id`, `date` and `flow_m3s`.
    stations : DataFrame
        A row for every station met: `id`, `name`, `lon`, `lat`, `area_km2`, `flow_kind`,
        `largest_m3s` (of the whole file), `status` ("ok" or its fault), `note`, and
        `m3s_per_unit` (of its file's flows, if they share one unit).
    read_as : tuple of str
        A line for each kind of file, which says what was taken for what.
    in_doubt : frozenset of str
        The ids whose status is a flood that cannot be real, until it is kept or dropped.
    kept_floods : frozenset of str
        The floods, as "ID:YEAR", that were kept on request.

    Examples
    --------
    >>> ungauged.read_flows("amax.csv").maxima.groupby("id").size().max().item()
    30
    """

    maxima: pd.DataFrame
    quantiles: pd.DataFrame
    series: pd.DataFrame
    stations: pd.DataFrame
    read_as: tuple[str, ...] = ()
    in_doubt: frozenset[str] = frozenset()
    kept_floods: frozenset[str] = frozenset()


@dataclass(frozen=True)
class YearRule:
    """When the years of a time series begin, and how many days with a flow each needs."""

    starts: int = 1
    min_days: int = 330
    uses_part_years: bool = False
    """Whether the caller works from the days, and so loses no flood with a short year."""


def reconciled(records: Records, rule: YearRule) -> Flows:
    """What is repeated exactly counts once. Maxima win over a series, and that over quantiles."""
    stated = _distinct(records.maxima)
    series, derived, series_faults = _from_readings(records, rule)
    earlier = records.stations["id"][records.stations["gives"] == "earlier"]
    superseded = (set(derived["id"]) & set(stated["id"].unique())) - set(earlier)
    derived = derived[~derived["id"].isin([*stated["id"].unique(), *earlier])]
    years = pd.concat([stated, derived.assign(historic=False)], ignore_index=True)
    short = years["days"] < rule.min_days
    maxima = years.loc[~short, ["id", "year", "flow_m3s", "date", "historic", *BOUNDS]]
    quantiles = _unused_quantiles(records.quantiles, maxima)

    stations = _one_row_each(records.stations)
    largest = pd.concat([stations["largest_m3s"], years.groupby("id")["flow_m3s"].max()])
    stations["largest_m3s"] = largest.groupby(level=0).max()
    sampled = derived[(derived["days"] >= rule.min_days) | ~derived["id"].isin(maxima["id"])]
    stations["flow_kind"] = _flow_kinds(records.stations, stated, sampled, stations.index)
    for station, fault in _faults(stated, series_faults, quantiles).items():
        stations.loc[station, "status"] = fault
    for station, notes in _notes(years[short], derived, superseded, rule).items():
        stations.loc[station, "note"] = "; ".join(filter(None, [stations["note"][station], *notes]))
    _warn_of_twins(stations.index)
    stations = stations.reset_index()
    add_notes(stations, _notes_of_bounds(maxima))

    order = pd.Index(stations["id"]).get_indexer(maxima["id"])
    return Flows(
        maxima.iloc[np.lexsort([maxima["year"], order])].reset_index(drop=True),
        quantiles[~quantiles.index.duplicated()],
        series,
        stations,
        _lines_of(records.read_as),
    )


def _from_readings(
    records: Records, rule: YearRule
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, str]]:
    """The daily means, the annual maxima, and the stations whose readings are at fault."""
    extremes = records.stations["id"][records.stations["gives"] == "extremes"]
    means, maxima = [], []
    faults: dict[str, str] = {}
    for batch in station_batches(records.readings):
        readings = batch.drop_duplicates()
        daily = daily_flows(readings)
        is_mean = ~daily["id"].isin(extremes) | (daily["readings"] > 1)
        means.append(daily.loc[is_mean, ["id", "date", "flow_m3s"]].copy())
        maxima.append(_with_bounds(annual_maxima(daily, rule.starts), readings))
        faults |= _repeated_times(readings, daily)
    return pd.concat(means, ignore_index=True), pd.concat(maxima, ignore_index=True), faults


def _with_bounds(maxima: pd.DataFrame, readings: pd.DataFrame) -> pd.DataFrame:
    """The maxima of a series, with the bounds of the readings that they are."""
    bounded = readings.dropna(subset="lower_m3s")
    bounded = bounded.assign(date=bounded["date"].dt.normalize())
    keys = ["id", "date", "flow_m3s"]
    return maxima.astype({"id": object}).merge(
        bounded.drop_duplicates(keys).astype({"id": object}), "left", keys
    )


def _notes_of_bounds(maxima: pd.DataFrame) -> list[tuple[str, str]]:
    is_greater, is_less = np.isinf(maxima["upper_m3s"]), maxima["lower_m3s"] == 0
    sides = {
        "greater than the flow given": is_greater,
        "less than the flow given": is_less,
        "between two flows": maxima["lower_m3s"].notna() & ~is_greater & ~is_less,
    }
    return [
        (str(station), f"the flood was {side} in {shortlist(years)}")
        for side, rows in sides.items()
        for station, years in maxima[rows].groupby("id")["year"]
    ]


def _lines_of(read_as: Sequence[tuple[str, str]]) -> tuple[str, ...]:
    """Files that were read alike share a line."""
    files = defaultdict(list)
    for label, phrase in dict.fromkeys(read_as):
        files[phrase].append(label)
    return tuple(
        f"{labels[0]}{f' and {len(labels) - 1:,} more' if labels[1:] else ''}: {phrase}."
        for phrase, labels in files.items()
    )


def _distinct(maxima: pd.DataFrame) -> pd.DataFrame:
    return maxima.drop_duplicates(["id", "year", "flow_m3s"])


def _unused_quantiles(quantiles: pd.DataFrame, maxima: pd.DataFrame) -> pd.DataFrame:
    quantiles = quantiles[~quantiles.reset_index().duplicated().to_numpy(bool)]
    if (both := quantiles.index.isin(maxima["id"])).any():
        warn(
            f"Both annual maxima and quantiles are given for {shortlist(quantiles.index[both])}. "
            "The annual maxima are used."
        )
    return quantiles[~both]


def _one_row_each(met: pd.DataFrame) -> pd.DataFrame:
    """The first of each detail that any file gives, and every file's note."""
    blanks = {"name": "", "status": OK}
    known = met.assign(**{name: met[name].where(met[name] != b) for name, b in blanks.items()})
    stations = known.drop(columns="gives").groupby("id", sort=False).first()
    noted = met[met["note"] != ""].drop_duplicates(["id", "note"])
    stations["note"] = noted.groupby("id")["note"].agg("; ".join)
    stations["m3s_per_unit"] = sole_factor(met["m3s_per_unit"], met["id"].to_numpy())
    texts = {**blanks, "note": ""}
    return stations.assign(
        **{
            name: [t if isinstance(t, str) else b for t in stations[name]]
            for name, b in texts.items()
        }
    )


def _flow_kinds(
    met: pd.DataFrame, stated: pd.DataFrame, sampled: pd.DataFrame, ids: pd.Index
) -> pd.Series:
    """The kind on which all the sources of a station's maxima agree; else "unknown"."""
    has_maxima, has_series = met["id"].isin(stated["id"]), met["id"].isin(sampled["id"])
    used = np.select([has_maxima, has_series], ["maxima", "extremes"], met["gives"])
    is_used = (met["gives"] == used) | (met["gives"] == "earlier")
    said = met.loc[is_used, ["id", "flow_kind"]]
    kinds = pd.concat([said, sampled.loc[~sampled["id"].isin(said["id"]), ["id", "flow_kind"]]])
    kinds = kinds.drop_duplicates()
    if len(mixed := kinds["id"][kinds["id"].duplicated()].unique()):
        warn(
            f"The maxima of {shortlist(mixed)} may mix peaks and daily means: flow_kind is unknown."
        )
    agreed = kinds.drop_duplicates("id", keep=False).set_index("id")["flow_kind"]
    return agreed.reindex(ids, fill_value="unknown")


def _repeated_times(readings: pd.DataFrame, daily: pd.DataFrame) -> dict[str, str]:
    faults: dict[str, str] = {}
    twice = readings[readings.duplicated(["id", "date"])]
    # When clocks go back, an hour's readings share their times with the next hour's.
    twice = twice.assign(date=twice["date"].dt.normalize()).groupby(["id", "date"]).size()
    days = daily.merge(twice.rename("repeats").reset_index()) if len(twice) else daily[:0]
    for day in days.itertuples():
        if day.repeats > day.readings / 20:
            faults.setdefault(day.id, f"two different flows for one time on {day.date:%Y-%m-%d}")
    return faults


def _faults(
    stated: pd.DataFrame, series_faults: dict[str, str], quantiles: pd.DataFrame
) -> dict[str, str]:
    """The stations whose records contradict themselves."""
    repeated = quantiles.index[quantiles.index.duplicated()]
    faults = dict.fromkeys(repeated, "two different rows of quantiles")
    faults = series_faults | faults
    counts = stated[stated.duplicated(["id", "year"], keep=False)].groupby(["id", "year"]).size()
    for (station, year), count in counts.items():
        many = f"{count} annual maxima for {year}; a time series has a date column and no year"
        faults.setdefault(station, many if count > 2 else f"two different annual maxima for {year}")
    return faults


def _notes(
    short: pd.DataFrame, derived: pd.DataFrame, superseded: set[str], rule: YearRule
) -> dict[str, list[str]]:
    notes = defaultdict(list)
    for station in derived["id"].unique():
        notes[station].append(f"years begin in {calendar.month_name[rule.starts]}")
    for station, years in short.groupby("id")["year"]:
        notes[station].append(f"left out, with under {rule.min_days} days: {shortlist(years)}")
    for station in superseded:
        notes[station].append("its annual maxima are used, not those of its time series")
    kept = derived[derived["days"] >= rule.min_days].groupby("id")["flow_m3s"].max()
    lost = short.groupby("id")["flow_m3s"].max().reindex(kept.index)
    if len(missed := kept.index[lost > kept]) and not rule.uses_part_years:
        for station in missed:
            notes[station].append(
                f"its largest flow, {lost[station]:,.5g} m³/s, is in one of those"
            )
        warn(
            f"The largest flow of {shortlist(missed)} is in a year with under {rule.min_days} "
            "days, which is left out.",
            "A lower <min_days> would keep it.",
        )
    return notes


def _warn_of_twins(ids: pd.Index) -> None:
    spellings = defaultdict(list)
    for station in ids:
        spellings[station.lower().lstrip("0")].append(station)
    if twins := [" and ".join(alike) for alike in spellings.values() if len(alike) > 1]:
        warn(
            f"These ids differ only in leading zeros or letter case, and count as different "
            f"stations: {shortlist(twins, 3)}."
        )


def as_peaks(flows: Flows, formula: str) -> Flows:
    """Convert every station not known to have peaks. One that lacks an input gets that fault."""
    stations, maxima = flows.stations.set_index("id"), flows.maxima
    wanted = (stations["flow_kind"] != "peak") & (
        (stations["status"] == OK) | stations.index.isin(flows.in_doubt)
    )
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
    stations.loc[wanted & lacking, "status"] = worded(f"<to_peak={formula}> needs {need}")
    stations.loc[done, "flow_kind"] = "peak"
    note = f"converted from daily means to peaks ({formula})"
    stations.loc[done, "note"] = [
        f"{old}; {note}" if old else note for old in stations["note"][done]
    ]
    factors = np.where(done, ratio, 1)[stations.index.get_indexer(flows.quantiles.index)]
    converted = maxima["flow_m3s"].mask(maxima["id"].isin(stations.index[done]), peaks)
    gain = (converted / maxima["flow_m3s"]).fillna(1)
    return replace(
        flows,
        maxima=maxima.assign(flow_m3s=converted, **{name: maxima[name] * gain for name in BOUNDS}),
        quantiles=flows.quantiles.mul(factors, axis=0),
        stations=stations.reset_index(),
    )


def only_stations(flows: Flows, ids: pd.Index | pd.Series) -> Flows:
    """The flows of these stations."""
    return replace(
        flows,
        maxima=flows.maxima[flows.maxima["id"].isin(ids)],
        quantiles=flows.quantiles[flows.quantiles.index.isin(ids)],
        stations=flows.stations[flows.stations["id"].isin(ids)],
    )
