"""Flood frequency at gauges."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Unpack

import pandas as pd

from ungauged.api.gauges import Flows, FlowSource
from ungauged.columns import BOUND_SUFFIXES, OK, flood_columns
from ungauged.errors import InputError, warn
from ungauged.workflows.at_site import as_sources, floods_at_gauges, periods_for, read_gauges
from ungauged.workflows.gauge_options import GaugeOptions, settle
from ungauged.writers.figures import gauges
from ungauged.writers.figures.file import FigureFile
from ungauged.writers.figures.frequency import check_room, write_curves
from ungauged.writers.tables import TableFile

_FIRST = ("id", "status", "n_years", "largest_m3s", "QMED", "distribution")
_LABELS = ("name", "flow_kind", "fit", "level", "note")
_DOUBTFUL_P = 0.05
_DOUBTS = {
    "mk_p": "the record has a trend",
    "snht_p_shuffled": "the record has a break",
    "A2_p": "the distribution fits poorly",
}


def fit_frequency(
    flows: FlowSource | Sequence[FlowSource],
    *,
    return_periods: Sequence[float] | None = None,
    level: float = 90,
    output: str | PathLike[str] | None = None,
    plot: str | PathLike[str] | None = None,
    ratio_diagram: str | PathLike[str] | None = None,
    **options: Unpack[GaugeOptions],
) -> pd.DataFrame:
    """Fit a frequency curve to each gauge's annual maxima.

    Args:
        flows: Files, folders or frames of flows, or what `read_flows` gave.
        return_periods: In years. By default 2 to 100.
        level: The intervals' coverage, in percent.
        output: A .csv or .json file to write the table to as well.
        plot: A .png, .svg or .pdf file for the frequency curves.
        ratio_diagram: Such a file for the L-moment ratio diagram.

    Keyword Args:
        distribution: `glo` (the default), `gev`, `gumbel`, `gpa`, `ln3`, `pe3`, `lp3`, `weibull`,
            `normal`, `exponential`, or `best` to choose for each gauge.
        candidates, criterion: What `best` chooses from (all ten), and by what:
            `anderson-darling` (the default) or `cramer-von-mises`.
        fit: `lmoments` (the default), `bayes` or `bulletin17`.
        regional_skew, regional_skew_mse, historic_period: For `bulletin17`.
        min_years: Shorter records are not fitted. The default is 10.
        significance, worst_share: Leave out gauges with a trend, a break or a poor fit, by
            p-value or by rank.
        max_runoff_z, max_discordancy: Leave out gauges that are unlike the others.
        seed: Settles every simulation.
        units, flow_column, ...: As for `read_flows`.

    Returns:
        A row a gauge: `id`, `status`, `n_years`, `largest_m3s`, `QMED`, `distribution`, test
        statistics, then `Q2`, `Q2_LO`, `Q2_HI`, ... in m³/s. `status` is `ok` or the reason.
    """
    choices, sources = settle(options, level), as_sources(flows)
    file = None if output is None else TableFile(Path(output), *sources, marks=_FIRST)
    curves = None if plot is None else FigureFile(Path(plot), sources)
    ratios = None if ratio_diagram is None else FigureFile(Path(ratio_diagram), sources)
    if curves and ratios and curves.path.resolve() == ratios.path.resolve():
        raise InputError(f"{curves.path} is named for both figures. Give each its own file.")
    records = read_gauges(sources, choices, output, plot, ratio_diagram)
    if curves:
        check_room(curves, records.maxima["id"].nunique())
    periods = periods_for(records, return_periods)
    floods = floods_at_gauges(records, periods, choices, statistics=True)
    table = _laid_out(floods.assign(level=float(level)), records, periods)
    _warn_of_failures(table)
    if file:
        file.write(table)
    if curves and _has_content(curves, records.maxima):
        write_curves(curves, gauges.frequency_panels(table, records, periods, choices))
    if ratios and _has_content(ratios, plotted := gauges.with_ratios(table, choices)):
        gauges.draw_ratios(ratios, plotted)
    return table


def _laid_out(floods: pd.DataFrame, flows: Flows, periods: Sequence[float]) -> pd.DataFrame:
    """The columns in their documented order."""
    stations = flows.stations.set_index("id")
    years = flows.maxima.groupby("id").size().reindex(floods.index, fill_value=0).astype("Int64")
    table = floods.join(stations[["name", "flow_kind", "largest_m3s"]]).assign(
        n_years=years.mask(floods["fit"] == "given"),
        n_gauged=floods["n_gauged"].astype("Int64"),
        note=_notes(floods, stations["note"], flows.maxima[flows.maxima["historic"]]),
    )
    last = [*_LABELS, *flood_columns(periods, BOUND_SUFFIXES)]
    middle = [name for name in table if name not in (*_FIRST, *last, "caution")]
    return table.rename_axis("id").reset_index().reindex(columns=[*_FIRST, *middle, *last])


def _notes(floods: pd.DataFrame, of_reading: pd.Series, historic: pd.DataFrame) -> list[str]:
    """What a user should know before trusting each gauge's floods."""
    notes, greatest = [], historic.groupby("id")["flow_m3s"].max()
    for station, row in floods.astype(object).where(floods.notna(), None).to_dict("index").items():
        parts = [of_reading[station], row.get("caution")]
        if row["status"] == OK:
            for column, doubt in _DOUBTS.items():
                if row.get(column) is not None and row[column] < _DOUBTFUL_P:
                    parts.append(f"{doubt} (p = {row[column]:.2g})")
        if row["fit"] != "bulletin17" and station in greatest:
            parts.append(
                f"historic peaks of up to {greatest[station]:,.5g} m³/s are not in this fit "
                "(--fit bulletin17 uses them)"
            )
        elif count := row.get("n_historic_unused"):
            parts.append(f"historic peaks ({count}) were too ordinary to use")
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
