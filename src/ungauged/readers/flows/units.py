"""The unit of a column of flows. A unit counts only if nothing unknown could be scaling it."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ungauged.errors import InputError, warn
from ungauged.readers.tables.headers import header_key, header_words, split_unit, vocabulary
from ungauged.readers.tables.table import Table
from ungauged.wording import shortlist

_M3S_PER_MM_DAY_KM2 = 1000 / 86_400
_FACTOR = re.compile(r"\s*[x×]?\s*(\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|10\^-?\d+)\s*[x×*]?\s+(.+)")
_DEPTH_UNITS = ("mmday", "mmd", "mmperday", "mmd1", "mmday1")
_BRACKETS = re.compile(r"[(\[（]([^()\[\]（）]*)[)\]）]")
_POWER_OF_TEN = re.compile(r"x?(10+|000+|10[2-9]|1e\d)x?")
_PLACE_NAME = re.compile(r"[A-Z][a-z]{2,}/[A-Z][a-z]{3,}|\bLacs? (?=[A-Z]|d)")
_MEND = "Give <units> as m3/s, cfs, l/s, ML/day or mm/day, with any factor: '1000 cfs'."


class FlowUnit(NamedTuple):
    """What brings a number to m³/s."""

    name: str
    factor: float
    is_depth: bool = False
    """Whether it is runoff in mm/day, whose factor is for each km² of catchment."""


CUMECS = FlowUnit("m³/s", 1.0)


def parse_unit(text: str) -> FlowUnit | None:
    """The unit that the user means by text such as `cfs`, `1e5 cusecs` or `mm/day`."""
    factor, rest = 1.0, text
    if match := _FACTOR.fullmatch(text):
        factor, rest = float(match[1].replace("10^", "1e")), match[2]
    if not 0 < factor < float("inf"):
        return None
    if header_key(rest) in _DEPTH_UNITS:
        return FlowUnit(text, factor * _M3S_PER_MM_DAY_KM2, is_depth=True)
    unit = plain_unit(rest)
    return unit and FlowUnit(text, factor * unit.factor)


def plain_unit(text: str) -> FlowUnit | None:
    """The unit of flow, if the text holds that and nothing else, such as a factor."""
    words, factors = split_unit(text, "flow")
    if len(factors) != 1 or not vocabulary("unit_fillers").issuperset(words):
        return None
    return FlowUnit(text.strip(), factors.pop())


def mentions_unit(text: str) -> bool:
    return bool(split_unit(text, "flow")[1])


def column_unit(
    table: Table, header: str, wanted: FlowUnit | None, stations: Iterable[str] = ()
) -> FlowUnit:
    """A column's unit: its own, else the `wanted` one, else that of the titles.

    `stations` are all the headers of a table whose columns are named for stations, years or
    return periods. Such a table is in m³/s if nothing in it speaks of a unit.
    """
    stations = list(stations)
    text = f"{header} ({table.units[header]})" if table.units.get(header) else header
    if stated := _unit_in(text, _own_names(header, stations)):
        if wanted and wanted.factor != stated.factor:
            warn(f"{table.label} states its own unit.", "That is used in place of <units>.")
        return stated
    if wanted:
        return wanted
    # A station's brackets may hold its river or its number.
    is_foreign = table.unit(header) and (not stations or "/" in table.unit(header))
    if mentions_unit(text) or is_foreign or re.search(r"³|[^\W\d]3 ?/", text):
        raise InputError(
            f"{table.label}: the unit of '{shortlist([text])}' is not known, or has words or "
            "numbers beside it that could scale it.",
            _MEND,
        )
    if unit := _title_unit(table) or (CUMECS._replace(name="") if stations else None):
        return unit
    raise InputError(f"{table.label}: the unit of '{shortlist([header])}' is not stated.", _MEND)


def _own_names(header: str, stations: list[str]) -> set[str]:
    """The words of a station's header that the others lack, and which so cannot be a factor."""
    if len(stations) < 2:
        return set()
    shared = set.intersection(*(set(header_words(station)) for station in stations))
    return set(header_words(header)) - shared


