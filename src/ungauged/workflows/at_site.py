"""Floods at gauges from their own records: flows in; floods, statistics and reasons out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ungauged.columns import BOUND_SUFFIXES, OK, flood_columns
from ungauged.errors import InputError, warn
from ungauged.frequency.at_site import adopt_quantiles, fit_gauges
from ungauged.frequency.bulletin17c import Bulletin17COptions
from ungauged.frequency.options import AtSiteOptions
from ungauged.frequency.return_periods import DEFAULT_RETURN_PERIODS, checked_periods
from ungauged.frequency.screening import reasons_to_leave_out, record_statistics
from ungauged.frequency.short_records import lognormal_floods
from ungauged.readers.flows.annual_maxima import Flows, only_stations
from ungauged.readers.flows.files import FlowInput
from ungauged.readers.flows.thresholds import read_thresholds
from ungauged.wording import worded
from ungauged.writers.figures.file import FigureFile
from ungauged.writers.figures.frequency import check_panel_count, write_curves
from ungauged.writers.figures.gauges import draw_ratios, frequency_panels, with_ratios
from ungauged.writers.tables import TableFile

_NO_YEARS = "no year of record is complete"

_FIRST_COLUMNS = ("id", "status", "n_years", "largest_m3s", "QMED", "distribution")
_LABEL_COLUMNS = ("name", "flow_kind", "fit", "level", "note")
_SIGNIFICANCE = 0.05
_FAULT_OF_TEST = {
    "mk_p": "the record has a trend",
    "snht_p_shuffled": "the record has a break",
    "A2_p": "the distribution fits poorly",
}


@dataclass(frozen=True)
class FrequencyOutputs:
    """The level of the intervals, and the files that `fit_frequency` is to write."""

    level: float = 90
    output: Path | None = None
    plot: Path | None = None
    ratio_diagram: Path | None = None


def frequency_analysis(
    flows: FlowInput,
    return_periods: Sequence[float] | None,
    at_site: AtSiteOptions,
    wanted: FrequencyOutputs,
) -> pd.DataFrame:
    """The table of `fit_frequency`, written and drawn as asked."""
    file = wanted.output and TableFile(wanted.output, *flows.inputs, marks=_FIRST_COLUMNS)
    curves = wanted.plot and FigureFile(wanted.plot, flows.inputs)
    ratios = wanted.ratio_diagram and FigureFile(wanted.ratio_diagram, flows.inputs)
    if curves and ratios and curves.path.resolve() == ratios.path.resolve():
        raise InputError(f"{curves.path} is named for both figures.", "Give each its own file.")
    records = flows.read(wanted.output, wanted.plot, wanted.ratio_diagram)
    at_site = with_thresholds(at_site, flows, records)
    if curves:
        check_panel_count(curves, records.maxima["id"].nunique())
    periods = periods_for(records, return_periods)
    floods = floods_at_gauges(records, periods, at_site, statistics=True)
    table = _laid_out(floods.assign(level=float(wanted.level)), records, periods)
    _warn_of_failures(table)
    if file:
        file.write(table)
    if curves and _has_content(curves, records.maxima):
        write_curves(curves, frequency_panels(table, records, periods, at_site))
    if ratios and _has_content(ratios, plotted := with_ratios(table, at_site)):
        draw_ratios(ratios, plotted)
    return table


def with_thresholds(at_site: AtSiteOptions, flows: FlowInput, records: Flows) -> AtSiteOptions:
    """The options with each gauge's thresholds, if a table of them came with the flows."""
    if flows.thresholds is None or not isinstance(at_site.method, Bulletin17COptions):
        return at_site
    source = flows.thresholds
    table = source if isinstance(source, pd.DataFrame) else flows.options.table_path(source)
    thresholds = read_thresholds(table, records)
    return replace(at_site, method=replace(at_site.method, thresholds=thresholds))


def floods_at_gauges(
    flows: Flows,
    periods: Sequence[float],
    at_site: AtSiteOptions,
    *,
    statistics: bool = False,
    groups: pd.Series | None = None,
) -> pd.DataFrame:
    """A row for each of `flows.stations`, by id: `status`, `n_gauged`, the fit, and `Q2`, ...

    `status` is `ok`, or why the gauge has no floods. The record's statistics are there if asked
    for, or if screening needs them. They compare a gauge with those of its own label in `groups`.
    """
    stations = flows.stations.set_index("id")
    sound = only_stations(flows, stations.index[stations["status"] == OK])
    fitted = fit_gauges(sound.maxima, periods, at_site.method).assign(fit=at_site.fit)
    if len(fitted) and (statistics or at_site.screens):
        fitted = _screened(fitted, sound, at_site, groups)
    ready = adopt_quantiles(sound.quantiles, periods).drop(columns="n_years").assign(fit="given")
    filled = [part for part in (fitted, ready) if len(part)] or [fitted]
    table = pd.concat(filled).reindex(stations.index, columns=[*fitted.columns])
    status = table["status"].astype(object).fillna(_NO_YEARS)
    table["status"] = status.where(stations["status"] == OK, stations["status"])
    floods = [name for name in flood_columns(periods, BOUND_SUFFIXES) if name in table]
    table[floods] = table[floods].astype(float).where(table["status"] == OK)
    return table


