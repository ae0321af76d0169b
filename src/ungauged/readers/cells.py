"""Turning a table's cells into text or numbers."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ungauged.arrays import Bools, Floats
from ungauged.errors import InputError

_MISSING_MARKS = frozenset({"", "-", "--", ".", "na", "n/a", "#n/a", "nan", "null", "none"})
_MISSING_NUMBERS = (-99.0, -99.9, -999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_COMMA_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_POINT_GROUPS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
_DECIMAL_COMMA = re.compile(r"[+-]?[\d.]*,\d+([eE][+-]?\d+)?")


class Numbers(NamedTuple):
    """A column of numbers."""

    values: Floats
    """NaN where a cell is empty, marked as missing, or unreadable."""
    unreadable: Bools

    def measured(self) -> Floats:
        """The values without codes such as −999, which in a coordinate could be real."""
        return np.where(np.isin(self.values, _MISSING_NUMBERS), np.nan, self.values)


def as_text(cells: pd.Series) -> pd.Series:
    """Trimmed text, empty where missing. A whole number has no decimal point."""
    return pd.Series([_text(cell) for cell in cells.tolist()], index=cells.index, dtype=object)


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if pd.isna(cell) is True:
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def as_numbers(cells: pd.Series, separator: str, place: str) -> Numbers:
    """Read numbers written with a decimal point or a decimal comma. `place` is for messages."""
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(dtype=float, na_value=np.nan)
        return Numbers(np.where(np.isinf(values), np.nan, values), np.isinf(values))
    texts = _with_decimal_points([t.replace("−", "-") for t in as_text(cells)], separator, place)
    values = np.array([float(text) if _NUMBER.fullmatch(text) else np.nan for text in texts])
    values[np.isinf(values)] = np.nan
    unreadable = np.isnan(values)
    unreadable[unreadable] = [
        texts[at].lower() not in _MISSING_MARKS for at in np.flatnonzero(unreadable)
    ]
    return Numbers(values, unreadable)


def _with_decimal_points(texts: list[str], separator: str, place: str) -> list[str]:
    """Settle from the whole column whether a comma marks decimals or thousands."""
    commas = [
        text
        for text in texts
        if "," in text and (_DECIMAL_COMMA.fullmatch(text) or _COMMA_GROUPS.fullmatch(text))
    ]
    if not commas:
        return texts
    if all(_COMMA_GROUPS.fullmatch(text) for text in commas):
        if any("." in text and not _POINT_GROUPS.fullmatch(text) for text in texts):
            return [t.replace(",", "") if _COMMA_GROUPS.fullmatch(t) else t for t in texts]
        if separator != ";":
            raise InputError(
                f"{place}: the comma in '{commas[0]}' could mark decimals or thousands. "
                "Save the numbers with a decimal point and no thousands separator."
            )
    # One stray comma among decimal points must not turn 1.234 into 1234.
    grouped = any("." in text for text in commas)
    return [
        (text.replace(".", "") if grouped and _POINT_GROUPS.fullmatch(text) else text).replace(
            ",", "."
        )
        for text in texts
    ]
