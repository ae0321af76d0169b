"""Flow-duration-frequency curves at gauges."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from ungauged import progress
from ungauged.api.gauges import Flows, FlowSource
from ungauged.columns import OK, flood_columns
from ungauged.errors import InputError, UngaugedWarning, warn
from ungauged.frequency.durations import (
    Curves,
    PeakRules,
    anomalies,
    checked_durations,
    fit_curves,
    volumes_mcm,
)
from ungauged.frequency.return_periods import DEFAULT_RETURN_PERIODS, checked_periods
from ungauged.readers.tables.table import shortlist
from ungauged.workflows.at_site import as_sources, read_gauges
from ungauged.workflows.gauge_options import Choices, ReadingOptions, settle
from ungauged.writers.figures.durations import draw_durations
from ungauged.writers.figures.file import FigureFile
from ungauged.writers.tables import TableFile

_FIT_COLUMNS = ["n_years", "n_peaks", "threshold_m3s", "threshold_rank", "tail", "alpha_m3s"]
_FIT_COLUMNS += ["beta_m3s", "gamma_m3s_per_day", "exponent"]
_ANOMALY_COLUMNS = ["first_year", "last_year", "anomaly_percent"]


def duration_curves(
    flows: FlowSource | Sequence[FlowSource],
    *,
    durations: Sequence[float] | None = None,
    return_periods: Sequence[float] | None = None,
    recession_days: int = 7,
    fall_to: float = 0.7,
    min_years: int = 10,
    anomalies: bool = False,
    output: str | os.PathLike[str] | None = None,
    plot: str | os.PathLike[str] | None = None,
    **reading: Unpack[ReadingOptions],
) -> pd.DataFrame:
    """Mean flows (`Q2`, m³/s) and volumes (`V2`, 10⁶ m³) of floods: a row a gauge and duration.

    Args:
        flows: Daily flows, as for `read_flows`, whose keywords are `reading`.
        durations: In days. One day is always included.
        return_periods: In years; 2 to 100 by default.
        recession_days: Peaks lie at least this plus the duration apart.
        fall_to: Between two peaks the flow falls to this share of the smaller.
        min_years: The shortest record to fit.
        anomalies: Give instead the anomaly of the 1-day peaks in each span of five years.
        output: A .csv or .json file to write as well.
        plot: A .png, .svg or .pdf file to draw in.
    """
    sources, choices = as_sources(flows), reading_choices(reading, min_years)
    rules = PeakRules(checked_durations(durations), recession_days, fall_to, min_years)
    periods = checked_periods(DEFAULT_RETURN_PERIODS if return_periods is None else return_periods)
    columns = _ANOMALY_COLUMNS if anomalies else ["duration_days", *_FIT_COLUMNS]
    marks = ("id", "status", columns[0])
    file = None if output is None else TableFile(Path(output), *sources, marks=marks)
    figure = None if plot is None else FigureFile(Path(plot), sources)
    records = read_days(sources, choices, output, plot)
    curves, reasons = curves_at_gauges(records, rules)
    parts = {gauge: pd.DataFrame({"status": [reason]}) for gauge, reason in reasons.items()}
    for gauge, daily in _series(records).items():
        if gauge in curves:
            own = curves[gauge]
            parts[gauge] = _anomaly_rows(daily, own) if anomalies else _curve_rows(own, periods)
    table = pd.concat([parts[gauge].assign(id=gauge) for gauge in records.stations["id"]])
    table = table.reindex(columns=list(dict.fromkeys(["id", "status", *columns, *table])))
    if figure:
        observed = {gauge: own.empirical(periods) for gauge, own in curves.items()}
        draw_durations(figure, table.assign(position=table.index), periods, observed)
    table = table.reset_index(drop=True)
    _warn_of_doubts(table)
    if file:
        file.write(table)
    return table


def reading_choices(reading: ReadingOptions, min_years: int) -> Choices:
    """Check the keywords. Those that concern annual maxima would be ignored, so are refused."""
    if unused := reading.keys() - (ReadingOptions.__annotations__.keys() - {"to_peak"}):
        raise TypeError(f"'{min(unused)}' is not a keyword of duration curves.")
    return replace(settle({"min_years": min_years}), reading=dict(reading))


def read_days(
    sources: Sequence[FlowSource], choices: Choices, *outputs: str | os.PathLike[str] | None
) -> Flows:
    """Read the flows. Part years count here, so the warning that they are lost would be untrue."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The largest flow of .* is in a year", UngaugedWarning)
        return read_gauges(sources, choices, *outputs)


def curves_at_gauges(records: Flows, rules: PeakRules) -> tuple[dict[str, Curves], dict[str, str]]:
    """The curves of the gauges that have sound daily flows, and why the others have none."""
    if not (series := _series(records)):
        raise InputError(
            "Duration curves need daily flows, and these files hold none. "
            "Give a table of dates and flows, with no year column."
        )
    curves, reasons = {}, {}
    stations = records.stations[["id", "status"]].to_numpy().tolist()
    for gauge, status in progress.track(stations, "Fitting curves", len(stations)):
        if status == OK and gauge in series:
            curves[gauge] = fit_curves(series[gauge], rules)
        else:
            reasons[gauge] = "it has no daily flows" if status == OK else status
    return curves, reasons


def _series(records: Flows) -> dict[str, pd.Series]:
    groups = records.series.dropna(subset="flow_m3s").groupby("id", observed=True)
    return {str(gauge): rows.set_index("date")["flow_m3s"] for gauge, rows in groups}


def _curve_rows(curves: Curves, periods: Sequence[float]) -> pd.DataFrame:
    rows = []
    for days, sample in curves.samples.items():
        row = {"status": sample.status, "duration_days": days}
        row |= {"n_years": round(sample.years, 1), "n_peaks": len(sample.peaks)}
        if tail := sample.tail:
            row |= {"threshold_m3s": tail.threshold_m3s, "threshold_rank": tail.rank}
            row |= {"tail": tail.shape_class, "beta_m3s": tail.beta_m3s, **curves.parameters()}
        rows.append(row)
    flows = pd.DataFrame(curves.flows(periods), columns=flood_columns(periods))
    return with_volumes(pd.DataFrame(rows).assign(flow_kind="daily").join(flows), list(flows))


def with_volumes(table: pd.DataFrame, floods: Sequence[str]) -> pd.DataFrame:
    """Add `V100` for `Q100`, and so on."""
    days = table["duration_days"].to_numpy(float)
    volumes = {f"V{q[1:]}": volumes_mcm(table[q].to_numpy(float), days) for q in floods}
    return table.assign(**volumes)


def _anomaly_rows(daily: pd.Series, curves: Curves) -> pd.DataFrame:
    sample = curves.samples[1]
    if sample.status != OK or (rows := anomalies(daily, sample)).empty:
        return pd.DataFrame({"status": [sample.status.replace(OK, "too short a record")]})
    gaps = rows["anomaly_percent"].isna()
    return rows.assign(status=np.where(gaps, "too few days or peaks in these years", OK))


def _warn_of_doubts(table: pd.DataFrame) -> None:
    if len(failed := table["id"][table["status"] != OK].unique()):
        warn(f"Some rows of {shortlist(failed)} have no answer; the status column says why.")
    if "tail" in table and len(heavy := table["id"][table["tail"] == "heavy"].unique()):
        warn(
            f"At some durations the tail of {shortlist(heavy)} is heavier than exponential, so "
            "rare floods may be too low. See the tail column."
        )
