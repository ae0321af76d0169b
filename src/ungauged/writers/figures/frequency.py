"""Frequency and growth curves on Gumbel paper, and the L-moment ratio diagram."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ungauged import progress
from ungauged.arrays import Bools, Floats
from ungauged.columns import counted
from ungauged.errors import InputError
from ungauged.frequency.flow_intervals import IntervalRecord
from ungauged.writers.figures.file import FigureFile, label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 12
_MOST_NAMED = 15
"""The ratio diagram names its gauges if there are no more than this."""
_TICKS = (1.01, 1.25, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000, 100_000, 1_000_000)
_MARKERS: tuple[dict[str, Any], ...] = (
    {"marker": "o", "color": "black", "markersize": 3.5},
    {"marker": "^", "color": "tab:red", "markersize": 6},
    {"marker": "o", "color": "0.4", "markerfacecolor": "white", "markersize": 4},
)
_LINES = (("tab:blue", "-"), ("tab:orange", "--"), ("tab:green", "-."), ("tab:red", ":"))
_PERCEPTION: dict[str, Any] = {"color": "tab:orange", "linestyle": "--", "linewidth": 0.9}
_LOW_THRESHOLD: dict[str, Any] = {"color": "0.3", "linestyle": ":", "linewidth": 1.1}
_HEADROOM = 2.0
"""An interval is cut off at this multiple of the highest flow, lest it flatten the curve."""


@dataclass(frozen=True)
class Trace:
    """Flows against return periods in years."""

    name: str
    periods: Floats
    flows: Floats


@dataclass(frozen=True)
class History:
    """What Bulletin 17C knows of a gauge's years. It is drawn on the curve and by year."""

    record: IntervalRecord
    periods: Floats
    """Each year's plotting position, in years; NaN where it has no flood."""
    low_threshold: float

    def kinds(self) -> tuple[Bools, Bools, Bools]:
        """The years with an ordinary flood, a historic one and a low outlier. A zero has no log."""
        record = self.record
        is_low = record.upper < self.low_threshold
        flowing = record.lower > 0
        kept = flowing & ~is_low
        return kept & record.gauged, kept & ~record.gauged, flowing & is_low


@dataclass(frozen=True)
class Panel:
    """One pair of axes."""

    title: str
    caption: str
    flow_label: str
    lines: Sequence[Trace] = ()
    interval: tuple[Trace, Trace] | None = None
    points: Sequence[Trace] = ()
    """Up to three kinds: ordinary, historic, and those that the fit did not use as they are."""
    level: Trace | None = None
    """A flow that has no return period."""
    background: Sequence[Trace] = ()
    """Faint lines, which share one entry in the legend."""
    top: float | None = None
    """The end of the flow axis, for panels that are to be compared."""
    history: History | None = None
    """With it, the flow axis is logarithmic."""


def check_panel_count(file: FigureFile, panels: int) -> None:
    """Refuse more panels than one picture can show."""
    if panels > _MOST_PANELS and not file.has_pages:
        raise InputError(
            f"{file.path} can show {_MOST_PANELS} plots, and there are {panels:,}.",
            "End its name with .pdf to get a page for each.",
        )


def write_curves(file: FigureFile, panels: Sequence[Panel]) -> None:
    """A page for each panel in a PDF; otherwise all of them side by side."""
    check_panel_count(file, len(panels))
    file.write(_pages([[panel] for panel in panels] if file.has_pages else [panels]))


def write_ratio_diagram(
    file: FigureFile, gauges: pd.DataFrame, loci: Mapping[str, tuple[Floats, Floats]]
) -> None:
    """Plot the `t3` and `t4` of gauges, which also have `n_gauged` and are indexed by id.

    `loci` holds the t3 and t4 of each distribution: a curve, or one point if it has no shape.
    """
    file.write(_ratio_page(gauges, loci))


def _pages(pages: Sequence[Sequence[Panel]]) -> Iterator["Figure"]:
    from matplotlib.figure import Figure

    for panels in progress.track(pages, "Drawing", len(pages)):
        columns = min(math.ceil(math.sqrt(len(panels))), 3)
        rows = math.ceil(len(panels) / columns)
        height = 7.6 if any(panel.history for panel in panels) else 5.2
        figure = Figure(figsize=(7.5 * columns, height * rows))
        grid = figure.add_gridspec(rows, columns)
        for number, panel in enumerate(panels):
            place = grid[number]
            if panel.history:
                halves = place.subgridspec(2, 1, height_ratios=(5, 2))
                _draw(figure.add_subplot(halves[0]), panel)
                _draw_years(figure.add_subplot(halves[1]), panel.history)
            else:
                _draw(figure.add_subplot(place), panel)
        yield figure


