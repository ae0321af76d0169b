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

MAP_PIXELS = (720, 400)
_PLOT = {"left": 52, "right": 384, "top": 12, "bottom": 226}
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


def frequency_curve(periods: Floats, flows: Floats) -> dict[str, Any] | None:
    """Flow against the log of return period. `flows` is periods × (estimate, lower, upper)."""
    known = np.isfinite(flows[:, 0]) & (flows[:, 0] > 0)
    if not known.any():
        return None
    periods, flows = periods[known], flows[known]
    highest = flows[np.isfinite(flows)].max()
    step = round_step(highest / 7)
    ticks = step * np.arange(math.ceil(highest / step) + 1)
    ends = np.log(periods[[0, -1]]) + np.array([-0.15, 0.15])
    x = np.interp(np.log(periods), ends, [_PLOT["left"], _PLOT["right"]]).round(1)

    def height(values: Floats) -> Floats:
        return np.round(_PLOT["bottom"] - values / ticks[-1] * (_PLOT["bottom"] - _PLOT["top"]), 1)

    line, lower, upper = (np.column_stack([x, height(bound)]) for bound in flows.T)
    # Of labels that would collide, that of the rarer flood is kept.
    labelled = np.diff(x, append=np.inf) >= _LABEL_PIXELS
    return {
        **_PLOT,
        "line": path([line]),
        "points": line.tolist(),
        "band": path([np.vstack([lower, upper[::-1]])]) if np.isfinite(flows).all() else "",
        "x_ticks": [
            (at, f"{t:g}" if is_labelled else "")
            for at, t, is_labelled in zip(x, periods, labelled, strict=True)
        ],
        "y_ticks": list(zip(height(ticks), map(rounded_number, ticks), strict=True)),
    }
