"""Everything that a model states about itself. docs/models.md gives the keys."""

import unicodedata
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, SerializeAsAny, field_validator, model_validator

from ungauged.arrays import Floats
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import suggestion
from ungauged.models.estimator import Estimator, Record
from ungauged.models.extent import Extent
from ungauged.models.grouped import Grouped
from ungauged.models.power_law import PowerLaw

KINDS: dict[str, type[Estimator]] = {
    "power-law": PowerLaw,
    "grouped": Grouped,
}


def estimator_of(content: Any) -> Estimator:
    """The estimator of whichever kind `content` names."""
    if isinstance(content, Estimator):
        return content
    kind = str(content.get("kind", "")) if isinstance(content, dict) else ""
    if kind not in KINDS:
        raise ValueError(f"'{kind}' is not a known kind. {suggestion(kind, KINDS)}")
    return KINDS[kind].model_validate(content)


class Predictor(Record):
    """How a model takes one descriptor. The range and the floor are in the model's `unit`."""

    unit: str
    min: float
    max: float
    scale: PositiveFloat | None = None
    """Turns the descriptor's standard unit into `unit`."""
    floor: PositiveFloat | None = None
    """Values from 0 up to this are raised to it, so that they have a logarithm."""
    optional: bool = False

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.min > self.max:
            raise ValueError("min is above max")
        return self

    def scaled(self, values: Floats) -> Floats:
        return values if self.scale is None else values * self.scale

    def floored(self, values: Floats) -> Floats:
        if self.floor is None:
            return values
        return np.where(values < 0, values, np.maximum(values, self.floor))


class Score(Record):
    """Accuracy for one return period. docs/models.md defines the measures."""

    validation: str
    return_period: float
    gauges: int
    fse: float | None = None
    median_error_percent: float | None = None
    rmsne: float | None = None
    rbias: float | None = None
    r2: float | None = None
    inside_90_percent: float | None = None


class Origin(Record):
    """An input of training."""

    role: str
    name: str
    sha256: str | None = None


class LeftOut(Record):
    """A gauge that training did not use."""

    id: str
    reason: str


class Training(Record):
    """How a model was made."""

    method: str
    at_site: str
    seed: int
    gauges: int
    inputs: list[Origin] = Field(default_factory=list)
    left_out: list[LeftOut] = Field(default_factory=list)


class Definition(Record):
    """A whole model."""

    name: str | None = None
    title: str = ""
    source: str = ""
    notes: list[str] = Field(default_factory=list)
    flow_kind: Literal["peak", "daily", "unknown"]
    region: Extent | None = None
    cell_size_m: PositiveFloat | None = None
    min_area_km2: PositiveFloat | None = None
    descriptors: dict[str, Predictor]
    estimator: SerializeAsAny[Estimator]
    scores: list[Score] = Field(default_factory=list)
    training: Training | None = None

    @field_validator("estimator", mode="before")
    @classmethod
    def _choose_kind(cls, content: Any) -> Any:
        return estimator_of(content)

    @model_validator(mode="after")
    def _check_descriptors(self) -> Self:
        for name in self.estimator.descriptors:
            if name not in self.descriptors:
                raise ValueError(f"the estimator uses '{name}', which descriptors does not list")
        for name, predictor in self.descriptors.items():
            if name not in self.estimator.descriptors:
                raise ValueError(f"descriptors lists '{name}', which the estimator does not use")
            _check_unit(name, predictor)
        return self


def _check_unit(name: str, predictor: Predictor) -> None:
    if name not in DESCRIPTORS or predictor.scale is not None:
        return
    standard = DESCRIPTORS[name].unit
    if _plain(predictor.unit) != _plain(standard):
        raise ValueError(
            f"{name} is measured in '{standard}', not '{predictor.unit}'. "
            f"Give it a scale that turns '{standard}' into '{predictor.unit}'"
        )


def _plain(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).replace("^", "").replace(" ", "").lower()
