"""The kernel: the prior covariance of ln Q between two catchments.

    k(i, j) = v₀ + v₁ xᵢ·xⱼ + v₂ M(rᵢⱼ) + aᵢ aⱼ M(2 rᵢⱼ) Σₛ wₛ Fₛ(i, j) + δᵢⱼ τ aᵢ²

x are the standardised descriptors, and δᵢⱼ is 1 if i and j are one catchment. In order:

- v₀, `INTERCEPT_VARIANCE`, leaves the mean level all but free.
- The linear term is a ridge regression on the descriptors.
- M(r) = (1 + r) e^−r is the Matérn function of order 3/2, for what a straight line misses.
  rᵢⱼ = √3 |(xᵢ − xⱼ) / λ|, with a length scale λ for each descriptor: automatic relevance
  determination (Rasmussen and Williams 2006, chapters 4 and 5).
- The spatial terms stand for what the descriptors miss, such as soil. Fₛ is that of a random
  field of scale s (`field_covariances`). M(2r) makes neighbours count for less the more their
  descriptors differ.
- The nugget τ is a gauge's own error, such as that of its rating.

The amplitude aᵢ = exp(β·xᵢ) lets the last two be larger in some kinds of catchment than in others.
An array of `variances` is always (v₁, v₂, each wₛ, τ). The sum is our own design.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Array, Floats

INTERCEPT_VARIANCE = 25.0
_DISC_VARIANCE_PER_AREA = 1 / (4 * np.pi)
"""A disc's variance along one axis, over its area."""
_AMPLITUDE_FEATURE_LIMIT = 3.0
"""In standard deviations."""
_FAR_AWAY_KM = 1e7
# Covariances below e^-60 are nothing, and exp is slow where it underflows.
_LEAST_EXPONENT = -60.0


@dataclass(frozen=True)
class KernelInputs:
    """Catchments as the kernel sees them."""

    features: Floats
    """x, as catchments × descriptors."""
    centroid_km: Floats
    """In three dimensions, from the Earth's centre; NaN where unknown."""
    area_km2: Floats

    def __len__(self) -> int:
        return len(self.area_km2)

    def __getitem__(self, chosen: Array | slice) -> "KernelInputs":
        return KernelInputs(self.features[chosen], self.centroid_km[chosen], self.area_km2[chosen])


@dataclass(frozen=True)
class Kernel:
    """The hyperparameters that the index flood's process and the growth curve's share."""

    inverse_length_scales: Floats
    """1/λ for each descriptor."""
    amplitude_slopes: Floats
    """β for each descriptor."""
    scales_km: Floats
    """s for each random field."""

    def amplitude(self, inputs: KernelInputs) -> Floats:
        """a = exp(β·x)."""
        return np.exp(amplitude_features(inputs) @ self.amplitude_slopes)


def components(one: KernelInputs, other: KernelInputs, kernel: Kernel) -> Iterator[Floats]:
    """What v₁, v₂ and each wₛ multiply in k, in turn, as `one` × `other`.

    A map spends most of its time here, so arrays are reused in place.
    """
    yield one.features @ other.features.T

    distance = matern_distances(one, other, kernel)
    decay = np.exp(-distance)
    distance_decay = np.multiply(distance, decay, out=distance)
    matern = distance_decay + decay
    # M(2r) = (r e^−r + M(r)) e^−r, which spares a second exponential.
    similarity = np.add(distance_decay, matern, out=distance_decay)
    similarity *= decay
    yield matern

    similarity *= kernel.amplitude(one)[:, None]
    similarity *= kernel.amplitude(other)
    for field in field_covariances(one, other, kernel.scales_km):
        field *= similarity
        yield field


def diagonal_components(inputs: KernelInputs, kernel: Kernel) -> Floats:
    """The `components` between each catchment and itself, as components × catchments."""
    spatial = field_variances(inputs, kernel.scales_km) * kernel.amplitude(inputs) ** 2
    return np.vstack([(inputs.features**2).sum(axis=1), np.ones(len(inputs)), spatial])


def components_among(inputs: KernelInputs, kernel: Kernel) -> Floats:
    """The `components` within one set, as components × catchments × catchments."""
    matrices = np.array(list(components(inputs, inputs, kernel)))
    # A gauge with no position still covaries with itself.
    matrices[:, range(len(inputs)), range(len(inputs))] = diagonal_components(inputs, kernel)
    return matrices


def field_covariances(
    one: KernelInputs, other: KernelInputs, scales_km: Floats
) -> Iterator[Floats]:
    """Fₛ(i, j) = s²/S² exp(−d² / 2S²), with S² = s² + (Aᵢ + Aⱼ) / 4π, for each scale s.

    d is the distance between the centroids, and A a catchment's area. This is the covariance
    exp(−d² / 2s²) of a field at points, averaged over the two catchments, as in top-kriging
    (Skøien, Merz and Blöschl 2006): nested catchments overlap, and small ones vary more than
    large ones. Unlike top-kriging, we take a catchment as a normal density with the variance of a
    disc of its area, so that the average has a closed form and needs no outline.
    """
    # Unknown places are put far from everything, and from each other.
    squared_km2 = squared_distances(
        np.nan_to_num(one.centroid_km, nan=_FAR_AWAY_KM),
        np.nan_to_num(other.centroid_km, nan=-_FAR_AWAY_KM),
    )
    disc_variances_km2 = np.add.outer(
        _DISC_VARIANCE_PER_AREA * one.area_km2, _DISC_VARIANCE_PER_AREA * other.area_km2
    )
    for scale_km in scales_km:
        shrinkage = disc_variances_km2 + scale_km**2
        np.divide(scale_km**2, shrinkage, out=shrinkage)  # s²/S²
        field = squared_km2 * shrinkage
        field *= -0.5 / scale_km**2
        np.exp(np.maximum(field, _LEAST_EXPONENT, out=field), out=field)
        field *= shrinkage
        yield field


def field_variances(inputs: KernelInputs, scales_km: Floats) -> Floats:
    """Fₛ(i, i) = s² / (s² + Aᵢ / 2π), as scales × catchments."""
    squares_km2 = scales_km[:, None] ** 2
    return squares_km2 / (squares_km2 + 2 * _DISC_VARIANCE_PER_AREA * inputs.area_km2)


def fields_among(inputs: KernelInputs, scales_km: Floats) -> Floats:
    """Fₛ within one set, as scales × catchments × catchments."""
    matrices = np.array(list(field_covariances(inputs, inputs, scales_km)))
    matrices[:, range(len(inputs)), range(len(inputs))] = field_variances(inputs, scales_km)
    return matrices


def matern_distances(one: KernelInputs, other: KernelInputs, kernel: Kernel) -> Floats:
    """r = √3 |(xᵢ − xⱼ) / λ|."""
    scale = np.sqrt(3) * kernel.inverse_length_scales
    return np.sqrt(squared_distances(one.features * scale, other.features * scale))


def amplitude_features(inputs: KernelInputs) -> Floats:
    """x held within ±3, lest one odd descriptor make the amplitude vast."""
    return np.clip(inputs.features, -_AMPLITUDE_FEATURE_LIMIT, _AMPLITUDE_FEATURE_LIMIT)


def squared_distances(one: Floats, other: Floats) -> Floats:
    """|p − q|² = |p|² − 2 p·q + |q|² for rows p of `one` and q of `other`, as one product."""
    left = np.column_stack([one, (one * one).sum(axis=1), np.ones(len(one))])
    right = np.column_stack([-2 * other, np.ones(len(other)), (other * other).sum(axis=1)])
    squares = left @ right.T
    return np.abs(squares, out=squares)
