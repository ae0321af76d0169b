"""Smooth bumps on a lattice, which add up to a surface that is zero away from the gauges.

A bump is (1 − r²)³, where r is the distance from its node in units of two lattice steps. Nodes
are the lattice points nearest to some gauge, so a surface holds no gauge's own coordinates.
"""

from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from ungauged.arrays import Floats, Ints
from ungauged.models.estimator import Record

Space = Literal["position", "climate"]
Factor = Literal["AREA", "SAAR"] | None
_REACH_STEPS = 2
_BATCH = 8192  # Fits the processor's cache, and on a map lies within reach of few nodes.


def nearest_nodes(points: Floats, step: float) -> tuple[Ints, Ints]:
    """The nodes that hold a point, as nodes × axes, and each point's node, or −1 if it has none."""
    known = np.isfinite(points).all(axis=0)
    nodes, found = np.unique(np.rint(points[:, known].T / step), axis=0, return_inverse=True)
    node_of = np.full(points.shape[1], -1)
    node_of[known] = found.ravel()
    return nodes.astype(np.int64), node_of


def heights(points: Floats, nodes: Ints, step: float) -> Floats:
    """Every bump at every point, as points × nodes. `points` are axes × points."""
    squares = sum(
        (at[:, None] / step - node) ** 2 for at, node in zip(points, nodes.T, strict=True)
    )
    return _bump(np.asarray(squares))


def _bump(squared_steps: Floats) -> Floats:
    height: Floats = np.fmax(1 - squared_steps / _REACH_STEPS**2, 0)
    return height * height * height


class Surface(Record):
    """What the gauges add to a trend, over position or over climate."""

    over: Space
    times: Factor = None
    """The descriptor whose power it changes. Without one, it changes the level."""
    step: PositiveFloat
    nodes: list[list[int]] = Field(min_length=3, max_length=4)
    """In steps, as axes × nodes."""
    gauges: list[PositiveInt] = Field(min_length=1)
    """How many lie nearest to each node."""
    median: list[float]
    growth: list[float]

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if len(self.nodes) != (3 if self.over == "position" else 4):
            raise ValueError("nodes needs 3 axes over position, and 4 over climate")
        if {*map(len, self.nodes), len(self.median), len(self.growth)} != {len(self.gauges)}:
            raise ValueError("nodes, gauges, median and growth need one number for each node")
        return self

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats]:
        weights = np.array([self.median, self.growth, self.gauges], float)
        return np.array(self.nodes, float).T[:, :, None], weights.T[:, :, None]

    def at(self, points: Floats) -> Floats:
        """Rows of median, growth and gauges nearby. All are 0 at a point that is not known."""
        nodes, weights = self._arrays
        totals = np.zeros((3, points.shape[1]))
        for start in range(0, points.shape[1], _BATCH):
            batch = points[:, start : start + _BATCH] / self.step
            low, high = (end.reduce(batch, axis=1)[:, None] for end in (np.fmin, np.fmax))
            gaps = ((np.clip(nodes, low, high) - nodes) ** 2).sum(axis=(1, 2))
            # A matrix product would round a site differently with the size of its batch.
            for node in np.flatnonzero(gaps < _REACH_STEPS**2):
                height = _bump(np.square(batch - nodes[node]).sum(axis=0))
                totals[:, start : start + _BATCH] += weights[node] * height
        return totals
