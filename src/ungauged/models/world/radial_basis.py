"""Radial basis functions on a lattice, which add up to a surface that is 0 away from the gauges.

    surface(p) = Σⱼ wⱼ φ(|p − cⱼ| / 2h),    φ(r) = (1 − r²)³ for r < 1, and 0 beyond

φ is the triweight function, h the lattice's step, and wⱼ the weight of node cⱼ. Nodes are the
lattice points nearest to some gauge, so a surface holds no gauge's own coordinates. With each
node's count of gauges for wⱼ, the same sum is the density of gauges around p.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from ungauged.arrays import Bools, Floats, Ints, Precision, squared_distances
from ungauged.models.estimator import Record

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Space = Literal["position", "climate"]
Factor = Literal["AREA", "SAAR", "ALTBAR"] | None
_SUPPORT_STEPS = 2
"""The radius beyond which a basis function is 0."""
_BATCH = 4096  # Fits the processor's cache, and on a map lies within the support of few nodes.
_MOST_STEPS_IN_FLOAT32 = 8
"""In a wider box, the squares of the coordinates would round away the distances."""


class SurfaceValues(NamedTuple):
    """What a surface adds to the ln median flood and the ln growth, and the gauges behind that."""

    median: Floats
    growth: Floats
    gauge_density: Floats


class Surface(Record):
    """What the gauges add to a trend, over position or over climate."""

    over: Space
    times: Factor = None
    """The descriptor whose effect it changes. Without one, it changes the level."""
    step: PositiveFloat
    nodes: list[list[int]] = Field(min_length=3, max_length=4)
    """In steps, as axes × nodes."""
    gauges: list[PositiveInt] = Field(min_length=1)
    """How many lie nearest to each node."""
    median: list[float] | None = None
    growth: list[float] | None = None
    """A surface without weights adds nothing, and only counts the gauges."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if len(self.nodes) != (3 if self.over == "position" else 4):
            raise ValueError("nodes needs 3 axes over position, and 4 over climate")
        weights = [] if self.median is self.growth is None else [self.median, self.growth]
        if {len(column or ()) for column in (*self.nodes, *weights)} != {len(self.gauges)}:
            raise ValueError("nodes, gauges, median and growth need one number for each node")
        return self

    def at(self, points: Floats, precision: Precision = np.float64) -> SurfaceValues:
        """The sums at axes × points. All are 0 at a point that is not known."""
        nodes, weights = self._nodes_and_weights
        totals = np.zeros((3, points.shape[1]))
        for part, steps, low, high in self._batches(points):
            near = np.square(np.clip(nodes, low, high) - nodes).sum(axis=1) < _SUPPORT_STEPS**2
            is_compact = (high - low).max() < _MOST_STEPS_IN_FLOAT32
            kind = precision if is_compact else np.float64
            squares = squared_distances(
                (nodes[near] - low).astype(kind), (steps - low).astype(kind)
            )
            totals[:, part] = weights[:, near].astype(kind) @ _triweight(squares)
        return SurfaceValues(*totals)

    def has_density_below(self, points: Floats, limit: float) -> Bools:
        """Which points are known to have fewer gauges around them than `limit`.

        No point of a box lies further from a node than the box's furthest corner does. That
        bounds the density from below, and settles most of a map at once.
        """
        nodes, weights = self._nodes_and_weights
        is_below = np.zeros(points.shape[1], bool)
        for part, _, low, high in self._batches(points):
            furthest = np.square(np.maximum(nodes - low, high - nodes)).sum(axis=1)
            if weights[2] @ _triweight(furthest) < limit:
                is_below[part] = self.at(points[:, part]).gauge_density < limit
        return is_below & np.isfinite(points).all(axis=0)

    def _batches(self, points: Floats) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
        """Runs of the points, as points × axes in steps, each with the corners of its box."""
        for start in range(0, points.shape[1], _BATCH):
            part = slice(start, start + _BATCH)
            steps = points[:, part] / self.step
            yield part, steps.T, np.fmin.reduce(steps, axis=1), np.fmax.reduce(steps, axis=1)

    @cached_property
    def _nodes_and_weights(self) -> tuple[Floats, Floats]:
        zeros = [0.0] * len(self.gauges)
        weights = np.array([self.median or zeros, self.growth or zeros, self.gauges], float)
        return np.array(self.nodes, float).T, weights


def nearest_nodes(points: Floats, step: float) -> tuple[Ints, Ints]:
    """The nodes that hold a point, as nodes × axes, and each point's node, or −1 if it has none."""
    known = np.isfinite(points).all(axis=0)
    nodes, numbers = np.unique(np.rint(points[:, known].T / step), axis=0, return_inverse=True)
    node_of = np.full(points.shape[1], -1)
    node_of[known] = numbers.ravel()
    return nodes.astype(np.int64), node_of


def basis_matrix(points: Floats, nodes: Ints, step: float) -> "csr_array":
    """φ of every node at every point, as points × nodes. `points` are axes × points."""
    from scipy.sparse import csr_array
    from scipy.spatial import KDTree

    pairs = KDTree(points.T / step).sparse_distance_matrix(
        KDTree(nodes), _SUPPORT_STEPS, output_type="ndarray"
    )
    entries = _triweight(pairs["v"] ** 2), (pairs["i"], pairs["j"])
    return csr_array(entries, shape=(points.shape[1], len(nodes)))


def _triweight(squared_steps: Floats) -> Floats:
    """φ, which overwrites the distances."""
    squared_steps *= -1 / _SUPPORT_STEPS**2
    squared_steps += 1
    parabola: Floats = np.fmax(squared_steps, 0, out=squared_steps)
    parabola *= parabola * parabola
    return parabola
