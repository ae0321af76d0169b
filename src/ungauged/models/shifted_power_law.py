"""Equations of the form Q = constant × ∏((b + NAME)^c + d) + offset (David and Davidova).

A shift turns a power law's factor NAME^c into that form. Other terms stay as in a power law.
"""

from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ungauged.arrays import Bools, Floats
from ungauged.models.estimator import Record
from ungauged.models.power_law import Equation, PowerLaw
from ungauged.models.terms import Term


class Shift(Record):
    """The b and d of one descriptor."""

    before: float = 0
    after: float = 0


class ShiftedEquation(Equation):
    """The flood of one return period."""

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
            value, exponent = 10 ** terms[text], self.coefficients[text]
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
            least = max(-each.shifts.get(name, Shift()).before for each in self.equations)
            if least > 0:
                reasons[f"{name} must be above {least:.4g} for this model"] = values[name] <= least
        return reasons


def _plus(value: float) -> str:
    return f" {'+' if value > 0 else '−'} {abs(value):.4g}" if value else ""
