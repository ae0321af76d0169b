"""The L-moment ratio diagram."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ungauged.arrays import Floats
from ungauged.writers.figure_file import FigureFile, label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 15


def write_ratio_diagram(
    file: FigureFile, gauges: pd.DataFrame, loci: Mapping[str, tuple[Floats, Floats]]
) -> None:
    """Plot the `t3` and `t4` of gauges, which also have `n_gauged` and are indexed by id.

    `loci` holds the t3 and t4 of each distribution: a curve, or one point if it has no shape.
    """
    file.write(_page(gauges, loci))


def _page(gauges: pd.DataFrame, loci: Mapping[str, tuple[Floats, Floats]]) -> Iterator["Figure"]:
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
    name = f"{len(gauges):,} gauge{'s' * (len(gauges) != 1)}"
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
