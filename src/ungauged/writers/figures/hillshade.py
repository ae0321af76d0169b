"""Shaded relief."""

import numpy as np
from numpy.typing import ArrayLike

from ungauged.arrays import Array, Floats

# East, north and up, towards a sun that stands 45° high in the north-west.
_SUN = (-0.5, 0.5, 0.5**0.5)


def hillshade(heights: Array, cell_width_m: ArrayLike, cell_height_m: ArrayLike) -> Floats:
    """The cosine of the sun's angle to the ground: 0 in shadow, 0.707 on the flat, at most 1.

    By Lambert's cosine law, shade = (s_up − s_east p − s_north q) / √(1 + p² + q²), where s is the
    unit vector to the sun, and p and q are the ground's slopes to the east and to the north.

    `heights` are in metres with row 0 in the north, and NaN where there is no land, as is the
    result. The cell sizes are numbers, or arrays that broadcast to the heights.
    """
    heights = np.asarray(heights, float)
    east = _rise(heights.T).T / np.asarray(cell_width_m, float)
    north = -_rise(heights) / np.asarray(cell_height_m, float)
    light = (_SUN[2] - _SUN[0] * east - _SUN[1] * north) / np.sqrt(1 + east**2 + north**2)
    return np.where(np.isnan(heights), np.nan, light.clip(0, 1))


def _rise(heights: Floats) -> Floats:
    """The change from row to row: central, or one-sided beside an edge or the sea."""
    steps = np.diff(heights, axis=0, prepend=np.nan, append=np.nan)
    known = np.isfinite(steps).astype(float)
    steps = np.where(known, steps, 0)
    rise: Floats = (steps[:-1] + steps[1:]) / np.maximum(known[:-1] + known[1:], 1)
    return rise
