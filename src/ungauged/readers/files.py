"""Input files: those that a glob names, those in archives, and whether they have changed."""

import glob
import gzip
import os
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias
from xml.etree import ElementTree

from ungauged.errors import InputError
from ungauged.storage.limits import unpacking_limit

Stamps: TypeAlias = dict[str, list[int]]
"""By path: the size, the time of the last write, and that of the last change of any kind."""
_SIDECAR = re.compile(
    r"(\.(prj|dbf|shx|cpg|hdr|stx|msk|aux\.xml|ige|rdc|sgrd|gri|mid|dat|map|csvt|wld|\w\ww|tifw)"
    r"|-wal)$"
)
_SKIPPED_BY_GLOBS = (".xml", ".ovr", ".prj", ".tfw", ".qml", ".hdr", ".properties")
"""Sidecars, which a glob such as `tiles/*` matches but does not mean."""
_LINK_TAGS = ("SourceFilename", "SourceDataset", "SrcDataSource")
_VIEWING_TAGS = ("Histograms", "PAMDataset", "PAMRasterBand", "Metadata", "Approximate")


def matching_files(pattern: Path) -> list[Path]:
    """The file itself, or a glob's files in natural order: `bio_2` before `bio_10`."""
    if pattern.exists():
        return [pattern]
    # Folders that exist are taken as they are spelt, even with brackets in their names.
    root = next(folder for folder in pattern.parents if folder.is_dir())
    rest = str(pattern.relative_to(root))
    paths = [root / name for name in glob.glob(rest, root_dir=root, recursive=True)]  # noqa: PTH207
    files = [path for path in paths if path.is_file()]
    if len(paths) > 1:
        files = [path for path in files if path.suffix.lower() not in _SKIPPED_BY_GLOBS]
    if not files:
        problem = "matches no file" if re.search(r"[*?\[]", rest) else "does not exist"
        raise InputError(f"{pattern} {problem}.", "Check the path.")
    return sorted(files, key=_natural)


def check_members(members: list[zipfile.ZipInfo], packed_bytes: int, name: object) -> None:
    unpacking_limit(packed_bytes).check(sum(member.file_size for member in members), name)


