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
from ungauged.arrays import Floats
from ungauged.columns import counted
from ungauged.errors import InputError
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
_HEADROOM = 2.0
"""An interval is cut off at this multiple of the highest flow, lest it flatten the curve."""


@dataclass(frozen=True)
class Trace:
    """Flows against return periods in years."""

    name: str
    periods: Floats
    flows: Floats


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
        figure = Figure(figsize=(7.5 * columns, 5.2 * rows))
        for place, panel in enumerate(panels, start=1):
            _draw(figure.add_subplot(rows, columns, place), panel)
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
    caption = textwrap.fill(panel.caption, 92)
    axes.set_title(label(panel.title), loc="left", weight="bold", pad=19 + 11 * caption.count("\n"))
    axes.annotate(caption, (0, 1), (0, 5), "axes fraction", "offset points", va="bottom", size=9)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right" if _is_flat(panel, axes.get_ylim()[1]) else "upper left")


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
