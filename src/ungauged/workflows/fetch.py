"""Downloading what a region is built from."""

import os
from collections.abc import Callable, Iterable
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import yaml
from platformdirs import user_cache_path

from ungauged.errors import InputError, warn
from ungauged.readers.downloads.boxes import checked_box
from ungauged.readers.downloads.cache import open_cache
from ungauged.readers.downloads.mirrors import base_addresses
from ungauged.readers.downloads.products import Download
from ungauged.readers.downloads.tiles import Servers
from ungauged.readers.manifest import dataset_credit
from ungauged.version import __version__
from ungauged.workflows.fetching.choice import choose
from ungauged.workflows.fetching.delivery import Courier
from ungauged.workflows.fetching.widening import box_around, checked_outlet
from ungauged.writers.fetch_folder import RECIPE_FILE, whole_download


def fetch(
    output: str | PathLike[str],
    *,
    bbox: tuple[float, float, float, float] | None = None,
    around: tuple[float, float] | None = None,
    area_km2: float | None = None,
    max_degrees: float = 8,
    dem: str = "copernicus90",
    add: Iterable[str] = (),
    without: Iterable[str] = (),
    years: tuple[int, int] = (1991, 2020),
    mirror: Iterable[str] = (),
    cache: str | PathLike[str] | None = None,
    dry_run: bool = False,
    tell: Callable[[str], object] = print,
) -> Path:
    """Download a DEM, climate, land cover and dams, and return the region.yaml that names them.

    Args:
        output: The folder to write. An earlier download there is replaced once the new is whole.
        bbox: West, south, east and north, in degrees. A west beyond the east crosses 180°.
        around: In place of `bbox`, a longitude and latitude whose whole catchment is wanted.
        area_km2: That catchment's known area, to guide the snapping.
        max_degrees: The longest side to which the box round that point may grow.
        dem: "copernicus90", "copernicus30" or "hydrosheds".
        add: More datasets of the manifest, such as "chirps".
        without: Default datasets to leave out, of "worldclim", "worldcover" and "gdw".
        years: The first and last year of daily rain.
        mirror: An address that serves every dataset, or "NAME=ADDRESS" for one; or several.
        cache: Where downloads are kept; by default $UNGAUGED_CACHE, or the user's cache folder.
        dry_run: Tell the size, for `around` that of the first box, and write nothing to `output`.
        tell: Is given each line that says the size, before the download begins.
    """
    if (bbox is None) == (around is None) or (area_km2 is not None and around is None):
        raise InputError("Give either `bbox`, or `around` with perhaps `area_km2`.")
    folder, choice = Path(output), choose(dem, _several(add), _several(without), years)
    outlet = None if around is None else checked_outlet(around, area_km2, max_degrees)
    orders = choice.orders(outlet.first_box(choice) if outlet else checked_box(bbox or ()))
    bases = base_addresses(_several(mirror))
    home = cache or os.environ.get("UNGAUGED_CACHE") or user_cache_path("ungauged", False)
    with open_cache(Path(home).expanduser()) as store:
        courier = Courier(Servers(store, bases), tell)
        if dry_run:
            courier.quote(orders)
            return folder / RECIPE_FILE
        with whole_download(folder, choice.sources) as draft:
            if outlet:
                orders = choice.orders(box_around(outlet, choice, courier, draft))
            downloads = courier.quote(orders)
            courier.bring(downloads)
            _write_layers(downloads, draft)
    for caution in {dataset.caution for dataset in choice.sources.values() if dataset.caution}:
        warn(caution)
    return folder / RECIPE_FILE


def _several(given: Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _write_layers(downloads: list[Download], folder: Path) -> None:
    """Write each layer's files, and a region.yaml that names and credits them."""
    layers: dict[str, Any] = {}
    box = downloads[0].order.dem_box
    remarks = [f"Fetched by ungauged {__version__} on {date.today()}, with --bbox {box}"]
    for download in downloads:
        order, dataset = download.order, download.order.dataset
        path = download.write(folder)
        layers[order.layer] = {"path": path, "dataset": dataset.name, **order.product.keys}
        remarks += [f"{dataset.name}: {dataset_credit(dataset.name)}", dataset.caution or ""]
    recipe = {"dem": layers.pop("dem"), "layers": layers}
    header = "".join(f"# {' '.join(line.split())}\n" for line in dict.fromkeys(remarks) if line)
    body = yaml.safe_dump(recipe, sort_keys=False, default_flow_style=None, width=120)
    (folder / RECIPE_FILE).write_text(f"{header}\n{body}", encoding="utf-8")
