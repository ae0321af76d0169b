"""The addresses of datasets and of the tiles that cover a box, and which missing tiles are sea."""

import math
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePosixPath
from urllib.parse import urlsplit

from ungauged.download.boxes import Box
from ungauged.download.cache import Cache, NoCoverageError, ProviderError, RemoteFile
from ungauged.errors import InputError, warn
from ungauged.progress import track
from ungauged.readers.datasets import Dataset, Tiles, datasets, find_dataset

VARIABLE = "UNGAUGED_MIRROR"
_MOST_TILES = 2500


@dataclass(frozen=True)
class Servers:
    """Where the datasets are."""

    cache: Cache
    bases: dict[str, str]

    def address(self, dataset: Dataset, path: str) -> str:
        return f"{self.bases[dataset.name]}/{path}"

    def require(self, dataset: Dataset, path: str, second_address: str | None) -> RemoteFile:
        """A file that must exist. A mirror takes the place of both of the provider's addresses."""
        try:
            return self.cache.require(self.address(dataset, path))
        except ProviderError:
            if second_address is None or self.bases[dataset.name] != dataset.base:
                raise
            return self.cache.require(second_address)


@dataclass(frozen=True)
class TileSet:
    """One tiled product of a dataset."""

    servers: Servers
    dataset: Dataset
    tiles: Tiles
    pattern: str

    def paths(self, square: Box) -> list[str]:
        """Where a square's tile may be."""
        west = int(square.west + 180) % 360 - 180
        south = int(square.south)
        degrees = self.tiles.degrees
        row = (90 - south) // degrees - 1
        column = (west + 180) // degrees
        north_south = "S" if south < 0 else "N"
        east_west = "W" if west < 0 else "E"
        fields = {
            "NS": north_south,
            "EW": east_west,
            "ns": north_south.lower(),
            "ew": east_west.lower(),
            "lat": f"{abs(south):02d}",
            "lon": f"{abs(west):03d}",
            "number": row * (360 // degrees) + column + 1,
        }
        return [self.pattern.format(part=part, **fields) for part in self.tiles.parts]

    def address(self, square: Box) -> str:
        return self.servers.address(self.dataset, self.paths(square)[0])

    def files(self, square: Box) -> list[RemoteFile]:
        addresses = (self.servers.address(self.dataset, path) for path in self.paths(square))
        return [file for file in map(self.servers.cache.find, addresses) if file]

    def listed(self, squares: list[Box]) -> list[Box] | None:
        """Those of the squares that the server's list of tiles names; None if it has no list."""
        if not self.tiles.listing:
            return None
        listing = self.servers.cache.find(self.servers.address(self.dataset, self.tiles.listing))
        if listing is None:
            return None
        names = set(listing.read().decode(errors="replace").split())
        named = [s for s in squares if any(PurePosixPath(p).stem in names for p in self.paths(s))]
        if not named and any(map(self.files, squares)):
            raise listing.unreadable("it names none of the tiles that the server has here")
        return named


def find_tiles(tile_set: TileSet, box: Box) -> tuple[list[RemoteFile], list[Box]]:
    """The files that cover the box, and its squares that have none, mostly open sea."""
    dataset, tiles = tile_set.dataset, tile_set.tiles
    pad_degrees = tiles.pad_cells * dataset.cell_arcseconds / 3600
    # Cells widen towards the poles, about as fast as the meridians close in.
    box = box.grown(
        pad_degrees / max(math.cos(math.radians(max(box.north, -box.south))), 0.1), pad_degrees
    )
    squares = box.squares(tiles.degrees)
    if len(squares) > _MOST_TILES:
        raise InputError(
            f"The box needs {len(squares):,} tiles of {dataset.title}, and the most is "
            f"{_MOST_TILES:,}.",
            "Give a smaller one.",
        )
    stage = f"Looking for {dataset.title}"
    files_of = {square: tile_set.files(square) for square in track(squares, stage, len(squares))}
    missing = [square for square in squares if not files_of[square]]
    if missing == squares:
        raise NoCoverageError(
            f"{dataset.title} has no tile for the box, such as {tile_set.address(squares[0])}. "
            "Either it is all sea (longitude comes first), or that address is wrong."
        )
    if missing and tiles.omits_land:
        _warn_of_omitted_land(tile_set, missing, box)
    elif missing:
        _check_are_sea(tile_set, missing, box)
    return [file for files in files_of.values() for file in files], missing


def base_addresses(mirrors: Iterable[str]) -> dict[str, str]:
    """By dataset. Each of `mirrors` is ADDRESS or NAME=ADDRESS, and overrides the environment."""
    from_environment = [
        (name.removeprefix(VARIABLE).lstrip("_"), address)
        for name, address in os.environ.items()
        if address and (name == VARIABLE or name.startswith(f"{VARIABLE}_"))
    ]
    bases = {name: dataset.base for name, dataset in datasets().items() if dataset.base}
    for pairs in (from_environment, list(map(_named, mirrors))):
        for name, address in sorted(pairs, key=lambda pair: bool(pair[0])):
            if name:
                bases[find_dataset(name).name] = _checked(address)
            else:
                bases = {dataset: f"{_checked(address)}/{dataset}" for dataset in bases}
    return bases


def _check_are_sea(tile_set: TileSet, missing: list[Box], box: Box) -> None:
    dataset, tiles = tile_set.dataset, tile_set.tiles
    listed = tile_set.listed(box.squares(tiles.degrees))
    if lost := [square for square in missing if square in (listed or ())]:
        raise ProviderError(
            f"{tile_set.address(lost[0])} is missing, though {tiles.listing} names it.",
            "Run again later, or give another address with <mirror>.",
        )
    if tiles.land_as_in:
        if with_land := _with_land(tile_set, missing, box):
            reference = find_dataset(tiles.land_as_in)
            raise ProviderError(
                f"{tile_set.address(with_land[0])} is missing, but {reference.title} has land "
                "there.",
                f"Use <dem={reference.name}>, or another <mirror>.",
            )
    elif listed is None:
        warn(
            f"Tiles of {dataset.title} that the server lacks were taken as sea, with no "
            f"list of tiles to confirm it: {_listed(missing)}."
        )


def _warn_of_omitted_land(tile_set: TileSet, missing: list[Box], box: Box) -> None:
    """Name the missing squares, less those that are known to be open sea."""
    if tile_set.tiles.land_as_in:
        with suppress(ProviderError):
            missing = _with_land(tile_set, missing, box)
    if missing:
        warn(
            f"{tile_set.dataset.title} has no tile for {_listed(missing)}, so any land there has "
            "no data."
        )


def _with_land(tile_set: TileSet, missing: list[Box], box: Box) -> list[Box]:
    """The missing squares in which a DEM that is known to be complete has land."""
    assert tile_set.tiles.land_as_in
    reference = find_dataset(tile_set.tiles.land_as_in)
    tiles, pattern = reference.tiles, reference.layers["dem"].path
    assert tiles and pattern
    complete = TileSet(tile_set.servers, reference, tiles, pattern)
    squares = box.squares(tiles.degrees)
    land = set(complete.listed(squares) or filter(complete.files, squares))
    if not land:
        raise ProviderError(
            f"{tile_set.address(missing[0])} is missing, and {reference.title}, which tells sea "
            "from land, has no tile near it.",
            f"Check the address of {reference.name}.",
        )
    return [square for square in missing if land & set(square.overlap(box).squares(tiles.degrees))]


def _listed(squares: list[Box]) -> str:
    return f"{'; '.join(map(str, squares))} (west south east north)"


def _named(mirror: str) -> tuple[str, str]:
    named = re.fullmatch(r"([\w-]+)=(.*)", mirror)
    return (named[1], named[2]) if named else ("", mirror)


def _checked(address: str) -> str:
    try:
        parts = urlsplit(address.strip())
        is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_sound = False
    if not is_sound:
        raise InputError(
            f"The mirror '{address}' is not a web address.",
            "Give http://... or https://..., with NAME= before it if it serves one dataset.",
        )
    return address.strip().rstrip("/")
