"""Hidden folders for work in progress. The next run clears those that a killed run left."""

import platform
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_PREFIX = ".ungauged-draft-"
_LOCK, _OWNER = "lock", "owner"


@contextmanager
def draft_folder(home: Path) -> Iterator[Path]:
    """Give an empty folder within `home`, which is removed afterwards."""
    home.mkdir(parents=True, exist_ok=True)
    for earlier in home.glob(f"{_PREFIX}*"):
        if _is_abandoned(earlier):
            shutil.rmtree(earlier, ignore_errors=True)
    # Not mkdtemp: on Windows, files moved out of its private folder stay closed to colleagues.
    folder = home / f"{_PREFIX}{secrets.token_hex(6)}"
    folder.mkdir()
    try:
        with ExitStack() as held:
            # Where the file system has no locks the draft has no owner, and no other run clears it.
            with suppress(OSError, NotImplementedError):
                held.enter_context(_locked(folder))
                (folder / _OWNER).write_bytes(_machine())
            (folder / "new").mkdir()
            yield folder / "new"
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _is_abandoned(folder: Path) -> bool:
    """Only this machine's drafts are judged, since a lock may not show across a network."""
    with suppress(OSError, NotImplementedError):
        if (folder / _OWNER).read_bytes() == _machine():
            with _locked(folder):
                return True
    return False


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system frees the lock however the process ends. One in use raises `TimeoutError`."""
    from filelock import FileLock

    with FileLock(folder.resolve() / _LOCK, timeout=0):
        yield


def _machine() -> bytes:
    return ascii(platform.node()).encode()
