"""Whether a region's manifest and arrays are as a build left them."""

import hashlib
import json
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ungauged.arrays import Array
from ungauged.errors import InputError
from ungauged.grid import Window
from ungauged.storage.tiles import TileFolder

PART_NAME = re.compile(r"(routing|layer)-[0-9a-f]{16}")

_COLUMN_NAME = re.compile(r"\w[\w:]*")
_SUMMED = ("grid", "tile_size", "tiles", "cell_size_m", "min_area_km2")
_SUMMED_NAMES = ("descriptors", "flags", "data", "parts")
_TYPES: dict[str, Any] = {
    "rivers": np.signedinteger,
    "descriptors": np.float32,
    "flags": np.bool_,
    "height": np.float32,
    "direction": np.uint8,
    "label": np.integer,
    "label_nodes": np.signedinteger,
}


def checksum(manifest: dict[str, Any]) -> str:
    """A digest of the keys that decide the numbers, to catch a change that looks plausible."""
    deciding = [manifest.get(key) for key in (*_SUMMED, *_SUMMED_NAMES)]
    return hashlib.sha256(json.dumps(deciding, sort_keys=True).encode()).hexdigest()[:16]


def is_sound(manifest: dict[str, Any]) -> bool:
    """Whether the values can be true, and no name leads out of the region's folder."""
    grid, size = manifest["grid"], manifest["tile_size"]
    counts = grid["rows"], grid["columns"], size
    lengths = grid["cell_width"], grid["cell_height"], manifest["cell_size_m"]
    folders = manifest["data"], *manifest.get("parts", {}).values()
    texts = grid["crs"], *manifest["notes"], *manifest.get("globs", [])
    return (
        all(isinstance(count, int) and count > 0 for count in counts)
        and all(0 < measure < math.inf for measure in (*lengths, manifest["min_area_km2"]))
        and math.isfinite(grid["west"] + grid["north"])
        and all(
            top in range(0, grid["rows"], size) and left in range(0, grid["columns"], size)
            for top, left in manifest["tiles"]
        )
        and all(map(PART_NAME.fullmatch, folders))
        and all(map(_COLUMN_NAME.fullmatch, [*manifest["descriptors"].keys(), *manifest["flags"]]))
        and all(isinstance(text, str) for text in texts)
        and all(isinstance(manifest.get(key, {}), dict) for key in ("inputs", "credits", "files"))
        and isinstance(manifest.get("arguments", {}).get("layers", {}), dict)
        and isinstance(manifest.get("arguments", {}).get("source") or "", str)
        and manifest.get("checksum") in (None, checksum(manifest))
    )


def checked(values: Array, file: Path, shape: tuple[int, ...]) -> Array:
    """The array, if it has this shape and the type that goes with its folder."""
    if values.shape != shape or not np.issubdtype(values.dtype, _TYPES[file.parent.name]):
        raise damaged(file)
    return values


def damaged(file: Path) -> InputError:
    return InputError(
        f"The region is damaged: {file} has the wrong size, type or values.",
        "Delete that file, and build the region again.",
    )


@dataclass(frozen=True)
class FinishedTiles(TileFolder):
    """A built region's tiles, checked as they are read, since kernels check no bounds."""

    def get(self, name: str, tile: Window) -> Array:
        return self._checked(super().get(name, tile), name, tile)

    def view(self, name: str, tile: Window) -> Array:
        return self._checked(super().view(name, tile), name, tile)

    def _checked(self, values: Array, name: str, tile: Window) -> Array:
        shape = (values.size,) if name == "label_nodes" else tile.shape
        return checked(values, self.file(name, tile), shape)
