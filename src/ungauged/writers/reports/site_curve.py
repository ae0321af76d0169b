"""The geometry of the site report's SVG figures, in pixels from the top left.

They are drawn without matplotlib, whose settings are shared between threads.
"""

import base64
import io
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ungauged.arrays import Floats
from ungauged.columns import rounded_number
from ungauged.writers.colour_scales import round_step

_PLOT = {"left": 66, "right": 378, "top": 10, "bottom": 196}
_SHADOW, _LIGHT, _NO_LAND = (105, 110, 105), (255, 255, 250), (214, 228, 240)
_LABEL_PIXELS = 22


def path(lines: Iterable[Floats]) -> str:
    """SVG path data for lines of (x, y) points."""
    return "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in line.tolist()) for line in lines)


def relief(shade: Floats) -> str:
    """A hillshade as an address that holds its own picture."""
    from PIL import Image

    light = (shade[..., None] / 0.85).clip(0, 1)
    colours = np.where(np.isnan(light), _NO_LAND, _SHADOW + light * np.subtract(_LIGHT, _SHADOW))
    picture = io.BytesIO()
    Image.fromarray(colours.astype(np.uint8)).save(picture, "JPEG", quality=75)
    return f"data:image/jpeg;base64,{base64.b64encode(picture.getvalue()).decode()}"


def frequency_curve(
    periods: Floats, flows: Floats, gauged: Floats | None, allowance_factor: float
) -> dict[str, Any] | None:
    """Flow against the log of return period. `flows` is periods × (estimate, lower, upper).

    `gauged` has rows of a return period, a gauge's flood, and that flood scaled to the site.
    A record has no allowance, so the estimate is drawn without it too.
    """
    known = np.isfinite(flows[:, 0]) & (flows[:, 0] > 0)
    if not known.any():
        return None
    gauged = np.empty((0, 3)) if gauged is None else gauged
    periods, flows = periods[known], flows[known]
    present = flows[:, 0] / allowance_factor
    ticks = _ticks_to(max(np.nanmax(flows), present.max(), gauged[:, 1:].max(initial=0)))
    marked = np.union1d(periods, gauged[:, 0])
    ends = np.log(marked[[0, -1]]) + np.array([-0.15, 0.15])

    def placed(years: Floats, values: Floats) -> Floats:
        return np.column_stack([_across(np.log(years), *ends), _height(values, ticks[-1])])

    line, lower, upper = (placed(periods, bound) for bound in flows.T)
    x = _across(np.log(marked), *ends)
    # Of labels that would collide, that of the rarer flood is kept.
    labelled = np.diff(x, append=np.inf) >= _LABEL_PIXELS
    return {
        **_band_and_line(line, lower, upper, ticks),
        "points": line.tolist(),
        "present": "" if allowance_factor == 1 else path([placed(periods, present)]),
        "gauged": placed(gauged[:, 0], gauged[:, 1]).tolist(),
        "scaled": placed(gauged[:, 0], gauged[:, 2]).tolist(),
        "x_ticks": [
            (at, f"{t:g}" if is_labelled else "")
            for at, t, is_labelled in zip(x, marked, labelled, strict=True)
        ],
    }


def hydrograph_curve(times_h: Floats, flows: Floats) -> dict[str, Any]:
    """Flow against time. `flows` is times × (estimate, lower, upper)."""
    ticks, hours = _ticks_to(np.nanmax(flows)), _ticks_to(times_h[-1])
    x = _across(times_h, 0, hours[-1])
    line, lower, upper = (np.column_stack([x, _height(bound, ticks[-1])]) for bound in flows.T)
    return {
        **_band_and_line(line, lower, upper, ticks),
        "x_ticks": list(zip(_across(hours, 0, hours[-1]), map(rounded_number, hours), strict=True)),
    }


def _band_and_line(line: Floats, lower: Floats, upper: Floats, ticks: Floats) -> dict[str, Any]:
    band = np.vstack([lower, upper[::-1]])
    return {
        **_PLOT,
        "line": path([line]),
        "band": path([band]) if np.isfinite(band).all() else "",
        "y_ticks": list(zip(_height(ticks, ticks[-1]), map(rounded_number, ticks), strict=True)),
    }


def _ticks_to(highest: float) -> Floats:
    step = round_step(highest / 7)
    return step * np.arange(math.ceil(highest / step) + 1.0)


def _across(values: Floats, first: float, last: float) -> Floats:
    return np.round(np.interp(values, [first, last], [_PLOT["left"], _PLOT["right"]]), 1)


def _height(flows: Floats, highest: float) -> Floats:
    return np.round(_PLOT["bottom"] - flows / highest * (_PLOT["bottom"] - _PLOT["top"]), 1)
