"""From cells to flows. A cell with a digit in it gives a flow, a note or a fault: never nothing."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Bools, Floats, Ints
from ungauged.readers.flows.units import plain_unit
from ungauged.readers.tables.numbers import Numbers, as_text, is_missing
from ungauged.wording import shortlist

_BOUNDS = {">": 1, "≥": 1, ">=": 1, "+": 1, "<": -1, "≤": -1, "<=": -1}
_MARK = (
    r"[*†‡#?!~≈¹²³⁰-⁹ᵃᵇᶜᵈᵉ]+|\[\w{1,2}\]|\((?:[a-z]|est\.?)\)|"
    r"(?:est(?:imated?)?|approx|ca?|prov(?:isional)?|[abehiprs])\.?(?![^\W\d])"
)
_MARKED = re.compile(
    rf"(?P<before>[<>]=?|[≤≥])?\s*(?P<lead>{_MARK})?\s*(?P<open>[(\[])?"
    r"(?P<number>(?:[0-9][0-9.,'’ ]*)?[0-9]\.?|[.,][0-9]+)(?(open)[)\]])"
    rf"\s*(?:(?P<after>\+)|(?P<trail>(?:{_MARK})\s*)*|(?P<unit>[^\W\d].*))",
    re.IGNORECASE,
)
_NINES = re.compile(r"9{3,}8?(\.9+)?")
_REPEATED_DIGIT = re.compile(r"([1-8])\1{3,}(\.\1+)?|32767|65535")
_POWER_OF_TEN = re.compile(r"10{4,}")
_MARK_RATIO, _ROUND_MARK_RATIO = 3, 20
_FILL_VALUES_FROM = 1e19
"""NetCDF's and GDAL's fill values lie beyond this."""


class FlowCells(NamedTuple):
    """What a column of flows holds, in its own unit."""

    values: Floats
    """NaN where there is no flow."""
    bounds: Ints
    """1 where the flow was greater than its value, −1 where it was less, and else 0."""
    own_factors: Floats
    """To m³/s, where a cell names its own unit; else NaN."""
    notes: list[tuple[str, str]]
    """Stations, each with something that its user should know."""
    faults: dict[str, str]
    """The stations that have a cell which cannot be read."""


def read_flow_cells(
    cells: pd.Series, as_numbers: Callable[[pd.Series], Numbers], ids: Array, when: Array
) -> FlowCells:
    """Read the flows of the stations `ids`. `when` labels each row in notes, as its year does."""
    bounds, own_factors = np.zeros(len(cells), np.int8), np.full(len(cells), np.nan)
    numbers, is_marked = as_numbers(cells), np.zeros(len(cells), bool)
    # A spreadsheet's (834) is negative, but no flow is.
    odd = np.flatnonzero(numbers.unreadable | ((numbers.values < 0) & ~numbers.is_mark))
    bare = {}
    for row, text in zip(odd, as_text(cells.iloc[odd]), strict=True):
        match = _MARKED.fullmatch(text[:100])
        unit = plain_unit(match["unit"]) if match and match["unit"] else None
        if match and (unit or not match["unit"]):
            bare[row] = match["number"]
            bounds[row] = _BOUNDS.get(match["before"] or match["after"], 0)
            own_factors[row] = unit.factor if unit else np.nan
            is_marked[row] = not (unit or bounds[row])
    if bare:
        cleaned = cells.to_numpy(object, copy=True)
        cleaned[list(bare)] = list(bare.values())
        numbers = as_numbers(pd.Series(cleaned))

    values = numbers.measured()
    has_digit = np.zeros(len(cells), bool)
    has_digit[odd] = [bool(re.search(r"\d", text)) for text in as_text(cells.iloc[odd])]
    is_negative = values < 0
    values[is_negative] = np.nan
    is_code = marks_for_no_data(values, ids) & (bounds == 0)
    values[is_code] = np.nan
    remarks = {
        "marked flows are kept": is_marked & ~np.isnan(values),
        "marks for no data are dropped": is_code,
        "words and negative numbers count as missing": (numbers.unreadable & ~has_digit)
        | is_negative,
    }
    notes = [
        (station, f"{remark}: {shown}")
        for remark, rows in remarks.items()
        for station, shown in _examples(cells, rows, ids, when)
    ]
    faults = {
        station: f"a flow is not a number with a known mark or unit: {shown}; mend the cell"
        for station, shown in _examples(cells, numbers.unreadable & has_digit, ids, when)
    }
    return FlowCells(values, bounds, own_factors, notes, faults)


def _examples(cells: pd.Series, rows: Bools, ids: Array, when: Array) -> Iterator[tuple[str, str]]:
    """Each station among the rows, with the first of its cells there."""
    chosen = np.flatnonzero(rows)
    for station, rows_of in pd.Series(chosen).groupby(ids[chosen], sort=False):
        first = rows_of.to_numpy()[:4]
        labels = zip(as_text(cells.iloc[first]), when[first], strict=True)
        shown = [f"'{shortlist([text])}' in {_day(label)}" for text, label in labels]
        yield (
            station,
            ", ".join(shown) + (f" and {len(rows_of) - 4} more" if len(rows_of) > 4 else ""),
        )


def _day(label: object) -> str:
    return str(label)[:10] if isinstance(label, np.datetime64) else str(label)


def marks_for_no_data(values: Floats, ids: Array) -> Bools:
    """The values that are plainly marks, such as 9999, 88888 or 100000, in their file's own unit.

    Such a number could be a flow, so it must also stand far above the station's other flows:
    3 times for a repeated digit, and 20 for a power of ten, to which real floods are rounded.
    A run of nines above them all is a mark too, if it recurs or goes on past the decimal point.
    """
    distinct = np.unique(values[values >= 999])
    # Only whole numbers and nines can be marks, which spares writing out every flow.
    likely = distinct[
        (distinct % 1 == 0) | np.isin(np.floor(distinct) % 100, np.arange(11, 100, 11))
    ]
    ratios = {value: ratio for value in likely.tolist() if (ratio := _mark_ratio(value))}
    is_candidate = np.isin(values, list(ratios))
    is_mark = values >= _FILL_VALUES_FROM
    for station in pd.unique(ids[is_candidate]):
        rows = np.flatnonzero(ids == station)
        flows = values[rows][~is_mark[rows]]
        others = flows[~np.isin(flows, list(ratios)) & ~np.isnan(flows)]
        largest = others.max(initial=0)
        for value in np.unique(values[rows][is_candidate[rows]]).tolist():
            is_nines = bool(_NINES.fullmatch(f"{value:.10g}"))
            is_sure = is_nines and (value % 1 > 0 or np.count_nonzero(flows == value) > 2)
            if value > (1 if is_sure else ratios[value]) * largest and (largest or is_nines):
                is_mark[rows[values[rows] == value]] = True
            else:
                largest = max(largest, value)
    return is_mark


def _mark_ratio(value: float) -> float | None:
    text = f"{value:.10g}"
    if not (_NINES.fullmatch(text) or _REPEATED_DIGIT.fullmatch(text)):
        return _ROUND_MARK_RATIO if _POWER_OF_TEN.fullmatch(text) else None
    return _MARK_RATIO if text[0] in "89" or value > 10_000 else _ROUND_MARK_RATIO


def bounds_in(marks: pd.Series) -> Ints | None:
    """The bounds in a column of their own beside the flows; None if it holds none."""
    texts = as_text(marks)
    words = {text for text in texts.unique() if not is_missing(text)}
    signs = words & (_BOUNDS.keys() - {"+"})
    if not signs or any(len(word) > 4 for word in words):
        return None
    return texts.map({sign: _BOUNDS[sign] for sign in signs}).fillna(0).to_numpy(np.int8)
