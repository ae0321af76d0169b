"""Pictures of held-out estimates, as addresses that hold their own data."""

import base64
import io
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

_RATIOS = {"¼": 0.25, "½": 0.5, "1": 1, "2": 2, "4": 4}


def scatter_plot(scored: pd.DataFrame) -> str:
    """Observed against predicted, a panel for each return period of `Model.held_out`."""
    return _panels(scored, _scatter, 3.9)


def residual_map(scored: pd.DataFrame) -> str:
    """Observed over predicted at each gauge's position."""
    lon, lat = scored["lon"], scored["lat"]
    if np.ptp(lon % 360) < np.ptp(lon) - 180:
        scored = scored.assign(lon=lon % 360)
    wide = np.ptp(scored["lon"]) * _narrowing(lat) > 1.5 * np.ptp(lat)
    return _panels(scored, _map, 3 if wide else 4.8, stacked=wide)


def _panels(
    scored: pd.DataFrame,
    draw: Callable[[Any, pd.DataFrame], None],
    height_inches: float,
    stacked: bool = False,
) -> str:
    from matplotlib import style
    from matplotlib.figure import Figure

    periods = scored.groupby("return_period")
    picture = io.BytesIO()
    shape = (len(periods), 1) if stacked else (1, len(periods))
    size = (10 if stacked else 5 * shape[1], height_inches * shape[0])
    with style.context("default"):
        figure = Figure(size, layout="constrained")
        panels = figure.subplots(*shape, squeeze=False).flat
        for axes, (period, rows) in zip(panels, periods, strict=True):
            axes.set(title=f"Q{period:g}", axisbelow=True)
            axes.grid(color="0.9")
            draw(axes, rows)
        figure.savefig(picture, format="png", dpi=120)
    return f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"


def _scatter(axes: Any, rows: pd.DataFrame) -> None:
    flows = rows[["observed", "estimate"]].to_numpy()
    span = np.array([flows.min() / 1.5, flows.max() * 1.5])
    inside = rows["observed"].between(rows["lower"], rows["upper"]).to_numpy()
    for which, word, colour in ((inside, "inside", "#2b6cb0"), (~inside, "outside", "#d9730d")):
        label = f"{word} its 90% interval"
        axes.scatter(*flows[which].T[::-1], s=11, c=colour, alpha=0.7, linewidths=0, label=label)
    axes.plot(span, span, color="0.2", linewidth=0.8)
    for factor, label in ((2, "a factor of 2"), (0.5, "_")):
        axes.plot(span, span * factor, color="0.5", linewidth=0.8, linestyle="--", label=label)
    axes.set(xscale="log", yscale="log", xlim=span, ylim=span, aspect="equal")
    axes.set(xlabel="predicted (m³/s)", ylabel="observed (m³/s)")
    axes.legend(loc="upper left", fontsize=9)


def _map(axes: Any, rows: pd.DataFrame) -> None:
    rows = rows.assign(ln=np.log(rows["observed"] / rows["estimate"])).sort_values("ln", key=abs)
    size = np.clip(12_000 / len(rows), 9, 60)
    limit = np.log(4)
    look = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit, "edgecolors": "0.4", "linewidths": 0.3}
    dots = axes.scatter(rows["lon"], rows["lat"], size, rows["ln"], **look)
    axes.set_aspect(1 / _narrowing(rows["lat"]), adjustable="datalim")
    axes.set(xlabel="longitude (°)", ylabel="latitude (°)")
    label = "observed / predicted\n(red: the model is too low)"
    bar = axes.figure.colorbar(dots, ax=axes, label=label, extend="both", shrink=0.8)
    bar.set_ticks(np.log(list(_RATIOS.values())), labels=list(_RATIOS))


def _narrowing(lat: pd.Series) -> float:
    """A degree of longitude over one of latitude: cos(latitude) at the middle of the map."""
    return float(max(np.cos(np.radians((lat.min() + lat.max()) / 2)), 0.1))
