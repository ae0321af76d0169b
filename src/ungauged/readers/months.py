"""Twelve monthly normals, from one file of twelve bands or from a file a month."""

import re
from pathlib import Path

from ungauged.descriptors.climate import MONTH_DAYS
from ungauged.errors import InputError
from ungauged.readers.bands import StackedRaster
from ungauged.readers.grids import open_one, open_raster
from ungauged.readers.mosaics import place_on
from ungauged.readers.paths import matching_files
from ungauged.readers.quantities import Values, values_of
from ungauged.readers.rasters import Raster
from ungauged.readers.recipe import Source

_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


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
            f"{source.path} gives {len(paths)} grid(s), not one for each of the 12 months. "
            "Give a glob of 12 files, or a file of 12 bands."
        )
    words = [re.findall(r"\d+|[^\W\d_]+", str(path).lower()) for path in paths]
    for column in zip(*words, strict=False):
        months = [_month(word) for word in column]
        if sorted(months) == list(range(1, 13)):
            return [path for _, path in sorted(zip(months, paths, strict=True))]
    raise InputError(
        f"The names of the files {source.path} do not tell their months. "
        "Number them 1 to 12, or name them jan to dec."
    )


def _month(word: str) -> int:
    if word.isdecimal():
        return int(word[-2:])
    return next((number for number, name in enumerate(_NAMES, 1) if word.startswith(name)), 0)


def _stacked(layers: list[Raster], source: Source) -> StackedRaster:
    first = layers[0]
    for layer in layers:
        is_placed_alike = place_on(layer.grid, first.grid) == (first.grid.window, True)
        traits = [(each.grid.crs, each.units, each.packing) for each in (first, layer)]
        if not is_placed_alike or traits[0] != traits[1] or layer.bands != 1:
            raise InputError(
                f"{layer.name} differs from {first.name} in its grid, bands, unit or scale. "
                "Narrow the glob to the 12 months of one product."
            )
    return StackedRaster(str(source.path), first.grid, tuple(layers), first.units, first.packing)
