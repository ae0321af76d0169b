"""Downloading the layers of a region into a folder, with the region.yaml that names them."""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import yaml
from platformdirs import user_cache_path

from ungauged.download.boxes import checked_box
from ungauged.download.cache import open_cache
from ungauged.download.catchment_box import box_around, checked_outlet
from ungauged.download.plan import Courier, choose
from ungauged.download.products import Download
from ungauged.download.tiles import Servers, base_addresses
from ungauged.errors import InputError, warn
from ungauged.readers.datasets import dataset_credit
from ungauged.storage.atomic import explained_write_errors, move, remove_together
from ungauged.storage.drafts import draft_folder
from ungauged.version import __version__

RECIPE_FILE = "region.yaml"
_RECORD_FILE = ".ungauged-fetch.json"
"""The digest of each file written, by which a later run knows what it may replace."""


@contextmanager
def whole_download(folder: Path, layers: Iterable[str]) -> Iterator[Path]:
    """Give a draft folder whose files, on success, replace an earlier download in `folder`."""
    with explained_write_errors(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Give the name of a folder to download into.")
        _earlier_download(folder, [RECIPE_FILE, *(f"{layer}.tif" for layer in layers)])
        with draft_folder(folder if folder.is_dir() else folder.parent) as draft:
            yield draft
            _publish(draft, folder)


def _publish(draft: Path, folder: Path) -> None:
    """region.yaml goes first and comes last, so it never names a mixture of two downloads."""
    files = [path for path in draft.rglob("*") if path.is_file()]
    record = {path.relative_to(draft).as_posix(): _digest(path) for path in files}
    earlier = sorted(_earlier_download(folder, record), key=lambda p: p.name != RECIPE_FILE)
    remove_together(earlier, draft)
    for subfolder in {path.parent for path in earlier} - {folder}:
        with suppress(OSError):
            subfolder.rmdir()
    (draft / _RECORD_FILE).write_text(json.dumps(record, indent=1), encoding="utf-8")
    for name in (_RECORD_FILE, *sorted(record, key=lambda name: name == RECIPE_FILE)):
        (folder / name).parent.mkdir(exist_ok=True)
        move(draft / name, folder / name)


def _earlier_download(folder: Path, names: Iterable[str]) -> list[Path]:
    """Our own unchanged files. Refuses if another stands where one of `names` must go."""
    try:
        record = dict(json.loads((folder / _RECORD_FILE).read_bytes()))
    except (OSError, ValueError, TypeError):
        record = {}
    ours = [
        path
        for path in ((*folder.glob("*"), *folder.glob("*/*")) if record else ())
        if (digest := record.get(path.relative_to(folder).as_posix()))
        and path.is_file()
        and digest == _digest(path)
    ]
    for path in (folder / name for name in names):
        if path.exists() and path not in ours:
            raise InputError(
                f"{path} exists, and is not as an earlier fetch left it. "
                "Choose another folder, or move that file."
            )
    return ours


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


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
