"""Regression equations of the form Q = constant × 10^(Σ coefficient × term).

A term is `log(NAME)`, `sqrt(NAME)` or `NAME`. With logarithms alone this is a product of powers.
"""

from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from ungauged.arrays import Bools, Floats
from ungauged.models.estimator import Band, Estimator, Record
from ungauged.models.interface import Sites
from ungauged.models.intervals import half_width
from ungauged.models.terms import Term

LN_10 = float(np.log(10))


class Equation(Record):
    """The flood of one return period."""

    return_period: float = Field(gt=1, le=1e6)
    constant: PositiveFloat
    coefficients: dict[str, float] = Field(min_length=1)
    standard_error_log10: PositiveFloat

    def __str__(self) -> str:
        factors, exponent = [f"{self.constant:.4g}"], []
        for text, value in self.coefficients.items():
            term = Term.parse(text)
            if term.transform == "log":
                factors.append(f"{term.descriptor}^{value:.4g}")
            else:
                exponent.append(f"{value:+.4g} {text}")
        if exponent:
            factors.append(f"10^({' '.join(exponent).removeprefix('+')})")
        return f"Q{self.return_period:g} = {' × '.join(factors)}"


class Sampling(Record):
    """What least squares knows of the error in its own coefficients."""

    degrees_of_freedom: PositiveInt
    gauges: PositiveInt
    means: dict[str, float]
    """The mean of each term over the gauges."""
    whitening: list[list[float]]
    """Rows w such that a site's leverage is 1/gauges + Σ (w · (terms − means))²."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if any(len(row) != len(self.means) for row in self.whitening):
            raise ValueError("each row of whitening needs one number for each of the means")
        return self

    def leverage(self, terms: Mapping[str, Floats]) -> Floats:
        offsets = [terms[text] - mean for text, mean in self.means.items()]
        total = np.full(len(offsets[0]), 1 / self.gauges)
        for row in self.whitening:
            total += _weighted_sum(row, offsets) ** 2
        return total


class PowerLaw(Estimator):
    """One equation for each return period, with errors that are normal in log Q."""

    kind: Literal["power-law"] = "power-law"
    equations: list[Equation] = Field(min_length=1)
    sampling: Sampling | None = None

    @model_validator(mode="after")
    def _check_equations(self) -> Self:
        if list(self.return_periods) != sorted(set(self.return_periods)):
            raise ValueError("list the equations by rising return period, each period once")
        if self.sampling and set(self.sampling.means) != set(self._terms()):
            raise ValueError("sampling.means must name the terms of the equations")
        return self

    def _terms(self) -> dict[str, Term]:
        return {text: Term.parse(text) for each in self.equations for text in each.coefficients}

    @property
    def return_periods(self) -> tuple[float, ...]:
        return tuple(equation.return_period for equation in self.equations)

    @property
    def descriptors(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(term.descriptor for term in self._terms().values()))

    def refusals(self, values: Mapping[str, Floats]) -> dict[str, Bools]:
        reasons = {}
        for transform, name in self._terms().values():
            if transform == "log":
                reasons[f"{name} must be above 0"] = values[name] <= 0
            elif transform == "sqrt":
                reasons[f"{name} cannot be negative"] = values[name] < 0
        return reasons

    def band(self, sites: Sites, level: float) -> Band:
        terms = {text: term.of(sites.descriptors) for text, term in self._terms().items()}
        estimate = np.stack([_ln_flow(equation, terms) for equation in self.equations])
        errors = LN_10 * np.array([[each.standard_error_log10] for each in self.equations])
        if self.sampling:
            errors = errors * np.sqrt(1 + self.sampling.leverage(terms))
        reach = errors * half_width(level, self.sampling and self.sampling.degrees_of_freedom)
        return Band(estimate, estimate - reach, estimate + reach)

    def describe(self) -> list[str]:
        return [f"{each}  (se {each.standard_error_log10:.3f} log10)" for each in self.equations]


def _ln_flow(equation: Equation, terms: Mapping[str, Floats]) -> Floats:
    columns = [terms[text] for text in equation.coefficients]
    total = _weighted_sum(list(equation.coefficients.values()), columns)
    return float(np.log(equation.constant)) + LN_10 * total


def _weighted_sum(weights: list[float], columns: list[Floats]) -> Floats:
    # A matrix product would round a site differently with the size of its batch.
    total = np.zeros(len(columns[0]))
    for weight, column in zip(weights, columns, strict=True):
        total += weight * column
    return total
