"""Downloading layers: telling their size, asking if it is large, and outliving failures.

Only the DEM's failure ends the work. Any other layer is then sought in its fallback, or left out.
"""

import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from ungauged.download.cache import OutageError, ProviderError
from ungauged.download.products import Chunks, Download, Keys, WantedLayer, plan_download
from ungauged.download.tiles import Servers
from ungauged.errors import UngaugedError, warn
from ungauged.parallel.resources import size_text
from ungauged.progress import report

ASK_FROM_BYTES = 10**9


@dataclass
class _Failures:
    """What has failed in this run, so that it is neither waited for again nor told twice."""

    _outages: dict[str, ProviderError] = field(default_factory=dict)
    """By the name of the dataset."""
    _bad_files: dict[tuple[str, str | None], ProviderError] = field(default_factory=dict)
    """By the name of the dataset, and the path in the manifest, which layers may share."""
    _untold: list[tuple[WantedLayer, ProviderError]] = field(default_factory=list)

    def raise_if_down(self, wanted: WantedLayer) -> None:
        if error := self._outages.get(wanted.dataset.name):
            raise error

    def raise_if_bad(self, wanted: WantedLayer) -> None:
        if error := self._bad_files.get((wanted.dataset.name, wanted.product.path)):
            raise error

    @contextmanager
    def survived(self, wanted: WantedLayer) -> Iterator[None]:
        """Note a provider's failure in the enclosed work and go on, unless it is the DEM's."""
        try:
            yield
        except ProviderError as error:
            if wanted.layer == "dem":
                raise
            if isinstance(error, OutageError):
                self._outages[wanted.dataset.name] = error
            else:
                self._bad_files[wanted.dataset.name, wanted.product.path] = error
            self._untold.append((wanted, error))

    def warn(self) -> None:
        """Give one warning for all the layers that share a cause and a fallback."""
        layers_of = defaultdict(list)
        for wanted, error in self._untold:
            fallback = wanted.fallback.title if wanted.fallback else None
            layers_of[wanted.dataset.title, fallback, error.cause].append(wanted.layer)
        self._untold.clear()
        for (title, fallback, cause), layers in layers_of.items():
            names = ", ".join(layers)
            if fallback:
                warn(f"{title} failed, so {fallback} takes its place for {names}. {cause}")
            else:
                warn(
                    f"{title} failed, so region.yaml goes without {names}. {cause}",
                    "To have it, run again later or give another address with <mirror>.",
                )


@dataclass
class Downloader:
    """Brings the wanted layers through the cache into a folder."""

    servers: Servers
    tell: Callable[[str], object]
    confirm: Callable[[str], object] | None
    _failures: _Failures = field(default_factory=_Failures)
    _unconfirmed_bytes: int = 0
    """Since the last question. A box that grows in small steps adds up to a large download."""

    def plan(self, wanted_layers: list[WantedLayer]) -> list[Download]:
        """Plan the downloads that can be had, and tell their size."""
        downloads = [download for download in map(self._planned, wanted_layers) if download]
        self._failures.warn()
        lacking_bytes = _bytes(_merged(downloads), only_lacking=True)
        self.tell(f"To download for the box {wanted_layers[0].dem_box}: {size_text(lacking_bytes)}")
        for title in dict.fromkeys(download.wanted.dataset.title for download in downloads):
            chunks_of = _merged(
                [download for download in downloads if download.wanted.dataset.title == title]
            )
            new_bytes = _bytes(chunks_of, only_lacking=True)
            whole_bytes = _bytes(chunks_of, only_lacking=False)
            cached_bytes = whole_bytes - new_bytes
            cached = f" ({size_text(cached_bytes)} more is in the cache)" if cached_bytes else ""
            self.tell(f"  {title}: {size_text(new_bytes)}{cached}")
        return downloads

    def fetch(self, wanted_layers: list[WantedLayer], folder: Path) -> dict[str, Keys]:
        """Write the layers that can be had into `folder`, and return their keys of region.yaml."""
        downloads = self.plan(wanted_layers)
        written = self._download(downloads, folder)
        fetched = {}
        second_tries = []
        for wanted in (download.wanted for download in downloads):
            if wanted.layer in written:
                with self._failures.survived(wanted):
                    # If a later band was impossible, the file's other bands are in doubt too.
                    self._failures.raise_if_bad(wanted)
                    fetched[wanted.layer] = written[wanted.layer]
            if wanted.layer not in fetched:
                _remove_layer(wanted.layer, folder)
                if wanted.fallback:
                    second_tries.append(wanted.from_fallback())
        self._failures.warn()
        return fetched | self.fetch(second_tries, folder) if second_tries else fetched

    def _planned(self, wanted: WantedLayer) -> Download | None:
        with self._failures.survived(wanted):
            self._failures.raise_if_down(wanted)
            self._failures.raise_if_bad(wanted)
            return plan_download(wanted, self.servers)
        return self._planned(wanted.from_fallback()) if wanted.fallback else None

    def _download(self, downloads: list[Download], folder: Path) -> dict[str, Keys]:
        total_bytes = _bytes(_merged(downloads), only_lacking=True)
        done_bytes = 0
        self._check_disk(total_bytes)
        self._ask_if_large(total_bytes)

        def advance(size_bytes: int) -> None:
            nonlocal done_bytes
            done_bytes += size_bytes
            report("Downloading", min(done_bytes, total_bytes), total_bytes)

        advance(0)
        written = {}
        for download in downloads:
            with self._failures.survived(download.wanted):
                self._failures.raise_if_down(download.wanted)
                self._failures.raise_if_bad(download.wanted)
                for file, chunks in download.chunks_of.items():
                    file.load(chunks, advance)
                written[download.wanted.layer] = download.write(folder)
        return written

    def _check_disk(self, size_bytes: int) -> None:
        folder = self.servers.cache.folder
        if size_bytes and size_bytes > (free_bytes := shutil.disk_usage(folder).free):
            raise UngaugedError(
                f"The download needs {size_text(size_bytes)}, and {folder} has "
                f"{size_text(free_bytes)} free.",
                "Give a smaller box, or another folder with <cache>.",
            )

    def _ask_if_large(self, size_bytes: int) -> None:
        self._unconfirmed_bytes += size_bytes
        if self.confirm is None or self._unconfirmed_bytes < ASK_FROM_BYTES:
            return
        if not self.confirm(f"Download {size_text(size_bytes)}?"):
            raise UngaugedError(
                f"The download of {size_text(size_bytes)} was declined.",
                "For a smaller one, give a smaller place, fewer <years> or fewer datasets.",
            )
        self._unconfirmed_bytes = 0


def _remove_layer(layer: str, folder: Path) -> None:
    (folder / f"{layer}.tif").unlink(missing_ok=True)
    if (folder / layer).exists():
        shutil.rmtree(folder / layer)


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