def _gumbel_variate(periods: Any) -> Floats:
    """Gumbel's reduced variate y = −ln(−ln(1 − 1/T)), for return periods T in years."""
    return -np.log(-np.log1p(-1 / np.asarray(periods, float)))


def _draw(axes: Any, panel: Panel) -> None:
    for index, trace in enumerate(panel.background):
        name = None if index else trace.name
        axes.plot(
            _gumbel_variate(trace.periods), trace.flows, color="0.75", linewidth=0.6, label=name
        )
    for index, trace in enumerate(panel.lines):
        colour, dashes = _LINES[index] if index < len(_LINES) else ("black", "-")
        axes.plot(
            _gumbel_variate(trace.periods), trace.flows, dashes, color=colour, label=trace.name
        )
    if panel.interval:
        low, high = panel.interval
        axes.fill_between(
            _gumbel_variate(low.periods),
            low.flows,
            high.flows,
            alpha=0.18,
            linewidth=0,
            label=low.name,
        )
    for trace, style in zip(panel.points, _MARKERS, strict=False):
        if len(trace.flows):
            axes.plot(_gumbel_variate(trace.periods), trace.flows, ls="", label=trace.name, **style)
    if level := panel.level:
        axes.axhline(level.flows[0], xmin=0.55, color="tab:red", linestyle=":", label=level.name)
    _scale(axes, panel)
    if panel.history:
        _draw_history(axes, panel, panel.history)
    caption = textwrap.fill(panel.caption, 92)
    axes.set_title(label(panel.title), loc="left", weight="bold", pad=19 + 11 * caption.count("\n"))
    axes.annotate(caption, (0, 1), (0, 5), "axes fraction", "offset points", va="bottom", size=9)
    if axes.get_legend_handles_labels()[0]:
        is_high = panel.history or _is_flat(panel, axes.get_ylim()[1])
        axes.legend(loc="lower right" if is_high else "upper left")


def _draw_history(axes: Any, panel: Panel, history: History) -> None:
    """Flow intervals and thresholds, on a logarithmic axis that spans them all."""
    record = history.record
    thresholds = sorted({threshold.flow_m3s for threshold in record.thresholds()})
    curve = [flow for line in panel.lines for flow in line.flows[line.periods >= 2]]
    _log_axis(
        axes, np.concatenate([record.lower, record.upper, thresholds, curve]), _HEADROOM, 1000
    )
    _draw_intervals(axes, _gumbel_variate(history.periods), record)
    for index, flow in enumerate(thresholds):
        name = None if index else "perception threshold" + "s" * (len(thresholds) > 1)
        axes.axhline(flow, label=name, **_PERCEPTION)
    if history.low_threshold:
        name = f"low-outlier threshold, {rounded(history.low_threshold)}"
        axes.axhline(history.low_threshold, label=name, **_LOW_THRESHOLD)


def _draw_years(axes: Any, history: History) -> None:
    """The floods by year. Shading reaches up to each perception threshold."""
    from matplotlib.ticker import MaxNLocator

    record = history.record
    _log_axis(axes, np.concatenate([record.lower, record.upper, record.threshold]), 1.5, 20)
    for index, (first, last, flow) in enumerate(record.thresholds()):
        name = None if index else "below a perception threshold"
        span = [first - 0.5, last + 0.5]
        axes.fill_between(
            span, axes.get_ylim()[0], flow, color="tab:orange", alpha=0.25, lw=0, label=name
        )
        axes.plot(span, [flow, flow], color="tab:orange", linewidth=1)
    for kind, style in zip(history.kinds(), _MARKERS, strict=True):
        axes.plot(record.years[kind], record.flows[kind], ls="", **style)
    if len(dry := record.years[record.upper == 0]):
        floor = np.full(len(dry), axes.get_ylim()[0])
        axes.plot(dry, floor, "x", color="0.4", markersize=4, clip_on=False, label="zero flow")
    if history.low_threshold:
        axes.axhline(history.low_threshold, **_LOW_THRESHOLD)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0)
    _draw_intervals(axes, record.years, record)
    axes.set(xlabel="Year", ylabel="m³/s")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def _draw_intervals(axes: Any, places: Any, record: IntervalRecord) -> None:
    """A bar for each flood that is known by an interval. An open end runs off the plot."""
    bounded = record.listed & (record.lower < record.upper) & ~np.isnan(places)
    if bounded.any():
        ends = np.clip([record.lower[bounded], record.upper[bounded]], *axes.get_ylim())
        axes.vlines(places[bounded], *ends, color="tab:purple", lw=1.3, label="flow intervals")