def zipped_names(path: Path) -> list[str]:
    """The names in a zip, less the extras that macOS adds."""
    try:
        with zipfile.ZipFile(path) as archive:
            check_members(archive.infolist(), path.stat().st_size, path)
            return [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    except (OSError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is not a whole zip file.", "Download it again.") from error


def gunzip(path: Path, target: Path) -> None:
    """A gzip file does not state its true size, so the bytes are counted as they come."""
    try:
        limit = unpacking_limit(path.stat().st_size)
        with gzip.open(path) as packed, target.open("wb") as copy:
            while piece := packed.read(2**20):
                limit.check(packed.tell(), path)
                copy.write(piece)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{path} is not a whole gzip file.", "Download it again.") from error
    except OSError as error:
        raise InputError(f"Cannot unzip {path} into {target.parent}: {error.strerror}.") from error


def stamp_files(pattern: Path) -> Stamps:
    """The files of a path or a glob, with their sidecars and all that a VRT among them names."""
    waiting = _matches(pattern)
    sidecars = _Sidecars()
    seen: set[Path] = set()
    stamps: Stamps = {}
    while waiting:
        path = waiting.pop()
        if (real := Path(os.path.realpath(path))) not in seen:
            seen.add(real)
            waiting += _linked(real)
        for file in (path, *sidecars.of(path), *sidecars.of(real)):
            if mark := stamp(file):
                stamps[str(file)] = mark
    return dict(sorted(stamps.items()))


def stamp(file: Path) -> list[int] | None:
    """A file's entry in `Stamps`; None if it is missing or says nothing."""
    try:
        status = file.stat()
    except OSError:
        return None
    if file.name.lower().endswith(".aux.xml"):
        return _auxiliary_stamp(file)
    if file.is_dir() or (file.name.endswith("-wal") and not status.st_size):
        return None
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def changed_files(stamps: Mapping[str, list[int]], globs: Iterable[str]) -> list[str]:
    """The files that were written since they were stamped, or are new to a glob.

    One that is gone does not count, nor does a new owner or permission.
    """
    now = {name: stamp(Path(name)) for name in stamps}
    changed = [name for name, mark in now.items() if mark and mark[:2] != stamps[name][:2]]
    matched = [file for pattern in globs for file in _matches(Path(pattern))]
    return changed + [str(file) for file in matched if str(file) not in stamps and stamp(file)]


def _natural(path: Path) -> list[int | str]:
    parts = re.split(r"(\d+)", str(path).lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _matches(pattern: Path) -> list[Path]:
    try:
        # GDAL leaves such an index beside each gzipped file that it reads.
        return [f for f in matching_files(pattern) if not f.name.endswith(".gz.properties")]
    except (InputError, OSError, StopIteration):  # The last is for a drive that is gone.
        return []


class _Sidecars:
    """Finds the files that go with another, and lists each folder only once."""

    def __init__(self) -> None:
        self._folders: dict[Path, dict[str, list[Path]]] = {}

    def of(self, path: Path) -> list[Path]:
        if path.parent not in self._folders:
            self._folders[path.parent] = defaultdict(list)
            with suppress(OSError):
                for file in path.parent.iterdir():
                    if ending := _SIDECAR.search(file.name.lower()):
                        stem = file.name.lower()[: ending.start()]
                        self._folders[path.parent][stem].append(file)
        by_stem = self._folders[path.parent]
        return [*by_stem.get(path.stem.lower(), ()), *by_stem.get(path.name.lower(), ())]


def _linked(path: Path) -> list[Path]:
    """The other files that hold the data of a folder, an ArcInfo grid or a VRT."""
    with suppress(OSError, ElementTree.ParseError):
        if path.is_dir():
            return [file for file in path.iterdir() if file.suffix != ".lock"]
        if path.suffix.lower() == ".adf":
            return list(path.parent.glob("*.adf"))
        if path.suffix.lower() == ".vrt":
            links = (
                element for element in ElementTree.parse(path).iter() if element.tag in _LINK_TAGS
            )
            return [file for link in links for file in _files_behind(link, path.parent)]
    return []


def _files_behind(link: ElementTree.Element, folder: Path) -> Iterator[Path]:
    """The local file in a GDAL address, such as /vsizip/a.zip/b.tif or NETCDF:"a.nc":rain."""
    address = (link.text or "").strip()
    is_relative = any(k.lower() == "relativetovrt" and v != "0" for k, v in link.attrib.items())
    if inner := re.match(r'vrt://([^?]+)|\w\w+:"([^"]+)"|\w\w+:((?:\w:)?[^:]+):', address):
        address = next(filter(None, inner.groups()))
    if address.startswith("/vsi"):
        address = re.sub(r"^(/vsi(zip|gzip|tar|7z)/\{?)+|\}", "", address)
    path = ((folder if is_relative else Path()) / address).absolute()
    if (nearest := next(filter(Path.exists, (path, *path.parents)), None)) and (
        nearest == path or nearest.is_file()
    ):
        yield nearest


def _auxiliary_stamp(file: Path) -> list[int] | None:
    """An .aux.xml may set the CRS or nodata, but a GIS also writes statistics there on viewing."""
    try:
        root = ElementTree.parse(file).getroot()
    except (OSError, ElementTree.ParseError):
        return None
    for histograms in root.iter("Histograms"):
        histograms.clear()
    facts = [
        (element.tag, element.attrib, element.text)
        for element in root.iter()
        if element.tag not in _VIEWING_TAGS and not element.get("key", "").startswith("STATISTICS_")
    ]
    return [len(facts), zlib.crc32(repr(facts).encode()), 0] if facts else None
