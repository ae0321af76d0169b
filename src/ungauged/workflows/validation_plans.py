"""From the options of validation to folds and groups of gauges."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd

from ungauged.arrays import Floats
from ungauged.errors import InputError, suggestion
from ungauged.models.fitting import random_folds
from ungauged.validation import folds
from ungauged.validation.cross_validate import Plan
from ungauged.workflows.training_set import TrainingSet

_WAYS = ("random", "blocked", "leave-one-out", "none")
_SPELLINGS = {"loo": "leave-one-out", "k-fold": "random", "spatial": "blocked"}
_AREA_EDGES_KM2 = (0, 10, 100, 1000, 10_000, math.inf)
_AREA_CLASSES = ("under 10", "10 to 100", "100 to 1,000", "1,000 to 10,000", "10,000 or more")


@dataclass(frozen=True)
class Validation:
    """The user's options, of which None takes the default."""

    ways: str | Iterable[str] | None
    folds: int | None
    block_km: float | None
    block_degrees: float | None

    @property
    def names(self) -> list[str]:
        """The ways to run."""
        words = self._words() or ["random", "blocked"]
        return [word for word in words if word != "none"]

    def _words(self) -> list[str]:
        words = []
        for word in words_of(self.ways):
            plain = _SPELLINGS.get(word.lower(), word.lower())
            words.append(plain if plain in _WAYS else word)
        return list(dict.fromkeys(words))

    def check(self) -> None:
        """Refuse what is impossible, and what would be ignored."""
        if "none" in self._words() and self.names:
            raise InputError("--validation none cannot go with another way. Drop one.")
        if self.folds is not None and not (isinstance(self.folds, Integral) and self.folds >= 2):
            raise InputError(f"--folds {self.folds} cannot part the gauges. Give 2 or more.")
        if self.folds is not None and not {"random", "blocked"} & set(self.names):
            raise InputError("--folds has no use without --validation random or blocked. Drop it.")
        if self.block_km is not None and self.block_degrees is not None:
            raise InputError("--block-km and --block-degrees both size the blocks. Give one.")
        for option, side in (("km", self.block_km), ("degrees", self.block_degrees)):
            if side is not None and not 0 < side < math.inf:
                raise InputError(f"--block-{option} {side:g} is not a size. Give one above 0.")
            if side is not None and "blocked" not in self.names:
                raise InputError(f"--block-{option} has no use without --validation blocked.")


def words_of(given: str | Iterable[str] | None) -> list[str]:
    """The items of a list, or of text with commas."""
    words = given.split(",") if isinstance(given, str) else given or ()
    return [word.strip() for word in words if word.strip()]


def make_plans(data: TrainingSet, asked: Validation, seed: int) -> list[Plan]:
    """The folds of each way. Unless it is asked for, blocking is skipped where it cannot be."""
    count, plans = len(data.gauges), []
    parts = min(asked.folds or 10, count)
    for name in asked.names:
        if name == "random":
            title = f"{parts}-fold cross-validation, random folds"
            plans.append(Plan(name, title, random_folds(count, parts, seed)))
        elif name == "leave-one-out":
            plans.append(Plan(name, "leave-one-out cross-validation", np.arange(count)))
        elif name != "blocked":
            plans.append(_by_column(data, name))
        elif (plan := _blocked(data, asked, parts, seed)).folds.max() > 0:
            plans.append(plan)
        elif asked.ways or asked.block_km or asked.block_degrees:
            raise InputError(
                "Blocked validation needs gauges in two blocks or more. "
                "Give the stations lon and lat, or make the blocks smaller with --block-km."
            )
    return plans


def _blocked(data: TrainingSet, asked: Validation, parts: int, seed: int) -> Plan:
    lon, lat = _positions(data)
    if asked.block_degrees:
        blocks = folds.degree_blocks(lon, lat, asked.block_degrees)
        side = f"{asked.block_degrees:g}°"
    else:
        side_km = asked.block_km or folds.default_side_km(lon, lat, parts)
        blocks, side = folds.square_blocks(lon, lat, side_km), f"{side_km:g} km"
    fold_of = folds.blocked_folds(blocks, parts, seed)
    title = f"{fold_of.max() + 1}-fold cross-validation, blocks of {side}"
    return Plan("blocked", title, fold_of, "it has no position, and so no block")


def _positions(data: TrainingSet) -> Floats:
    """Longitudes and latitudes of the gauges, or else of their centroids."""
    table, blank = data.table, np.full(len(data.judged), np.nan)
    centroid = [table.descriptors.get(name, blank) for name in ("CENTROID_LON", "CENTROID_LAT")]
    known = np.isfinite(table.lon + table.lat)
    return np.where(known, [table.lon, table.lat], centroid)[:, data.judged]


def _by_column(data: TrainingSet, word: str) -> Plan:
    try:
        name, labels = _labels(data, word, "--validation")
    except InputError:
        known = [*_WAYS, *data.table.stations.select_dtypes(exclude="number").columns]
        raise InputError(
            f"--validation {word} is neither a way to validate nor a column of the stations. "
            + suggestion(word, known)
        ) from None
    if len(labels.categories) < 2:
        raise InputError(f"The gauges do not differ in {name}, so none can be left out by it.")
    return Plan(name, f"each {name} left out", labels.codes.astype(int), f"{name} is missing")


def groupings(data: TrainingSet, columns: Iterable[str]) -> dict[str, pd.Categorical]:
    """The gauges' classes of area, and their labels in each of the columns."""
    found = dict(_labels(data, word, "--residuals-by") for word in columns)
    if "AREA" in data.table.descriptors:
        area_km2 = data.table.descriptors["AREA"][data.judged]
        classes = pd.cut(area_km2, _AREA_EDGES_KM2, right=False, labels=_AREA_CLASSES)
        found["AREA (km²)"] = classes
    return found


def _labels(data: TrainingSet, word: str, option: str) -> tuple[str, pd.Categorical]:
    name, column = data.table.column(word, option)
    labels = pd.Categorical(column[data.judged])
    return name, labels.rename_categories(lambda label: str(label).removesuffix(".0"))
