"""Coarse normals of rain and temperature for the whole globe, with no download.

They are the maps of three ITU-R Recommendations, which the package `itur` ships as arrays:

- P.837-7: each month's rain in mm, every 0.25°. It leaves out snow, which we put back.
- P.1510-1: each month's mean temperature in K, every 0.75°.
- P.1511-2: the height of the ground in m, every 5′.

`itur` is never imported, since that would load astropy for nothing.
"""

from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from numpy.typing import ArrayLike

from ungauged.arrays import Floats
from ungauged.errors import InputError, require_extra

LAPSE_C_PER_M = 0.0065
"""How fast air cools with height in the standard atmosphere (ISO 2533)."""
_RAIN_SHARE = ((-12, 10), (0.15, 1))
"""Two mean temperatures of a month in °C, and the share of rain in its precipitation at each."""
_ZERO_C_IN_K = 273.15
_MONTHS = range(1, 13)


@dataclass(frozen=True)
class _GlobalGrid:
    """Values of (latitude, longitude, band) at evenly spaced points, from the south-west."""

    values: Floats
    south: float
    west: float
    step: float

    def at(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Bilinear interpolation, as the Recommendations prescribe. The last axis is the band."""
        lon, lat = np.broadcast_arrays(np.asarray(lon, float), np.asarray(lat, float))
        is_on_earth = np.isfinite(lon) & (np.abs(lat) <= 90)
        lon, lat = np.where(is_on_earth, lon, 0), np.where(is_on_earth, lat, 0)
        row = (lat - self.south) / self.step
        column = ((lon + 180) % 360 - 180 - self.west) / self.step
        below = np.minimum(row.astype(int), self.values.shape[0] - 2)
        left = np.minimum(column.astype(int), self.values.shape[1] - 2)
        up, right = (row - below)[..., None], (column - left)[..., None]
        lower, upper = (
            (1 - right) * self.values[line, left] + right * self.values[line, left + 1]
            for line in (below, below + 1)
        )
        return np.where(is_on_earth[..., None], (1 - up) * lower + up * upper, np.nan)


def monthly_rain_mm(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Each month's rain and snow at some places. The last axis runs from January to December.

    The map serves radio engineers, so it holds liquid rain alone: a quarter too little in cold
    lands. It is divided by the share that falls as rain, which is taken as linear in the month's
    temperature between the two points of `_RAIN_SHARE`, and level beyond them. The rule is our
    own, fitted to WorldClim 2.1's BIO12 and BIO15 outside the Americas.
    """
    return _rain().at(lon, lat) / np.interp(monthly_temperature_c(lon, lat), *_RAIN_SHARE)


def monthly_temperature_c(
    lon: ArrayLike, lat: ArrayLike, height_m: ArrayLike | None = None
) -> Floats:
    """Each month's mean temperature at some places. The last axis runs from January to December.

    T = T_grid − Γ (`height_m` − `ground_height_m`), where Γ is `LAPSE_C_PER_M`. With no height, or
    one that is NaN, it is T_grid.
    """
    months_c = _temperature().at(lon, lat) - _ZERO_C_IN_K
    if height_m is None:
        return months_c
    rise_m = np.nan_to_num(np.asarray(height_m, float) - ground_height_m(lon, lat))
    return months_c - LAPSE_C_PER_M * rise_m[..., None]


def ground_height_m(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """The height that the grid of temperature stands for: the ground's mean over its cells."""
    return _ground().at(lon, lat)[..., 0]


def fine_heights_m() -> Floats:
    """The ground's height in cells of 5′, as rows from 90° S × columns from 180° W."""
    # The file's rows run from the north, and two rows and columns at each edge are repeats.
    return _array("1511/v2_topo", (2164, 4324))[::-1][2:-2, 2:-2]


def data_folder() -> Path:
    """Where `itur` keeps its arrays."""
    require_extra("climate", "itur", "The offline climate")
    package = find_spec("itur")
    assert package and package.submodule_search_locations
    return Path(package.submodule_search_locations[0]) / "data"


@cache
def _rain() -> _GlobalGrid:
    months = [_array(f"837/v7_mt_month{month:02}", (722, 1442)) for month in _MONTHS]
    return _GlobalGrid(np.stack(months, axis=-1), -90.125, -180.125, 0.25)


@cache
def _temperature() -> _GlobalGrid:
    months = [_array(f"1510/v1_t_month{month:02}", (241, 481)) for month in _MONTHS]
    return _GlobalGrid(np.stack(months, axis=-1), -90, -180, 0.75)


@cache
def _ground() -> _GlobalGrid:
    """P.1510 gives no heights, so P.1511's are averaged over the 0.75° round each of its points."""
    from scipy.ndimage import uniform_filter

    means = uniform_filter(fine_heights_m(), 9, mode=("nearest", "wrap"))
    # A point of temperature lies at the corner of four 5′ cells.
    means = np.pad(np.pad(means, ((1, 1), (0, 0)), "edge"), ((0, 0), (1, 1)), "wrap")
    corners = (means[::9, ::9] + means[1::9, ::9] + means[::9, 1::9] + means[1::9, 1::9]) / 4
    return _GlobalGrid(corners[..., None], -90, -180, 0.75)


def _array(name: str, shape: tuple[int, int]) -> Floats:
    path = data_folder() / f"{name}.npz"
    mend = "Reinstall version 0.4 of that package."
    try:
        with np.load(path) as arrays:
            values = arrays["arr_0"]
    except (OSError, ValueError, KeyError, BadZipFile) as error:
        raise InputError(f"Cannot read {path}, of the package itur.", mend) from error
    if values.shape != shape:
        raise InputError(f"{path} is not the grid that itur 0.4 holds.", mend)
    return values.astype(np.float32)
