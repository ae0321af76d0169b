"""Layers of values in any form, checked at once and loaded when first needed."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ungauged.arrays import Floats
from ungauged.descriptors.climate import (
    RETURN_PERIODS,
    WHOLE_YEAR_DAYS,
    monthly_normals,
    reduce_daily_rain,
    storm_depths,
)
from ungauged.descriptors.sampling import Field
from ungauged.errors import InputError
from ungauged.grid import Grid
from ungauged.readers.grids.quantities import Values, check_values, checked_constant, open_values
from ungauged.readers.grids.series import Series, is_series, open_months, open_series
from ungauged.readers.recipe import Source
from ungauged.workflows.build.jobs import Note, Routed

_LEAST_YEARS_TO_FIT = 5
_SHORT_RECORD_YEARS = 10


@dataclass(frozen=True)
class Layer:
    """A field, or one row of numbers that holds everywhere."""

    sources: tuple[Source, ...]
    load: Callable[[Routed], Field | Floats]
    notes: list[Note]
    """Those not yet told. Loading may add to them."""

    def take_notes(self) -> list[Note]:
        notes = self.notes.copy()
        self.notes.clear()
        return notes


def single_layer(source: Source, key: str, region: Grid) -> Layer:
    """One grid or one number."""
    if source.value is not None:
        value = checked_constant(source, key)
        return Layer((source,), lambda _: value, [])
    return _checked(source, open_values(source, key), region)


def monthly_layer(source: Source, key: str, region: Grid) -> Layer:
    """Twelve normals, from grids, a series of months or one number for every month."""
    if source.value is not None:
        year = checked_constant(source, key) * np.ones(12)
        return Layer(
            (source,), lambda _: year, [Note(f"{key} is one number: a year with no seasons.")]
        )
    if not is_series(source):
        return _checked(source, open_months(source, key), region)
    series = open_series(source, key, "month", region)
    if series.steps_in_year.total() < 12:
        raise InputError(f"{source.path} holds under 12 months, but {key} needs a whole year.")
    notes = [Note(f"{key} is the mean of each month over {_span(sorted(series.steps_in_year))}.")]
    part_years = [year for year, months in series.steps_in_year.items() if months < 12]
    if part_years and series.steps_in_year.total() > 12:
        notes.append(Note(f"{source.path} lacks some months of {_listed(part_years)}.", True))

    @cache
    def load() -> Field:
        normals = monthly_normals(series.pieces(), series.window.shape)
        if np.isnan(normals).any(axis=0).all():
            raise InputError(
                f"{source.path} lacks a month in every year.", "Add the missing files."
            )
        notes.extend(_cautions(series.survey.cautions()))
        return series.held(normals)

    return Layer((source,), lambda _: load(), notes)


def daily_layers(source: Source, region: Grid) -> tuple[Layer, Layer, list[str]]:
    """Monthly normals; storm depths; and the names of those, in the order of their quantities.

    They are RMED, and P10 and P100 if the record is long enough.
    """
    if source.path is None:
        raise InputError(
            "daily_rain takes files.", "Give numbers as annual_rain, rmed or max_rain."
        )
    series = open_series(source, "daily_rain", "day", region)
    years = _whole_years(series)
    notes: list[Note] = []
    names = ["RMED"]
    if len(years) >= _LEAST_YEARS_TO_FIT:
        names += [f"P{period}" for period in RETURN_PERIODS]

    @cache
    def reduced() -> tuple[Floats, Floats]:
        with tempfile.TemporaryFile() as spill:
            maxima = np.memmap(spill, np.float32, "w+", shape=(len(years), *series.window.shape))
            normals = reduce_daily_rain(series.pieces(), years, maxima)
            used = [year for year, m in zip(years, maxima, strict=True) if np.isfinite(m).any()]
            depths = np.where(np.isnan(normals[0]), np.nan, storm_depths(maxima))
            del maxima
        if len(used) < (_LEAST_YEARS_TO_FIT if len(names) > 1 else 1):
            raise _too_few_years(series, len(used))
        notes.extend([*_record_notes(series, used), *_cautions(series.survey.cautions())])
        return normals, depths

    months = Layer((source,), lambda _: series.held(reduced()[0]), notes)
    storms = Layer((source,), lambda _: series.held(reduced()[1][: len(names)]), notes)
    return months, storms, names


def _whole_years(series: Series) -> list[int]:
    years = sorted(year for year, days in series.steps_in_year.items() if days >= WHOLE_YEAR_DAYS)
    if not years:
        raise _too_few_years(series, 0)
    return years


def _too_few_years(series: Series, count: int) -> InputError:
    return InputError(
        f"{series.source.path} has {count or 'no'} whole years (of {WHOLE_YEAR_DAYS} days or more) "
        "over the DEM.",
        "Add the missing files; monthly totals go under monthly_rain.",
    )


def _record_notes(series: Series, used: list[int]) -> list[Note]:
    name = series.source.path
    notes = [Note(f"daily_rain has {len(used)} whole years, in {_span(used)}.")]
    every = range(min(series.steps_in_year), max(series.steps_in_year) + 1)
    if left_out := [year for year in every if year not in used]:
        text = f"{name} has under {WHOLE_YEAR_DAYS} days of {_listed(left_out)}: left out."
        notes.append(Note(text, True))
    if len(used) < _SHORT_RECORD_YEARS:
        text = f"{name} has only {len(used)} whole year(s), so what comes from it is rough."
        if len(used) < _LEAST_YEARS_TO_FIT:
            text += f" P10 and P100 need {_LEAST_YEARS_TO_FIT}."
        notes.append(Note(text, True))
    return notes


def _checked(source: Source, values: Values, region: Grid) -> Layer:
    return Layer((source,), lambda _: values, _cautions(check_values(values, region)))


def _cautions(texts: list[str]) -> list[Note]:
    return [Note(text, is_caution=True) for text in texts]


def _span(years: list[int]) -> str:
    return "-".join(map(str, dict.fromkeys((years[0], years[-1]))))


def _listed(years: list[int]) -> str:
    more = f" and {len(years) - 8} more years" if len(years) > 8 else ""
    return ", ".join(map(str, sorted(years)[:8])) + more
