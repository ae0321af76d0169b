"""The schema of a model: everything that it states about itself.

docs/reference/stored-formats.md gives the keys.
"""

import unicodedata
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import (
    Field,
    PositiveFloat,
    PositiveInt,
    SerializeAsAny,
    field_validator,
    model_validator,
)

from ungauged.arrays import Bools, Floats
from ungauged.columns import flood_columns
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import suggestion
from ungauged.models.departure.model import LIKENESS_DESCRIPTORS, Departure
from ungauged.models.durations.model import DurationCurves
from ungauged.models.estimator import Estimator, Record
from ungauged.models.extrapolation import extended_periods
from ungauged.models.gaussian_process.model import GaussianProcess
from ungauged.models.groups.model import Grouped
from ungauged.models.regression.model import PowerLaw, ShiftedPowerLaw
from ungauged.models.world.model import World
from ungauged.models.zhao.model import RandomForest, SupportVectors

if TYPE_CHECKING:
    import pandas as pd


Box = tuple[float, float, float, float]
_GAP_DEGREES = 10
_MARGIN_DEGREES = 1


KINDS: dict[str, type[Estimator]] = {
    "gaussian-process": GaussianProcess,
    "power-law": PowerLaw,
    "shifted-power-law": ShiftedPowerLaw,
    "grouped": Grouped,
    "support-vectors": SupportVectors,
    "forest": RandomForest,
    "world": World,
    "durations": DurationCurves,
}


class Extent(Record):
    """Boxes of west, south, east and north, in degrees. A box may run across 180°."""

    name: str = ""
    boxes: list[Box] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_boxes(self) -> Self:
        for west, south, east, north in self.boxes:
            if not (-90 <= south < north <= 90 and max(abs(west), abs(east)) <= 360):
                raise ValueError("a box is [west, south, east, north], in degrees")
        return self

    def excludes(self, lon: Floats, lat: Floats) -> Bools:
        """Which points are known to lie outside every box."""
        outside: Bools = np.isfinite(lon) & np.isfinite(lat)
        for west, south, east, north in self.boxes:
            width = east - west if east >= west else east - west + 360
            outside &= (lat < south) | (lat > north) | ((lon - west) % 360 > width)
        return outside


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
    """Accuracy for one return period. docs/how-to/train.md defines the measures."""

    validation: str
    return_period: float
    gauges: int
    fse: float | None = None
    median_error_percent: float | None = None
    rmsne: float | None = None
    rbias: float | None = None
    r2: float | None = None
    adjusted_r2: float | None = None
    rmse_m3s: float | None = None
    mae_m3s: float | None = None
    bias_m3s: float | None = None
    rmse_percent: float | None = None
    mae_percent: float | None = None
    inside_90_percent: float | None = None
    unscored: dict[str, int] | None = None
    """How many more gauges could not be scored, by reason."""


class Residuals(Record):
    """Held-out errors in one `group` of the gauges, when they are parted `by` a column."""

    validation: str
    return_period: float
    by: str
    group: str
    gauges: int
    observed_over_estimate: float
    fse: float
    inside_90_percent: float
    anova_p: float | None = None


class Origin(Record):
    """An input of training."""

    role: str
    name: str
    sha256: str | None = None


class LeftOut(Record):
    """A gauge that training did not use."""

    id: str
    reason: str


class TrainingGauge(Record):
    """A gauge that a model was fitted to."""

    id: str
    name: str | None = None
    lon: float | None = None
    lat: float | None = None
    area_km2: float | None = None
    years: PositiveInt | None = None
    floods_m3s: list[PositiveFloat | None]
    """From its own record, at the model's `gauge_periods` and in its kind of flow."""


