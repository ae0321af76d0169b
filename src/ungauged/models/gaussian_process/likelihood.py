"""Choosing the kernel's hyperparameters: the mode of the marginal likelihood times weak priors.

The symbols are those of `covariance`. The priors are independent, and each is normal in ln(1/λ),
in β or in the logarithm of a variance. They are our own, and keep a fit to a handful of gauges
sound: with few observations the process is little more than a ridge regression.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Floats
from ungauged.models.gaussian_process import covariance
from ungauged.models.gaussian_process.covariance import INTERCEPT_VARIANCE, Kernel, KernelInputs

# The lognormal prior of each 1/λ.
_INVERSE_LENGTH_SCALE_MEDIAN = 0.15
_INVERSE_LENGTH_SCALE_LN_SD = 0.7
# The normal prior of each β, whose mean is 0.
_AMPLITUDE_SLOPE_SD = 0.1
# The lognormal priors of the variances. Their medians are shares of the observations' variance.
_LINEAR_SHARE = 0.03
_MATERN_SHARE = 0.3
_FINEST_FIELD_SHARE = 0.3
_WIDER_FIELD_SHARE = 0.05
_NUGGET_SHARE = 0.03
_VARIANCE_LN_SD = 1.5

_SEARCH_LIMIT_SDS = 5
_MOST_ITERATIONS = 40

Objective = Callable[[Floats], Floats]
"""Gives a negative log likelihood and then its gradient, in one array, so that they add up."""


@dataclass(frozen=True)
class GaugeBatch:
    """Neighbouring gauges and one quantity at each. Batches count as independent of one another."""

    inputs: KernelInputs
    values: Floats
    sampling_variances: Floats


def fit_kernel(batches: Sequence[GaugeBatch], scales_km: Floats) -> tuple[Kernel, Floats]:
    """The most probable length scales, amplitude slopes and variances, for fields of set scales."""
    descriptors = batches[0].inputs.features.shape[1]
    ln_variance_means = _ln_prior_variances(batches, len(scales_km))
    prior_means = np.concatenate(
        [
            np.full(descriptors, np.log(_INVERSE_LENGTH_SCALE_MEDIAN)),
            np.zeros(descriptors),
            ln_variance_means,
        ]
    )
    prior_sds = np.repeat(
        [_INVERSE_LENGTH_SCALE_LN_SD, _AMPLITUDE_SLOPE_SD, _VARIANCE_LN_SD],
        [descriptors, descriptors, len(ln_variance_means)],
    )
    batch_fields = [covariance.fields_among(batch.inputs, scales_km) for batch in batches]

    def unpacked(parameters: Floats) -> tuple[Kernel, Floats]:
        ln_inverse_scales, slopes, ln_variances = np.split(
            parameters, [descriptors, 2 * descriptors]
        )
        return Kernel(np.exp(ln_inverse_scales), slopes, scales_km), np.exp(ln_variances)

    def objective(parameters: Floats) -> Floats:
        by_batch = [
            kernel_objective(batch, fields, *unpacked(parameters))
            for batch, fields in zip(batches, batch_fields, strict=True)
        ]
        return np.sum(by_batch, axis=0)

    return unpacked(_posterior_mode(objective, prior_means, prior_sds))


def fit_variances(batches: Sequence[GaugeBatch], kernel: Kernel) -> Floats:
    """The most probable variances alone, for another quantity at the same gauges."""
    prior_means = _ln_prior_variances(batches, len(kernel.scales_km))
    prior_sds = np.full(len(prior_means), _VARIANCE_LN_SD)
    batch_components = [covariance.components_among(batch.inputs, kernel) for batch in batches]

    def objective(ln_variances: Floats) -> Floats:
        variances = np.exp(ln_variances)
        total = np.zeros(1 + len(variances))
        for batch, components in zip(batches, batch_components, strict=True):
            signal = np.tensordot(variances[:-1], components, 1)
            nugget = variances[-1] * kernel.amplitude(batch.inputs) ** 2
            value, by_entry = _negative_log_likelihood(signal, nugget, batch)
            by_component = variances[:-1] * np.tensordot(components, by_entry, 2)
            total += np.concatenate([[value], by_component, [nugget @ np.diag(by_entry)]])
        return total

    return np.exp(_posterior_mode(objective, prior_means, prior_sds))


def kernel_objective(
    batch: GaugeBatch, fields: Floats, kernel: Kernel, variances: Floats
) -> Floats:
    """The negative log likelihood L, then its gradient by each ln(1/λ), β and ln variance.

    ∂L/∂θ = Σᵢⱼ ∂L/∂Kᵢⱼ ∂Kᵢⱼ/∂θ. With u = √3 x/λ for one descriptor, and Δ = uᵢ − uⱼ:

        ∂M(r)/∂ln(1/λ) = −e^−r Δ²,    ∂M(2r)/∂ln(1/λ) = −4 e^−2r Δ²,    ∂aᵢ/∂β = aᵢ xᵢ

    A term's derivative by the logarithm of its variance is the term itself.
    """
    inputs = batch.inputs
    amplitude = kernel.amplitude(inputs)
    distance = covariance.matern_distances(inputs, inputs, kernel)
    decay = np.exp(-distance)
    linear = variances[0] * (inputs.features @ inputs.features.T)
    matern = variances[1] * (1 + distance) * decay
    spatial_decay = decay * decay * np.outer(amplitude, amplitude)
    similarity = (1 + 2 * distance) * spatial_decay
    field_sum = np.tensordot(variances[2:-1], fields, 1)
    nugget = variances[-1] * amplitude**2
    signal = linear + matern + similarity * field_sum
    value, by_entry = _negative_log_likelihood(signal, nugget, batch)

    # Σᵢⱼ cᵢⱼ Δ² = 2 Σᵢ (uᵢ² Σⱼ cᵢⱼ − uᵢ Σⱼ cᵢⱼ uⱼ), which needs no matrix for each descriptor.
    pair_weights = by_entry * (variances[1] * decay + 4 * spatial_decay * field_sum)
    scaled = inputs.features * (np.sqrt(3) * kernel.inverse_length_scales)
    row_sums = scaled**2 * pair_weights.sum(axis=1)[:, None] - scaled * (pair_weights @ scaled)
    by_inverse_length_scale = -2 * row_sums.sum(axis=0)

    by_field_entry = by_entry * similarity
    by_nugget = nugget * np.diag(by_entry)
    by_ln_amplitude = 2 * ((by_field_entry * field_sum).sum(axis=1) + by_nugget)
    return np.concatenate(
        [
            [value],
            by_inverse_length_scale,
            by_ln_amplitude @ covariance.amplitude_features(inputs),
            [np.vdot(by_entry, linear), np.vdot(by_entry, matern)],
            variances[2:-1] * np.tensordot(fields, by_field_entry, 2),
            [by_nugget.sum()],
        ]
    )


def _negative_log_likelihood(
    signal: Floats, nugget: Floats, batch: GaugeBatch
) -> tuple[float, Floats]:
    """L = ½ yᵀK⁻¹y + ½ ln |K|, less a constant, and ∂L/∂K = ½ (K⁻¹ − ααᵀ), with α = K⁻¹y.

    y are the gauges' values, and K their covariance with the sampling variances on its diagonal
    (Rasmussen and Williams 2006, algorithm 2.1 and equation 5.9).
    """
    from scipy.linalg import lapack

    matrix = signal + INTERCEPT_VARIANCE
    matrix[np.diag_indices_from(matrix)] += nugget + batch.sampling_variances
    cholesky, _ = lapack.dpotrf(matrix, lower=True)
    inverse, _ = lapack.dpotri(cholesky, lower=True)
    inverse += np.tril(inverse, -1).T
    alpha = inverse @ batch.values
    value = batch.values @ alpha / 2 + np.log(np.diag(cholesky)).sum()
    return float(value), (inverse - np.outer(alpha, alpha)) / 2


def _ln_prior_variances(batches: Sequence[GaugeBatch], fields: int) -> Floats:
    """The logarithms of the variances' prior medians."""
    total_variance = max(np.concatenate([batch.values for batch in batches]).var(), 1e-4)
    wider_fields = np.full(fields - 1, _WIDER_FIELD_SHARE)
    shares = [_LINEAR_SHARE, _MATERN_SHARE, _FINEST_FIELD_SHARE, *wider_fields, _NUGGET_SHARE]
    return np.log(total_variance * np.array(shares))


def _posterior_mode(objective: Objective, prior_means: Floats, prior_sds: Floats) -> Floats:
    """The θ that minimises L(θ) + ½ |z|², where z = (θ − prior mean) / prior sd."""
    from scipy.optimize import minimize

    def negative_log_posterior(z: Floats) -> tuple[float, Floats]:
        result = objective(prior_means + z * prior_sds)
        return result[0] + z @ z / 2, result[1:] * prior_sds + z

    best = minimize(
        negative_log_posterior,
        np.zeros(len(prior_means)),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-_SEARCH_LIMIT_SDS, _SEARCH_LIMIT_SDS)] * len(prior_means),
        options={"maxiter": _MOST_ITERATIONS, "ftol": 0, "gtol": 0.2},
    )
    return prior_means + best.x * prior_sds
