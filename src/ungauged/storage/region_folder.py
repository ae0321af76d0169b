"""Reading a region's folder. docs/reference/stored-formats.md gives its layout."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ungauged.arrays import Array, Floats, Ints
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import InputError
from ungauged.flags import LEAST_FARL, Flags, flag_column, unchecked
from ungauged.grid import Grid, Window
from ungauged.network.forest import Forest
from ungauged.storage import limits
from ungauged.storage.region_checks import FinishedTiles, checked, damaged, is_sound
from ungauged.storage.region_parts import Part
from ungauged.storage.tiles import load_array
from ungauged.terrain.tiling import Tiling
from ungauged.wording import by_face

FORMAT_VERSION = 2
MANIFEST = "region.json"


@dataclass(frozen=True)
class RegionInfo:
    """What a region's manifest says."""

    grid: Grid
    tile_size: int
    tiles: list[list[int]]
    """The top row and left column of each tile that holds land."""
    cell_size_m: float
    min_area_km2: float
    descriptors: dict[str, str]
    """The unit of each descriptor that the region holds."""
    flags: list[str]
    """The flag words that are raised somewhere in the region."""
    inputs: dict[str, Any]
    """Where the DEM and each layer came from."""
    notes: list[str]
    """What the build found and assumed, in sentences."""
    tool_version: str
    data: str
    """The subfolder of the routing, which holds every array that `parts` does not name."""
    parts: dict[str, str] = field(default_factory=dict)
    """The subfolder of each column that comes from a layer."""
    credits: dict[str, str] = field(default_factory=dict)
    """The credit and licence of each known dataset among the inputs."""
    files: dict[str, list[int]] = field(default_factory=dict)
    """The size and times of each input file, by its full path."""
    globs: list[str] = field(default_factory=list)
    """The inputs that a new file could join."""
    arguments: dict[str, Any] = field(default_factory=dict)
    """The `source`, `climate` and `layers` that `build` was given, with full paths."""
    format_version: int = FORMAT_VERSION