class Training(Record):
    """How a model was made."""

    method: str
    choices: dict[str, str] | None = None
    at_site: str
    seed: int
    gauges: int
    inputs: list[Origin] = Field(default_factory=list)
    residuals: list[Residuals] = Field(default_factory=list)
    left_out: list[LeftOut] = Field(default_factory=list)
    used: list[TrainingGauge] | None = None
    return_periods: list[float] | None = None
    """Those of the floods of `used`, if they are not the estimator's."""

    def residuals_of(self, validation: str) -> dict[str, list[dict[str, Any]]]:
        """One validation's residuals as plain records, by the column that makes the groups."""
        by_column: dict[str, list[dict[str, Any]]] = {}
        for row in self.residuals:
            if row.validation == validation:
                by_column.setdefault(row.by, []).append(row.model_dump())
        return by_column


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
    small_area_km2: PositiveFloat | None = None
    """Catchments below this are flagged `small_catchment`."""
    descriptors: dict[str, Predictor]
    estimator: SerializeAsAny[Estimator]
    departure: Departure | None = None
    scores: list[Score] = Field(default_factory=list)
    training: Training | None = None

    @property
    def required_descriptors(self) -> tuple[str, ...]:
        names = [name for name, predictor in self.descriptors.items() if not predictor.optional]
        return tuple(dict.fromkeys([*names, "AREA"] if self.departure else names))

    @property
    def optional_descriptors(self) -> tuple[str, ...]:
        names = [name for name, predictor in self.descriptors.items() if predictor.optional]
        if self.departure:
            names = [name for name in names if name not in self.departure.withheld]
            names += [n for n in LIKENESS_DESCRIPTORS if n not in self.required_descriptors]
        return tuple(dict.fromkeys(names))

    @property
    def is_trained(self) -> bool:
        """Whether its curves come from gauges here, and not from equations that were typed in."""
        is_fitted = self.training is not None or isinstance(self.estimator, World)
        return is_fitted and not isinstance(self.estimator, DurationCurves)

    @property
    def covered_periods(self) -> tuple[float, ...]:
        """The periods between which it answers. A published curve is never carried further."""
        known = self.estimator.return_periods
        return extended_periods(known) if self.is_trained else known

    @property
    def gauge_periods(self) -> tuple[float, ...]:
        """Those at which its gauges' floods are stored."""
        stated = self.training and self.training.return_periods
        return tuple(stated or self.estimator.return_periods)

    @property
    def least_usual_area_km2(self) -> float | None:
        """`small_area_km2`, which a file of format 1 leaves to be found from its gauges."""
        if self.small_area_km2 or self.departure or not (self.training and self.training.used):
            return self.small_area_km2
        return small_area_of(np.array([gauge.area_km2 for gauge in self.training.used], float))

    def without_departure(self) -> "Definition":
        """The base of a model that local gauges correct; any other model as it is."""
        if self.departure is None:
            return self
        plain = {"departure": None, "flow_kind": self.departure.base_flow_kind}
        return self.model_copy(update=plain)

    def gauge_table(self) -> "pd.DataFrame":
        """The stored gauges, with a column for each of their floods."""
        import pandas as pd

        rows = [gauge.model_dump() for gauge in (self.training and self.training.used) or ()]
        table = pd.DataFrame(rows, columns=list(TrainingGauge.model_fields))
        floods, names = table.pop("floods_m3s").tolist(), flood_columns(self.gauge_periods)
        return table.join(pd.DataFrame(floods, columns=names, dtype=float))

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

    @model_validator(mode="after")
    def _check_gauges(self) -> Self:
        periods = len(self.gauge_periods)
        for gauge in (self.training and self.training.used) or ():
            if len(gauge.floods_m3s) != periods:
                raise ValueError(f"gauge {gauge.id} needs one flood for each return period")
        return self


def estimator_of(content: Any) -> Estimator:
    """The estimator of whichever kind `content` names."""
    if isinstance(content, Estimator):
        return content
    kind = str(content.get("kind", "")) if isinstance(content, dict) else ""
    if kind not in KINDS:
        raise ValueError(f"'{kind}' is not a known kind. {suggestion(kind, KINDS)}")
    return KINDS[kind].model_validate(content)


def small_area_of(areas_km2: Floats) -> float | None:
    """Half the area that 19 gauges in 20 exceed."""
    known = areas_km2[areas_km2 > 0]
    return float(f"{np.quantile(known, 0.05) / 2:.3g}") if len(known) else None


def extent_of(lon: Floats, lat: Floats) -> Extent | None:
    """A box with a margin around each well-separated group of points; None without points."""
    points = np.column_stack([(lon + 180) % 360 - 180, lat])
    points = points[np.isfinite(points).all(axis=1)]
    return Extent(boxes=_boxes(points)) if len(points) else None


def _boxes(points: Floats) -> list[Box]:
    for axis in (0, 1):
        ordered = points[np.argsort(points[:, axis])]
        gaps = np.flatnonzero(np.diff(ordered[:, axis]) > _GAP_DEGREES)
        if gaps.size:
            return [box for group in np.split(ordered, gaps + 1) for box in _boxes(group)]
    west, south = np.round(points.min(axis=0) - _MARGIN_DEGREES, 1).tolist()
    east, north = np.round(points.max(axis=0) + _MARGIN_DEGREES, 1).tolist()
    return [(west, max(south, -90), east, min(north, 90))]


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
