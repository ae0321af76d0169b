"""The compressed blocks of sparse rasters and their overviews, made a square at a time.

A square is 4 × 4 blocks at one level. It gives those blocks and the 2 × 2 above them, and hands
on its pixels two levels up, where sixteen squares make the next. So no task holds more than a
square, and all that lies between tasks is on disk.
"""

import itertools
import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from isal import isal_zlib

from ungauged.arrays import Array, Ints
from ungauged.grid import Window
from ungauged.storage.tiles import load_array
from ungauged.terrain.tiling import Tiling, Workers

BLOCK = 256
NODATA = {"float32": -9999, "uint16": 65535}
_LEVELS_A_SQUARE = 2
_BLOCKS_A_SIDE = 2**_LEVELS_A_SQUARE


@dataclass(frozen=True)
class Pixels:
    """The occupied pixels of several rasters."""

    row: Ints
    column: Ints
    values: Sequence[Array]
    """For each raster, pixels × bands: float32 with NaN for none, or uint16 bits."""


@dataclass(frozen=True)
class Square:
    """A finished square."""

    file: Path
    """Its blocks. Each run of a task writes a new file, so a task may safely run twice."""
    blocks: Ints
    """A row for each: the raster, the level, its number there, and its first byte and size."""
    parent: tuple[int, int] | None
    """The square that takes its pixels, if there are more levels."""

    @property
    def handed_on(self) -> Path:
        return self.file.with_suffix(".handed")


@dataclass(frozen=True)
class Pyramid:
    """A grid's levels, each half the size of the last, and a scratch folder for their blocks."""

    rows: int
    columns: int
    folder: Path

    @property
    def shapes(self) -> list[tuple[int, int]]:
        """The rows and columns of each level, down to one that fits a block."""
        shapes = [(self.rows, self.columns)]
        while max(shapes[-1]) > BLOCK:
            shapes.append((-(-shapes[-1][0] // 2), -(-shapes[-1][1] // 2)))
        return shapes

    def windows(self) -> list[Window]:
        """The squares of the full grid."""
        return Tiling(self.rows, self.columns, BLOCK * _BLOCKS_A_SIDE).tiles()

    def write_square(self, pixels: Pixels, level: int = 0) -> Square:
        """Compress the pixels, one or more, of a square."""
        file = self.folder / f"{uuid.uuid4().hex}.blocks"
        shapes = self.shapes
        blocks = []
        with file.open("wb") as stream:
            for depth, (_, columns) in enumerate(shapes[level : level + _LEVELS_A_SQUARE], level):
                for raster, number, block in _compressed(pixels, -(-columns // BLOCK)):
                    blocks.append((raster, depth, number, stream.tell(), len(block)))
                    stream.write(block)
                pixels = _halved(pixels)
        if level + _LEVELS_A_SQUARE >= len(shapes):
            return Square(file, np.array(blocks), None)
        side = BLOCK * _BLOCKS_A_SIDE
        parent = int(pixels.row[0]) // side, int(pixels.column[0]) // side
        square = Square(file, np.array(blocks), parent)
        square.handed_on.mkdir()
        for number, values in enumerate([pixels.row, pixels.column, *pixels.values]):
            np.save(square.handed_on / f"{number:04}.npy", values)
        return square

    def with_overviews(self, squares: list[Square], workers: Workers) -> list[Square]:
        """The squares of the full grid, and all those above them."""
        all_squares = list(squares)
        for level in range(_LEVELS_A_SQUARE, len(self.shapes), _LEVELS_A_SQUARE):
            parts = defaultdict(list)
            for square in squares:
                parts[square.parent].append(square.handed_on)
            squares = list(workers.map(self._join, [(files, level) for files in parts.values()]))
            all_squares += squares
        return all_squares

    def _join(self, files: list[Path], level: int) -> Square:
        row, column, *values = map(np.concatenate, zip(*map(_arrays_in, files), strict=True))
        return self.write_square(Pixels(row, column, values), level)


def _arrays_in(folder: Path) -> list[Array]:
    return [load_array(file, mapped=False) for file in sorted(folder.iterdir())]


def _grouped(key: Ints) -> tuple[Ints, Ints]:
    """The order that sorts `key`, and where each of its values begins in that order."""
    order = np.argsort(key, kind="stable")
    return order, np.flatnonzero(np.diff(key[order], prepend=-1))


def _halved(pixels: Pixels) -> Pixels:
    """The next level, which keeps the largest value, or every bit, so that rivers stay visible."""
    row, column = pixels.row // 2, pixels.column // 2
    order, first = _grouped(row << 32 | column)
    last = np.append(first[1:], len(order)) - 1
    # A pixel covers at most four. Where it covers fewer, taking one twice changes nothing.
    members = [order[np.minimum(first + step, last)] for step in range(4)]

    def merged(values: Array) -> Array:
        merge = np.fmax if values.dtype.kind == "f" else np.bitwise_or
        return merge.reduce([values.take(member, axis=0) for member in members])

    return Pixels(row[members[0]], column[members[0]], [merged(raster) for raster in pixels.values])


def _compressed(pixels: Pixels, blocks_across: int) -> Iterator[tuple[int, int, bytes]]:
    """The raster, number and Deflate stream of each block that has a pixel."""
    number = pixels.row // BLOCK * blocks_across + pixels.column // BLOCK
    order, first = _grouped(number)
    position = (pixels.row % BLOCK * BLOCK + pixels.column % BLOCK)[order]
    for raster, values in enumerate(pixels.values):
        nodata = NODATA[values.dtype.name]
        stored = values.dtype.newbyteorder("<")
        known = np.where(np.isnan(values), nodata, values).astype(stored, order="C")
        # As one item, a pixel's bands are copied much faster.
        pixel = np.dtype((np.void, known[0].nbytes))
        items = known.view(pixel).ravel()[order]
        block = np.full(BLOCK * BLOCK * values.shape[1], nodata, stored).view(pixel)
        blank = block[:1].copy()
        for start, end in itertools.pairwise([*first, len(order)]):
            block[position[start:end]] = items[start:end]
            yield raster, int(number[order[start]]), isal_zlib.compress(block.data, 1)
            block[position[start:end]] = blank
