"""Where on Earth a model was fitted."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from ungauged.arrays import Bools, Floats
from ungauged.models.estimator import Record

Box = tuple[float, float, float, float]
_GAP_DEGREES = 10
_MARGIN_DEGREES = 1


class Extent(Record):
    """Boxes of west, south, east and north, in degrees. A box may run across 180°."""

    name: str = ""
    boxes: list[Box] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_boxes(self) -> Self:
        for west, south, east, north in self.boxes:
            if not (-90 <= south < north <= 90 and max(abs(west), abs(east)) <= 360):
                raise ValueError("a box is [west, south, east, north], in degrees")
        return self

    def excludes(self, lon: Floats, lat: Floats) -> Bools:
        """Which points are known to lie outside every box."""
        outside: Bools = np.isfinite(lon) & np.isfinite(lat)
        for west, south, east, north in self.boxes:
            width = east - west if east >= west else east - west + 360
            outside &= (lat < south) | (lat > north) | ((lon - west) % 360 > width)
        return outside


def extent_of(lon: Floats, lat: Floats) -> Extent | None:
    """A box with a margin around each well-separated group of points; None without points."""
    points = np.column_stack([(lon + 180) % 360 - 180, lat])
    points = points[np.isfinite(points).all(axis=1)]
    return Extent(boxes=_boxes(points)) if len(points) else None


def _boxes(points: Floats) -> list[Box]:
    for axis in (0, 1):
        ordered = points[np.argsort(points[:, axis])]
        gaps = np.flatnonzero(np.diff(ordered[:, axis]) > _GAP_DEGREES)
        if gaps.size:
            return [box for group in np.split(ordered, gaps + 1) for box in _boxes(group)]
    west, south = np.round(points.min(axis=0) - _MARGIN_DEGREES, 1).tolist()
    east, north = np.round(points.max(axis=0) + _MARGIN_DEGREES, 1).tolist()
    return [(west, max(south, -90), east, min(north, 90))]
