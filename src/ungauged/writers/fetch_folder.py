"""The folder that holds downloaded layers and their region.yaml, perhaps among the user's files."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ungauged.errors import InputError
from ungauged.storage.atomic import explained_write_errors, move, remove_together
from ungauged.storage.drafts import draft_folder

RECIPE_FILE = "region.yaml"
_RECORD_FILE = ".ungauged-fetch.json"
"""The digest of each file written, by which a later run knows what it may replace."""


@contextmanager
def whole_download(folder: Path, layers: Iterable[str]) -> Iterator[Path]:
    """Give a draft folder whose files, on success, replace an earlier download in `folder`."""
    with explained_write_errors(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Give the name of a folder to download into.")
        _earlier_download(folder, [RECIPE_FILE, *(f"{layer}.tif" for layer in layers)])
        with draft_folder(folder if folder.is_dir() else folder.parent) as draft:
            yield draft
            _publish(draft, folder)


def _publish(draft: Path, folder: Path) -> None:
    """region.yaml goes first and comes last, so it never names a mixture of two downloads."""
    files = [path for path in draft.rglob("*") if path.is_file()]
    record = {path.relative_to(draft).as_posix(): _digest(path) for path in files}
    earlier = sorted(_earlier_download(folder, record), key=lambda p: p.name != RECIPE_FILE)
    remove_together(earlier, draft)
    for subfolder in {path.parent for path in earlier} - {folder}:
        with suppress(OSError):
            subfolder.rmdir()
    (draft / _RECORD_FILE).write_text(json.dumps(record, indent=1), encoding="utf-8")
    for name in (_RECORD_FILE, *sorted(record, key=lambda name: name == RECIPE_FILE)):
        (folder / name).parent.mkdir(exist_ok=True)
        move(draft / name, folder / name)


def _earlier_download(folder: Path, names: Iterable[str]) -> list[Path]:
    """Our own unchanged files. Refuses if another stands where one of `names` must go."""
    try:
        record = dict(json.loads((folder / _RECORD_FILE).read_bytes()))
    except (OSError, ValueError, TypeError):
        record = {}
    ours = [
        path
        for path in ((*folder.glob("*"), *folder.glob("*/*")) if record else ())
        if (digest := record.get(path.relative_to(folder).as_posix()))
        and path.is_file()
        and digest == _digest(path)
    ]
    for path in (folder / name for name in names):
        if path.exists() and path not in ours:
            raise InputError(
                f"{path} exists, and is not as an earlier fetch left it. "
                "Choose another folder, or move that file."
            )
    return ours


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