def _unit_in(text: str, names: Iterable[str] = ()) -> FlowUnit | None:
    """The one unit in a header or a title, unless a word beside it is not known."""
    words, factors = split_unit(text, "flow")
    harmless = vocabulary("flow_nouns") | vocabulary("flow_adjectives") | vocabulary("unit_fillers")
    harmless |= vocabulary("statistic_words") | set(names)
    may_scale = [word for word in words if word not in harmless]
    if len(factors) != 1 or any(map(_is_scale, may_scale)):
        return None
    brackets = _BRACKETS.findall(text) or re.findall(r"[,:]([^,:]*)$", text)
    if with_unit := [inner for inner in brackets if mentions_unit(inner)]:
        name = header_words(text[: text.index(with_unit[0])])
        inner, last = split_unit(with_unit[0], "flow")[0], name[-1:]
        # In "Discharge in xyz (cfs)" the unknown word stands where a factor would.
        is_between = bool(set(name) & vocabulary("flow_nouns")) and not harmless.issuperset(last)
        is_place = bool(set(name) & vocabulary("place_words"))
        if not harmless.issuperset(inner) or (is_between and not is_place):
            return None
        unit_name = with_unit[0].strip()
    else:
        before, unit_name, after = _around_unit(text)
        is_station = len(before) == 1 and re.search(r"\d", before[0]) and not after
        if not (harmless.issuperset(before[-1:]) or is_station):
            return None
        if after and not (after[0] in harmless or after[0] in vocabulary("place_words")):
            return None
    factor = factors.pop()
    return CUMECS if factor == 1 else FlowUnit(unit_name, factor)


def _is_scale(word: str) -> bool:
    return word in vocabulary("scale_words") or bool(_POWER_OF_TEN.fullmatch(word))


def _around_unit(text: str) -> tuple[list[str], str, list[str]]:
    """The words before the first unit of flow, the unit, and the words after it."""
    words, rest = header_words(text), split_unit(text, "flow")[0]
    start = next((at for at, word in enumerate(rest) if word != words[at]), len(rest))
    end = start + len(words) - len(rest)
    return rest[:start], " ".join(words[start:end]), rest[start:]


def _title_unit(table: Table) -> FlowUnit | None:
    """The unit that the lines above the table agree on. Refuses one that it cannot be sure of."""
    stated: dict[float, tuple[FlowUnit, str]] = {}
    for remark in table.remarks:
        key, colon, value = remark.rpartition(":")
        is_unit_key = bool(colon and set(header_words(key)) & vocabulary("unit_words"))
        unit = plain_unit(value) if colon else None
        unit = unit or (None if is_unit_key else _unit_in(remark))
        if unit:
            stated[unit.factor] = unit, remark
        elif mentions_unit(remark) or _may_state_a_unit(
            remark, is_unit_key and bool(value.strip())
        ):
            raise InputError(
                f"{table.label}: the unit in '{shortlist([remark])}' is not known, or has words "
                "or numbers beside it that could scale it.",
                _MEND,
            )
    if len(stated) > 1:
        raise InputError(f"{table.label} names several units above its table.", _MEND)
    if not stated:
        return None
    unit, remark = stated.popitem()[1]
    if unit.factor != 1:
        warn(
            f"{table.label}: the unit is taken from '{shortlist([remark])}'.",
            "<units> overrides it.",
        )
    return unit


def _may_state_a_unit(remark: str, is_under_unit_key: bool) -> bool:
    if split_unit(remark, "area")[1]:
        return False
    remark = _PLACE_NAME.sub("", remark)
    if is_under_unit_key:
        return True
    has_rate = any(re.search(r"[^\W\d][3³]?/[^\W\d]", inner) for inner in _BRACKETS.findall(remark))
    return has_rate or bool(set(header_words(remark)) & vocabulary("scale_words"))
