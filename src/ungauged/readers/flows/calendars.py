"""Sheets laid out by the calendar, as hydrologists keep them: a column for each month or day."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ungauged.arrays import Ints
from ungauged.errors import InputError
from ungauged.readers.flows.options import ReadingOptions
from ungauged.readers.flows.roles import Columns, header_has, is_id_like
from ungauged.readers.flows.times import month_of, months_in, years_in
from ungauged.readers.tables.layout import YEAR
from ungauged.readers.tables.table import Table
from ungauged.wording import shortlist

_YEAR_IN_TEXT = re.compile(r"(?<![\d.,])(?:1[89]|20)\d\d(?:[-–/](?:\d\d){1,2})?(?![\d]|[.,]\d)")
_LEAST_KNOWN_MONTHS = 6


class MonthColumns(NamedTuple):
    """Twelve headers side by side, and the month of each."""

    headers: list[str]
    months: Ints


def month_columns(table: Table) -> MonthColumns | None:
    """Months in their order, from any one on. Half must be known by name; the rest follow."""
    headers = list(table.cells.columns)
    known = np.array([month_of(header) for header in headers])
    best, most = None, _LEAST_KNOWN_MONTHS - 1
    for start in range(min(len(headers) - 11, 20)):
        for first in range(12):
            months = (first + np.arange(12)) % 12 + 1
            if (count := int(np.sum(known[start : start + 12] == months))) > most:
                best, most = MonthColumns(headers[start : start + 12], months), count
    # Stations or days that are numbered from 1 go on past 12.
    return None if "13" in headers else best


def stated_month_columns(columns: Columns, options: ReadingOptions) -> MonthColumns | None:
    """Twelve columns of unknown names are months or stations only if the user says which."""
    headers = columns.numbers
    if options.layout == "months":
        if len(headers) < 12:
            raise InputError(
                f"{columns.table.label} has {len(headers)} columns of numbers, not twelve.",
                "Leave out <layout>.",
            )
        return MonthColumns(headers[:12], (options.year_starts - 1 + np.arange(12)) % 12 + 1)
    is_named = not any(map(is_id_like, headers))
    if is_named and "date" not in columns.roles and _are_twelve_and_summaries(columns):
        raise InputError(
            f"{columns.table.label}: {shortlist(headers, 3)} could be months, or stations.",
            "Give <layout=months>, with <year_starts> if the first is not January, or "
            "<layout=stations>.",
        )
    return None


def _are_twelve_and_summaries(columns: Columns) -> bool:
    if not 12 <= len(columns.numbers) <= 15:
        return False
    values = np.array([columns.table.numbers(header).measured() for header in columns.numbers])
    months = pd.DataFrame(values[:12].T)
    summaries = [months.agg(name, axis=1) for name in ("max", "min", "mean", "sum")]
    return all(
        any(np.isclose(column, summary, rtol=0.05, atol=0.5).mean() > 0.7 for summary in summaries)
        for column in values[12:]
    )


def day_columns(table: Table) -> list[str] | None:
    """The headers 1 to 31, with any one word before each, as in `Day1`."""
    numbered = [re.fullmatch(r"([^\W\d]*)[ _]?0?(\d\d?)", header) for header in table.cells.columns]
    for word in {match[1] for match in numbered if match}:
        alike = [match for match in numbered if match and match[1] == word]
        if [int(match[2]) for match in alike] == list(range(1, 32)):
            return [match[0] for match in alike]
    return None


def day_column(table: Table, months: MonthColumns) -> str | None:
    """The column before the months that counts the days from 1 to 31."""
    headers = list(table.cells.columns)
    for header in reversed(headers[: headers.index(months.headers[0])]):
        days = {int(text) for text in table.distinct(header) if _is_day(text)}
        if len(days) >= 28:
            return str(header)
    return None


def _is_day(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,2}", text)) and 1 <= int(text) <= 31


def days_by_months(columns: Columns, months: MonthColumns, day: str) -> tuple[Table, pd.DataFrame]:
    """The rows that are days, and the `year`, `month` and `day` of each cell, column by column.

    The year is in a column, or in a line above each block of days. Other rows are summaries.
    """
    table = columns.table
    is_day = table.text(day).map(_is_day).to_numpy(bool)
    days = table.text(day)[is_day].to_numpy().astype(int)
    rows = replace(table, cells=table.cells[is_day].reset_index(drop=True))
    if year := columns.get("year"):
        written = table.text(year).where(table.text(year) != "").ffill().fillna("")[is_day]
        years = years_in(replace(rows, cells=written.to_frame(year)), year)
    else:
        written = _years_of_blocks(table, is_day, days, day, months)
        years = np.array([int(text[:4]) for text in written])
    is_next_year = months.months < months.months[0]
    if is_next_year.any() and not all(re.search(r"\d[-–/] ?\d", text) for text in written):
        raise InputError(
            f"{table.label}: its months do not begin in January, so it is not clear which "
            "calendar year each belongs to. Write its years as 1990/91."
        )
    fields = {
        "year": np.add.outer(is_next_year, years).ravel(),
        "month": np.repeat(months.months, len(days)),
        "day": np.tile(days, 12),
    }
    return rows, pd.DataFrame(fields)


def _years_of_blocks(
    table: Table, is_day: np.ndarray, days: Ints, day: str, months: MonthColumns
) -> list[str]:
    """For each day's row, the one year named since the block above it."""
    texts = [*table.remarks, day if YEAR.fullmatch(day) else "", table.sheet]
    years, year, previous = [], "", 32
    day_numbers = iter(days)
    for row, cells in enumerate(table.cells.to_numpy(object)):
        if not is_day[row]:
            flows = table.cells.loc[row, months.headers].astype(str).str.fullmatch(r"[\d., ]+")
            if flows.sum() < 3 or all(month_of(str(cell)) for cell in cells[-3:]):
                texts += map(str, cells)
            continue
        if (number := next(day_numbers)) <= previous:
            named = {year for text in texts for year in _YEAR_IN_TEXT.findall(text)}
            if len(named) != 1:
                raise InputError(
                    f"{table.label} has days by months, but "
                    f"{'several years' if named else 'no year'} above the block that begins at "
                    f"row {row + 1}. Give it a column of years."
                )
            year = named.pop()
        years.append(year)
        texts, previous = [], number
    return years


def months_by_days(columns: Columns) -> pd.DataFrame:
    """The `year`, `month` and `day` of each cell of a row a month, column by column."""
    table = columns.table
    years, months = years_in(table, columns.roles["year"]), months_in(table, columns.roles["month"])
    fields = {"year": np.tile(years, 31), "month": np.tile(months, 31)}
    return pd.DataFrame(fields | {"day": np.repeat(np.arange(1, 32), len(years))})


def refuse_monthly_means(table: Table, headers: list[str], others: list[str]) -> None:
    """The largest monthly mean is no flood. A title, or a larger annual column, gives one away."""
    titles = [*table.remarks, table.sheet, *headers]
    says_mean = any(header_has(text, "mean_words") for text in titles)
    says_largest = any(header_has(text, "largest_words") for text in titles)
    months = pd.DataFrame({header: table.numbers(header).measured() for header in headers})
    is_exceeded = any(
        header_has(header, "largest_words")
        and np.mean(table.numbers(header).measured() > 1.05 * months.max(axis=1)) > 0.5
        for header in others
    )
    if (says_mean and not says_largest) or is_exceeded:
        raise InputError(
            f"{table.label} seems to hold monthly means, which are far below floods.",
            "Give daily flows or each month's largest; or name a column of annual maxima with "
            "<flow_column>.",
        )
