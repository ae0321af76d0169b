"""Windows of GeoTIFFs on a server. GDAL decodes them; every byte comes through the cache."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ungauged.arrays import Floats
from ungauged.grid import Window
from ungauged.readers.downloads.boxes import Box
from ungauged.readers.downloads.cache import RemoteFile, Stream
from ungauged.readers.rasters import masked

_NAME = "remote.tif"
_BLOCK_FRAME_BYTES = 4
"""A cloud-optimised file puts this much before and after each block."""


@dataclass(frozen=True)
class Selection:
    """What is wanted of each file."""

    band: int | None
    nodata: float | None
    widest_cell_degrees: float
    """The coarsest overview with cells no wider than this is read."""


class _HeldStream(Stream):
    """Keeps a failure for later, since none can pass through GDAL."""

    def __init__(self, file: RemoteFile, failures: list[BaseException]) -> None:
        super().__init__(file)
        self._failures = failures

    def readinto(self, buffer: Any) -> int:
        try:
            return 0 if self._failures else super().readinto(buffer)
        except BaseException as failure:
            self._failures.append(failure)
            return 0


@dataclass
class GeoTiff:
    """A lon/lat raster, open at the overview and bands that were selected."""

    file: RemoteFile
    selection: Selection
    dataset: Any = None
    bands: list[int] = field(default_factory=list)
    _failures: list[BaseException] = field(default_factory=list)

    def open(self, stack: ExitStack, unpacked: Path | None = None) -> "GeoTiff":
        """Open the file, or its `unpacked` member, until `stack` closes."""
        place = {"fp": unpacked} if unpacked else {"fp": _NAME, "opener": self._opener}
        with self._explained():
            # Another driver might follow references to other files or hosts.
            self.dataset = stack.enter_context(rasterio.open(**place, driver="GTiff"))
            step = self.dataset.transform
            if not (self.dataset.crs and self.dataset.crs.is_geographic and step.a > 0 > step.e):
                raise RasterioError("it is not a north-up grid of longitude and latitude")
            self.bands = self._chosen_bands()
            widest = self.selection.widest_cell_degrees
            if levels := sum(factor * step.a <= widest for factor in self.dataset.overviews(1)):
                overview = rasterio.open(**place, driver="GTiff", overview_level=levels - 1)
                self.dataset = stack.enter_context(overview)
        return self

    def _opener(self, name: str, mode: str = "rb") -> Stream:
        if name != _NAME:
            raise FileNotFoundError(name)
        return _HeldStream(self.file, self._failures)

    def _chosen_bands(self) -> list[int]:
        """Bands whose names end in 1 to n go by those numbers, as some files sort them as text."""
        bands, wanted = list(self.dataset.indexes), self.selection.band
        endings = [re.search(r"\d+$", name or "") for name in self.dataset.descriptions]
        numbers = [int(ending[0]) for ending in endings if ending]
        if sorted(numbers) == bands:
            bands = [numbers.index(number) + 1 for number in bands]
        if wanted and wanted > len(bands):
            raise RasterioError(f"it has no band {wanted}")
        return [bands[wanted - 1]] if wanted else bands

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                yield
        except RasterioError as error:
            if not self._failures:
                raise self.file.unreadable(error.__cause__ or error) from error
        if self._failures:
            raise self._failures[0]

    @property
    def nodata(self) -> tuple[float, ...]:
        return tuple(m for m in (self.dataset.nodata, self.selection.nodata) if m is not None)

    def windows(self, box: Box) -> Iterator[tuple[float, Window]]:
        """For each turn of the Earth at which it meets the box: its west edge, and the cells."""
        step, whole = self.dataset.transform, Window(0, 0, *self.dataset.shape)
        top, bottom = (box.north - step.f) / step.e, (box.south - step.f) / step.e
        for west in (step.c - 360, step.c, step.c + 360):
            left, right = (box.west - west) / step.a, (box.east - west) / step.a
            cells = Window(math.floor(top), math.floor(left), math.ceil(bottom), math.ceil(right))
            if not (window := cells.grown(2).overlap(whole)).is_empty:
                yield west, window

    def chunks(self, box: Box) -> set[int]:
        """The chunks of the file that hold the box."""
        (height, width), chunks = self.dataset.block_shapes[0], set[int]()
        with self._explained():
            for _, window in self.windows(box):
                rows = range(window.top // height, -(-window.bottom // height))
                columns = range(window.left // width, -(-window.right // width))
                for band, row, column in product(self.bands, rows, columns):
                    start, size = (
                        int(self.dataset.get_tag_item(f"{tag}_{column}_{row}", "TIFF", band) or 0)
                        for tag in ("BLOCK_OFFSET", "BLOCK_SIZE")
                    )
                    frame = _BLOCK_FRAME_BYTES
                    chunks.update(self.file.chunks(start - frame, start + size + frame))
        return chunks

    def read(self, window: Window) -> Floats:
        """Values as (band, row, column), NaN where missing."""
        span = (window.top, window.bottom), (window.left, window.right)
        with self._explained():
            stored = self.dataset.read(self.bands, window=span)
        return masked(stored, self.nodata)
