"""Choosing a map's polygons by their attributes, and reading a number from each.

Values are compared here, in Python. None is ever part of a query or of a pattern.
"""

import difflib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ungauged.arrays import Bools, Floats
from ungauged.errors import InputError
from ungauged.readers.recipe import ExtraSource
from ungauged.readers.vectors import VectorLayer

_MOST_LISTED = 20
_LONGEST_LISTED = 80


@dataclass(frozen=True)
class Condition:
    """That an attribute equals, or contains, one of some texts, in any case."""

    attribute: str
    texts: Sequence[str]
    is_exact: bool

    def holds(self, features: pd.DataFrame) -> Bools:
        cells = features[self.attribute]
        return np.logical_or.reduce([self._matches(cells, text) for text in self.texts])

    def check(self, features: pd.DataFrame, name: str) -> None:
        """Refuse a text that no feature has."""
        cells = features[self.attribute]
        if _is_numeric(cells) and not self.is_exact:
            raise InputError(f"{self.attribute} of {name} holds numbers.", "Choose with `where`.")
        for text in self.texts:
            if not self._matches(cells, text).any():
                relation = "is" if self.is_exact else "contains"
                is_part = (
                    self.is_exact and _folded(cells).str.contains(_fold(text), regex=False).any()
                )
                raise InputError(
                    f"No polygon of {name} has a {self.attribute} that {relation} '{text}'. "
                    f"Its values are {listed_values(cells, text)}.",
                    "To match a part of the text, use `contains`." if is_part else "",
                )

    def _matches(self, cells: pd.Series, text: str) -> Bools:
        if _is_numeric(cells) and text.strip():
            # A single-precision 0.1 is not Python's 0.1.
            precision = cells.dtype if cells.dtype.kind == "f" else float
            number = np.array(pd.to_numeric(text.strip(), errors="coerce"), precision)
            return cells.to_numpy(precision) == number
        if self.is_exact:
            return (_folded(cells) == _fold(text)).to_numpy(bool)
        return _folded(cells).str.contains(_fold(text), regex=False).to_numpy(bool)


@dataclass(frozen=True)
class Selection:
    """The polygons that a layer of the recipe asks for, under the map's own names of attributes."""

    name: str
    conditions: list[Condition]
    attribute: str | None

    @classmethod
    def checked(cls, source: ExtraSource, layers: Sequence[VectorLayer]) -> Self:
        """Refuse an attribute or a value that is nowhere in the map, even away from the DEM."""
        conditions = [
            Condition(_attribute_named(attribute, layers), texts, is_exact)
            for is_exact, wanted in ((True, source.where), (False, source.contains))
            for attribute, texts in wanted.items()
        ]
        attribute = source.attribute and _attribute_named(source.attribute, layers)
        selection = cls(str(source.path), conditions, attribute)
        if selection.columns:
            features = pd.concat([layer.attributes(selection.columns) for layer in layers])
            for condition in conditions:
                condition.check(features, selection.name)
            if not selection.chooses(features).any():
                raise InputError(
                    f"No polygon of {selection.name} meets all the conditions at once.",
                    "A polygon must match every attribute, and any one of an attribute's values.",
                )
        return selection

    @property
    def columns(self) -> list[str]:
        names = [*(condition.attribute for condition in self.conditions), self.attribute]
        return list(dict.fromkeys(filter(None, names)))

    def chooses(self, features: pd.DataFrame) -> Bools:
        is_chosen = np.ones(len(features), bool)
        for condition in self.conditions:
            is_chosen &= condition.holds(features)
        return is_chosen

    def chosen_values(self, features: pd.DataFrame) -> Iterator[str]:
        """For each condition, the values that it let through."""
        chosen = features[self.chooses(features)]
        for attribute in dict.fromkeys(condition.attribute for condition in self.conditions):
            yield f"{attribute} is {listed_values(chosen[attribute])}"

    def numbers(self, features: pd.DataFrame) -> Floats:
        """The attribute of each feature; NaN where it is empty."""
        cells = features[self.attribute]
        is_text = not _is_numeric(cells) and cells.dtype != bool
        numbers = pd.to_numeric(_folded(cells) if is_text else cells, errors="coerce").astype(float)
        if (is_odd := ~np.isfinite(numbers) & (_folded(cells) != "")).any():
            raise InputError(
                f"{self.attribute} of {self.name} holds {listed_values(cells[is_odd])}, "
                "not numbers.",
                "For the share of the land that has a value, use `where` in place of `attribute`.",
            )
        return numbers.to_numpy()


def listed_values(cells: pd.Series, like: str = "") -> str:
    """The distinct values, for a message: those nearest to `like`, and then the commonest."""
    counts = cells.dropna().value_counts()
    texts = [f"{value:.12g}" if _is_numeric(cells) else str(value) for value in counts.index]
    by_fold = {_fold(text): text for text in texts}
    near = [by_fold[fold] for fold in difflib.get_close_matches(_fold(like), by_fold)]
    near += [text for fold, text in by_fold.items() if like and _fold(like) in fold]
    shown = list(dict.fromkeys([*near, *texts]))[:_MOST_LISTED]
    rest = f" and {len(texts) - len(shown):,} more" if len(texts) > len(shown) else ""
    return (", ".join(f"'{text[:_LONGEST_LISTED]}'" for text in shown) or "all empty") + rest


def _attribute_named(wanted: str, layers: Sequence[VectorLayer]) -> str:
    """The map's own spelling of an attribute, which every one of its files must have."""
    alike = [name for name in layers[0].fields if _fold(name) == _fold(wanted)]
    name = alike[0] if len(alike) == 1 else wanted
    for layer in layers:
        if name not in layer.fields:
            raise InputError(
                f"{layer.name} has no attribute '{name}'. "
                f"Its attributes are: {', '.join(layer.fields) or 'none'}."
            )
    return name


def _is_numeric(cells: pd.Series) -> bool:
    return cells.dtype.kind in "iuf"


def _fold(text: str) -> str:
    return text.strip().casefold()


def _folded(cells: pd.Series) -> pd.Series:
    """The cells as text to compare. An empty one is empty text."""
    return (
        cells.astype(object)
        .where(cells.notna(), "")
        .map(lambda cell: _fold(str(cell)))
        .astype(object)
    )
