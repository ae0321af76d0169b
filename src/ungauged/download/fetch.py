"""Downloading the layers of a region into a folder, with the region.yaml that names them."""

import hashlib
import json
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import yaml

from ungauged.download.boxes import Box
from ungauged.download.cache import open_cache
from ungauged.download.catchment_box import Outlet, box_around
from ungauged.download.downloader import Downloader
from ungauged.download.plan import DatasetChoice, UserDem
from ungauged.download.products import Keys, WantedLayer
from ungauged.download.tiles import Servers
from ungauged.errors import UngaugedError, warn
from ungauged.readers.datasets import dataset_credit, find_dataset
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
    place: Box | Outlet | UserDem
    addresses: dict[str, str]
    cache: Path
    dry_run: bool
    confirm: Callable[[str], object] | None
    """Is asked before a large download. None goes on unasked."""


def fetch_layers(options: FetchOptions, folder: Path, tell: Callable[[str], object]) -> Path:
    """Download the layers into `folder`, and return the region.yaml that names them."""
    choice, place = options.datasets, options.place
    wanted_layers = choice.wanted_layers(
        place.first_box(choice) if isinstance(place, Outlet) else place
    )
    with open_cache(options.cache) as cache:
        downloader = Downloader(Servers(cache, options.addresses), tell, options.confirm)
        if options.dry_run:
            downloader.plan(wanted_layers)
            return folder / RECIPE_FILE
        inputs = place.files if isinstance(place, UserDem) else []
        with whole_download(folder, choice.sources, inputs) as draft:
            if isinstance(place, Outlet):
                wanted_layers = choice.wanted_layers(box_around(place, choice, downloader, draft))
            layers = downloader.fetch(wanted_layers, draft)
            if not layers:
                raise UngaugedError(
                    "No layer could be downloaded.",
                    "Check the connection, or give another address with <mirror>.",
                )
            dem = _user_dem_keys(place, folder) if isinstance(place, UserDem) else layers["dem"]
            (draft / RECIPE_FILE).write_text(_recipe(dem, layers, wanted_layers), encoding="utf-8")
    for caution in {find_dataset(keys["dataset"]).caution for keys in layers.values()}:
        if caution:
            warn(caution)
    return folder / RECIPE_FILE


def _user_dem_keys(dem: UserDem, folder: Path) -> Keys:
    """A DEM inside the folder is named from there, so that the folder can be moved."""
    folder = folder.resolve()
    path = dem.path.relative_to(folder) if dem.path.is_relative_to(folder) else dem.path
    return {"path": path.as_posix()}


def _recipe(dem: Keys, fetched: dict[str, Keys], wanted_layers: list[WantedLayer]) -> str:
    """The text of a region.yaml that names and credits the layers."""
    option = as_option("bbox", str(wanted_layers[0].dem_box))
    remarks = [f"Fetched by ungauged {__version__} on {date.today()}, with {option}"]
    for dataset in (find_dataset(keys["dataset"]) for keys in fetched.values()):
        remarks += [f"{dataset.name}: {dataset_credit(dataset.name)}", dataset.caution or ""]
    if left_out := [wanted.layer for wanted in wanted_layers if wanted.layer not in fetched]:
        remarks.append(f"Left out, since the download failed: {', '.join(left_out)}")
    header = "".join(f"# {' '.join(line.split())}\n" for line in dict.fromkeys(remarks) if line)
    layers = {
        wanted.layer: fetched[wanted.layer]
        for wanted in wanted_layers
        if wanted.layer in fetched and wanted.layer != "dem"
    }
    body = yaml.safe_dump(
        {"dem": dem, "layers": layers},
        sort_keys=False,
        default_flow_style=None,
        width=120,
        allow_unicode=True,
    )
    return f"{header}\n{body}"


@contextmanager
def whole_download(folder: Path, layers: Iterable[str], inputs: Collection[Path]) -> Iterator[Path]:
    """Give a draft folder whose files, on success, replace an earlier download in `folder`.

    The user's `inputs` stay, even if that download brought them.
    """
    _earlier_download(folder, [RECIPE_FILE, *(f"{layer}.tif" for layer in layers)], inputs)
    with draft_for(folder) as draft:
        yield draft
        files = [path for path in draft.rglob("*") if path.is_file()]
        digests = {path.relative_to(draft).as_posix(): _digest(path) for path in files}
        earlier = _earlier_download(folder, digests, inputs)
        (draft / _RECORD_FILE).write_text(json.dumps(digests, indent=1), encoding="utf-8")
        layer_files = [name for name in digests if name != RECIPE_FILE]
        publish(draft, folder, [_RECORD_FILE, *layer_files, RECIPE_FILE], earlier)


def _earlier_download(folder: Path, names: Iterable[str], inputs: Collection[Path]) -> list[Path]:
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
            and not any(map(path.samefile, inputs))
            and digest == _digest(path)
        ]
    check_output_folder(folder, names, ours, "what an earlier fetch left")
    return ours


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
