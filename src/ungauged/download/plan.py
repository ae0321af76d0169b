"""Which datasets are to be fetched, how large they are, and bringing them into the cache."""

import shutil
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date

from ungauged.download.boxes import Box
from ungauged.download.products import Chunks, Download, WantedLayer, plan_download
from ungauged.download.tiles import Servers
from ungauged.errors import InputError, UngaugedError
from ungauged.parallel.resources import size_text
from ungauged.progress import report
from ungauged.readers.datasets import Dataset, datasets, find_dataset


@dataclass(frozen=True)
class DatasetChoice:
    """The dataset for each key of region.yaml, the DEM first."""

    sources: dict[str, Dataset]
    years: range

    def wanted_layers(self, box: Box) -> list[WantedLayer]:
        """What to download for a box, which every dataset must cover."""
        for layer, dataset in self.sources.items():
            south, north = dataset.latitudes
            if box.south < south or box.north > north:
                raise InputError(
                    f"{dataset.title} covers latitudes {south:g} to {north:g}, and the box {box} "
                    "goes beyond.",
                    f"Choose another dataset for {layer}.",
                )
        cell_degrees = self.sources["dem"].cell_arcseconds / 3600
        return [
            WantedLayer(dataset, layer, box, cell_degrees, self.years)
            for layer, dataset in self.sources.items()
        ]


def choose_datasets(
    dem: str, add: Iterable[str], without: Iterable[str], years: tuple[int, int]
) -> DatasetChoice:
    """The default datasets, less `without`; each of `add` takes over the layers that it offers."""
    heights = _downloadable(dem)
    left_out = {find_dataset(name).name for name in without}
    if "dem" not in heights.downloads:
        dems = ", ".join(name for name, entry in datasets().items() if "dem" in entry.downloads)
        raise InputError(f"'{dem}' is not a DEM.", f"Choose from: {dems}.")
    sources = {"dem": heights}
    defaults = [entry for entry in datasets().values() if entry.by_default]
    for dataset in (*defaults, *map(_downloadable, add)):
        if "dem" in dataset.downloads:
            raise InputError(f"'{dataset.name}' is a DEM.", "Ask for it with <dem>.")
        if dataset.name not in left_out:
            sources |= dict.fromkeys(dataset.downloads, dataset)
    first, last = years
    earliest = max(dataset.first_year or 1 for dataset in sources.values())
    if not earliest <= first <= last < date.today().year:
        since = f", from {earliest} on" if earliest > 1 else ""
        raise InputError(
            f"The years {first} to {last} cannot be had.",
            f"Give the first and the last of some years that have ended{since}.",
        )
    return DatasetChoice(sources, range(first, last + 1))


@dataclass(frozen=True)
class Downloader:
    """Brings the wanted layers into the cache."""

    servers: Servers
    tell: Callable[[str], object]

    def plan(self, wanted_layers: list[WantedLayer]) -> list[Download]:
        """Plan the downloads, and tell their size."""
        downloads = [plan_download(wanted, self.servers) for wanted in wanted_layers]
        lacking_bytes = _bytes(_merged(downloads), only_lacking=True)
        self.tell(f"To download for the box {wanted_layers[0].dem_box}: {size_text(lacking_bytes)}")
        for title in dict.fromkeys(wanted.dataset.title for wanted in wanted_layers):
            chunks_of = _merged(
                [download for download in downloads if download.wanted.dataset.title == title]
            )
            new_bytes = _bytes(chunks_of, only_lacking=True)
            whole_bytes = _bytes(chunks_of, only_lacking=False)
            cached_bytes = whole_bytes - new_bytes
            cached = f" ({size_text(cached_bytes)} more is in the cache)" if cached_bytes else ""
            self.tell(f"  {title}: {size_text(new_bytes)}{cached}")
        return downloads

    def download(self, downloads: list[Download]) -> None:
        """Download what the cache lacks."""
        chunks_of = _merged(downloads)
        folder = self.servers.cache.folder
        total_bytes = _bytes(chunks_of, only_lacking=True)
        done_bytes = 0
        if total_bytes > (free_bytes := shutil.disk_usage(folder).free):
            raise UngaugedError(
                f"The download needs {size_text(total_bytes)}, and {folder} has "
                f"{size_text(free_bytes)} free.",
                "Give a smaller box, or another folder with <cache>.",
            )

        def advance(size_bytes: int) -> None:
            nonlocal done_bytes
            done_bytes += size_bytes
            report("Downloading", min(done_bytes, total_bytes), total_bytes)

        advance(0)
        for file, chunks in chunks_of.items():
            file.load(chunks, advance)


def _downloadable(name: str) -> Dataset:
    dataset = find_dataset(name)
    if not dataset.downloads:
        layer = next(iter(dataset.layers))
        why = "needs a login" if dataset.login else "has no address to download from"
        raise InputError(
            f"{dataset.title} {why}. Get it from {dataset.page} and name its files in "
            f"region.yaml, as in {layer}: {{path: ..., dataset: {dataset.name}}}."
        )
    return dataset


def _merged(downloads: list[Download]) -> Chunks:
    chunks_of: Chunks = defaultdict(set)
    for download in downloads:
        for file, chunks in download.chunks_of.items():
            chunks_of[file] |= chunks
    return chunks_of


def _bytes(chunks_of: Chunks, *, only_lacking: bool) -> int:
    return sum(
        file.length(chunk)
        for file, chunks in chunks_of.items()
        for chunk in chunks
        if not only_lacking or file.lacks(chunk)
    )
