"""What the gauges say of other catchments.

Up to `EXACT_GAUGES` are solved as one. More are cut into districts, each solved with the gauges
nearest to it, and a site takes a smooth blend of the districts around it.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.models.gaussian_process import covariance
from ungauged.models.gaussian_process.covariance import INTERCEPT_VARIANCE, Points, Shape

EXACT_GAUGES = 1200
_DISTRICT_GAUGES, _GAUGES_AROUND = 350, 900
_BLEND = 1.3
"""A district has a say if it is within this many times the distance to the nearest."""
_SITES_AT_ONCE = 96
"""So that the arrays stay in the processor's cache."""
_STEPS = 6


@dataclass(frozen=True)
class Quantity:
    """Values at the gauges, as gauges × columns, that share one covariance."""

    values: Floats
    noise: Floats
    variances: Floats
    """Of each part of the covariance, and last of the gauges' own errors."""


@dataclass(frozen=True)
class Evidence:
    """The gauges: their index floods, and their growth factors, as logarithms."""

    points: Points
    shape: Shape
    index: Quantity
    growth: Quantity


@dataclass(frozen=True)
class Belief:
    """The process at some catchments."""

    index: Floats
    variance: Floats
    """Of the index flood as a new gauge there would find it, sampling error aside."""
    growth: Floats
    """As catchments × columns."""


class District:
    """The exact process on some of the gauges."""

    def __init__(self, evidence: Evidence, chosen: Ints) -> None:
        self._points, self._shape = evidence.points[chosen], evidence.shape
        self._quantities, self._chosen = (evidence.index, evidence.growth), chosen
        among = covariance.parts_among(self._points, self._shape)
        self._whitening, of_growth = (self._whiten(among, each) for each in self._quantities)
        self._precision = [(w * w).sum(axis=0) for w in (self._whitening, of_growth)]
        self._weights = [
            w.T @ (w @ each.values[chosen])
            for w, each in zip((self._whitening, of_growth), self._quantities, strict=True)
        ]

    def _whiten(self, among: Floats, quantity: Quantity) -> Floats:
        """The inverse of the Cholesky factor of the gauges' covariance."""
        whole = np.tensordot(quantity.variances[:-1], among, 1) + INTERCEPT_VARIANCE
        own = quantity.variances[-1] * self._shape.amplitude(self._points) ** 2
        whole[np.diag_indices_from(whole)] += own + quantity.noise[self._chosen]
        return _inverted(np.linalg.cholesky(whole))

    def at(self, sites: Points) -> Floats:
        """Rows of index, variance and growth."""
        starts = range(0, len(sites), _SITES_AT_ONCE)
        return np.vstack([self._at(sites[start : start + _SITES_AT_ONCE]) for start in starts])

    def _at(self, sites: Points) -> Floats:
        (index, growth), (by_index, by_growth) = self._quantities, self._weights
        shared = np.full((len(sites), len(self._points)), INTERCEPT_VARIANCE)
        grown = INTERCEPT_VARIANCE * by_growth.sum(axis=0)
        for at, part in enumerate(covariance.parts(sites, self._points, self._shape)):
            grown = grown + growth.variances[at] * (part @ by_growth)
            part *= index.variances[at]
            shared += part
        prior = INTERCEPT_VARIANCE + index.variances[:-1] @ covariance.own_parts(sites, self._shape)
        own = index.variances[-1] * self._shape.amplitude(sites) ** 2
        variance = np.maximum(prior - self._explained(shared), 0) + own
        return np.column_stack([shared @ by_index, variance, grown])

    def _explained(self, shared: Floats) -> Floats:
        """|W k|², in steps that skip most of the triangle's zeros."""
        total, ends = (
            np.zeros(len(shared)),
            np.linspace(0, len(self._points), _STEPS + 1, dtype=int),
        )
        for start, end in pairwise(ends):
            part = shared[:, :end] @ self._whitening[start:end, :end].T
            total += np.einsum("ij,ij->i", part, part)
        return total

    def left_out(self) -> Floats:
        """The same rows for each of its gauges, from all the others."""
        index, growth = (
            each.values[self._chosen] - weights / precision[:, None]
            for each, weights, precision in zip(
                self._quantities, self._weights, self._precision, strict=True
            )
        )
        variance = 1 / self._precision[0] - self._quantities[0].noise[self._chosen]
        return np.column_stack([index, np.maximum(variance, 1e-8), growth])


