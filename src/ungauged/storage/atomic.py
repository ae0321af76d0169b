"""Outputs that appear whole or not at all."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ungauged.errors import InputError, UngaugedError
from ungauged.storage.drafts import draft_folder

_IN_USE = 5, 32, 33
"""Windows' codes for moving an open file: access denied, sharing violation and lock violation."""
_PAUSES_S = 0.01, 0.04, 0.15, 0.3, 0.5


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Give a draft path, of the same name in a hidden folder, that replaces `path` on success."""
    check_not_folder(path)
    with explained_write_errors(path), draft_folder(path.parent) as folder:
        yield folder / path.name
        move(folder / path.name, path)


def check_not_folder(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder.", "Give the name of a file to write.")


def move(source: Path, target: Path) -> None:
    """Rename over `target`. On Windows, outwait a virus scanner that has either file open."""
    for pause_s in (*_PAUSES_S, None):
        try:
            source.replace(target)
            return
        except OSError as error:
            if pause_s is None or not _is_in_use(error):
                raise
            time.sleep(pause_s)


def remove_together(paths: Iterable[Path], draft: Path) -> None:
    """Move files into a draft folder, to go with it. If one is held open, they all stay."""
    with ExitStack() as undo:
        for number, path in enumerate(paths):
            aside = draft / f".earlier-{number}"
            move(path, aside)
            undo.callback(move, aside, path)
        undo.pop_all()


def _is_in_use(error: OSError) -> bool:
    return getattr(error, "winerror", None) in _IN_USE and error.filename2 is not None


@contextmanager
def explained_write_errors(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write into an error that names the output."""
    try:
        yield
    except OSError as error:
        if _is_in_use(error):
            raise UngaugedError(
                f"Cannot write {path}: {Path(error.filename).name} is open in another "
                "program, or read-only.",
                "Close it there, or choose another place with <output>.",
            ) from error
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise UngaugedError(
            f"Cannot write {path}: {cause}.", "Mend that, or choose another place with <output>."
        ) from error
