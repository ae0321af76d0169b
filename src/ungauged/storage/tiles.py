"""Rasters kept as one NumPy file a tile, so that workers never share a file."""

import math
import mmap
import os
import re
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from tokenize import TokenError
from typing import BinaryIO

import numpy as np

from ungauged.arrays import Array
from ungauged.errors import InputError
from ungauged.grid import Window
from ungauged.storage.atomic import move

_RETRIES = 5
_PLAIN_HEADER = re.compile(
    rb"\x93NUMPY\x01\x00v\x00\{'descr': '(\|[biu]1|<[iuf][248])', 'fortran_order': False, "
    rb"'shape': \((\d+)(?:,|, (\d+))\), \} *\n"
)
_PLAIN_HEADER_BYTES = 128


@dataclass(frozen=True)
class TileFolder:
    """A `terrain.tiling.Store` on disk. A tile is named for its top row and left column.

    Columns lie beside this folder, where a region's part keeps them.
    """

    path: Path

    def file(self, name: str, tile: Window) -> Path:
        return _within(self.path, f"{name}/{tile.top}_{tile.left}.npy")

    def put(self, name: str, tile: Window, values: Array) -> None:
        save_array(self.file(name, tile), values)

    def has(self, name: str, tile: Window) -> bool:
        return self.file(name, tile).exists()

    def get(self, name: str, tile: Window) -> Array:
        return load_array(self.file(name, tile), mapped=False)

    def view(self, name: str, tile: Window) -> Array:
        return load_array(self.file(name, tile), mapped=True)

    def drop(self, name: str) -> None:
        shutil.rmtree(self.path / name, ignore_errors=True)

    def column_file(self, name: str) -> Path:
        return _within(self.path.parent, f"{name}.npy")

    def join(self, name: str, pieces: Sequence[Window]) -> None:
        length = sum(len(self.view(name, piece)) for piece in pieces)
        kind = self.view(name, pieces[0]).dtype.str
        with _drafted(self.column_file(name)) as stream:
            header = {"descr": kind, "fortran_order": False, "shape": (length,)}
            np.lib.format.write_array_header_1_0(stream, header)  # type: ignore[no-untyped-call]
            for piece in pieces:
                stream.write(self.get(name, piece).astype(kind, copy=False).data)

    def column(self, name: str) -> Array:
        return load_array(self.column_file(name), mapped=True)


@dataclass(frozen=True)
class ScratchTiles:
    """A `Store` that reads the `finished` tiles, but writes only to `scratch`."""

    finished: TileFolder
    scratch: TileFolder

    def put(self, name: str, tile: Window, values: Array) -> None:
        self.scratch.put(name, tile, values)

    def get(self, name: str, tile: Window) -> Array:
        return (self.scratch if self.scratch.has(name, tile) else self.finished).get(name, tile)

    def view(self, name: str, tile: Window) -> Array:
        return (self.scratch if self.scratch.has(name, tile) else self.finished).view(name, tile)

    def drop(self, name: str) -> None:
        self.scratch.drop(name)

    def join(self, name: str, pieces: Sequence[Window]) -> None:
        self.scratch.join(name, pieces)

    def column(self, name: str) -> Array:
        is_new = self.scratch.column_file(name).exists()
        return (self.scratch if is_new else self.finished).column(name)


@lru_cache(maxsize=4096)
def _within(folder: Path, name: str) -> Path:
    """Joining a path costs as much as reading a small file, and most are wanted many times."""
    return folder / name


def save_array(file: Path, values: Array) -> None:
    """Write an array whole or not at all, even if the process is killed or another writes it."""
    with _drafted(file) as stream:
        np.save(stream, values, allow_pickle=False)


@contextmanager
def _drafted(file: Path) -> Iterator[BinaryIO]:
    if not file.parent.is_dir():
        file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(f"{uuid.uuid4().hex}.draft")
    try:
        with draft.open("wb") as stream:
            yield stream
        move(draft, file)
    except BaseException as error:
        draft.unlink(missing_ok=True)
        if isinstance(error, OSError) and error.errno is None:
            # NumPy reports a short write by two counts, and no cause.
            raise OSError("the disk seems to be full") from error
        raise


def load_array(file: Path, *, mapped: bool) -> Array:
    """Read one of a region's arrays, whole or as a read-only memory map."""

    def load() -> Array:
        return np.asarray(np.load(file, mmap_mode="r" if mapped else None, allow_pickle=False))

    try:
        if (values := _load_plain(file, mapped)) is not None:
            return values
        # NumPy parses the header with `ast`, which in some releases of Python 3.11 and 3.12
        # fails now and then if another thread is parsing too.
        for _ in range(_RETRIES):
            with suppress(SystemError):
                return load()
        return load()
    except (FileNotFoundError, NotADirectoryError, ValueError, EOFError, TokenError) as error:
        raise unreadable(file) from error


def _load_plain(file: Path, mapped: bool) -> Array | None:
    """A list or a raster of plain numbers; None for any other file.

    A build reads thousands of small arrays, and `np.load` spends longer on one's header than on
    its numbers.
    """
    with file.open("rb") as stream:
        if not (header := _PLAIN_HEADER.fullmatch(stream.read(_PLAIN_HEADER_BYTES))):
            return None
        kind, shape = header[1].decode(), [int(side) for side in header.groups()[1:] if side]
        size_bytes = math.prod(shape) * int(kind[2])
        if os.fstat(stream.fileno()).st_size < header.end() + size_bytes:
            return None
        if mapped:
            content = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
            return np.frombuffer(content, kind, math.prod(shape), header.end()).reshape(shape)
        values = np.empty(shape, kind)
        return values if stream.readinto(values.data) == size_bytes else None


def unreadable(file: Path) -> InputError:
    return InputError(
        f"The region is damaged: {file} is missing or cut short.",
        "Delete what is left of it, and build the region again.",
    )
