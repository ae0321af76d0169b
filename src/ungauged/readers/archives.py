"""Zip and gzip files on disk, refused if they would swell past the limit."""

import gzip
import zipfile
import zlib
from pathlib import Path

from ungauged.errors import InputError
from ungauged.storage.limits import unpacking_limit


def check_members(members: list[zipfile.ZipInfo], packed_bytes: int, name: object) -> None:
    unpacking_limit(packed_bytes).check(sum(member.file_size for member in members), name)


def zipped_names(path: Path) -> list[str]:
    """The names in a zip, less the extras that macOS adds."""
    try:
        with zipfile.ZipFile(path) as archive:
            check_members(archive.infolist(), path.stat().st_size, path)
            return [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    except (OSError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is not a whole zip file. Download it again.") from error


def gunzip(path: Path, target: Path) -> None:
    """A gzip file does not state its true size, so the bytes are counted as they come."""
    try:
        limit = unpacking_limit(path.stat().st_size)
        with gzip.open(path) as packed, target.open("wb") as copy:
            while piece := packed.read(2**20):
                limit.check(packed.tell(), path)
                copy.write(piece)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{path} is not a whole gzip file. Download it again.") from error
    except OSError as error:
        raise InputError(f"Cannot unzip {path} into {target.parent}: {error.strerror}.") from error
