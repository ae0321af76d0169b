"""Regional flow-duration-frequency curves: Q = (α + β (y − y₅)) × days^exponent.

y is Gumbel's reduced variate, and y₅ that of 5 years. α is the 1-day 5-year flood, and β the slope
of the 1-day flood against y, as in Onyutha and Willems (2014). The power of the duration is our
own, in place of their slope γ against duration.
"""

from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt, model_validator

from ungauged.arrays import Bools, Floats
from ungauged.frequency.durations import REFERENCE_PERIOD, variates_of
from ungauged.frequency.return_periods import reduced_variate
from ungauged.models.estimator import Estimator, LnQuantiles, Record, Sites, critical_value


class LogLinear(Record):
    """An intercept, plus a coefficient times the natural logarithm of each descriptor."""

    intercept: float
    coefficients: dict[str, float] = Field(min_length=1)

    def at(self, values: Mapping[str, Floats]) -> Floats:
        terms = (weight * np.log(values[name]) for name, weight in self.coefficients.items())
        return np.asarray(self.intercept + sum(terms))

    def __str__(self) -> str:
        terms = (f"{weight:+.4g} ln {name}" for name, weight in self.coefficients.items())
        return f"{self.intercept:.4g} {' '.join(terms)}"


class DurationCurves(Estimator):
    """Curves for several durations. As any other model, it answers for `duration_days`."""

    kind: Literal["durations"] = "durations"
    method: Literal["chain", "direct"]
    periods: list[float] = Field(min_length=1)
    durations: list[PositiveInt] = Field(min_length=2)
    duration_days: PositiveInt = 1
    ln_alpha: LogLinear
    ln_beta: LogLinear
    slope: LogLinear
    """The exponent if the method is direct; ln(−γ) if it is the chain."""
    beta_over_alpha: tuple[NonNegativeFloat, NonNegativeFloat]
    exponents: tuple[float, float]
    """This and the last are the gauges' ranges, within which a site's values are held."""
    ln_errors: list[NonNegativeFloat]
    """The root mean square of held-out errors, for each duration."""
    degrees_of_freedom: PositiveInt

    @model_validator(mode="after")
    def _check_axes(self) -> Self:
        if self.periods != sorted(set(self.periods)) or self.periods[0] <= 1:
            raise ValueError("periods must rise, from above 1")
        if self.durations != sorted({1, self.duration_days, *self.durations}):
            raise ValueError("durations must rise from 1, and hold duration_days")
        if len(self.ln_errors) != len(self.durations):
            raise ValueError("ln_errors needs one number for each duration")
        return self

    @property
    def return_periods(self) -> tuple[float, ...]:
        return tuple(self.periods)

    @property
    def descriptors(self) -> tuple[str, ...]:
        lines = (self.ln_alpha, self.ln_beta, self.slope)
        return tuple(dict.fromkeys(name for line in lines for name in line.coefficients))

    def refusals(self, values: Mapping[str, Floats]) -> dict[str, Bools]:
        return {f"{name} must be above 0": values[name] <= 0 for name in self.descriptors}

    def ln_flows(self, values: Mapping[str, Floats]) -> Floats:
        """ln Q, as durations × return periods × sites.

        The chain's exponent is ln(1 + γ (D − 1) / α) / ln D, which meets the straight line at the
        longest duration D.
        """
        ln_alpha = self.ln_alpha.at(values)
        ratio = np.clip(np.exp(self.ln_beta.at(values) - ln_alpha), *self.beta_over_alpha)
        exponent = slope = self.slope.at(values)
        if self.method == "chain":
            longest_days = self.durations[-1]
            share_at_longest = 1 - np.exp(slope - ln_alpha) * (longest_days - 1)
            exponent = np.log(np.maximum(share_at_longest, 1e-9)) / np.log(longest_days)
        rise = variates_of(self.periods) - reduced_variate(REFERENCE_PERIOD)
        fall = np.log(self.durations)[:, None, None] * np.clip(exponent, *self.exponents)
        return np.asarray(ln_alpha + np.log1p(rise[:, None] * ratio) + fall)

    def ln_quantiles_by_duration(self, values: Mapping[str, Floats], level: float) -> Floats:
        """`ln_flows` and its bounds, ± t × `ln_errors`, where t is Student's critical value.

        The bounds are widened where they would rise with the duration.
        """
        estimate = self.ln_flows(values)
        ln_errors = np.array(self.ln_errors)[:, None, None]
        half_width = critical_value(level, self.degrees_of_freedom) * ln_errors
        lower = np.minimum.accumulate(estimate - half_width)
        upper = np.maximum.accumulate((estimate + half_width)[::-1])[::-1]
        return np.stack([estimate, lower, upper])

    def ln_quantiles(self, sites: Sites, level: float) -> LnQuantiles:
        at = self.durations.index(self.duration_days)
        return LnQuantiles(*self.ln_quantiles_by_duration(sites.descriptors, level)[:, at])

    def describe(self) -> list[str]:
        slope = "ln(−γ)" if self.method == "chain" else "exponent"
        return [
            "Q = (α + β (y − 1.5)) × days^exponent, with y = −ln(−ln(1 − 1/T))",
            f"ln α = {self.ln_alpha}",
            f"ln β = {self.ln_beta}",
            f"{slope} = {self.slope}",
            "β/α is held within {:.3g} to {:.3g}".format(*self.beta_over_alpha)
            + ", and the exponent within {:.3g} to {:.3g}".format(*self.exponents),
            f"for {', '.join(map(str, self.durations))} days; predict gives the "
            f"{self.duration_days}-day floods",
        ]
