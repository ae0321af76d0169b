"""How alike the floods of two catchments are expected to be.

The covariance of ln Q is a sum of parts:

- a regression on the standardised descriptors;
- a smooth function of them (Matérn 3/2), for what a straight line misses;
- what the descriptors miss, such as soil: random fields on the map, at several scales, averaged
  over each catchment. A catchment is taken as a Gaussian blob at its centroid, so the average has
  a closed form. Nested catchments overlap, and small ones vary more than large ones, as in
  top-kriging (Skøien, Merz and Blöschl 2006), but no river network is needed. Neighbours count
  for less the more their descriptors differ.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Array, Floats

BLOB_VARIANCE_PER_AREA = 1 / (4 * np.pi)
"""A disc's variance along one axis, over its area."""
INTERCEPT_VARIANCE = 25.0
_UNREST_LIMIT = 3.0
# Covariances below e^-60 are nothing, and exp is slow where it underflows.
_LEAST_EXPONENT = -60.0


@dataclass(frozen=True)
class Points:
    """Catchments as the process sees them."""

    features: Floats
    """Standardised, as catchments × descriptors."""
    place_km: Floats
    """Centroids in three dimensions; NaN where unknown."""
    area_km2: Floats

    def __len__(self) -> int:
        return len(self.area_km2)

    def __getitem__(self, chosen: Array | slice) -> "Points":
        return Points(self.features[chosen], self.place_km[chosen], self.area_km2[chosen])


@dataclass(frozen=True)
class Shape:
    """The settings that the index flood's process and the growth curve's share."""

    relevance: Floats
    """One over each descriptor's length scale."""
    unrest: Floats
    """How the size of the mapped parts grows with each descriptor, in ln units."""
    scales_km: Floats

    def amplitude(self, points: Points) -> Floats:
        return np.exp(clipped(points.features) @ self.unrest)


def clipped(features: Floats) -> Floats:
    return np.clip(features, -_UNREST_LIMIT, _UNREST_LIMIT)


def squared_distances(one: Floats, other: Floats) -> Floats:
    """Between each row of `one` and each of `other`, as one matrix product."""
    left = np.column_stack([one, (one * one).sum(axis=1), np.ones(len(one))])
    right = np.column_stack([-2 * other, np.ones(len(other)), (other * other).sum(axis=1)])
    squares = left @ right.T
    return np.abs(squares, out=squares)


def separation(one: Points, other: Points, shape: Shape) -> Floats:
    """√3 times the distance between descriptors, in length scales."""
    scale = np.sqrt(3) * shape.relevance
    return np.sqrt(squared_distances(one.features * scale, other.features * scale))


def fields(one: Points, other: Points, scales_km: Floats) -> Iterator[Floats]:
    """For each scale, the covariance of a unit field's averages over the two catchments."""
    # Unknown places are put far from everything, and from each other.
    here, there = np.nan_to_num(one.place_km, nan=1e7), np.nan_to_num(other.place_km, nan=-1e7)
    squares = squared_distances(here, there)
    spread = np.add.outer(*(BLOB_VARIANCE_PER_AREA * each.area_km2 for each in (one, other)))
    for scale in scales_km:
        shrink = spread + scale**2
        np.divide(scale**2, shrink, out=shrink)
        field = squares * shrink
        field *= -0.5 / scale**2
        np.exp(np.maximum(field, _LEAST_EXPONENT, out=field), out=field)
        field *= shrink
        yield field


def own_fields(points: Points, scales_km: Floats) -> Floats:
    """The variance of each unit field's average over each catchment, as scales × catchments."""
    squares = scales_km[:, None] ** 2
    return squares / (squares + 2 * BLOB_VARIANCE_PER_AREA * points.area_km2)


def parts(one: Points, other: Points, shape: Shape) -> Iterator[Floats]:
    """The unit covariance of each part: regression, smooth function, then each field."""
    yield one.features @ other.features.T
    apart = separation(one, other, shape)
    decay = np.exp(-apart)
    apart *= decay
    smooth = apart + decay
    alike = np.add(apart, smooth, out=apart)
    alike *= decay
    yield smooth
    alike *= shape.amplitude(one)[:, None]
    alike *= shape.amplitude(other)
    for field in fields(one, other, shape.scales_km):
        field *= alike
        yield field


def own_parts(points: Points, shape: Shape) -> Floats:
    """The same between each catchment and itself, as parts × catchments."""
    mapped = own_fields(points, shape.scales_km) * shape.amplitude(points) ** 2
    return np.vstack([(points.features**2).sum(axis=1), np.ones(len(points)), mapped])


def parts_among(points: Points, shape: Shape) -> Floats:
    """The same among one set of catchments, as parts × catchments × catchments."""
    among = np.array(list(parts(points, points, shape)))
    # A gauge with no position is still like itself.
    among[:, range(len(points)), range(len(points))] = own_parts(points, shape)
    return among
