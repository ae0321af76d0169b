"""The figure of a design hydrograph."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from ungauged.columns import allowance_phrase, rounded_number, units_of
from ungauged.writers.figures.file import FigureFile, label

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_hydrograph(file: FigureFile, table: pd.DataFrame, site: Mapping[Any, Any]) -> None:
    """The estimate within its interval. `table` and `site` are those of a `Hydrograph`."""
    times, estimate, lower, upper = table.iloc[:, :4].to_numpy(float).T
    first, units = table.iloc[0], units_of(site)

    def pages() -> Iterator["Figure"]:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(7.5, 4.4))
        axes = figure.add_subplot()
        peak = f"estimate: a peak of {rounded_number(estimate.max())} {units.flow}"
        axes.plot(times, estimate, color="#2b6cb0", linewidth=2, label=peak)
        interval = f"{first['level']:g}% interval of the peak"
        axes.fill_between(times, lower, upper, color="#2b6cb0", alpha=0.15, label=interval)
        area = f"{rounded_number(site['AREA'] * units.per_km2)} {units.area}"
        axes.set_title(
            f"The {first['return_period']:g}-year flood at {site['lon']:.4f} {site['lat']:.4f} "
            f"({area})\nModel {label(first['model'])}{allowance_phrase(first['allowance_percent'])}"
        )
        axes.set(xlabel="Time (hours)", ylabel=f"Flow ({units.flow})")
        axes.set(xlim=(0, times[-1]), ylim=(0, None))
        flags = first["flags"].replace(";", "\n")
        axes.legend(title=f"Flags: {flags}" if flags else None, title_fontsize=9)
        yield figure

    file.write(pages())
