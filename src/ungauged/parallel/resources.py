"""Whether a job fits in memory and on disk. docs/region.md gives the figures' origin."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import psutil

from ungauged.errors import InputError, warn
from ungauged.grid import Grid


def memory_limit_bytes() -> int:
    """The machine's memory, or less where a container or `ulimit -v` says so."""
    return min(psutil.virtual_memory().total, *container_limits(Path("/")), _address_limit())


def free_memory_bytes() -> int:
    """What other programs leave to this one."""
    return psutil.virtual_memory().available + psutil.Process().memory_info().rss


def free_disk_bytes(path: Path) -> int:
    """The room where `path` is, or will be."""
    path = path.resolve()
    return shutil.disk_usage(next(filter(Path.exists, (path, *path.parents)))).free


def container_limits(root: Path) -> Iterator[int]:
    """The memory limits of this process's control groups and those above them, if it has any."""
    try:
        lines = (root / "proc/self/cgroup").read_text("utf-8").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, file = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        group = Path(name.lstrip("/"))
        for each in (group, *group.parents):
            with suppress(OSError, ValueError):
                yield int((root / "sys/fs/cgroup" / mount / each / file).read_bytes())


def _address_limit() -> int:
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return limit if limit > 0 else sys.maxsize


OVERRIDE = "UNGAUGED_IGNORE_LIMITS"

_PROGRAM_BYTES = 300e6
_SEAM_BYTES = 24
_LAND_SEAM_BYTES = 60
_TASK_CELL_BYTES = 35
_PYSHEDS_CELL_BYTES = 40
_ROUTING_NODE_BYTES = 340
_LAYER_NODE_BYTES = 100
_MAP_NODE_BYTES = 55
_TILE_CELL_DISK_BYTES = 9
_ROUTING_NODE_DISK_BYTES = 125
_COLUMN_DISK_BYTES = 5
_BAND_DISK_BYTES = 10
_REACH_DISK_BYTES = 60
_NODES_A_ROOT_CELL = 0.55
"""River nodes are about this share of the land, over the root of the threshold in cells."""

_FEWER_NODES = "Raise `min_area_km2` in region.yaml: four times as much halves the river cells"
_SMALLER_DEM = "Crop the DEM to the basins that you need, or use coarser cells"


@dataclass(frozen=True)
class Need:
    """Bytes of memory, by the advice that would lessen them, and bytes of disk."""

    memory: dict[str, float]
    disk_bytes: float

    @property
    def memory_bytes(self) -> float:
        return _PROGRAM_BYTES + sum(self.memory.values())


@dataclass(frozen=True)
class BuildSize:
    """What is known of a build's size. It starts as that of a grid with no land."""

    grid: Grid
    tile_size: int
    threads: int
    """Those on this machine."""
    threshold_cells: float
    holds_grid: bool
    layer_columns: int = 0
    tile_cells: float = 0
    """All the cells of the tiles that hold data."""
    nodes: float = 0

    def with_land(self, land_cells: float, tile_cells: float) -> "BuildSize":
        share = min(1, _NODES_A_ROOT_CELL / self.threshold_cells**0.5)
        return replace(self, tile_cells=tile_cells, nodes=share * land_cells)

    def need(self) -> Need:
        rows, columns, size = self.grid.rows, self.grid.columns, self.tile_size
        seams = 4 / size * (rows * columns * _SEAM_BYTES + self.tile_cells * _LAND_SEAM_BYTES)
        tasks = min(self.threads * min(size, rows) * min(size, columns), rows * columns)
        memory = {
            _FEWER_NODES: self.nodes * _ROUTING_NODE_BYTES,
            "Give a larger <tile_size>" if size < 512 else _SMALLER_DEM: seams,
            "Give a smaller <tile_size>, or fewer <workers>": tasks * _TASK_CELL_BYTES,
            "Use `routing: builtin`": self.holds_grid * rows * columns * _PYSHEDS_CELL_BYTES,
        }
        node_bytes = _ROUTING_NODE_DISK_BYTES + self.layer_columns * _COLUMN_DISK_BYTES
        return Need(memory, self.tile_cells * _TILE_CELL_DISK_BYTES + self.nodes * node_bytes)


def layers_need(nodes: int, columns: int) -> Need:
    """The need of adding descriptors to a region that is routed."""
    memory = {_FEWER_NODES: float(nodes * _LAYER_NODE_BYTES * (columns > 0))}
    return Need(memory, nodes * columns * _COLUMN_DISK_BYTES)


def check_map_room(folder: Path, nodes: int, bands: int) -> None:
    """Refuse a map of `nodes` river cells, with `bands` in all its rasters, that cannot fit."""
    memory = {"Build the region with a larger `min_area_km2`": float(nodes * _MAP_NODE_BYTES)}
    disk_bytes = nodes * (bands * _BAND_DISK_BYTES + _REACH_DISK_BYTES)
    check_room(Need(memory, disk_bytes), f"A map of {nodes:,} river cells", folder)


def fits(need: Need, folder: Path) -> bool:
    """Whether there is room now, with no other program closed."""
    memory = min(memory_limit_bytes(), free_memory_bytes())
    return need.memory_bytes <= memory and need.disk_bytes <= free_disk_bytes(folder)


def check_room(need: Need, job: str, folder: Path) -> None:
    """Refuse a job that cannot fit, with the advice that would save the most."""
    if os.environ.get(OVERRIDE, "0") not in ("", "0"):
        return
    anyway = f"To try anyway, set {OVERRIDE}=1."
    wanted = f"{job} needs about {size_text(need.memory_bytes)} of memory"
    if need.memory_bytes > (limit := memory_limit_bytes()):
        advice = max(need.memory, key=need.memory.__getitem__)
        raise InputError(
            f"{wanted}, and the limit here is {size_text(limit)}.", f"{advice}. {anyway}"
        )
    if need.disk_bytes > (free := free_disk_bytes(folder)):
        raise InputError(
            f"{job} needs about {size_text(need.disk_bytes)} of disk, and {folder} has "
            f"{size_text(free)} free.",
            f"Make room, or choose another disk with <output>. {anyway}",
        )
    if need.memory_bytes > free_memory_bytes():
        warn(f"{wanted}, which is more than other programs leave free. Close some.")


def size_text(size_bytes: float) -> str:
    return f"{size_bytes / 1e9:,.1f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:.1f} MB"
