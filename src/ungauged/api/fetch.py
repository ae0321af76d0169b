"""Downloading what a region is built from."""

import os
from collections.abc import Callable
from pathlib import Path

from platformdirs import user_cache_path

from ungauged.api.arguments import FilePath, Names, coerced
from ungauged.download.boxes import checked_box
from ungauged.download.catchment_box import checked_outlet
from ungauged.download.fetch import FetchOptions, fetch_layers
from ungauged.download.plan import choose_datasets
from ungauged.download.tiles import base_addresses
from ungauged.errors import InputError


def fetch(
    output: FilePath,
    *,
    bbox: tuple[float, float, float, float] | None = None,
    around: tuple[float, float] | None = None,
    area_km2: float | None = None,
    max_degrees: float = 8,
    dem: str = "copernicus90",
    add: Names = (),
    without: Names = (),
    years: tuple[int, int] = (1991, 2020),
    mirror: Names = (),
    cache: FilePath | None = None,
    dry_run: bool = False,
    tell: Callable[[str], object] = print,
) -> Path:
    """Download a DEM, climate, land cover and dams, with the region.yaml that names them.

    Parameters
    ----------
    output : path
        The folder to write. An earlier download there is replaced once the new one is whole.
    bbox : (float, float, float, float), optional
        West, south, east and north, in degrees. A west beyond the east crosses 180°.
    around : (float, float), optional
        In place of `bbox`, the longitude and latitude of a point whose whole catchment is wanted.
    area_km2 : float, optional
        That catchment's known area in km², to guide the point to the right river.
    max_degrees : float, default 8
        The longest side, in degrees, to which the box round that point may grow.
    dem : {"copernicus90", "copernicus30", "hydrosheds"}, default "copernicus90"
        The source of the heights.
    add : list of str, default ()
        More datasets of the manifest, such as "chirps".
    without : list of str, default ()
        Default datasets to leave out, of "worldclim", "worldcover" and "gdw".
    years : (int, int), default (1991, 2020)
        The first and last year of daily rain.
    mirror : list of str, default ()
        An address that serves every dataset, or "NAME=ADDRESS" for one; or several.
    cache : path, optional
        Where downloads are kept. By default $UNGAUGED_CACHE, or the user's cache folder.
    dry_run : bool, default False
        Tell the size, for `around` that of the first box, and write nothing to `output`.
    tell : callable, optional
        Is given each line that says the size, before the download begins. By default `print`.

    Returns
    -------
    Path
        The region.yaml, to give to `build`.

    Raises
    ------
    InputError
        If a dataset does not cover the box, or `output` holds other files of the same names.
    UngaugedError
        If a server fails, or the disk lacks room.

    Examples
    --------
    >>> layers = ["worldclim", "worldcover", "gdw"]
    >>> box = (10.3, 0.3, 10.5, 0.6)
    >>> recipe = ungauged.fetch("dem-only", bbox=box, without=layers, tell=lambda line: None)
    >>> recipe.name
    'region.yaml'
    """
    given = coerced(locals())
    if (bbox is None) == (around is None) or (area_km2 is not None and around is None):
        raise InputError(
            "The place is not clear.", "Give either <bbox>, or <around> with perhaps <area_km2>."
        )
    datasets = choose_datasets(dem, given["add"] or (), given["without"] or (), given["years"])
    place = (
        checked_box(given["bbox"])
        if around is None
        else checked_outlet(given["around"], given["area_km2"], given["max_degrees"])
    )
    home = cache or os.environ.get("UNGAUGED_CACHE") or user_cache_path("ungauged", False)
    addresses = base_addresses(list(given["mirror"] or ()))
    options = FetchOptions(datasets, place, addresses, Path(home).expanduser(), dry_run)
    return fetch_layers(options, given["output"], tell)
