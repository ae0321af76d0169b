"""The process conditioned on the gauges: its posterior mean and variance at other catchments.

    mean = k*ᵀ K⁻¹ y,    variance = k** − k*ᵀ K⁻¹ k*

y are the gauges' values, and K their covariance with the sampling variances on its diagonal. k* is
the covariance of a site with each gauge, and k** the site's prior variance (Rasmussen and Williams
2006, algorithm 2.1).

The cost grows with the cube of the number of gauges. So above `EXACT_GAUGES` we cut them into
districts, solve each with the gauges nearest to it, and blend the districts around a site.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ungauged.arrays import Floats, Ints, Precision, squared_distances
from ungauged.models.gaussian_process import covariance
from ungauged.models.gaussian_process.covariance import INTERCEPT_VARIANCE, Kernel, KernelInputs

EXACT_GAUGES = 1200
_DISTRICT_GAUGES = 350
_GAUGES_AROUND = 900
"""How many gauges a district is solved with, its own included."""
_BLEND_DISTANCE_RATIO = 1.3
_KM_PER_STANDARD_DEVIATION = 100
_SITES_AT_ONCE = 512
"""So that the arrays stay in the processor's cache."""
_TRIANGLE_STRIPS = 6


@dataclass(frozen=True)
class Response:
    """What one process is conditioned on. Its columns share one covariance."""

    values: Floats
    """y, as gauges × columns."""
    sampling_variances: Floats
    variances: Floats
    """Of each component of the kernel, and last the nugget."""

    def take(self, chosen: Ints) -> "Response":
        return Response(self.values[chosen], self.sampling_variances[chosen], self.variances)


@dataclass(frozen=True)
class Observations:
    """The gauges, with their ln index floods and ln growth factors less the prior means."""

    inputs: KernelInputs
    index: Response
    growth: Response

    def take(self, chosen: Ints) -> "Observations":
        return Observations(self.inputs[chosen], self.index.take(chosen), self.growth.take(chosen))


@dataclass(frozen=True)
class PosteriorMoments:
    """The posterior of the two processes at some catchments."""

    index_mean: Floats
    index_variance: Floats
    """As a new gauge there would find it: with the nugget, but without sampling error."""
    growth_mean: Floats
    """As catchments × return periods."""

    @classmethod
    def of(cls, rows: Floats) -> "PosteriorMoments":
        """From a row for each catchment, which holds the three in this order."""
        return cls(rows[:, 0], rows[:, 1], rows[:, 2:])


class Posterior:
    """The process given all the gauges. Districts are solved when first needed."""

    def __init__(self, observations: Observations, kernel: Kernel) -> None:
        self._observations = observations
        self._kernel = kernel
        self._coordinates = grouping_coordinates(observations.inputs)
        is_exact = len(self._coordinates) <= EXACT_GAUGES
        most_gauges = EXACT_GAUGES if is_exact else _DISTRICT_GAUGES
        self._districts = neighbour_groups(self._coordinates, most_gauges)
        self._solved: dict[int, ExactPosterior] = {}

    def at(self, sites: KernelInputs, precision: Precision = np.float64) -> PosteriorMoments:
        """A weighted mean of the districts' moments, with weights max(1.3 − d / d₀, 0)².

        d is the distance to a district's centre, and d₀ that to the nearest. The weights are our
        own. They fall smoothly to 0, so that a map has no seams.
        """
        squares = squared_distances(grouping_coordinates(sites), self._centres)
        distance = np.sqrt(squares) + 1e-6
        ratio = distance / distance.min(axis=1, keepdims=True)
        blend_weights = np.maximum(_BLEND_DISTANCE_RATIO - ratio, 0) ** 2
        blend_weights /= blend_weights.sum(axis=1, keepdims=True)
        rows = self._zero_rows(len(sites))
        for district in np.flatnonzero((blend_weights > 0).any(axis=0)):
            if district not in self._solved:
                self._solved[district] = self._solve(district)
            near = np.flatnonzero(blend_weights[:, district] > 0)
            moments = self._solved[district].at(sites[near], precision)
            rows[near] += blend_weights[near, district, None] * moments
        return PosteriorMoments.of(rows)

    def leave_one_out(self) -> PosteriorMoments:
        """At each gauge, from all the others that its district is solved with."""
        rows = self._zero_rows(len(self._coordinates))
        for district, gauges in enumerate(self._districts):
            rows[gauges] = self._solve(district).leave_one_out()[: len(gauges)]
        return PosteriorMoments.of(rows)

    def _zero_rows(self, count: int) -> Floats:
        return np.zeros((count, 2 + self._observations.growth.values.shape[1]))

    @cached_property
    def _centres(self) -> Floats:
        return np.array([self._coordinates[gauges].mean(axis=0) for gauges in self._districts])

    def _solve(self, district: int) -> "ExactPosterior":
        """On the district's own gauges first, then those nearest to any of them."""
        gauges = self._districts[district]
        if len(self._districts) > 1:
            squares = squared_distances(self._coordinates, self._coordinates[gauges])
            others = np.setdiff1d(np.arange(len(squares)), gauges)
            nearest = others[np.argsort(squares.min(axis=1)[others], kind="stable")]
            gauges = np.append(gauges, nearest[: _GAUGES_AROUND - len(gauges)])
        return ExactPosterior(self._observations.take(gauges), self._kernel)


