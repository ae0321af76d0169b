"""Grids of hydrologic soil groups, and of ready curve numbers."""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.errors import InputError
from ungauged.grid import Grid, Window
from ungauged.readers.classes import Band, Classes, open_band
from ungauged.readers.legends import SOIL_GROUPS
from ungauged.readers.recipe import Source

# As HYSOGs250m numbers them. The dual groups have a high water table, and undrained act as D.
_GROUP_OF = {1: "A", 2: "B", 3: "C", 4: "D", 11: "D", 12: "D", 13: "D", 14: "D"}
_NO_DATA = (0, 255)
SOIL_CODES = "Groups A to D are 1 to 4, and dual groups 11 to 14."


def constant_group(source: Source) -> str | None:
    """The group's letter, if `source` is a letter or a number and not a grid."""
    if source.path is not None:
        letter = source.path.name.upper()
        return letter if letter in tuple(SOIL_GROUPS) and not source.path.is_file() else None
    if source.value not in _GROUP_OF:
        raise InputError(f"{source.value:g} is not a `soil_group`. {SOIL_CODES}")
    return _GROUP_OF[int(source.value)]


def open_soil_groups(source: Source, dem: Grid) -> Classes:
    """A field with a quantity for each group."""
    codes = np.array([*_GROUP_OF, *_NO_DATA], float)
    table = [[_GROUP_OF.get(code) == group for group in SOIL_GROUPS] for code in codes.tolist()]
    return Classes(open_band(source, dem), codes, np.isin(codes, _NO_DATA), np.array(table, float))


@dataclass(frozen=True)
class CurveNumbers:
    """A `Field` of the curve number, then a 1. Both are 0 where it is not from 1 to 100."""

    band: Band

    @property
    def grid(self) -> Grid:
        return self.band.grid

    @property
    def quantities(self) -> int:
        return 2

    def read(self, window: Window) -> tuple[Ints, Floats]:
        values = self.band.read(window).ravel()
        is_valid = (values >= 1) & (values <= 100)
        index = np.where(np.isnan(values), -1, np.arange(len(values))).reshape(window.shape)
        return index, np.column_stack([np.where(is_valid, values, 0), is_valid])
