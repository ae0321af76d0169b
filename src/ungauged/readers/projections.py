"""Coordinate systems as users name them, and points moved from one to another."""

from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ungauged.arrays import Floats
from ungauged.errors import InputError


@lru_cache(maxsize=32)
def as_crs(crs: Any) -> CRS:
    """The coordinate system that a code, a text or a CRS object stands for."""
    try:
        found = CRS.from_user_input(crs)
    except ProjError as error:
        raise InputError(
            f"'{crs}' is not a known coordinate system. Give a code such as EPSG:27700."
        ) from error
    return found


@lru_cache(maxsize=32)
def transformer(source: Any, target: Any) -> Transformer:
    """It takes and gives x before y, whatever the order of the systems' own axes."""
    try:
        return Transformer.from_crs(as_crs(source), as_crs(target), always_xy=True)
    except ProjError as error:
        raise InputError(
            f"Coordinates in '{as_crs(source).name}' cannot be turned into "
            f"'{as_crs(target).name}'. Give the points in another CRS."
        ) from error


def transformed(x: Floats, y: Floats, source: Any, target: Any) -> tuple[Floats, Floats]:
    """Points in another CRS; NaN where they have no place in it."""
    # pyproj takes an array of one for a scalar, which NumPy deprecates; it reads lists as lists.
    given = (x.tolist(), y.tolist()) if x.size == 1 else (x, y)
    moved = np.array(transformer(source, target).transform(*given), float)
    moved[:, ~np.isfinite(moved).all(axis=0)] = np.nan
    return moved[0], moved[1]
