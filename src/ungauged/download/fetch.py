"""Downloading the layers of a region into a folder, with the region.yaml that names them."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import yaml

from ungauged.download.boxes import Box
from ungauged.download.cache import open_cache
from ungauged.download.catchment_box import Outlet, box_around
from ungauged.download.plan import DatasetChoice, Downloader
from ungauged.download.products import Download
from ungauged.download.tiles import Servers
from ungauged.errors import warn
from ungauged.readers.datasets import dataset_credit
from ungauged.storage.atomic import explained_write_errors
from ungauged.version import __version__
from ungauged.wording import as_option
from ungauged.writers.publish import check_output_folder, draft_for, publish

RECIPE_FILE = "region.yaml"
_RECORD_FILE = ".ungauged-fetch.json"
"""The digest of each file written, by which a later run knows what it may replace."""


@dataclass(frozen=True)
class FetchOptions:
    """What is to be downloaded, for where, and from where."""

    datasets: DatasetChoice
    place: Box | Outlet
    addresses: dict[str, str]
    cache: Path
    dry_run: bool


def fetch_layers(options: FetchOptions, folder: Path, tell: Callable[[str], object]) -> Path:
    """Download the layers into `folder`, and return the region.yaml that names them."""
    choice, place = options.datasets, options.place
    wanted_layers = choice.wanted_layers(
        place.first_box(choice) if isinstance(place, Outlet) else place
    )
    with open_cache(options.cache) as cache:
        downloader = Downloader(Servers(cache, options.addresses), tell)
        if options.dry_run:
            downloader.plan(wanted_layers)
            return folder / RECIPE_FILE
        with whole_download(folder, choice.sources) as draft:
            if isinstance(place, Outlet):
                wanted_layers = choice.wanted_layers(box_around(place, choice, downloader, draft))
            downloads = downloader.plan(wanted_layers)
            downloader.download(downloads)
            _write_layers(downloads, draft)
    for caution in {dataset.caution for dataset in choice.sources.values() if dataset.caution}:
        warn(caution)
    return folder / RECIPE_FILE


def _write_layers(downloads: list[Download], folder: Path) -> None:
    """Write each layer's files, and a region.yaml that names and credits them."""
    layers: dict[str, Any] = {}
    box = downloads[0].wanted.dem_box
    option = as_option("bbox", str(box))
    remarks = [f"Fetched by ungauged {__version__} on {date.today()}, with {option}"]
    for download in downloads:
        wanted, dataset = download.wanted, download.wanted.dataset
        path = download.write(folder)
        layers[wanted.layer] = {"path": path, "dataset": dataset.name, **wanted.product.keys}
        remarks += [f"{dataset.name}: {dataset_credit(dataset.name)}", dataset.caution or ""]
    recipe = {"dem": layers.pop("dem"), "layers": layers}
    header = "".join(f"# {' '.join(line.split())}\n" for line in dict.fromkeys(remarks) if line)
    body = yaml.safe_dump(recipe, sort_keys=False, default_flow_style=None, width=120)
    (folder / RECIPE_FILE).write_text(f"{header}\n{body}", encoding="utf-8")


@contextmanager
def whole_download(folder: Path, layers: Iterable[str]) -> Iterator[Path]:
    """Give a draft folder whose files, on success, replace an earlier download in `folder`."""
    _earlier_download(folder, [RECIPE_FILE, *(f"{layer}.tif" for layer in layers)])
    with draft_for(folder) as draft:
        yield draft
        files = [path for path in draft.rglob("*") if path.is_file()]
        digests = {path.relative_to(draft).as_posix(): _digest(path) for path in files}
        earlier = _earlier_download(folder, digests)
        (draft / _RECORD_FILE).write_text(json.dumps(digests, indent=1), encoding="utf-8")
        layer_files = [name for name in digests if name != RECIPE_FILE]
        publish(draft, folder, [_RECORD_FILE, *layer_files, RECIPE_FILE], earlier)


def _earlier_download(folder: Path, names: Iterable[str]) -> list[Path]:
    """Our own unchanged files. Refuses if another stands where one of `names` must go."""
    try:
        digests = dict(json.loads((folder / _RECORD_FILE).read_bytes()))
    except (OSError, ValueError, TypeError):
        digests = {}
    with explained_write_errors(folder):
        paths = [*folder.glob("*"), *folder.glob("*/*")] if digests else []
        ours = [
            path
            for path in paths
            if (digest := digests.get(path.relative_to(folder).as_posix()))
            and path.is_file()
            and digest == _digest(path)
        ]
    check_output_folder(folder, names, ours, "what an earlier fetch left")
    return ours


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
