"""Writing a region's folder.

The arrays go into a subfolder of their own, and the manifest that points to them is put in place
last. So an earlier region stays whole until the new one is.
"""

import json
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ungauged.arrays import Array
from ungauged.errors import InputError
from ungauged.storage.atomic import explained_write_errors, whole_file
from ungauged.storage.region_folder import FORMAT_VERSION, MANIFEST, RegionInfo
from ungauged.storage.tiles import TileFolder, load_array

_OURS = re.compile(r"data-[0-9a-f]{12}")


class RegionDraft:
    """A region being built."""

    def __init__(self, path: Path) -> None:
        self.path, self.data = path, f"data-{uuid.uuid4().hex[:12]}"
        self.store = TileFolder(path / self.data / "tiles")

    def put(self, name: str, values: Array) -> None:
        """Store a column, such as `descriptors/AREA`."""
        file = self.path / self.data / f"{name}.npy"
        file.parent.mkdir(parents=True, exist_ok=True)
        np.save(file, values, allow_pickle=False)

    def get(self, name: str) -> Array:
        return load_array(self.path / self.data / f"{name}.npy", mapped=False)

    def finish(self, info: RegionInfo) -> None:
        content = {"format_version": FORMAT_VERSION, **asdict(info)}
        with whole_file(self.path / MANIFEST) as file:
            file.write_text(json.dumps(content, indent=1, ensure_ascii=False), encoding="utf-8")
        for old in self.path.iterdir():
            if _OURS.fullmatch(old.name) and old.name != self.data:
                shutil.rmtree(old, ignore_errors=True)


@contextmanager
def drafting(path: Path) -> Iterator[RegionDraft]:
    """Build a region in the folder `path`, and leave no trace if that fails."""
    is_new = not path.exists()
    if not is_new:
        _check_is_ours(path)
    draft = RegionDraft(path)
    try:
        with explained_write_errors(path):
            (path / draft.data).mkdir(parents=True)
            yield draft
    except BaseException:
        shutil.rmtree(path / draft.data, ignore_errors=True)
        if is_new:
            with suppress(OSError):
                path.rmdir()
        raise


def _check_is_ours(path: Path) -> None:
    if not path.is_dir():
        raise InputError(f"{path} is a file, and a region is a folder. Choose another with -o.")
    with suppress(OSError, ValueError, TypeError):
        if {"format_version", "grid"} <= set(json.loads((path / MANIFEST).read_bytes())):
            return
    names = [entry.name for entry in path.iterdir() if not entry.name.startswith(".")]
    if not any(map(_OURS.fullmatch, names)) and names:
        raise InputError(f"{path} holds other files and no region. Choose a new folder with -o.")
