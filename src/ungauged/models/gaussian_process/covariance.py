"""The kernel: the prior covariance of ln Q between two catchments.

    k(i, j) = v₀ + v₁ xᵢ·xⱼ + v₂ M(rᵢⱼ) + aᵢ aⱼ M(2 rᵢⱼ) Σₛ wₛ Fₛ(i, j) + δᵢⱼ τ aᵢ²

x are the standardised descriptors, and δᵢⱼ is 1 if i and j are one catchment. In order:

- v₀, `INTERCEPT_VARIANCE`, leaves the mean level all but free.
- The linear term is a ridge regression on the descriptors.
- M(r) = (1 + r) e^−r is the Matérn function of order 3/2, for what a straight line misses.
  rᵢⱼ = √3 |(xᵢ − xⱼ) / λ|, with a length scale λ for each descriptor: automatic relevance
  determination (Rasmussen and Williams 2006, chapters 4 and 5).
- The spatial terms stand for what the descriptors miss, such as soil. Fₛ is that of a random
  field of scale s (`field_covariance`). M(2r) makes neighbours count for less the more their
  descriptors differ.
- The nugget τ is a gauge's own error, such as that of its rating.

The amplitude aᵢ = exp(β·xᵢ) lets the last two be larger in some kinds of catchment than in others.
An array of `variances` is always (v₁, v₂, each wₛ, τ). The sum is our own design.
"""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Array, Floats, Ints, Precision, squared_distances

INTERCEPT_VARIANCE = 25.0
_DISC_VARIANCE_PER_AREA = 1 / (4 * np.pi)
"""A disc's variance along one axis, over its area."""
_AMPLITUDE_FEATURE_LIMIT = 3.0
"""In standard deviations."""
_FAR_AWAY_KM = 1e7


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


def matern_and_similarity(
    one: KernelInputs, other: KernelInputs, kernel: Kernel, precision: Precision = np.float64
) -> tuple[Floats, Floats]:
    """M(r), and the aᵢ aⱼ M(2r) that multiplies each field, as `one` × `other`.

    A map spends most of its time here and in `field_covariance`, so arrays are reused in place.
    """
    distance = matern_distances(one, other, kernel, precision)
    decay = np.negative(distance)
    np.exp(decay, out=decay)
    distance_decay = np.multiply(distance, decay, out=distance)
    matern = distance_decay + decay
    # M(2r) = (r e^−r + M(r)) e^−r, which spares a second exponential.
    similarity = np.add(distance_decay, matern, out=distance_decay)
    similarity *= decay
    similarity *= kernel.amplitude(one).astype(precision)[:, None]
    similarity *= kernel.amplitude(other).astype(precision)
    return matern, similarity


def diagonal_components(inputs: KernelInputs, kernel: Kernel) -> Floats:
    """What v₁, v₂ and each wₛ multiply in k(i, i), as components × catchments."""
    spatial = field_variances(inputs, kernel.scales_km) * kernel.amplitude(inputs) ** 2
    return np.vstack([(inputs.features**2).sum(axis=1), np.ones(len(inputs)), spatial])


def components_among(inputs: KernelInputs, kernel: Kernel) -> Floats:
    """What v₁, v₂ and each wₛ multiply in k, as components × catchments × catchments."""
    matern, similarity = matern_and_similarity(inputs, inputs, kernel)
    spatial = fields_among(inputs, kernel.scales_km) * similarity
    return np.array([inputs.features @ inputs.features.T, matern, *spatial])


def field_covariance(
    one: KernelInputs, other: KernelInputs, scale_km: float, precision: Precision = np.float64
) -> Floats:
    """Fₛ(i, j) = s²/S² exp(−d² / 2S²), with S² = s² + (Aᵢ + Aⱼ) / 4π, for the scale s.

    d is the distance between the centroids, and A a catchment's area. This is the covariance
    exp(−d² / 2s²) of a field at points, averaged over the two catchments, as in top-kriging
    (Skøien, Merz and Blöschl 2006): nested catchments overlap, and small ones vary more than
    large ones. Unlike top-kriging, we take a catchment as a normal density with the variance of a
    disc of its area, so that the average has a closed form and needs no outline.
    """
    # Unknown places are put far from everything, and from each other.
    squared_km2 = squared_distances(
        np.where(np.isnan(one.centroid_km), _FAR_AWAY_KM, one.centroid_km),
        np.where(np.isnan(other.centroid_km), -_FAR_AWAY_KM, other.centroid_km),
    )
    squared_scale_km2 = float(scale_km) ** 2
    shrinkage = np.add.outer(
        (squared_scale_km2 + _DISC_VARIANCE_PER_AREA * one.area_km2).astype(precision),
        (_DISC_VARIANCE_PER_AREA * other.area_km2).astype(precision),
    )
    np.divide(squared_scale_km2, shrinkage, out=shrinkage)  # s²/S²
    field: Floats = squared_km2.astype(precision, copy=False)
    field *= shrinkage
    field *= -0.5 / squared_scale_km2
    # exp is slow where it underflows.
    np.exp(np.maximum(field, _negligible_exponent(precision), out=field), out=field)
    field *= shrinkage
    return field


def within_field_range(
    gauges: KernelInputs, sites: KernelInputs, scale_km: float, precision: Precision
) -> Ints:
    """The gauges whose Fₛ with some site might be more than a rounding error."""
    box_km = np.fmin.reduce(sites.centroid_km), np.fmax.reduce(sites.centroid_km)
    least_km2 = np.square(np.clip(gauges.centroid_km, *box_km) - gauges.centroid_km).sum(axis=1)
    widest_km2 = scale_km**2 + _DISC_VARIANCE_PER_AREA * (gauges.area_km2 + sites.area_km2.max())
    return np.flatnonzero(-least_km2 / (2 * widest_km2) > _negligible_exponent(precision))


def _negligible_exponent(precision: Precision) -> float:
    return float(np.log(np.finfo(precision).eps))


def field_variances(inputs: KernelInputs, scales_km: Floats) -> Floats:
    """Fₛ(i, i) = s² / (s² + Aᵢ / 2π), as scales × catchments."""
    squares_km2 = scales_km[:, None] ** 2
    return squares_km2 / (squares_km2 + 2 * _DISC_VARIANCE_PER_AREA * inputs.area_km2)


def fields_among(inputs: KernelInputs, scales_km: Floats) -> Floats:
    """Fₛ within one set, as scales × catchments × catchments."""
    matrices = np.array([field_covariance(inputs, inputs, scale_km) for scale_km in scales_km])
    # A gauge with no position still covaries with itself.
    matrices[:, range(len(inputs)), range(len(inputs))] = field_variances(inputs, scales_km)
    return matrices


def matern_distances(
    one: KernelInputs, other: KernelInputs, kernel: Kernel, precision: Precision = np.float64
) -> Floats:
    """r = √3 |(xᵢ − xⱼ) / λ|."""
    scale = np.sqrt(3) * kernel.inverse_length_scales
    squares = squared_distances(
        *((side.features * scale).astype(precision) for side in (one, other))
    )
    return np.sqrt(squares, out=squares)


def amplitude_features(inputs: KernelInputs) -> Floats:
    """x held within ±3, lest one odd descriptor make the amplitude vast."""
    return np.clip(inputs.features, -_AMPLITUDE_FEATURE_LIMIT, _AMPLITUDE_FEATURE_LIMIT)
