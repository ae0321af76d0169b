"""What each column of a table of flows is for.

A column gets its role from the user, from a header that is known, or from content that needs no
language: dates, a count of rows, a run of years. One that could change the floods, and is none
of those, stops the read with the setting that settles it.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ungauged.arrays import Floats
from ungauged.errors import InputError
from ungauged.readers.flows.cells import bounds_in
from ungauged.readers.flows.intervals import interval_headers
from ungauged.readers.flows.options import ReadingOptions
from ungauged.readers.flows.units import mentions_unit, plain_unit
from ungauged.readers.tables.headers import header_words, meaning, split_unit, vocabulary
from ungauged.readers.tables.layout import DATE, YEAR
from ungauged.readers.tables.numbers import is_missing
from ungauged.readers.tables.table import Table, area_column
from ungauged.wording import shortlist

_OTHER_UNIT = re.compile(r"(mm|cm|m|ft|in|м|см|мм)(/\w+)?|m ?[a-z.]{2,6}|°[cf]|%", re.IGNORECASE)
_DETAILS = ("name", "lon", "lat", "historic", "flow_kind")
_TIMES = ("year", "month", "day", "date", "time")
_LEADING_NUMBER = re.compile(r"[^\w-]*(?:[a-z]{1,6}\.? ?)?[-+−]?[.,]?\d", re.IGNORECASE)


@dataclass
class Columns:
    """A table's columns, sorted by what they are for."""

    table: Table
    roles: dict[str, str] = field(default_factory=dict)
    """The header for `id`, `unit`, `bound`, `lower`, `upper`, and each time and station detail."""
    numbers: list[str] = field(default_factory=list)
    """The columns of numbers that may be flows."""
    labels: list[str] = field(default_factory=list)
    """The columns of text that have no role."""
    harmless: dict[str, str] = field(default_factory=dict)
    """The other columns, each with what it holds."""

    def get(self, role: str) -> str | None:
        return self.roles.get(role)

    @property
    def has_times(self) -> bool:
        return any(role in self.roles for role in ("year", "date", "time"))


def sort_columns(table: Table, options: ReadingOptions) -> Columns:
    """Give each column the role that the user, its header or its content shows."""
    columns = Columns(table, _stated_roles(table, options))
    ignored = [header for word in options.ignore_columns if (header := named(table, word))]
    columns.harmless = dict.fromkeys(ignored, "ignored")
    flows = named(table, options.flow_column) if options.flow_column else None
    taken = {*columns.roles.values(), *ignored, flows}
    is_dated = "date" in columns.roles or "day" in columns.roles
    for role in ("id", *_TIMES, *_DETAILS):
        is_settled = role in columns.roles or (is_dated and role in ("date", "month", "day"))
        if not is_settled and (header := table.find(role)) and header not in taken:
            columns.roles[role] = header
    if (header := area_column(table) or table.find("AREA")) and header not in taken:
        columns.roles["area"] = header
    free = [header for header in table.cells.columns if header not in taken]
    if not options.layout and (flows or any(map(names_flow, free))):
        columns.roles |= interval_headers(free)
    for header in table.cells.columns:
        if header == flows:
            columns.numbers.append(header)
        elif header not in (*columns.roles.values(), *ignored):
            _sort_by_content(columns, _Content(table, header))
    return columns


def named(table: Table, word: str) -> str | None:
    """The column that the user means by a word."""
    return word if word in table.cells.columns else table.find(word, any_unit=True)


def _stated_roles(table: Table, options: ReadingOptions) -> dict[str, str]:
    stated = {"id": options.id_column, "year": options.year_column, "date": options.date_column}
    parts = (options.date_column or "").split(",")
    if len(parts) == 3 and not named(table, options.date_column or ""):
        stated |= dict(zip(("year", "month", "day"), parts, strict=True)) | {"date": None}
    roles = {}
    for role, word in stated.items():
        if word is not None:
            if (header := named(table, word.strip())) is None:
                raise InputError(
                    f"{table.label} has no column '{word}'. It has: {table.headers()}.",
                    f"Change <{role if role in ('id', 'year') else 'date'}_column>.",
                )
            roles[role] = header
    return roles


