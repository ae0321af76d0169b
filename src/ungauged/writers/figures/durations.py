"""Figures of flow-duration-frequency curves and of anomalies."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from ungauged.arrays import Floats
from ungauged.columns import OK, quantile_name
from ungauged.errors import InputError
from ungauged.writers.figures.file import FigureFile, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANELS = 6


def draw_durations(
    file: FigureFile,
    table: pd.DataFrame,
    periods: Sequence[float] = (),
    observed: Mapping[str, Floats] | None = None,
) -> None:
    """A panel a site: its curves, with any `observed` flows as dots, or its anomalies."""
    sites = list(table[table["status"] == OK].groupby("id", sort=False))
    if not sites:
        raise InputError(f"No site has curves to draw in {file.path}: {table['status'].iloc[0]}.")
    if len(sites) > _PANELS and not file.has_pages:
        raise InputError(
            f"{file.path} can hold {_PANELS} sites, not {len(sites)}.", "End its name with .pdf."
        )

    def pages() -> Iterator["Figure"]:
        from matplotlib.figure import Figure

        for start in range(0, len(sites), _PANELS):
            shown = sites[start : start + _PANELS]
            across, down = min(len(shown), 2), (len(shown) + 1) // 2
            figure = Figure(figsize=(6 * across, 4.2 * down))
            for place, (site, rows) in enumerate(shown, 1):
                axes = figure.add_subplot(down, across, place)
                flags = rows["flags"].iloc[0] if "flags" in rows else ""
                axes.set_title(f"{label(site)}\n{flags.replace(';', ', ')}".strip(), wrap=True)
                if "anomaly_percent" in rows:
                    _anomalies(axes, rows)
                else:
                    _curves(axes, rows, periods, (observed or {}).get(str(site)))
            yield figure

    file.write(pages())


def _curves(
    axes: "Axes", rows: pd.DataFrame, periods: Sequence[float], dots: Floats | None
) -> None:
    from matplotlib import colormaps

    days = rows["duration_days"]
    for index, period in reversed(list(enumerate(periods))):
        name = quantile_name(period)
        colour = colormaps["viridis"](0.9 * (1 - index / len(periods)))
        axes.plot(days, rows[name], color=colour, label=f"{period:g} years")
        if dots is not None:
            axes.plot(days, dots[rows["position"], index], "o", color=colour, markersize=3.5)
        if f"{name}_LO" in rows and period == periods[-1]:
            about = f"its {rows['level'].iloc[0]:g}% interval"
            bounds = rows[f"{name}_LO"], rows[f"{name}_HI"]
            axes.fill_between(days, *bounds, color=colour, alpha=0.12, label=about)
    axes.set(xscale="log", xlabel="Duration (days)", ylabel="Mean flow (m³/s)", ylim=(0, None))
    axes.set_xticks(days, list(map(str, days)))
    axes.minorticks_off()
    axes.legend(title=None if dots is None else "Dots: the record")


def _anomalies(axes: "Axes", rows: pd.DataFrame) -> None:
    axes.bar((rows["first_year"] + rows["last_year"]) / 2, rows["anomaly_percent"])
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(xlabel="Middle of five years", ylabel="Anomaly of 1-day peaks (%)")
