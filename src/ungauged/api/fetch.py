"""Downloading what a region is built from."""

import os
from collections.abc import Callable
from pathlib import Path

from platformdirs import user_cache_path

from ungauged.api.arguments import FilePath, Names, coerced
from ungauged.download.boxes import Box, checked_box
from ungauged.download.catchment_box import Outlet, checked_outlet
from ungauged.download.fetch import FetchOptions, fetch_layers
from ungauged.download.plan import UserDem, choose_datasets, open_user_dem
from ungauged.download.tiles import base_addresses
from ungauged.errors import InputError


def fetch(
    output: FilePath,
    *,
    bbox: tuple[float, float, float, float] | None = None,
    around: tuple[float, float] | None = None,
    like: FilePath | None = None,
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
    confirm: Callable[[str], bool] | None = None,
) -> Path:
    """Download a DEM, climate, land cover and dams, with the region.yaml that names them.

    If WorldClim fails, CHELSA takes its place. Any other layer that fails, except the DEM, is
    left out. Each comes with a warning.

    Parameters
    ----------
    output : path
        The folder to write. An earlier download there is replaced once the new one is whole.
    bbox : (float, float, float, float), optional
        West, south, east and north, in degrees. A west beyond the east crosses 180°.
    around : (float, float), optional
        In place of `bbox`, the longitude and latitude of a point whose whole catchment is wanted.
    like : path, optional
        In place of `bbox`, your own DEM or a glob of its tiles. The other layers are downloaded
        to cover it, and region.yaml names it as the DEM.
    area_km2 : float, optional
        The known area in km² of the catchment of `around`, to guide the point to the right river.
    max_degrees : float, default 8
        The longest side, in degrees, to which the box round that point may grow.
    dem : {"copernicus90", "copernicus30", "hydrosheds"}, default "copernicus90"
        The source of the heights.
    add : list of str, default ()
        More datasets of the manifest, such as "chirps". "chelsa" takes the place of
        "worldclim", and allows commercial use.
    without : list of str, default ()
        Default datasets to leave out, of "worldclim", "worldcover" and "gdw"; or "chelsa", so
        that it never stands in for "worldclim".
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
    confirm : callable, optional
        Is given a question before a download of 1 GB or more, and returns whether to go on. By
        default nothing is asked.

    Returns
    -------
    Path
        The region.yaml, to give to `build`.

    Raises
    ------
    InputError
        If the box lies beyond the DEM or a dataset's latitudes, or `output` holds other files
        of the same names.
    UngaugedError
        If the DEM's server fails, no layer can be had, the disk lacks room, or `confirm` declines.

    Examples
    --------
    >>> layers = ["worldclim", "worldcover", "gdw"]
    >>> box = (10.3, 0.3, 10.5, 0.6)
    >>> recipe = ungauged.fetch("dem-only", bbox=box, without=layers, tell=lambda line: None)
    >>> recipe.name
    'region.yaml'
    """
    arguments = coerced(locals())
    places = [place for place in (bbox, around, like) if place is not None]
    if len(places) != 1 or (area_km2 is not None and around is None):
        raise InputError(
            "The place is not clear.",
            "Give either <bbox>, or <like>, or <around> with perhaps <area_km2>.",
        )
    if like is not None and dem != "copernicus90":
        raise InputError("Two DEMs were given.", "Give either <like> or <dem>.")
    datasets = choose_datasets(
        dem if like is None else None,
        arguments["add"] or (),
        arguments["without"] or (),
        arguments["years"],
    )
    place: Box | Outlet | UserDem
    if like is not None:
        place = open_user_dem(arguments["like"])
    elif around is not None:
        place = checked_outlet(arguments["around"], arguments["area_km2"], arguments["max_degrees"])
    else:
        place = checked_box(arguments["bbox"])
    home = cache or os.environ.get("UNGAUGED_CACHE") or user_cache_path("ungauged", False)
    addresses = base_addresses(list(arguments["mirror"] or ()))
    options = FetchOptions(datasets, place, addresses, Path(home).expanduser(), dry_run, confirm)
    return fetch_layers(options, arguments["output"], tell)