@dataclass
class _Content:
    """What one column holds, whatever its header says."""

    table: Table
    header: str

    @cached_property
    def distinct(self) -> list[str]:
        """The different things in its cells, less the marks for nothing."""
        texts = self.table.distinct(self.header)
        return [text for text in texts if not is_missing(text)]

    @cached_property
    def is_numeric(self) -> bool:
        sample = self.distinct[:: len(self.distinct) // 200 + 1]
        is_number = [bool(_LEADING_NUMBER.match(text)) and not _is_code(text) for text in sample]
        return 2 * sum(is_number) >= len(sample)

    @cached_property
    def is_dates(self) -> bool:
        return bool(self.distinct) and all(map(DATE.fullmatch, self.distinct[:200]))

    @cached_property
    def whole_numbers(self) -> Floats | None:
        """Its values, if every cell is a whole number."""
        if not all(
            re.fullmatch(r"[0-9]{1,9}([.,]0*)?|[0-9]{4}[-–/][0-9]{2,4}", t) for t in self.distinct
        ):
            return None
        texts = self.table.text(self.header).str.extract(r"^([0-9]+)", expand=False)
        return None if texts.isna().any() else texts.to_numpy(float)

    @property
    def is_years(self) -> bool:
        """Years mostly rise or fall by one, or stay, from row to row. Flows do not."""
        if self.whole_numbers is None or not all(map(YEAR.fullmatch, self.distinct)):
            return False
        steps = np.abs(np.diff(self.whole_numbers))
        is_run = len(steps) >= 2 and np.mean(steps <= 1) >= 0.6
        years = np.unique(self.whole_numbers)
        return bool(is_run or (len(years) >= 8 and np.mean(np.diff(years) == 1) >= 0.8))

    @property
    def is_counter(self) -> bool:
        """Whether it numbers the rows, perhaps afresh for each station, or ranks them."""
        values = self.whole_numbers
        if values is None or len(values) < 3:
            return False
        is_long = len(values) >= 5
        counts = np.mean(np.abs(np.diff(values)) == 1) >= 0.8 and (is_long or values.min() <= 1)
        is_rising = abs(np.mean(np.sign(np.diff(values)))) >= 0.6
        ranks = values.min() == 1 and np.array_equal(pd.Series(values).rank(method="min"), values)
        return bool((counts and is_rising) or (is_long and ranks and len(self.distinct) > 4))


def _is_code(text: str) -> bool:
    """Ids such as X0001 or GAUGE 12 begin with letters that no mark on a flow has."""
    return bool(re.match(r"(?!est|ca?\b|approx|e\d)[a-z]", text, re.IGNORECASE))


def _sort_by_content(columns: Columns, content: _Content) -> None:
    table, header, roles = columns.table, content.header, columns.roles
    words = set(header_words(header))
    is_flow = names_flow(header) or mentions_unit(f"{header} {table.unit(header)}")
    if header in table.remarks:
        columns.harmless[header] = "empty"
    elif "unit" not in roles and _holds_units(content, words):
        roles["unit"] = header
    elif "bound" not in roles and not content.is_numeric and _holds_bounds(content):
        roles["bound"] = header
    elif content.is_dates:
        if "date" in roles or "day" in roles:
            columns.harmless[header] = "other dates"
        else:
            roles["date"] = header
    elif not is_flow and content.is_years:
        if "year" in roles:
            columns.harmless[header] = "other years"
        else:
            roles["year"] = header
    elif not is_flow and not is_id_like(header) and content.is_counter:
        columns.harmless[header] = "a count"
    elif meaning(header) not in (None, "x", "y"):
        columns.harmless[header] = "known by its name"
    elif _is_known_other(content, words):
        columns.harmless[header] = "another quantity"
    elif words & vocabulary("label_words") and words & vocabulary("flow_nouns"):
        columns.harmless[header] = "codes of the flows"
    elif content.is_numeric and not words & vocabulary("label_words"):
        columns.numbers.append(header)
    else:
        columns.labels.append(header)


def _holds_units(content: _Content, words: set[str]) -> bool:
    """Beside a stage, a column of its unit is not that of the flows."""
    if not content.distinct or len(content.distinct) > 20:
        return False
    if any(mentions_unit(text) and not text[0].isdigit() for text in content.distinct):
        return not content.is_numeric or all(map(plain_unit, content.distinct))
    is_named = bool(words & vocabulary("unit_words")) and not words & vocabulary("other_words")
    return is_named and not content.is_numeric


def _holds_bounds(content: _Content) -> bool:
    return len(content.distinct) < 20 and bounds_in(pd.Series(content.distinct)) is not None


def _is_known_other(content: _Content, words: set[str]) -> bool:
    """Whether its header names another quantity, or its unit is not one of flow."""
    unit = content.table.unit(content.header)
    is_other_unit = _OTHER_UNIT.fullmatch(unit) and not mentions_unit(unit)
    return bool(words & vocabulary("other_words") or is_other_unit)


def is_id_like(header: str) -> bool:
    """Whether a header is a station's number or code, such as 55002 or G12."""
    name = " ".join(split_unit(header, "flow")[0])
    return bool(re.search(r"\d", name)) and not header.startswith(("column_", "Unnamed"))


def names_flow(header: str) -> bool:
    """Whether a header says "flow" in some way, and nothing else."""
    words, factors = split_unit(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|[(\[].*", " ", header), "flow")
    known = vocabulary("flow_nouns") | vocabulary("flow_adjectives")
    return known.issuperset(words) and bool(factors or vocabulary("flow_nouns") & set(words))


def header_has(header: str, kind: str) -> bool:
    """Whether a header holds a word of one of the lists in columns.yaml."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    return bool({*header_words(header), *header_words(spaced)} & vocabulary(kind))


def stated_kind(header: str) -> str:
    """The kind of flow that a header names."""
    words = set(header_words(header))
    kinds = [kind for kind in ("peak", "daily") if words & vocabulary(f"{kind}_words")]
    return kinds[0] if len(kinds) == 1 else "unknown"


def is_constant(table: Table, header: str) -> bool:
    """Whether a column repeats one value throughout, as no record of floods does."""
    return len(table.cells) >= 3 and len(table.distinct(header)) == 1


def refuse_hidden_stations(columns: Columns, times: pd.DataFrame, flows: str) -> None:
    """Stop at a column that could part the rows into stations, which would else be merged."""
    table = columns.table
    days = (
        times["year"].to_numpy(float) * 365.25
        if "year" in times
        else times["date"].to_numpy("datetime64[s]").astype(float) / 86_400
    )
    for header in (*columns.labels, *columns.numbers):
        if header != flows and _may_be_ids(table.text(header), days):
            raise InputError(
                f"{table.label}: '{shortlist([header])}' repeats its values "
                f"({shortlist(filter(None, table.distinct(header)), 3)}), so it could "
                "name stations.",
                "If it does, give it as <id_column>; if not, in <ignore_columns>.",
            )


def _may_be_ids(texts: pd.Series, days: Floats) -> bool:
    """Ids come in blocks, perhaps written once at the top of each, or take turns at one time."""
    is_filled = (texts != "").to_numpy()
    if not is_filled[0]:
        return False
    if not is_filled.all():
        if is_filled.mean() > 0.25 or texts[is_filled].duplicated().any():
            return False
        texts = texts.where(is_filled).ffill()
    codes, distinct = pd.factorize(texts)
    if not 2 <= len(distinct) <= len(texts) / 2:
        return False
    if np.count_nonzero(np.diff(codes)) < len(distinct):
        return True
    ordered = pd.Series(days).sort_values()
    within = ordered.groupby(codes[ordered.index]).diff().median()
    overall = ordered.diff().median()
    shares_times = (
        ordered.duplicated().any() and not pd.MultiIndex.from_arrays([codes, days]).has_duplicates
    )
    return bool(
        shares_times
        or (len(distinct) <= len(texts) / 5 and overall < 270 and within > max(180, 1.4 * overall))
    )


def refuse_hidden_factors(columns: Columns, flows: str) -> None:
    """Stop at a column of powers of ten, by which the flows might have to be multiplied."""
    for header in columns.numbers:
        texts = set(columns.table.distinct(header)) - {"", "1"}
        is_powers = texts and all(re.fullmatch(r"10+(\.0)?|0[.,]0*1", text) for text in texts)
        if header != flows and is_powers and not columns.table.unit(header):
            raise InputError(
                f"{columns.table.label}: '{shortlist([header])}' holds powers of ten, so it could "
                "scale the flows.",
                "If it does, multiply them by it; if not, give it in <ignore_columns>.",
            )


def passed_over(columns: Columns, used: list[str]) -> str:
    """The columns that gave nothing, as a phrase for the line that says how a table was read."""
    by_content: dict[str, list[str]] = defaultdict(list)
    for header, content in columns.harmless.items():
        if content != "empty":
            by_content[content if content in ("a count", "ignored") else ""].append(header)
    by_content[""] += [
        header for header in (*columns.numbers, *columns.labels) if header not in used
    ]
    parts = [
        shortlist(headers) + (f" ({content})" if content else "")
        for content, headers in by_content.items()
        if headers
    ]
    return f"; not used: {', '.join(parts)}" if parts else ""
