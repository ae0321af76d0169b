"""Turning a table's cells into text or numbers."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ungauged.arrays import Bools, Floats
from ungauged.errors import InputError, warn

_MISSING_MARKS = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "...", "?", "*", "na", "n/a", "n.a.", "#n/a", "<na>"}
    | {"nan", "null", "none", "nd", "n.d.", "missing", "nodata", "no data"}
)
_MISSING_NUMBERS = (
    -99.0,
    -99.9,
    -99.99,
    -777.0,
    -999.0,
    -999.9,
    -999.99,
    -9999.0,
    -9999.9,
    -99999.0,
)
_OTHER_MARK = {".": ",", ",": "."}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?", re.ASCII)
_ACCOUNTED = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_PLAIN = {
    mark: re.compile(rf"[+-]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][+-]?\d+)?", re.ASCII)
    for mark in _OTHER_MARK
}
_LAKHS = r"\d?(,\d\d)+,\d{3}|"
"""South Asia writes 1,23,000."""
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]({_LAKHS if mark == '.' else ''}\d{{0,2}}([{other}]\d{{3}})+)([{mark}]\d*)?",
        re.ASCII,
    )
    for mark, other in _OTHER_MARK.items()
}


class Numbers(NamedTuple):
    """A column of numbers."""

    values: Floats
    """NaN where a cell is empty, marked as missing, or unreadable."""
    unreadable: Bools

    @property
    def is_mark(self) -> Bools:
        """Which values are among the usual marks for no data, such as −999."""
        return np.isin(self.values, _MISSING_NUMBERS)

    def measured(self, lowest: float = 0) -> Floats:
        """The values without those marks. A mark from the `lowest` possible value up is a value."""
        return np.where(self.is_mark & (self.values < lowest), np.nan, self.values)


class Notation(NamedTuple):
    """What, beyond a column's own cells, tells whether 1,234 is a thousand or about one."""

    separator: str
    stated: str | None
    """The decimal mark that the user gave."""
    table_marks: Callable[[], set[str]]
    """The decimal marks that the table's other columns prove."""
    mend: str = "Save the numbers with a decimal point and no thousands separator."


def as_text(cells: pd.Series) -> pd.Series:
    """Trimmed text, empty where missing. A whole number has no decimal point."""
    return pd.Series([cell_text(cell) for cell in cells.tolist()], index=cells.index, dtype=object)


def cell_text(cell: object) -> str:
    """One cell as `as_text` gives it."""
    if isinstance(cell, str):
        return cell.strip()
    if pd.isna(cell) is True:
        return ""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def as_ids(texts: pd.Series, place: str) -> pd.Series:
    """Ids, less the `.0` that some programs put after every whole number."""
    dotted = [text for text in texts.unique() if "." in text or "," in text]
    if rounded := [text for text in dotted if re.fullmatch(r"\d[.,]\d+E\+\d\d", text)]:
        warn(f"{place}: a spreadsheet may have rounded the id '{rounded[0]}'. Save ids as text.")
    if dotted and all(re.fullmatch(r"\d+\.0", text) for text in dotted):
        return texts.str.removesuffix(".0")
    return texts


def is_missing(text: str) -> bool:
    """Whether the text is one of the usual ways to say that there is no value."""
    return text.lower() in _MISSING_MARKS


def as_numbers(cells: pd.Series, notation: Notation, place: str) -> Numbers:
    """Read numbers written with a decimal point or a decimal comma. `place` is for messages."""
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(dtype=float, na_value=np.nan)
        return Numbers(np.where(np.isinf(values), np.nan, values), np.isinf(values))
    written = cells.tolist()
    distinct = dict.fromkeys(cell for cell in written if isinstance(cell, str))
    tidied = {cell: _tidy(cell) for cell in distinct}
    written = [tidied[cell] if isinstance(cell, str) else _tidy(cell) for cell in written]
    texts = [cell for cell in dict.fromkeys(written) if isinstance(cell, str)]
    thousands = _thousands_marks(texts, notation, place)
    number_of = {text: _number(text, thousands) for text in texts}
    values = np.array([number_of.get(cell, cell) for cell in written], float)
    return Numbers(np.where(np.isinf(values), np.nan, values), np.isinf(values))


def proven_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks of those numbers that can be read in one way only."""
    texts = [t for t in map(_tidy, cells) if isinstance(t, str) and not _EITHER_WAY.fullmatch(t)]
    return {
        mark
        for mark in _OTHER_MARK
        if any(
            _GROUPED[mark].fullmatch(t) or (mark in t and _PLAIN[mark].fullmatch(t)) for t in texts
        )
    }


def _tidy(cell: object) -> str | float:
    """A workbook's or a frame's number stays one, so that its point is never in doubt."""
    if isinstance(cell, float):
        return cell
    text = cell_text(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub("[¹²³⁰-⁹]", "^", text)).replace("−", "-")
        text = re.sub(r"^–(?=\d)", "-", text)
    if text.endswith((")", "-")) and (negative := _ACCOUNTED.fullmatch(text)):
        text = f"-{negative[1] or negative[2]}"
    return re.sub("[ '’]", "", text) if _SPACED.fullmatch(text) else text


def _number(text: str, thousands: set[str]) -> float:
    """NaN if missing, and infinite if unreadable."""
    if thousands and (match := _EITHER_WAY.fullmatch(text)) and match[1] in thousands:
        return float(text.replace(match[1], ""))
    if _PLAIN["."].fullmatch(text) or _PLAIN[","].fullmatch(text):
        return float(text.replace(",", "."))
    for mark, other in _OTHER_MARK.items():
        if _GROUPED[mark].fullmatch(text):
            return float(text.replace(other, "").replace(",", "."))
    return np.nan if is_missing(text) else np.inf


def _thousands_marks(texts: list[str], notation: Notation, place: str) -> set[str]:
    """Which of the point and the comma part thousands in such numbers as 1.234 and 1,234."""
    doubtful = {match[1]: match[0] for match in map(_EITHER_WAY.fullmatch, texts[::-1]) if match}
    if not doubtful:
        return set()
    proven = proven_marks(texts) or notation.table_marks()
    return {
        mark
        for mark, example in doubtful.items()
        if mark not in proven and _parts_thousands(example, texts, bool(proven), notation, place)
    }


def _parts_thousands(
    example: str, texts: list[str], other_is_decimal: bool, notation: Notation, place: str
) -> bool:
    """Judge the mark in `example`, which no other number proves to be the decimal one."""
    mark = example[-4]
    if any(
        _GROUPED[_OTHER_MARK[mark]].fullmatch(t) and not _EITHER_WAY.fullmatch(t) for t in texts
    ):
        return True
    if notation.stated:
        return notation.stated != mark
    whole = [len(text) for text in texts if text.isdecimal() and text != "0"]
    groups_are_absent = any(re.match(r"[+-]?[1-9]\d{3}", text) for text in texts)
    doubt = f"{place}: the {'comma' if mark == ',' else 'point'} in '{example}'"
    if other_is_decimal and not groups_are_absent and (mark == "," or 3 in whole):
        warn(f"{doubt} is taken to part thousands, as other numbers have another decimal mark.")
        return True
    if not other_is_decimal:
        if groups_are_absent or (mark == "." and notation.separator != ";"):
            return False
        if notation.separator == ";" and 3 not in whole:
            warn(f"{doubt} is taken to mark decimals.", f"If it parts thousands: {notation.mend}")
            return False
    raise InputError(f"{doubt} could mark decimals or thousands.", f"{notation.mend}")