def with_slight_evidence(
    floods: pd.DataFrame,
    flows: Flows,
    periods: Sequence[float],
    at_site: AtSiteOptions,
    shortest_years: int,
) -> pd.DataFrame:
    """The table of `floods_at_gauges`, with what is only fit to be weighted with a regional model.

    That is records too short for a curve, and ready quantiles that span only some of the periods.
    """
    floods, columns = floods.copy(), flood_columns(periods)
    sound = only_stations(flows, flows.stations["id"][flows.stations["status"] == OK])
    gauged = sound.maxima[~sound.maxima["historic"]].dropna(subset="flow_m3s")
    for station, record in gauged.groupby("id")["flow_m3s"]:
        if len(record) >= at_site.rules.min_years:
            continue
        if len(record) < shortest_years:
            floods.loc[station, "status"] = f"fewer than {shortest_years} years of record"
        elif record.min() <= 0 or record.nunique() == 1:
            floods.loc[station, "status"] = "a short record needs floods that differ, and no zero"
        else:
            floods.loc[station, columns] = lognormal_floods(record.to_numpy(float), periods)
            floods.loc[station, ["status", "n_gauged"]] = OK, len(record)
    ready = adopt_quantiles(sound.quantiles, periods, allow_gaps=True)
    floods.loc[ready.index, columns] = ready[columns]
    floods.loc[ready.index, "status"] = ready["status"]
    return floods


def _screened(
    fitted: pd.DataFrame, flows: Flows, at_site: AtSiteOptions, groups: pd.Series | None
) -> pd.DataFrame:
    statistics = record_statistics(
        flows.maxima,
        at_site.seed,
        groups=groups,
        areas_km2=flows.stations.set_index("id")["area_km2"],
        min_years=at_site.rules.min_years,
    )
    table = fitted.join(statistics.drop(columns="n_years"))
    judged = table[table["status"] == OK].rename(columns={"n_gauged": "n_years"})
    reasons = reasons_to_leave_out(judged, at_site.rules)
    return table.assign(status=reasons[reasons != ""].reindex(table.index).fillna(table["status"]))


def periods_for(flows: Flows, wanted: Sequence[float] | None) -> tuple[float, ...]:
    """The periods wanted; else those of the ready quantiles, or the defaults that they span."""
    if wanted is not None:
        return checked_periods(wanted)
    shares = flows.quantiles.notna().mean()
    ready = [float(period) for period in shares.index[shares >= 0.5]]
    if not ready:
        return DEFAULT_RETURN_PERIODS
    spanned = [period for period in DEFAULT_RETURN_PERIODS if ready[0] <= period <= ready[-1]]
    return checked_periods(spanned if spanned and len(flows.maxima) else ready)


def _laid_out(floods: pd.DataFrame, flows: Flows, periods: Sequence[float]) -> pd.DataFrame:
    """The columns in their documented order."""
    stations = flows.stations.set_index("id")
    years = flows.maxima.groupby("id").size().reindex(floods.index, fill_value=0).astype("Int64")
    table = floods.join(stations[["name", "flow_kind", "largest_m3s"]]).assign(
        n_years=years.mask(floods["fit"] == "given"),
        n_gauged=floods["n_gauged"].astype("Int64"),
        note=_notes(floods, stations["note"], flows.maxima),
    )
    last = [*_LABEL_COLUMNS, *flood_columns(periods, BOUND_SUFFIXES)]
    middle = [name for name in table if name not in (*_FIRST_COLUMNS, *last, "caution")]
    return table.rename_axis("id").reset_index().reindex(columns=[*_FIRST_COLUMNS, *middle, *last])


def _notes(floods: pd.DataFrame, of_reading: pd.Series, maxima: pd.DataFrame) -> list[str]:
    """What a user should know before trusting each gauge's floods."""
    notes = []
    greatest = maxima[maxima["historic"]].groupby("id")["flow_m3s"].max()
    bounded = set(maxima["id"][maxima["lower_m3s"].notna()])
    between = set(maxima["id"][(maxima["lower_m3s"] > 0) & (maxima["upper_m3s"] < math.inf)])
    for station, row in floods.astype(object).where(floods.notna(), None).to_dict("index").items():
        parts = [of_reading[station], row.get("caution")]
        if row["status"] == OK:
            for column, fault in _FAULT_OF_TEST.items():
                if row.get(column) is not None and row[column] < _SIGNIFICANCE:
                    parts.append(f"{fault} (p = {row[column]:.2g})")
        if station in between and row["fit"] != "bulletin17c":
            parts.append(
                worded("this fit takes one flow for an interval (<fit=bulletin17c> does not)")
            )
        elif station in bounded and row["fit"] not in ("bayes", "bulletin17c"):
            parts.append(
                "this fit takes a bound for the flood "
                + worded("(<fit=bulletin17c> and <fit=bayes> do not)")
            )
        if row["fit"] not in ("bulletin17", "bulletin17c") and station in greatest:
            parts.append(
                f"historic peaks of up to {greatest[station]:,.5g} m³/s are not in this fit "
                + worded("(<fit=bulletin17c> uses them)")
            )
        elif count := row.get("n_historic_unused"):
            unless = (
                worded(" without a threshold in <thresholds>")
                if row["fit"] == "bulletin17c"
                else ""
            )
            parts.append(f"historic peaks ({count}) were too ordinary to use{unless}")
        notes.append("; ".join(filter(None, parts)))
    return notes


def _warn_of_failures(table: pd.DataFrame) -> None:
    failed = table[table["status"] != OK]
    if len(failed):
        first = f"{failed['id'].iloc[0]}: {failed['status'].iloc[0]}"
        warn(
            f"No floods for {first}."
            if len(failed) == 1
            else f"{len(failed):,} of {len(table):,} gauges have no floods; each one's status "
            f"says why. The first is {first}."
        )


def _has_content(file: FigureFile, rows: pd.DataFrame) -> bool:
    if rows.empty:
        warn(f"{file.path} was not drawn: no gauge has enough annual maxima.")
    return not rows.empty
