"""Cloud-Optimised GeoTIFFs of values that lie on a few of a grid's cells.

The container is laid out here, around blocks that are compressed already.
"""

import struct
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.transform import Affine

from ungauged.arrays import Ints
from ungauged.grid import Grid
from ungauged.storage.atomic import whole_file
from ungauged.writers.pyramid import BLOCK, NODATA, Pyramid, Square

CLASSIC_LIMIT_BYTES = 2**32

_SUBFILE_TYPE, _WIDTH, _HEIGHT, _BLOCK_OFFSETS, _BLOCK_SIZES = 254, 256, 257, 324, 325
_FIRST_GEO_TAG, _NODATA = 33550, 42113
_BYTES_OF_TYPE = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 12: 8}
_TYPE_OF_FORMAT = {"I": 4, "Q": 16}
_PROMISES = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_NOTICE = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n%s\0" % (len(_PROMISES), _PROMISES)
_LEADER_BYTES = _TRAILER_BYTES = 4
_FILE_NAME_TAG = "UNGAUGED_FILE"
"""Holds the name that we gave the file, by which a later run knows it."""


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
class Image:
    """The full raster or one of its overviews."""

    rows: int
    columns: int
    block_bytes: Ints
    """The size of each block, row by row; 0 for one that is left out."""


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


class _Tag(NamedTuple):
    type: int
    length: int
    content: bytes


class _Dialect(NamedTuple):
    """A TIFF's first bytes, and the `struct` formats of its offsets and its count of tags."""

    signature: bytes
    offset: str
    tag_count: str


_CLASSIC, _BIG = _Dialect(b"II*\0", "I", "H"), _Dialect(b"II+\0\x08\0\0\0", "Q", "Q")


def write_geotiff(folder: Path, grid: Grid, raster: RasterContent, blocks: Blocks) -> None:
    """Join a raster's blocks into its file."""
    with whole_file(folder / raster.file_name) as draft, draft.open("wb") as file:
        write_cog(file, _template(grid, raster), list(blocks.images()), blocks.contents())


def blocks_of(pyramid: Pyramid, squares: Sequence[Square], raster: int) -> Blocks:
    """Pick one raster's blocks from all the squares of a pyramid."""
    if not squares:
        return Blocks(pyramid.shapes, [], np.empty((0, 5), np.int64))
    parts = [square.blocks[square.blocks[:, 0] == raster, 1:] for square in squares]
    file = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    table = np.column_stack([np.concatenate(parts), file])
    order = np.lexsort((table[:, 1], -table[:, 0]))
    return Blocks(pyramid.shapes, [square.file for square in squares], table[order])


def is_ours(path: Path) -> bool:
    """Whether `write_geotiff` made a file under this very name. A renamed copy is the user's."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path, driver="GTiff") as file:
                return bool(file.tags().get(_FILE_NAME_TAG) == path.name)
    except RasterioError:
        return False


def write_cog(
    file: BinaryIO, template: bytes, images: Sequence[Image], blocks: Iterable[bytes]
) -> None:
    """Write `images`, the full one first, with the tags of a little-endian classic TIFF.

    `blocks` come in the file's order: from the smallest image to the full one, row by row.
    """
    tags = _read_tags(template)
    data_bytes = sum(int(_footprints(image).sum()) for image in images)
    for dialect in (_CLASSIC, _BIG):
        # Offsets have a fixed width, so the header's length does not depend on them.
        start = len(_header(dialect, tags, images, 0))
        if start + data_bytes < CLASSIC_LIMIT_BYTES:
            break
    file.write(_header(dialect, tags, images, start))
    for block in blocks:
        file.writelines((struct.pack("<I", len(block)), block, block[-_TRAILER_BYTES:]))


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
            file.update_tags(**raster.tags, **{_FILE_NAME_TAG: raster.file_name})
        return bytes(memory.read())


def _read_tags(template: bytes) -> dict[int, _Tag]:
    (start,) = struct.unpack_from("<I", template, 4)
    (count,) = struct.unpack_from("<H", template, start)
    tags = {}
    for entry in range(start + 2, start + 2 + 12 * count, 12):
        code, kind, length, offset = struct.unpack_from("<HHII", template, entry)
        size = length * _BYTES_OF_TYPE[kind]
        place = offset if size > 4 else entry + 8
        tags[code] = _Tag(kind, length, template[place : place + size])
    return tags


def _footprints(image: Image) -> Ints:
    return np.where(image.block_bytes, _LEADER_BYTES + image.block_bytes + _TRAILER_BYTES, 0)


def _numbers(values: Ints | list[int], code: str = "I") -> _Tag:
    content = np.asarray(values).astype(f"<u{struct.calcsize(code)}").tobytes()
    return _Tag(_TYPE_OF_FORMAT[code], len(values), content)


def _image_tags(
    dialect: _Dialect, tags: Mapping[int, _Tag], images: Sequence[Image], start: int
) -> list[dict[int, _Tag]]:
    """Each image's tags, if the blocks begin at the byte `start`."""
    overview = {code: tag for code, tag in tags.items() if code < _FIRST_GEO_TAG or code == _NODATA}
    overview[_SUBFILE_TYPE] = _numbers([1])
    directories = []
    for image in reversed(images):
        taken = _footprints(image)
        offsets = np.where(taken, start + np.cumsum(taken) - taken + _LEADER_BYTES, 0)
        start += int(taken.sum())
        layout = {
            _WIDTH: _numbers([image.columns]),
            _HEIGHT: _numbers([image.rows]),
            _BLOCK_OFFSETS: _numbers(offsets, dialect.offset),
            _BLOCK_SIZES: _numbers(image.block_bytes),
        }
        directories.append({**(tags if image is images[0] else overview), **layout})
    return directories[::-1]


def _header(
    dialect: _Dialect, tags: Mapping[int, _Tag], images: Sequence[Image], start: int
) -> bytes:
    """All the directories, then their long values, with the tables of blocks last."""
    offset, tag_count = (struct.Struct(f"<{code}") for code in (dialect.offset, dialect.tag_count))
    entry = struct.Struct(f"<HH{dialect.offset}{offset.size}s")
    header = bytearray(dialect.signature + offset.pack(0) + _NOTICE)
    link = len(dialect.signature)
    long_values = []
    for directory in _image_tags(dialect, tags, images, start):
        offset.pack_into(header, link, len(header))
        header += tag_count.pack(len(directory))
        for code, tag in sorted(directory.items()):
            header += entry.pack(code, *tag)
            if len(tag.content) > offset.size:
                is_table = code in (_BLOCK_OFFSETS, _BLOCK_SIZES)
                long_values.append((is_table, len(header) - offset.size, tag.content))
        link = len(header)
        header += offset.pack(0)
    for _, pointer, content in sorted(long_values):
        offset.pack_into(header, pointer, len(header))
        header += content + b"\0" * (len(content) % 2)
    return bytes(header)
