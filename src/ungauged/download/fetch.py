"""Downloading the layers of a region into a folder, with the region.yaml that names them."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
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
from ungauged.errors import InputError, warn
from ungauged.readers.datasets import dataset_credit
from ungauged.storage.atomic import explained_write_errors, move, remove_together
from ungauged.storage.drafts import draft_folder
from ungauged.version import __version__
from ungauged.wording import as_option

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
    with open_cache(options.cache) as store:
        downloader = Downloader(Servers(store, options.addresses), tell)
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
