"""Fitting regional duration curves to gauges, by whichever method cross-validates better."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ungauged.arrays import Bools, Floats
from ungauged.frequency.durations import Curves
from ungauged.models.durations.model import DurationCurves, LogLinear
from ungauged.models.fitting import rounded, to_digits

METHODS = ("chain", "direct")
_INNER_FOLDS = 10


@dataclass(frozen=True)
class GaugedCurves:
    """Every array has the gauges along its last axis."""

    names: tuple[str, ...]
    durations: tuple[int, ...]
    periods: tuple[float, ...]
    descriptors: Floats
    parameters: Floats
    """α, β, γ and the exponent."""
    fitted: Floats
    empirical: Floats

    @classmethod
    def of(
        cls, curves: Sequence[Curves], values: dict[str, Floats], periods: tuple[float, ...]
    ) -> Self:
        def parameters(gauge: Curves) -> list[float]:
            alpha, gamma, exponent = gauge.parameters().values()
            tail = gauge.samples[1].tail
            return [alpha, tail.beta_m3s if tail else np.nan, gamma, exponent]

        return cls(
            tuple(values),
            tuple(curves[0].samples),
            periods,
            np.array(list(values.values())),
            np.array([parameters(gauge) for gauge in curves]).T,
            np.stack([gauge.flows(periods) for gauge in curves], axis=-1),
            np.stack([gauge.empirical(periods) for gauge in curves], axis=-1),
        )

    def __len__(self) -> int:
        return int(self.descriptors.shape[-1])

    @property
    def values(self) -> dict[str, Floats]:
        return dict(zip(self.names, self.descriptors, strict=True))

    def take(self, which: Bools) -> Self:
        return replace(
            self,
            descriptors=self.descriptors[..., which],
            parameters=self.parameters[..., which],
            fitted=self.fitted[..., which],
            empirical=self.empirical[..., which],
        )


def fit(gauges: GaugedCurves, methods: Sequence[str]) -> DurationCurves:
    """The method that cross-validates best among these gauges, with its errors there."""
    errors = {method: _held_out_errors(gauges, method) for method in methods}
    best = min(errors, key=lambda method: float(np.sum(errors[method] ** 2)))
    return _regressed(gauges, best, errors[best])


def _held_out_errors(gauges: GaugedCurves, method: str) -> Floats:
    # Dealing the folds by the descriptors frees them from the order of the table.
    folds = np.argsort(np.lexsort(gauges.descriptors[::-1])) % _INNER_FOLDS
    errors = np.log(gauges.fitted)
    unknown = np.zeros(len(gauges.durations))
    for held in (folds == fold for fold in np.unique(folds)):
        model = _regressed(gauges.take(~held), method, unknown)
        errors[..., held] -= model.ln_flows(gauges.take(held).values)
    return np.asarray(np.sqrt(np.mean(errors**2, axis=(1, 2))))


def _regressed(gauges: GaugedCurves, method: str, ln_errors: Floats) -> DurationCurves:
    alpha, beta, gamma, exponent = gauges.parameters
    logs = np.log(gauges.descriptors)
    if method == "direct":
        rows = [_least_squares(logs, target) for target in (np.log(alpha), np.log(beta), exponent)]
    else:
        rows = _chain(logs, alpha, beta, gamma)
    ln_alpha, ln_beta, slope = (
        LogLinear(
            intercept=rounded(row[0]),
            coefficients=dict(zip(gauges.names, to_digits(row[1:]), strict=True)),
        )
        for row in rows
    )
    return DurationCurves(
        method=method,  # type: ignore[arg-type]  # The schema checks it.
        periods=list(gauges.periods),
        durations=list(gauges.durations),
        ln_alpha=ln_alpha,
        ln_beta=ln_beta,
        slope=slope,
        beta_over_alpha=(rounded(min(beta / alpha)), rounded(max(beta / alpha))),
        exponents=(rounded(min(exponent)), rounded(max(exponent))),
        ln_errors=to_digits(ln_errors),
        degrees_of_freedom=max(len(gauges) - len(logs) - 1, 1),
    )


def _chain(logs: Floats, alpha: Floats, beta: Floats, gamma: Floats) -> list[Floats]:
    """The intercept and slopes on the descriptors' `logs`, for ln α, ln β and ln(−γ).

    As in Onyutha and Willems (2014), −γ is a power of the descriptors' product, and α and β follow
    from γ. Here those two links are powers too, so all three are linear in the logarithms.
    """
    ln_fall = np.log(-gamma)
    intercept, power = _least_squares(logs.sum(axis=0)[None], ln_fall)
    of_gamma = np.append(intercept, np.full(len(logs), power))
    rows = []
    for parameter in (alpha, beta):
        link_intercept, link_power = _least_squares(ln_fall[None], np.log(parameter))
        row = link_power * of_gamma
        row[0] += link_intercept
        rows.append(row)
    return [*rows, of_gamma]


def _least_squares(inputs: Floats, target: Floats) -> Floats:
    """The intercept and then the slopes. An input that does not vary gets no weight."""
    means = inputs.mean(axis=1)
    centred = np.where(np.ptp(inputs, axis=1) > 0, inputs.T - means, 0)
    slopes = np.linalg.lstsq(centred, target - target.mean(), rcond=1e-8)[0]
    return np.concatenate([[target.mean() - slopes @ means], slopes])
