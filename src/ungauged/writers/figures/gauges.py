"""What the figures of gauges show, worked out from their fits."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ungauged.arrays import Floats
from ungauged.columns import BOUND_SUFFIXES, OK, counted, flood_columns
from ungauged.errors import UngaugedWarning
from ungauged.frequency.at_site import fit_gauges
from ungauged.frequency.bulletin17c import Bulletin17COptions
from ungauged.frequency.distributions import DISTRIBUTIONS
from ungauged.frequency.lmoments import LMoments
from ungauged.frequency.options import FIT_TITLES, AtSiteOptions, FitOptions
from ungauged.frequency.return_periods import gringorten_periods, reduced_variate
from ungauged.readers.flows.annual_maxima import Flows
from ungauged.writers.figures.file import FigureFile
from ungauged.writers.figures.frequency import History, Panel, Trace, rounded, write_ratio_diagram

_FLOWS = {"peak": "Annual peak flow", "daily": "Annual maximum daily mean flow"}
_INTERVALS = {"lmoments": "bootstrap", "bayes": "credible"}


def curve_periods(periods: Sequence[float], longest: float = 0) -> tuple[float, ...]:
    """`periods`, and enough others from 1.01 years up to draw a smooth curve through them.

    The others are evenly spaced in Gumbel's reduced variate y, with T = 1 / (1 − exp(−exp(−y))).
    """
    variates = np.arange(reduced_variate(1.01), reduced_variate(max(*periods, longest, 2)), 0.15)
    between = -1 / np.expm1(-np.exp(-variates))
    # Columns are named to six figures, so no two periods may share those.
    named = {f"{period:g}": float(period) for period in (*between.round(3), *periods)}
    return tuple(sorted(named.values()))


def frequency_panels(
    table: pd.DataFrame, flows: Flows, periods: Sequence[float], at_site: AtSiteOptions
) -> list[Panel]:
    """A panel for each gauge of `fit_frequency`'s table that has annual maxima."""
    records = dict(list(flows.maxima.groupby("id")))
    gauges = [gauge for gauge in table.to_dict("records") if gauge["id"] in records]
    histories = [_history(gauge, records[gauge["id"]], at_site) for gauge in gauges]
    points = [
        _history_points(history) if history else _points(gauge, records[gauge["id"]])
        for gauge, history in zip(gauges, histories, strict=True)
    ]
    longest = [max(*periods, *(t for kind in kinds for t in kind.periods), 2) for kinds in points]
    dense = curve_periods(periods, min(1.2 * max(longest), 1e6))
    curves = _refitted(table, flows.maxima, dense, at_site)
    panels = []
    for gauge, history, drawn, end in zip(gauges, histories, points, longest, strict=True):
        panel = replace(_record_panel(gauge, records[gauge["id"]], drawn), history=history)
        if gauge["status"] == OK:
            # A curve that falls to nothing by 2 years has floods only at the periods asked for.
            curve, known = (
                (curves[gauge["id"]], dense) if gauge["id"] in curves else (gauge, periods)
            )
            panel = _with_curve(panel, gauge, curve, [t for t in known if t <= 1.2 * end])
        panels.append(_with_historic_level(panel, records[gauge["id"]], end))
    return panels


def with_ratios(table: pd.DataFrame, at_site: AtSiteOptions) -> pd.DataFrame:
    """The gauges whose records are long enough for the ratio diagram."""
    gauges = table.set_index("id").reindex(columns=["t3", "t4", "n_gauged"]).astype(float).dropna()
    return gauges[gauges["n_gauged"] >= at_site.rules.min_years]


def draw_ratios(file: FigureFile, gauges: pd.DataFrame) -> None:
    """The diagram, with every distribution whose t₄ follows from the t₃ of flows."""
    loci: dict[str, tuple[Floats, Floats]] = {}
    for distribution in sorted(DISTRIBUTIONS.values(), key=lambda family: not family.has_shape):
        if not distribution.logarithmic:
            fixed_t3 = distribution.form.t3(np.zeros(1))
            t3 = np.linspace(-0.9, 0.95, 186) if distribution.has_shape else fixed_t3
            t4 = distribution.t4(t3)
            ones = np.ones(len(t3))
            is_possible = np.isfinite(distribution.fit(LMoments(ones, ones, t3, t4))[0])
            loci[distribution.title] = t3[is_possible], t4[is_possible]
    write_ratio_diagram(file, gauges, loci)


def _refitted(
    table: pd.DataFrame, maxima: pd.DataFrame, periods: Sequence[float], at_site: AtSiteOptions
) -> dict[str, dict[str, float]]:
    """The same fits, with the same random draws, at other periods."""
    curves: dict[str, dict[str, float]] = {}
    for name, gauges in table[table["status"] == OK].groupby("distribution"):
        method = at_site.method
        if isinstance(method, FitOptions):
            method = replace(method, distribution=name, p_value=False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UngaugedWarning)  # The first fit gave them.
            warnings.simplefilter("ignore", pd.errors.PerformanceWarning)
            fitted = fit_gauges(maxima[maxima["id"].isin(gauges["id"])], periods, method)
        curves |= fitted[fitted["status"] == OK].to_dict("index")
    return curves