class StoredRegion:
    """A built region. Columns are memory-mapped, so opening one reads only its manifest."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.info = read_manifest(path)
        self.grid = self.info.grid
        self.tiling = Tiling(self.grid.rows, self.grid.columns, self.info.tile_size)
        self.store = FinishedTiles(path / self.info.data / "tiles")
        self._land = {(top, left) for top, left in self.info.tiles}
        self._columns: dict[str, Array] = {}

    @cached_property
    def _nodes(self) -> int:
        return Part(self.path / self.info.data).count_nodes()

    def _column(self, name: str) -> Array:
        if name not in self._columns:
            file = self.path / self.info.parts.get(name, self.info.data) / f"{name}.npy"
            self._columns[name] = checked(load_array(file, mapped=True), file, (self._nodes,))
        return self._columns[name]

    @cached_property
    def forest(self) -> Forest:
        return Forest(*(self._column(f"rivers/{name}") for name in ("cell", "downstream", "size")))

    def descriptor(self, name: str) -> Floats:
        """A descriptor at every node, as float32; NaN where its layer has no data."""
        return self._column(f"descriptors/{name}")

    def flags(self, nodes: Ints | slice) -> Flags:
        """The flags that belong to the nodes' catchments, whatever the model."""
        flags = {word: self._column(flag_column(word))[nodes] for word in self.info.flags}
        if "FARL" in self.info.descriptors:
            flags["attenuated"] = self.descriptor("FARL")[nodes] < LEAST_FARL
        return flags

    @property
    def unchecked(self) -> str:
        """The flags that the region lacks the means to raise, and `coarse_climate`; or nothing."""
        others = []
        if "flow_direction" in self.info.inputs:
            others.append("low passes (the flow directions were given)")
        elif self.info.format_version < 2:
            others.append("low passes (build the region again)")
        return f"{unchecked(self.info.descriptors, others)} {self.coarse_climate}".strip()

    @property
    def coarse_climate(self) -> str:
        """A sentence to go with every flood, if SAAR comes from the offline climate; or nothing."""
        has_own_rain = set(DESCRIPTORS["SAAR"].layers) & set(self.info.inputs.get("layers", ()))
        if has_own_rain or not self.info.inputs.get("climate"):
            return ""
        return "The climate is from coarse offline grids, which miss the rain on hills."

    def spilling_nodes(self, nodes: Ints) -> Ints:
        """The river that a low pass could take from or add to each node's catchment, or -1."""
        if "uncertain_catchment" not in self.info.flags:
            return np.full(len(nodes), -1)
        return np.where(nodes >= 0, self._column("rivers/spilling_node")[nodes], -1)

    def nodes_in(self, window: Window) -> Ints:
        """The river nodes that lie inside `window`, in the order of their cells."""
        rank = self.grid.ranks_in(window, self._column("rivers/sorted_cell"))
        return self._column("rivers/sorted_node")[rank]

    def nodes_at(self, cells: Ints) -> Ints:
        """The river nodes among some cells."""
        sorted_cells = self._column("rivers/sorted_cell")
        rank = np.searchsorted(sorted_cells, cells)
        is_listed = rank < len(sorted_cells)
        rank = rank[is_listed]
        return self._column("rivers/sorted_node")[rank[sorted_cells[rank] == cells[is_listed]]]

    def has_land(self, tile: Window) -> bool:
        return (tile.top, tile.left) in self._land

    def tile_labels(self, tile: Window) -> tuple[Ints, Ints]:
        """A land tile's labels as `(local, nodes)`: cells first reach the nodes `nodes[local]`."""
        local, nodes = self.store.view("label", tile), self.store.get("label_nodes", tile)
        if local.max() >= len(nodes) or nodes.max() >= self._nodes:
            raise damaged(self.store.file("label_nodes", tile))
        return local, nodes

    def labels(self, window: Window) -> Ints:
        """The first river node that each cell reaches; -1 where there is none."""

        def read(tile: Window) -> Ints | None:
            if not self.has_land(tile):
                return None
            local, nodes = self.tile_labels(tile)
            return nodes[local]

        return self.tiling.mosaic(window, read, np.int64(-1))

    def check_has_rivers(self) -> None:
        """Refuse to map a region in which no cell reaches the least area of a river."""
        if not len(self.forest):
            raise InputError(f"{self.path} has no rivers.", "Build it with a smaller min_area_km2.")

    def heights(self, window: Window) -> Floats:
        """The unfilled DEM in metres; NaN off the land."""

        def read(tile: Window) -> Floats | None:
            return self.store.view("height", tile) if self.has_land(tile) else None

        return self.tiling.mosaic(window, read, np.float32(np.nan))

    def heights_at(self, cells: Ints) -> Floats:
        """The same at some cells. Each tile is opened once."""
        row, column = np.divmod(cells, self.grid.columns)
        heights = np.full(len(cells), np.nan)
        for tile, within in self.tiling.group(row, column):
            if self.has_land(tile):
                places = row[within] - tile.top, column[within] - tile.left
                heights[within] = self.store.view("height", tile)[places]
        return heights

    def sample_heights(self, rows: Ints, columns: Ints) -> Floats:
        """Heights at every crossing of rising `rows` and `columns`, which may leave the grid.

        Only those cells are read, so a wide view of a large region takes little memory.
        """
        heights = np.full((len(rows), len(columns)), np.nan)
        window = Window(int(rows[0]), int(columns[0]), int(rows[-1]) + 1, int(columns[-1]) + 1)
        for tile in filter(self.has_land, self.tiling.tiles(window)):
            down = slice(*np.searchsorted(rows, [tile.top, tile.bottom]))
            across = slice(*np.searchsorted(columns, [tile.left, tile.right]))
            cells = np.ix_(rows[down] - tile.top, columns[across] - tile.left)
            heights[down, across] = self.store.view("height", tile)[cells]
        return heights


def region_within(path: Path) -> Path:
    """The folder itself, or the one region inside it, as in the demo's folder."""
    if (path / MANIFEST).exists() or not path.is_dir():
        return path
    inner = sorted(file.parent for file in path.glob(f"[!.]*/{MANIFEST}"))
    if len(inner) > 1:
        names = ", ".join(folder.name for folder in inner)
        raise InputError(f"{path} holds several regions: {names}.", "Name one of them.")
    return inner[0] if inner else path


def read_manifest(path: Path) -> RegionInfo:
    """Read and check the manifest of the region in the folder `path`."""
    if not (path / MANIFEST).is_file():
        state = "is not a built region" if path.exists() else "does not exist"
        build = by_face(": ungauged build SOURCE <output> REGION", " “Build a region”.")
        raise InputError(f"{path} {state}.", f"Make a region with{build}")
    try:
        content = json.loads(limits.MANIFEST.read(path / MANIFEST))
        check_version(version := content["format_version"], path)
        if version not in range(1, FORMAT_VERSION + 1) or not is_sound(content):
            raise ValueError("a value cannot be true")
        content.pop("checksum", None)
        return RegionInfo(**{**content, "grid": Grid(**content["grid"])})
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path / MANIFEST} is damaged.", "Build the region again.") from error


def check_version(version: object, path: Path) -> None:
    """Refuse a region from a newer ungauged, which this one can neither read nor rebuild."""
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this ungauged reads up to {FORMAT_VERSION}.",
            "Upgrade ungauged.",
        )
