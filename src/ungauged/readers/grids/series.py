"""Climate through time: twelve monthly normals, or a daily or monthly series of NetCDF files."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.descriptors.climate import MONTH_DAYS
from ungauged.errors import InputError
from ungauged.grid import Grid, Window
from ungauged.progress import track
from ungauged.readers.files import matching_files
from ungauged.readers.grids.layers import checked_footprint, open_one, open_raster
from ungauged.readers.grids.mosaics import place_on
from ungauged.readers.grids.netcdf import NetcdfVariable, is_netcdf, opened
from ungauged.readers.grids.quantities import VALUES_AT_ONCE, Survey, Values, quantity, values_of
from ungauged.readers.grids.rasters import HeldRaster, Raster, StackedRaster
from ungauged.readers.recipe import Source

_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STEPS_A_YEAR = {"day": 366, "month": 12}


def has_months(source: Source) -> bool:
    """Whether `source` names twelve bands, or twelve files of one place."""
    if source.path is None:
        return False
    paths = matching_files(source.path)
    first, last = open_one(paths[0], source), open_one(paths[-1], source)
    return first.bands == 12 or (len(paths) > 1 and first.grid == last.grid)


def open_months(source: Source, key: str) -> Values:
    """A field of twelve quantities, January first."""
    assert source.path is not None
    paths = matching_files(source.path)
    if open_one(paths[0], source).bands > 1:
        raster = open_raster(source)
        if raster.bands != 12:
            raise InputError(f"{raster.name} has {raster.bands} bands, but {key} takes 12.")
    else:
        raster = _stacked([open_one(path, source) for path in _by_month(paths, source)], source)
    return values_of(raster, source, key, MONTH_DAYS)


def _by_month(paths: list[Path], source: Source) -> list[Path]:
    if len(paths) != 12:
        raise InputError(
            f"{source.path} gives {len(paths)} grid(s), not one for each of the 12 months.",
            "Give a glob of 12 files, or a file of 12 bands.",
        )
    words = [re.findall(r"\d+|[^\W\d_]+", str(path).lower()) for path in paths]
    for column in zip(*words, strict=False):
        months = [_month(word) for word in column]
        if sorted(months) == list(range(1, 13)):
            return [path for _, path in sorted(zip(months, paths, strict=True))]
    raise InputError(
        f"The names of the files {source.path} do not tell their months.",
        "Number them 1 to 12, or name them jan to dec.",
    )


def _month(word: str) -> int:
    if word.isdecimal():
        return int(word[-2:])
    return next((number for number, name in enumerate(_MONTH_NAMES, 1) if word.startswith(name)), 0)


def _stacked(layers: list[Raster], source: Source) -> StackedRaster:
    first = layers[0]
    for layer in layers:
        is_placed_alike = place_on(layer.grid, first.grid) == (first.grid.window, True)
        traits = [(raster.grid.crs, raster.units, raster.packing) for raster in (first, layer)]
        if not is_placed_alike or traits[0] != traits[1] or layer.bands != 1:
            raise InputError(
                f"{layer.name} differs from {first.name} in its grid, bands, unit or scale.",
                "Narrow the glob to the 12 months of one product.",
            )
    return StackedRaster(str(source.path), first.grid, tuple(layers), first.units, first.packing)


@dataclass
class Series:
    """Files in order of time, which share a grid and no date."""

    source: Source
    key: str
    step: str
    """`day` or `month`."""
    paths: list[Path]
    grid: Grid
    window: Window
    """The cells that are read."""
    steps_in_year: Counter[int]
    survey: Survey

    def pieces(self) -> Iterator[tuple[Ints, Floats]]:
        """Dates as YYYYMMDD, and their values as (step, row, column), in our unit."""
        self.survey.marks = 0
        for path in track(self.paths, f"Reading {self.key}", len(self.paths)):
            with opened(path, self.source) as variable:
                yield from self.pieces_of(variable)
        self.survey.check_has_data()

    def pieces_of(self, variable: NetcdfVariable) -> Iterator[tuple[Ints, Floats]]:
        assert variable.dates is not None
        steps = VALUES_AT_ONCE // max(1, self.window.shape[0] * self.window.shape[1])
        for piece in variable.pieces(min(max(1, steps), _STEPS_A_YEAR["day"])):
            dates = variable.dates[piece.steps.start : piece.steps.stop]
            days = MONTH_DAYS[dates // 100 % 100 - 1] if self.step == "month" else None
            layer = values_of(piece, self.source, self.key, days)
            values, marks = layer.bands(self.window)
            of_this_piece = Survey(variable.name, layer.quantity, layer.unit)
            of_this_piece.add(values)
            of_this_piece.check_possible()
            self.survey.add(values, marks)
            yield dates, values

    def held(self, bands: Floats) -> Values:
        """A field of bands that were worked out from the pieces."""
        west = self.grid.west + self.window.left * self.grid.cell_width
        north = self.grid.north - self.window.top * self.grid.cell_height
        rows, columns = self.window.shape
        grid = replace(self.grid, west=west, north=north, rows=rows, columns=columns)
        return values_of(HeldRaster(self.survey.name, grid, bands), Source(value=0), "extra")


def is_series(source: Source) -> bool:
    """Whether `source` names NetCDF files with dates, other than one grid or its tiles."""
    paths = matching_files(source.path) if source.path else []
    if not paths or not all(map(is_netcdf, paths)):
        return False
    dates: set[int] = set()
    for path in paths[:2]:
        with opened(path, source) as variable:
            dates.update([] if variable.dates is None else variable.dates[:2].tolist())
        if len(dates) > 1:
            return True
    return False


def open_series(source: Source, key: str, step: str, region: Grid) -> Series:
    """Check every file's grid and dates, and the values of about a year."""
    assert source.path is not None
    series = None
    spans = []
    paths = matching_files(source.path)
    for path in track(paths, f"Checking {key}", len(paths)):
        if not is_netcdf(path):
            raise InputError(f"{path} is not NetCDF (.nc or .nc.gz), as {key} must be.")
        with opened(path, source) as variable:
            steps = _steps_of(variable, key, step)
            if series is None:
                survey = Survey(str(source.path), quantity(key), source.units or variable.units)
                window = checked_footprint(region, variable.grid, str(path))
                series = Series(source, key, step, [], variable.grid, window, Counter(), survey)
            _check_same_grid(variable, series.grid, paths[0])
            _sample(series, variable)
            series.steps_in_year.update((steps // (10_000 if step == "day" else 100)).tolist())
            spans.append((int(steps[0]), int(steps[-1]), path))
    assert series is not None
    series.paths = _in_order(spans)
    series.survey.check_has_data()
    series.survey.check()
    return series


def _steps_of(variable: NetcdfVariable, key: str, step: str) -> Ints:
    """The days as YYYYMMDD, or the months as YYYYMM."""
    if variable.dates is None:
        raise InputError(f"{variable.name} has no time axis with dates, which {key} needs.")
    steps = variable.dates if step == "day" else variable.dates // 100
    if (wrong := np.flatnonzero(np.diff(steps) <= 0)).size:
        raise InputError(
            f"{variable.name} repeats or goes back to {_spelt(steps[wrong[0] + 1])}, but {key} "
            f"takes one value a {step}, in order.",
            "Give a file of such values.",
        )
    return steps


def _check_same_grid(variable: NetcdfVariable, grid: Grid, first: Path) -> None:
    if variable.grid.crs != grid.crs or place_on(variable.grid, grid) != (grid.window, True):
        raise InputError(
            f"{variable.name} is on another grid than {first}.", "Narrow the glob to one product."
        )


def _sample(series: Series, variable: NetcdfVariable) -> None:
    """Survey the first year with data, and the first step of each later file for its unit."""
    has_data = series.survey.least <= series.survey.most
    is_enough = has_data and series.steps_in_year.total() >= _STEPS_A_YEAR[series.step]
    seen = 0
    for dates, _ in series.pieces_of(replace(variable, steps=range(1)) if is_enough else variable):
        seen += len(dates)
        if seen >= _STEPS_A_YEAR[series.step] and series.survey.least <= series.survey.most:
            break


def _in_order(spans: list[tuple[int, int, Path]]) -> list[Path]:
    spans = sorted(spans)
    for (_, end, earlier), (start, _, later) in pairwise(spans):
        if start <= end:
            raise InputError(
                f"{earlier} and {later.name} overlap from {_spelt(start)}: they may be two "
                "versions or copies.",
                "Narrow the glob so that each date comes once.",
            )
    return [path for _, _, path in spans]


def _spelt(step: int) -> str:
    digits = str(step)
    return "-".join(filter(None, (digits[:4], digits[4:6], digits[6:])))
