"""A part of a region: a folder of arrays, named for all that they depend on."""

import json
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ungauged.arrays import Array
from ungauged.storage.atomic import whole_file
from ungauged.storage.tiles import load_array, save_array, unreadable

FINISHED = "part"
"""The record that is written last."""


@dataclass(frozen=True)
class Part:
    """Arrays, and records in JSON which each vouch for some folders of them."""

    path: Path

    def put(self, name: str, values: Array) -> None:
        """Store an array, such as `survey/heights`."""
        save_array(self.path / f"{name}.npy", values)

    def get(self, name: str) -> Array:
        return load_array(self.path / f"{name}.npy", mapped=False)

    def view(self, name: str) -> Array:
        """The same as `get`, but only the parts that are looked at are read."""
        return load_array(self.path / f"{name}.npy", mapped=True)

    def record(self, name: str, facts: dict[str, Any], folders: Iterable[str]) -> None:
        """Write down that `folders` are complete, and the `facts` that go with them."""
        content = {
            "facts": facts,
            "folders": {folder: self._contents(folder) for folder in folders},
        }
        with whole_file(self.path / f"{name}.json") as file:
            file.write_text(json.dumps(content), encoding="utf-8")

    def recall(self, name: str) -> dict[str, Any] | None:
        """A record's facts, unless it is missing or its folders have lost something."""
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            content = self._read(name)
            if all(
                self._contents(folder) == contents
                for folder, contents in content["folders"].items()
            ):
                return content["facts"]
        return None

    def count_nodes(self) -> int:
        """The length of every column, by a finished routing's record."""
        try:
            return int(self._read(FINISHED)["facts"]["nodes"])
        except (FileNotFoundError, ValueError, KeyError, TypeError) as error:
            raise unreadable(self.path / f"{FINISHED}.json") from error

    def forget(self, name: str) -> None:
        (self.path / f"{name}.json").unlink(missing_ok=True)

    def tidy(self) -> None:
        """Remove all that a finished part's record does not vouch for."""
        folders = [self.path / name for name in self._read(FINISHED)["folders"]]
        kept = {self.path / f"{FINISHED}.json", *folders, *(folder.parent for folder in folders)}
        for entry in [*self.path.glob("*"), *self.path.glob("tiles/*")]:
            if entry not in kept:
                _remove(entry)
        for folder in folders:
            for draft in folder.glob("*.draft"):
                _remove(draft)

    def discard(self) -> None:
        for record in self.path.glob("*.json"):
            _remove(record)
        _remove(self.path)

    def size_bytes(self) -> int:
        return sum(file.stat().st_size for file in self.path.rglob("*.npy"))

    def _read(self, name: str) -> Any:
        return json.loads((self.path / f"{name}.json").read_bytes())

    def _contents(self, folder: str) -> list[int]:
        """How many arrays a folder holds, and their bytes."""
        if not (self.path / folder).is_dir():
            return [0, 0]
        with os.scandir(self.path / folder) as entries:
            sizes = [entry.stat().st_size for entry in entries if entry.name.endswith(".npy")]
        return [len(sizes), sum(sizes)]


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()