class ExactPosterior:
    """The process given some of the gauges. It answers in the rows of `PosteriorMoments.of`.

    For each response it keeps α = K⁻¹y. W is the inverse of K's Cholesky factor, so K⁻¹ = WᵀW.
    """

    def __init__(self, observations: Observations, kernel: Kernel) -> None:
        self._gauges = observations.inputs
        self._index = observations.index
        self._growth = observations.growth
        self._kernel = kernel
        components = covariance.components_among(self._gauges, kernel)
        self._index_whitening = self._whitening(components, self._index)
        growth_whitening = self._whitening(components, self._growth)
        self._index_alpha, self._index_precision = _solved(self._index_whitening, self._index)
        self._growth_alpha, self._growth_precision = _solved(growth_whitening, self._growth)

    def at(self, sites: KernelInputs, precision: Precision) -> Floats:
        """With k* = v₀ 1 + δ, where only δ, which is small, is held in `precision`.

        Then k*ᵀ K⁻¹ k* = |W v₀1|² + 2 δᵀ K⁻¹ v₀1 + |W δ|².
        """
        whitened_intercept = INTERCEPT_VARIANCE * self._index_whitening.sum(axis=1)
        weights = np.column_stack([self._index_alpha, self._index_whitening.T @ whitened_intercept])
        weights, whitening = weights.astype(precision), self._index_whitening.astype(precision)
        index_mean, explained = np.empty((2, len(sites)))
        growth_mean = sites.features @ (self._gauges.features.T @ self._growth_alpha)
        growth_mean *= self._growth.variances[0]
        for start in range(0, len(sites), _SITES_AT_ONCE):
            part = slice(start, start + _SITES_AT_ONCE)
            delta, nonlinear_growth = self._cross_covariance(sites[part], precision)
            index_mean[part], with_intercept = weights.T @ delta
            explained[part] = 2 * with_intercept + _squared_lengths(whitening, delta)
            growth_mean[part] += nonlinear_growth
        index_mean += INTERCEPT_VARIANCE * self._index_alpha.sum()
        growth_mean += INTERCEPT_VARIANCE * self._growth_alpha.sum(axis=0)
        explained += whitened_intercept @ whitened_intercept

        variances = self._index.variances
        diagonal = covariance.diagonal_components(sites, self._kernel)
        prior_variance = INTERCEPT_VARIANCE + variances[:-1] @ diagonal
        nugget = variances[-1] * self._kernel.amplitude(sites) ** 2
        variance = np.maximum(prior_variance - explained, 0) + nugget
        return np.column_stack([index_mean, variance, growth_mean])

    def leave_one_out(self) -> Floats:
        """At gauge i, from the others: mean = yᵢ − αᵢ / [K⁻¹]ᵢᵢ, and variance = 1 / [K⁻¹]ᵢᵢ.

        See Rasmussen and Williams (2006), section 5.4.2. The gauge's sampling variance is then
        taken off, to match `at`.
        """
        index_mean = self._index.values - self._index_alpha / self._index_precision[:, None]
        growth_mean = self._growth.values - self._growth_alpha / self._growth_precision[:, None]
        variance = 1 / self._index_precision - self._index.sampling_variances
        return np.column_stack([index_mean, np.maximum(variance, 1e-8), growth_mean])

    def _whitening(self, components: Floats, response: Response) -> Floats:
        matrix = np.tensordot(response.variances[:-1], components, 1) + INTERCEPT_VARIANCE
        nugget = response.variances[-1] * self._kernel.amplitude(self._gauges) ** 2
        matrix[np.diag_indices_from(matrix)] += nugget + response.sampling_variances
        return _inverse_of_triangle(np.linalg.cholesky(matrix))

    def _cross_covariance(self, sites: KernelInputs, precision: Precision) -> tuple[Floats, Floats]:
        """The index flood's δ as gauges × sites, and what M and the fields add to growth's mean.

        Growth needs no variance, so its k* is never formed.
        """
        gauges, kernel = self._gauges, self._kernel
        index_linear, index_matern, *index_fields, _ = self._index.variances.tolist()
        _, growth_matern, *growth_fields, _ = self._growth.variances.tolist()
        growth_alpha = self._growth_alpha.astype(precision)

        delta = (index_linear * gauges.features).astype(precision) @ sites.features.T.astype(
            precision
        )
        matern, similarity = covariance.matern_and_similarity(gauges, sites, kernel, precision)
        growth_mean = growth_matern * (growth_alpha.T @ matern)
        matern *= index_matern
        delta += matern
        for scale_km, index_field, growth_field in zip(
            kernel.scales_km, index_fields, growth_fields, strict=True
        ):
            near = covariance.within_field_range(gauges, sites, scale_km, precision)
            field = covariance.field_covariance(gauges[near], sites, scale_km, precision)
            field *= similarity[near]
            growth_mean += growth_field * (growth_alpha[near].T @ field)
            field *= index_field
            delta[near] += field
        return delta, growth_mean.T


