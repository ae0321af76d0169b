"""Which of a table's columns of numbers are the flows: one column, or one for each station."""

import re

import numpy as np

from ungauged.errors import InputError, warn
from ungauged.readers.flows.options import ReadingOptions
from ungauged.readers.flows.roles import (
    Columns,
    header_has,
    is_constant,
    is_id_like,
    named,
    names_flow,
)
from ungauged.readers.flows.units import column_unit, mentions_unit
from ungauged.readers.tables.headers import split_unit, vocabulary
from ungauged.readers.tables.table import Table
from ungauged.wording import shortlist

_MOST_STATISTICS = 4
"""A gauge's table seldom has more columns of flows than this, as mean, least and largest."""
_NAME_ONE = "Name the one to read with <flow_column>"


def flow_columns(columns: Columns, options: ReadingOptions) -> tuple[list[str], bool]:
    """The headers of the flows, and whether each is a station's. Refuses where it would guess."""
    table, numbers = columns.table, columns.numbers
    if options.flow_column and (header := named(table, options.flow_column)):
        return [header], False
    if options.flow_column:
        by_name = list(filter(names_flow, numbers))
        if len(by_name) != 1:
            raise InputError(
                f"{table.label} has no column '{options.flow_column}'. It has: {table.headers()}."
            )
        warn(f"{table.label} has no column '{options.flow_column}', so '{by_name[0]}' is read.")
        return by_name, False
    if numbers and not columns.get("id") and (options.layout or _are_stations(columns)):
        if len(numbers) == 1 and not (options.layout or options.unit or is_id_like(numbers[0])):
            warn(
                f"{table.label}: '{numbers[0]}' is taken for a station, in m³/s.",
                "<units> overrides it.",
            )
        return numbers, True
    by_name = list(filter(names_flow, numbers))
    candidates = [h for h in numbers if h in by_name or _has_unit(table, h)]
    if len(candidates) > 1:
        varying = [header for header in candidates if not is_constant(table, header)]
        candidates = varying or candidates
    if len(candidates) > 1:
        return [_the_largest(table, candidates, options)], False
    others = [h for h in numbers if h not in candidates and not is_constant(table, h)]
    is_sure = candidates and (by_name or columns.get("id") or not others)
    if is_sure or (
        len(numbers) == 1 and not columns.get("id") and _unit_is_given(columns, options)
    ):
        return candidates or numbers, False
    raise InputError(
        f"{table.label} has no column that is sure to hold flows. It has: {table.headers()}.",
        f"{_NAME_ONE} and give its <units>, or give <layout=stations> if each is a station's.",
    )


def _has_unit(table: Table, header: str) -> bool:
    return mentions_unit(f"{header} {table.unit(header)}")


def _unit_is_given(columns: Columns, options: ReadingOptions) -> bool:
    """A lone column of an unknown name is flows if anything says what unit of flow it is in."""
    is_titled = any(map(mentions_unit, columns.table.remarks))
    return bool(options.unit or columns.get("unit") or is_titled)


def _are_stations(columns: Columns) -> bool:
    """Stations' columns are alike: each has a code, or each a name with the same words round it."""
    table, headers = columns.table, columns.numbers
    if any(map(names_flow, headers)) or any(h.startswith("column_") for h in headers):
        return False
    spoken = vocabulary("flow_nouns") | vocabulary("mean_words") | vocabulary("largest_words")
    words = [set(split_unit(header, "flow")[0]) for header in headers]
    named_places = vocabulary("river_words") - vocabulary("flow_adjectives")
    if len({frozenset(name & spoken) for name in words if not name & named_places}) > 1:
        return False
    if all(map(is_id_like, headers)):
        return True
    has_unit = {_has_unit(table, header) for header in headers}
    is_flat = [is_constant(table, h) and np.any(table.numbers(h).values > 0) for h in headers]
    if len(has_unit) > 1 or any(is_flat):
        return False
    if any(header_has(header, "weather_words") for header in columns.harmless):
        return False
    if len(headers) == 1:
        return _is_a_lone_station(columns, words[0] & spoken)
    if len(headers) > _MOST_STATISTICS or "date" in columns.roles:
        return True
    # A year's mean and its peak never cross, and nor do a large river and a small one. So such
    # columns must look like places, or be bare names in a language whose "mean" would be known.
    places = vocabulary("place_words") | vocabulary("river_words")
    if all(name & places for name in words):
        return True
    is_doubtful = (
        has_unit == {True}
        or set.intersection(*words) - spoken
        or all(re.match("Q[a-z]{2}", header) for header in headers)
        or not _is_in_english(columns)
    )
    return not (is_doubtful and _never_cross(table, headers))


def _is_in_english(columns: Columns) -> bool:
    times = [columns.get("year") or "", columns.get("date") or ""]
    return any(re.search(r"year|date|^wy$|^yr$", header, re.IGNORECASE) for header in times)


def _is_a_lone_station(columns: Columns, flow_words: set[str]) -> bool:
    """A proper name such as Thames, or a letter, with no word of a unit anywhere."""
    table, (header,) = columns.table, columns.numbers
    is_name = re.fullmatch(r"[A-Z][a-z]+( [A-Za-z]+)*|[A-Za-z]", header) and not flow_words
    is_unitless = not (columns.get("unit") or table.unit(header) or table.remarks)
    return bool(is_name and is_unitless and _is_in_english(columns))


def _never_cross(table: Table, headers: list[str]) -> bool:
    values = np.array([table.numbers(header).measured() for header in headers])
    ranks = np.argsort(values[:, np.isfinite(values).all(axis=0)], axis=0)
    return ranks.shape[1] >= 5 and bool((ranks == ranks[:, :1]).all())


def _the_largest(table: Table, headers: list[str], options: ReadingOptions) -> str:
    """Among several columns of flows, one that is named as the floods and is never exceeded."""
    lesser = [
        h for h in headers if header_has(h, "mean_words") and not header_has(h, "daily_words")
    ]
    largest = [h for h in headers if h not in lesser and header_has(h, "largest_words")]
    chosen = "flow_m3s" if "flow_m3s" in headers else None
    if len(largest) == 1 and len(lesser) == len(headers) - 1:
        chosen = largest[0]
    if chosen:
        flows = {
            header: table.numbers(header).measured()
            * column_unit(table, header, options.unit).factor
            for header in headers
        }
        if not any(np.any(values > 1.01 * flows[chosen]) for values in flows.values()):
            warn(
                f"{table.label} has {shortlist(headers)}, of which {chosen} is read.",
                "<flow_column> picks another.",
            )
            return chosen
    raise InputError(
        f"{table.label} has several columns of flows: {shortlist(headers)}.",
        f"{_NAME_ONE}, or give <layout=stations> if each is a station's.",
    )