def _history(gauge: dict[str, Any], maxima: pd.DataFrame, at_site: AtSiteOptions) -> History | None:
    """For a gauge that Bulletin 17C fitted. A flood of less than some flow has no position."""
    if gauge["status"] != OK or not isinstance(at_site.method, Bulletin17COptions):
        return None
    record = at_site.method.record(gauge["id"], maxima)
    is_placed = record.listed & ~record.censored
    periods = np.full(len(record.years), np.nan)
    periods[is_placed] = gringorten_periods(record.flows[is_placed], record.upper[record.censored])
    return History(record, periods, gauge["low_threshold_m3s"])


def _history_points(history: History) -> list[Trace]:
    record = history.record
    positions = "Hirsch-Stedinger" if record.censored.any() else "Gringorten"
    names = [f"annual maxima ({positions})", "historic peaks", "low outliers"]
    if zeros := int(np.sum(record.upper == 0)):
        names[2] += f", with {counted(zeros, 'zero')} not drawn"
    return [
        Trace(name, history.periods[kind], record.flows[kind])
        for name, kind in zip(names, history.kinds(), strict=True)
    ]


def _points(gauge: dict[str, Any], record: pd.DataFrame) -> list[Trace]:
    """The gauged years, the historic peaks that the fit weighed, and its low outliers."""
    flows = record["flow_m3s"][~record["historic"]].to_numpy(float)
    thresholds = np.empty(0)
    span_years = 1
    gauged_years = len(flows)
    if pd.notna(gauge.get("historic_years")):
        historic_peaks = record["flow_m3s"][record["historic"]].nlargest(gauge["n_historic"])
        flows = np.append(flows, historic_peaks)
        span_years = gauge["historic_years"]
        great = historic_peaks.min() if len(historic_peaks) else gauge["high_threshold_m3s"]
        thresholds = np.full(int(span_years) - len(flows), great)
    periods = gringorten_periods(flows, thresholds)
    historic = np.arange(len(flows)) >= gauged_years
    low = flows < gauge.get("low_threshold_m3s", 0)
    ordinary = ~historic & ~low
    return [
        Trace("annual maxima (Gringorten)", periods[ordinary], flows[ordinary]),
        Trace(f"historic peaks, in {span_years} years", periods[historic], flows[historic]),
        Trace("low outliers and zeros", periods[low], flows[low]),
    ]


def _record_panel(gauge: dict[str, Any], record: pd.DataFrame, points: list[Trace]) -> Panel:
    years = record["year"][~record["historic"]]
    caption = counted(len(years), "gauged year")
    if len(years):
        caption += f", {years.min():.0f} to {years.max():.0f}"
    if gauge["status"] != OK:
        caption += f". No curve: {gauge['status']}"
    return Panel(
        title=f"{gauge['id']}  {gauge['name']}",
        caption="; ".join(filter(None, [caption, gauge["note"]])),
        flow_label=f"{_FLOWS.get(gauge['flow_kind'], 'Annual maximum flow')} (m³/s)",
        points=points,
    )


def _with_curve(
    panel: Panel, gauge: dict[str, Any], curve: dict[str, float], periods: Sequence[float]
) -> Panel:
    def trace(name: str, suffix: str) -> Trace:
        flows = [curve[column] for column in flood_columns(periods, [suffix])]
        return Trace(name, np.array(periods), np.array(flows))

    # The legend quotes the rarest flood, whose upper limit may lie above the plot.
    rarest = [name for name in gauge if name.endswith("_HI")][-1].removesuffix("_HI")
    flow, low, high = (rounded(gauge[rarest + suffix]) for suffix in BOUND_SUFFIXES)
    title = DISTRIBUTIONS[gauge["distribution"]].title
    line = f"{title}, {FIT_TITLES[gauge['fit']]}: {rarest} = {flow}"
    kind = _INTERVALS.get(gauge["fit"], "confidence")
    band = f"{gauge['level']:g}% {kind} interval: {low} to {high}"
    return replace(
        panel, lines=[trace(line, "")], interval=(trace(band, "_LO"), trace(band, "_HI"))
    )


def _with_historic_level(panel: Panel, record: pd.DataFrame, end: float) -> Panel:
    """A historic peak that was not weighed has no return period, so the largest is a level."""
    old = record[record["historic"]]
    if old.empty or len(panel.points[1].flows):
        return panel
    year, flow = old.nlargest(1, "flow_m3s")[["year", "flow_m3s"]].iloc[0]
    name = f"largest historic peak ({year:.0f}), not in the fit"
    return replace(panel, level=Trace(name, np.array([1.01, end]), np.array([flow, flow])))