def _inverted(lower: Floats) -> Floats:
    """A lower triangle's inverse, by halves. A point query cannot afford to import SciPy's."""
    if len(lower) <= 64:
        return np.tril(np.linalg.inv(lower))
    half, inverse = len(lower) // 2, np.zeros_like(lower)
    inverse[:half, :half] = first = _inverted(lower[:half, :half])
    inverse[half:, half:] = second = _inverted(lower[half:, half:])
    inverse[half:, :half] = -second @ (lower[half:, :half] @ first)
    return inverse


def split(place: Floats, most: int) -> list[Ints]:
    """Groups of neighbours with at most `most` in each, by halving along the longest axis."""
    groups, done = [np.arange(len(place))], []
    while groups:
        if len(group := groups.pop()) <= most:
            done.append(group)
        else:
            along = place[group, np.ptp(place[group], axis=0).argmax()]
            groups += np.array_split(group[np.argsort(along, kind="stable")], 2)
    return done


def whereabouts(points: Points) -> Floats:
    """What groups gauges: their places, or at the Earth's centre their descriptors."""
    unplaced = np.isnan(points.place_km[:, :1])
    return np.hstack([np.nan_to_num(points.place_km), 100 * points.features * unplaced])


class Posterior:
    """The process given all the gauges. Districts are solved when first needed."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self._place = evidence, whereabouts(evidence.points)
        is_exact = len(self._place) <= EXACT_GAUGES
        self._homes = split(self._place, EXACT_GAUGES if is_exact else _DISTRICT_GAUGES)
        self._solved: dict[int, District] = {}

    @cached_property
    def _centres(self) -> Floats:
        return np.array([self._place[home].mean(axis=0) for home in self._homes])

    def _members(self, district: int) -> Ints:
        """Its own gauges first, then those nearest to any of them."""
        home = self._homes[district]
        if len(self._homes) == 1:
            return home
        distance = covariance.squared_distances(self._place, self._place[home]).min(axis=1)
        others = np.setdiff1d(np.arange(len(distance)), home)
        nearest = others[np.argsort(distance[others], kind="stable")]
        return np.append(home, nearest[: _GAUGES_AROUND - len(home)])

    def _district(self, district: int) -> District:
        if district not in self._solved:
            self._solved[district] = District(self._evidence, self._members(district))
        return self._solved[district]

    def at(self, sites: Points) -> Belief:
        distance = np.sqrt(covariance.squared_distances(whereabouts(sites), self._centres)) + 1e-6
        say = np.maximum(_BLEND - distance / distance.min(axis=1, keepdims=True), 0) ** 2
        say /= say.sum(axis=1, keepdims=True)
        rows = np.zeros((len(sites), 2 + self._evidence.growth.values.shape[1]))
        for district in np.flatnonzero((say > 0).any(axis=0)):
            near = np.flatnonzero(say[:, district] > 0)
            rows[near] += say[near, district, None] * self._district(district).at(sites[near])
        return Belief(rows[:, 0], rows[:, 1], rows[:, 2:])

    def left_out(self) -> Belief:
        """At each gauge, from all the others."""
        rows = np.empty((len(self._place), 2 + self._evidence.growth.values.shape[1]))
        for district, home in enumerate(self._homes):
            rows[home] = District(self._evidence, self._members(district)).left_out()[: len(home)]
        return Belief(rows[:, 0], rows[:, 1], rows[:, 2:])