def _squared_lengths(lower: Floats, columns: Floats) -> Floats:
    """|L c|² for each column c, in strips that skip most of the lower triangle's zeros."""
    total = np.zeros(columns.shape[1])
    for start, end in pairwise(np.linspace(0, len(lower), _TRIANGLE_STRIPS + 1, dtype=int)):
        product = lower[start:end, :end] @ columns[:end]
        total += np.einsum("ij,ij->j", product, product)
    return total


def neighbour_groups(coordinates: Floats, most: int) -> list[Ints]:
    """Groups of neighbours with at most `most` in each, by halving along the longest axis."""
    pending = [np.arange(len(coordinates))]
    groups = []
    while pending:
        group = pending.pop()
        if len(group) <= most:
            groups.append(group)
        else:
            along = coordinates[group, np.ptp(coordinates[group], axis=0).argmax()]
            pending += np.array_split(group[np.argsort(along, kind="stable")], 2)
    return groups


def grouping_coordinates(inputs: KernelInputs) -> Floats:
    """Centroids in km. Catchments without one lie at the Earth's centre, parted by descriptors."""
    unplaced = np.isnan(inputs.centroid_km[:, :1])
    by_descriptors = _KM_PER_STANDARD_DEVIATION * inputs.features * unplaced
    return np.hstack([np.nan_to_num(inputs.centroid_km), by_descriptors])


def _solved(whitening: Floats, response: Response) -> tuple[Floats, Floats]:
    """α, and the diagonal of K⁻¹."""
    return whitening.T @ (whitening @ response.values), (whitening * whitening).sum(axis=0)


def _inverse_of_triangle(lower: Floats) -> Floats:
    """A lower triangle's inverse, by halves. A point query cannot afford to import SciPy's."""
    if len(lower) <= 64:
        return np.tril(np.linalg.inv(lower))
    half = len(lower) // 2
    inverse = np.zeros_like(lower)
    inverse[:half, :half] = first = _inverse_of_triangle(lower[:half, :half])
    inverse[half:, half:] = second = _inverse_of_triangle(lower[half:, half:])
    inverse[half:, :half] = -second @ (lower[half:, :half] @ first)
    return inverse
