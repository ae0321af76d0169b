"""Cloud-Optimised GeoTIFFs of values that lie on a few of a grid's cells.

No whole grid is ever held, and blocks without a value are left out of the file.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.transform import Affine

from ungauged.arrays import Ints
from ungauged.grid import Grid
from ungauged.storage.atomic import whole_file
from ungauged.writers.cog import Image, write_cog
from ungauged.writers.pyramid import BLOCK, NODATA, Pyramid, Square

_OWN_NAME = "UNGAUGED_FILE"


@dataclass(frozen=True)
class RasterContent:
    """What one file holds."""

    name: str
    bands: tuple[str, ...]
    dtype: str
    unit: str
    tags: Mapping[str, str]

    @property
    def file_name(self) -> str:
        return f"{self.name}.tif"


@dataclass(frozen=True)
class Blocks:
    """Where the compressed blocks of one raster lie."""

    shapes: list[tuple[int, int]]
    files: list[Path]
    table: Ints
    """A row a block, in a COG's order: its level, number, first byte, size and file."""

    def images(self) -> Iterator[Image]:
        level, number, _, size, _ = self.table.T
        for depth, (rows, columns) in enumerate(self.shapes):
            sizes = np.zeros(-(-rows // BLOCK) * -(-columns // BLOCK), np.int64)
            sizes[number[level == depth]] = size[level == depth]
            yield Image(rows, columns, sizes)

    def contents(self) -> Iterator[bytes]:
        for _, _, start, size, file in self.table.tolist():
            with self.files[file].open("rb") as stream:
                stream.seek(start)
                yield stream.read(size)


def blocks_of(pyramid: Pyramid, squares: Sequence[Square], raster: int) -> Blocks:
    """Pick one raster's blocks from all the squares of a pyramid."""
    parts = [square.blocks[square.blocks[:, 0] == raster, 1:] for square in squares]
    file = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    table = np.column_stack([np.concatenate(parts), file])
    order = np.lexsort((table[:, 1], -table[:, 0]))
    return Blocks(pyramid.shapes, [square.file for square in squares], table[order])


def write_geotiff(folder: Path, grid: Grid, raster: RasterContent, blocks: Blocks) -> None:
    """Join a raster's blocks into its file."""
    with whole_file(folder / raster.file_name) as draft, draft.open("wb") as file:
        write_cog(file, _template(grid, raster), list(blocks.images()), blocks.contents())


def _template(grid: Grid, raster: RasterContent) -> bytes:
    """A GeoTIFF of one pixel, with every tag of the real one."""
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=1,
            height=1,
            count=len(raster.bands),
            dtype=raster.dtype,
            nodata=NODATA[raster.dtype],
            crs=grid.crs,
            transform=Affine(*grid.transform),
            tiled=True,
            blockxsize=BLOCK,
            blockysize=BLOCK,
            interleave="pixel",
            compress="DEFLATE",
            sparse_ok=True,
            bigtiff="NO",
            endianness="LITTLE",
        ) as file:
            file.descriptions = raster.bands
            file.units = (raster.unit,) * len(raster.bands)
            file.update_tags(**raster.tags, **{_OWN_NAME: raster.file_name})
        return bytes(memory.read())


def is_ours(path: Path) -> bool:
    """Whether `write_geotiff` made a file under this very name. A renamed copy is the user's."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path, driver="GTiff") as file:
                return bool(file.tags().get(_OWN_NAME) == path.name)
    except RasterioError:
        return False
