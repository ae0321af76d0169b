"""Members of zip files on a server."""

import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import Path, PureWindowsPath

from ungauged.readers.archives import check_members
from ungauged.readers.downloads.cache import RemoteFile, Stream

_LOCAL_HEADER_BYTES = 1024
"""Room for the name and extra fields that stand before a member."""


def member_chunks(file: RemoteFile, pattern: str) -> set[int]:
    """The chunks that hold the wanted members."""
    if not file.serves_parts:
        return set(file.chunks())
    with _opened(file, pattern) as (_, members):
        return {
            chunk
            for member in members.values()
            for chunk in file.chunks(
                member.header_offset,
                member.header_offset + _LOCAL_HEADER_BYTES + member.compress_size,
            )
        }


def extract(file: RemoteFile, pattern: str, folder: Path) -> list[Path]:
    """Unpack the members whose last names match into `folder`, without their own folders."""
    folder.mkdir(exist_ok=True)
    with _opened(file, pattern) as (archive, members):
        for name, member in members.items():
            with archive.open(member) as packed, (folder / name).open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked, 2**22)
    return [folder / name for name in members]


@contextmanager
def _opened(
    file: RemoteFile, pattern: str
) -> Iterator[tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]]:
    try:
        with zipfile.ZipFile(Stream(file)) as archive:
            wanted = _wanted(archive, pattern)
            check_members(list(wanted.values()), file.size, file.address)
            yield archive, wanted
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise file.unreadable(error) from error


def _wanted(archive: zipfile.ZipFile, pattern: str) -> dict[str, zipfile.ZipInfo]:
    wanted = {}
    for member in archive.infolist():
        path = PureWindowsPath(member.filename)  # It parts names at both kinds of slash.
        if path.anchor or ".." in path.parts or ":" in path.name:
            raise zipfile.BadZipFile(f"its member '{member.filename}' points out of the folder")
        if fnmatchcase(path.name, pattern) and not (member.is_dir() or path.name.startswith(".")):
            wanted[path.name] = member
    if not wanted:
        raise zipfile.BadZipFile(f"it holds no {pattern}")
    return wanted