def _log_axis(axes: Any, flows: Floats, headroom: float, fine_span: float) -> None:
    """Ticks stand at 2 and 5 too, if the greatest flow is under `fine_span` times the least."""
    from matplotlib.ticker import LogLocator

    shown = flows[(flows > 0) & np.isfinite(flows)]
    axes.set_ylim(shown.min() / 1.5, shown.max() * headroom)
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(
        LogLocator(subs=(1, 2, 5) if shown.max() < fine_span * shown.min() else (1,))
    )
    axes.yaxis.set_major_formatter("{x:,.7g}")
    axes.yaxis.set_minor_formatter("")


def rounded(flow: float) -> str:
    """A flow for a legend."""
    return f"{flow:,.0f}" if flow >= 100 else f"{flow:.3g}"


def _is_flat(panel: Panel, top: float) -> bool:
    """Whether even the common floods lie near the top of the plot, where the legend would go."""
    drawn = [*panel.lines, *panel.points]
    return any(np.any(trace.flows[trace.periods <= 5] > 0.72 * top) for trace in drawn)


def _scale(axes: Any, panel: Panel) -> None:
    drawn = [*panel.lines, *panel.points, *filter(None, [panel.level])]
    periods = np.concatenate([[1.25, 100], *(trace.periods for trace in drawn)])
    left, right = _gumbel_variate([periods.min(), periods.max()])
    axes.set_xticks(_gumbel_variate(_TICKS), [f"{tick:,.7g}" for tick in _TICKS])
    highest = np.nanmax(np.concatenate([[0], *(trace.flows for trace in drawn)])) or 1
    axes.set(
        xlim=(left - 0.15, right + 0.15),
        ylim=(0, panel.top or np.clip(axes.get_ylim()[1], 1.05 * highest, _HEADROOM * highest)),
        xlabel="Return period (years), on a Gumbel scale",
        ylabel=panel.flow_label,
    )
    axes.yaxis.set_major_formatter("{x:,.7g}")


def _ratio_page(
    gauges: pd.DataFrame, loci: Mapping[str, tuple[Floats, Floats]]
) -> Iterator["Figure"]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 5.6))
    axes = figure.add_subplot(xlabel="L-skewness, t₃", ylabel="L-kurtosis, t₄")
    axes.set_title("L-moment ratios of the annual maxima", loc="left", weight="bold")
    _draw_gauges(axes, gauges)
    dashes, markers = cycle(["-", "--", "-."]), cycle("s^D")
    for name, (t3, t4) in loci.items():
        if len(t3) > 1:
            axes.plot(t3, t4, next(dashes), linewidth=1.3, label=name)
        else:
            axes.plot(t3, t4, next(markers), color="black", markerfacecolor="white", label=name)
    for limit, name, usual in (
        (axes.set_xlim, "t3", (-0.1, 0.55)),
        (axes.set_ylim, "t4", (0, 0.4)),
    ):
        values = np.append(gauges[name], usual)
        limit(values.min() - 0.04, values.max() + 0.04)
    figure.legend(loc="outside right upper", frameon=False)
    yield figure


def _draw_gauges(axes: Any, gauges: pd.DataFrame) -> None:
    few = len(gauges) <= _MOST_NAMED
    name = counted(len(gauges), "gauge")
    axes.scatter(
        gauges["t3"],
        gauges["t4"],
        24 if few else 9,
        "0.3",
        lw=0,
        alpha=0.9 if few else 0.45,
        label=name,
    )
    if few:
        for station, t3, t4 in gauges[["t3", "t4"]].itertuples():
            axes.annotate(
                label(station),
                (t3, t4),
                (4, 3),
                textcoords="offset points",
                size=8,
                in_layout=False,
            )
    if len(gauges) > 1:
        mean = np.average(gauges[["t3", "t4"]], axis=0, weights=gauges["n_gauged"])
        axes.plot(*mean, "P", color="black", ms=11, mec="white", zorder=5, label="weighted mean")
