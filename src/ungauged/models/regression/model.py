"""Regression equations as they are stored: the power law, and its shifted form.

    Q = constant × 10^(Σ coefficient × term)

A term is `log(NAME)`, `sqrt(NAME)`, `logit(NAME)` or `NAME`. Logarithms give a product of powers.
"""

from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from ungauged.arrays import Bools, Floats, weighted_sum
from ungauged.models.estimator import Estimator, LnQuantiles, Record, Sites, critical_value
from ungauged.models.terms import Term

LN_10 = float(np.log(10))
CONSTANT = "log(constant)"


class Sampling(Record):
    """What least squares knows of the error in its own coefficients."""

    degrees_of_freedom: PositiveInt
    gauges: PositiveInt
    least_leverage: PositiveFloat | None = None
    """The leverage at the means. By default 1/gauges."""
    means: dict[str, float]
    """The mean of each term over the gauges."""
    whitening: list[list[float]]
    """Rows w such that a site's leverage is the least + Σ (w · (terms − means))²."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if any(len(row) != len(self.means) for row in self.whitening):
            raise ValueError("each row of whitening needs one number for each of the means")
        return self

    def leverage(self, terms: Mapping[str, Floats]) -> Floats:
        """h = h₀ + |W (x − x̄)|²: the variance of the line at terms x, over that of one gauge."""
        offsets = [terms[text] - mean for text, mean in self.means.items()]
        total = np.full(len(offsets[0]), self.least_leverage or 1 / self.gauges)
        for row in self.whitening:
            total += weighted_sum(row, offsets) ** 2
        return total


class Equation(Record):
    """The flood of one return period."""

    return_period: float = Field(gt=1, le=1e6)
    constant: PositiveFloat
    coefficients: dict[str, float] = Field(min_length=1)
    standard_error_log10: PositiveFloat
    model_error_log10: NonNegativeFloat | None = None
    """The part of the standard error that is not due to short records."""
    growth_factor: PositiveFloat | None = None
    """The multiple of the median flood that the constant already includes."""
    t_statistics: dict[str, float] | None = None
    sampling: Sampling | None = None
    """Its own, where that differs between return periods."""

    def __str__(self) -> str:
        factors = [f"{self.constant:.4g}"]
        exponent = []
        for text, value in self.coefficients.items():
            term = Term.parse(text)
            if term.transform == "log":
                factors.append(self.power(term.descriptor, value))
            else:
                exponent.append(f"{value:+.4g} {text}")
        if exponent:
            factors.append(f"10^({' '.join(exponent).removeprefix('+')})")
        return f"Q{self.return_period:g} = {' × '.join(factors)}"

    def power(self, name: str, exponent: float) -> str:
        return f"{name}^{exponent:.4g}"

    def ln_flow(self, terms: Mapping[str, Floats]) -> Floats:
        columns = [terms[text] for text in self.coefficients]
        total = weighted_sum(list(self.coefficients.values()), columns)
        return float(np.log(self.constant)) + LN_10 * total

    def describe(self) -> str:
        facts = [f"se {self.standard_error_log10:.3f} log10"]
        if self.model_error_log10 is not None:
            facts.append(f"model error {self.model_error_log10:.3f}")
        if self.growth_factor:
            facts.append(f"{self.growth_factor:.3f} × the median flood")
        return f"{self}  ({'; '.join(facts)})"


class PowerLaw(Estimator):
    """One equation for each return period, with errors that are normal in log Q."""

    kind: Literal["power-law"] = "power-law"
    equations: list[Equation] = Field(min_length=1)
    sampling: Sampling | None = None

    @model_validator(mode="after")
    def _check_equations(self) -> Self:
        if list(self.return_periods) != sorted(set(self.return_periods)):
            raise ValueError("list the equations by rising return period, each period once")
        for sampling in (self.sampling, *(equation.sampling for equation in self.equations)):
            if sampling and set(sampling.means) != set(self._terms()):
                raise ValueError("sampling.means must name the terms of the equations")
        return self

    def _terms(self) -> dict[str, Term]:
        return {
            text: Term.parse(text) for equation in self.equations for text in equation.coefficients
        }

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

    def ln_quantiles(self, sites: Sites, level: float) -> LnQuantiles:
        """The bounds are the prediction interval of least squares, log10 Q ± t s √(1 + h).

        s is the equation's standard error, h the site's leverage, and t Student's critical value.
        Published equations give no `sampling`, so they take the normal critical value and h = 0.
        """
        terms = {text: term.of(sites.descriptors) for text, term in self._terms().items()}
        estimate = np.stack([equation.ln_flow(terms) for equation in self.equations])
        shared = _interval_factor(self.sampling, terms, level)
        half_width = np.empty_like(estimate)
        for row, equation in enumerate(self.equations):
            sampling = equation.sampling
            factor = _interval_factor(sampling, terms, level) if sampling else shared
            half_width[row] = LN_10 * equation.standard_error_log10 * factor
        return LnQuantiles.around(estimate, half_width)

    def describe(self) -> list[str]:
        return [equation.describe() for equation in self.equations] + self._t_table()

    def _t_table(self) -> list[str]:
        tested = {
            f"Q{equation.return_period:g}": equation.t_statistics or {}
            for equation in self.equations
        }
        names = dict.fromkeys(name for column in tested.values() for name in column)
        if not names:
            return []
        sampling = self.sampling or self.equations[0].sampling
        rows = {f"t, on {sampling.gauges:,} gauges" if sampling else "t": list(tested)}
        for name in names:
            rows[name] = [
                f"{column[name]:.3g}" if name in column else "" for column in tested.values()
            ]
        width = max(map(len, rows))
        return [
            name.ljust(width) + "".join(f" {cell:>8}" for cell in cells)
            for name, cells in rows.items()
        ]


class Shift(Record):
    """The b and d of one descriptor in `ShiftedEquation`."""

    before: float = 0
    after: float = 0


class ShiftedEquation(Equation):
    """Q = a ∏ ((x + b)^c + d) + d₀, the general form of David and Davidova (2014, equation 4).

    a is the constant, and d₀ the offset. Each descriptor x with a `log` term has its coefficient c
    and a `Shift`. Other terms stay as in a power law.
    """

    shifts: dict[str, Shift] = Field(default_factory=dict)
    offset_m3s: float = 0

    @model_validator(mode="after")
    def _check_shifts(self) -> Self:
        for name in self.shifts:
            if str(Term("log", name)) not in self.coefficients:
                raise ValueError(f"{name} has a shift, so coefficients needs log({name})")
        return self

    def __str__(self) -> str:
        return super().__str__() + _plus(self.offset_m3s)

    def power(self, name: str, exponent: float) -> str:
        shift = self.shifts.get(name, Shift())
        base = f"({name}{_plus(shift.before)})" if shift.before else name
        raised = super().power(base, exponent)
        return f"({raised}{_plus(shift.after)})" if shift.after else raised

    def ln_flow(self, terms: Mapping[str, Floats]) -> Floats:
        ln_product = super().ln_flow(terms)
        for name, shift in self.shifts.items():
            text = str(Term("log", name))
            value = 10 ** terms[text]
            exponent = self.coefficients[text]
            shifted = np.log((value + shift.before) ** exponent + shift.after)
            ln_product += shifted - exponent * np.log(value)
        return np.log(np.exp(ln_product) + self.offset_m3s)


class ShiftedPowerLaw(PowerLaw):
    """A power law whose factors are shifted."""

    kind: Literal["shifted-power-law"] = "shifted-power-law"  # type: ignore[assignment]
    equations: list[ShiftedEquation] = Field(min_length=1)  # type: ignore[assignment]

    def refusals(self, values: Mapping[str, Floats]) -> dict[str, Bools]:
        reasons = super().refusals(values)
        for name in self.descriptors:
            least = max(-equation.shifts.get(name, Shift()).before for equation in self.equations)
            if least > 0:
                reasons[f"{name} must be above {least:.4g} for this model"] = values[name] <= least
        return reasons


def _interval_factor(
    sampling: Sampling | None, terms: Mapping[str, Floats], level: float
) -> Floats | float:
    """How many standard errors the bounds lie from the estimate."""
    if sampling is None:
        return critical_value(level)
    return critical_value(level, sampling.degrees_of_freedom) * np.sqrt(
        1 + sampling.leverage(terms)
    )


def _plus(value: float) -> str:
    return f" {'+' if value > 0 else '−'} {abs(value):.4g}" if value else ""
