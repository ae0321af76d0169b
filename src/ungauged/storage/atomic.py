"""Outputs that appear whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ungauged.errors import InputError, UngaugedError


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Give a draft path, of the same name in a hidden folder, that replaces `path` on success."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    with explained_write_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=".ungauged-draft-", dir=path.parent))
        try:
            yield folder / path.name
            (folder / path.name).replace(path)
        finally:
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def explained_write_errors(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write into an error that names the output."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise UngaugedError(
            f"Cannot write {path}: {cause}. Mend that, or choose another place with -o."
        ) from error
