"""Writing a region's folder.

Each part has a subfolder of its own, and the manifest that points to them is put in place last.
So an earlier region stays whole until the new one is.
"""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ungauged.errors import InputError
from ungauged.storage import limits
from ungauged.storage.atomic import explained_write_errors, whole_file
from ungauged.storage.region_checks import PART_NAME, checksum
from ungauged.storage.region_folder import MANIFEST, RegionInfo, check_version
from ungauged.storage.region_parts import FINISHED, Part

_LOCK = ".build.lock"


class RegionDraft:
    """A region being built."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self._parts: list[Part] = []

    def part(self, kind: str, key: str) -> Part:
        """The `routing` or `layer` part of this fingerprint, which the region is to keep."""
        self._parts.append(Part(self.path / f"{kind}-{key}"))
        return self._parts[-1]

    def finish(self, info: RegionInfo) -> None:
        for part in self._parts:
            part.tidy()
        content = asdict(info)
        content["checksum"] = checksum(content)
        with whole_file(self.path / MANIFEST) as file:
            file.write_text(json.dumps(content, indent=1), encoding="utf-8")
        for old in self.path.iterdir():
            if PART_NAME.fullmatch(old.name) and Part(old) not in self._parts:
                Part(old).discard()

    def discard_unfinished(self) -> None:
        for part in self._parts:
            if not (part.path / f"{FINISHED}.json").exists():
                part.discard()


@contextmanager
def drafting(path: Path) -> Iterator[RegionDraft]:
    """Build a region in the folder `path`, which no other build may use meanwhile.

    The caller has checked `may_build_in`. Bad input leaves only finished parts behind. Any other
    stop also leaves the checkpoints.
    """
    is_new = not path.exists()
    with explained_write_errors(path):
        path.mkdir(parents=True, exist_ok=True)
        draft = RegionDraft(path)
        with _locked(path):
            try:
                yield draft
            except InputError:
                draft.discard_unfinished()
                raise
            finally:
                if is_new and all(entry.name == _LOCK for entry in path.iterdir()):
                    shutil.rmtree(path, ignore_errors=True)


def may_build_in(folder: Path) -> bool:
    """Whether a folder holds a region, the parts of an unfinished one, or only hidden files."""
    content: Any = None
    with suppress(OSError, ValueError, RecursionError):
        content = json.loads(limits.MANIFEST.read(folder / MANIFEST))
    if isinstance(content, dict) and {"format_version", "grid"} <= set(content):
        check_version(content["format_version"], folder)
        return True
    names = [entry.name for entry in folder.iterdir() if not entry.name.startswith(".")]
    return not names or any(map(PART_NAME.fullmatch, names))


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The system holds the lock, and so frees it however the process ends."""
    lock = FileLock(path.resolve() / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another build is writing {path}.",
            "Wait for it, or choose another folder with <output>.",
        ) from None
    try:
        yield
    finally:
        lock.release()
