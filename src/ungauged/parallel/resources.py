"""Whether a job fits in memory and on disk.

The bytes for each cell are fitted to the peak memory and folder size of runs at 50 m: on Wales, on
nine copies of Great Britain, and on one basin of seven million river cells. Disk is what a build
takes at its peak, which is about twice what it leaves.
"""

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

OVERRIDE = "UNGAUGED_IGNORE_LIMITS"
GDAL_CACHE_BYTES = 256 * 2**20
"""GDAL's default is a share of the machine's memory, whatever a job's or a worker's limit."""

_PROGRAM_BYTES = 300e6
_SEAM_BYTES = 50
_LAND_SEAM_BYTES = 110
_TASK_CELL_BYTES = 35
_PYSHEDS_CELL_BYTES = 40
_ROUTING_NODE_BYTES = 260
_LAYER_NODE_BYTES = 100
_MAP_NODE_BYTES = 55
_TILE_CELL_DISK_BYTES = 12
_ROUTING_NODE_DISK_BYTES = 300
_COLUMN_DISK_BYTES = 5
_BAND_DISK_BYTES = 10
_REACH_DISK_BYTES = 60
_NODES_A_ROOT_CELL = 0.55
"""River nodes are about this share of the land, over the root of the threshold in cells."""

_FEWER_NODES = "Raise `min_area_km2` in region.yaml: four times as much halves the river cells"
_SMALLER_DEM = "Crop the DEM to the basins that you need, or use coarser cells"


@dataclass(frozen=True)
class Requirements:
    """The memory and disk that a job will take."""

    memory_by_advice: dict[str, float]
    """Bytes of memory, each share under the advice that would lessen it."""
    disk_bytes: float

    @property
    def memory_bytes(self) -> float:
        return _PROGRAM_BYTES + sum(self.memory_by_advice.values())


@dataclass(frozen=True)
class BuildSize:
    """What is known of a build's size. It starts as that of a grid with no land."""

    grid: Grid
    tile_size: int
    threads: int
    """Those on this machine."""
    threshold_cells: float
    holds_grid: bool
    """Whether the router keeps the whole grid in memory, as pysheds does."""
    layer_columns: int = 0
    tile_cells: float = 0
    """All the cells of the tiles that hold data."""
    nodes: float = 0
    held_nodes: int = 0
    """Those that are in memory at once, which is not known until the basins are."""

    def with_land(self, land_cells: float, tile_cells: float) -> "BuildSize":
        share = min(1, _NODES_A_ROOT_CELL / self.threshold_cells**0.5)
        return replace(self, tile_cells=tile_cells, nodes=share * land_cells)

    def requirements(self) -> Requirements:
        """Each kind of thing that a build holds, counted, times its measured size in bytes."""
        rows, columns, size = self.grid.rows, self.grid.columns, self.tile_size
        cells = rows * columns
        # A tile's rim is about 4 / size of its cells.
        seam_bytes = 4 / size * (cells * _SEAM_BYTES + self.tile_cells * _LAND_SEAM_BYTES)
        task_cells = min(self.threads * min(size, rows) * min(size, columns), cells)
        memory = {
            _FEWER_NODES: self.held_nodes * _ROUTING_NODE_BYTES,
            "Give a larger <tile_size>" if size < 512 else _SMALLER_DEM: seam_bytes,
            "Give a smaller <tile_size>, or fewer <workers>": task_cells * _TASK_CELL_BYTES,
        }
        if self.holds_grid:
            memory["Use `routing: builtin`"] = cells * _PYSHEDS_CELL_BYTES
        node_bytes = _ROUTING_NODE_DISK_BYTES + self.layer_columns * _COLUMN_DISK_BYTES
        disk_bytes = self.tile_cells * _TILE_CELL_DISK_BYTES + self.nodes * node_bytes
        return Requirements(memory, disk_bytes)


def nodes_held(group_nodes: list[int], threads: int) -> int:
    """The most river nodes that are in memory at once: each thread holds one group of basins."""
    return sum(sorted(group_nodes, reverse=True)[:threads])


def layer_requirements(nodes: int, held_nodes: int, columns: int) -> Requirements:
    """What it takes to add `columns` descriptors to a region that is routed."""
    memory = {_FEWER_NODES: float(held_nodes * _LAYER_NODE_BYTES if columns else 0)}
    return Requirements(memory, nodes * columns * _COLUMN_DISK_BYTES)


def check_memory_and_disk(required: Requirements, job: str, folder: Path) -> None:
    """Refuse a job that cannot fit, with the advice that would save the most."""
    if os.environ.get(OVERRIDE, "0") not in ("", "0"):
        return
    anyway = f"To try anyway, set {OVERRIDE}=1."
    wanted = f"{job} needs about {size_text(required.memory_bytes)} of memory"
    if required.memory_bytes > (limit := memory_limit_bytes()):
        advice = max(required.memory_by_advice, key=required.memory_by_advice.__getitem__)
        raise InputError(
            f"{wanted}, and the limit here is {size_text(limit)}.", f"{advice}. {anyway}"
        )
    if required.disk_bytes > (free := free_disk_bytes(folder)):
        raise InputError(
            f"{job} needs about {size_text(required.disk_bytes)} of disk, and {folder} has "
            f"{size_text(free)} free.",
            f"Make room, or choose another disk with <output>. {anyway}",
        )
    if required.memory_bytes > free_memory_bytes():
        warn(f"{wanted}, which is more than other programs leave free. Close some.")


def fits(required: Requirements, folder: Path) -> bool:
    """Whether memory and disk are enough now, with no other program closed."""
    memory = min(memory_limit_bytes(), free_memory_bytes())
    return required.memory_bytes <= memory and required.disk_bytes <= free_disk_bytes(folder)


def check_map_fits(folder: Path, nodes: int, bands: int) -> None:
    """Refuse a map of `nodes` river cells, with `bands` in all its rasters, that cannot fit."""
    memory = {"Build the region with a larger `min_area_km2`": float(nodes * _MAP_NODE_BYTES)}
    disk_bytes = nodes * (bands * _BAND_DISK_BYTES + _REACH_DISK_BYTES)
    check_memory_and_disk(
        Requirements(memory, disk_bytes), f"A map of {nodes:,} river cells", folder
    )


def memory_limit_bytes() -> int:
    """The machine's memory, or less where a container or `ulimit -v` says so."""
    return min(psutil.virtual_memory().total, *container_limits(Path("/")), _address_limit())


def free_memory_bytes() -> int:
    """What other programs leave to this one."""
    return psutil.virtual_memory().available + psutil.Process().memory_info().rss


def free_disk_bytes(path: Path) -> int:
    """The free space on the disk where `path` is, or will be."""
    path = path.resolve()
    return shutil.disk_usage(next(filter(Path.exists, (path, *path.parents)))).free


def size_text(size_bytes: float) -> str:
    return f"{size_bytes / 1e9:,.1f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:.1f} MB"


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
        for ancestor in (group, *group.parents):
            with suppress(OSError, ValueError):
                yield int((root / "sys/fs/cgroup" / mount / ancestor / file).read_bytes())


def _address_limit() -> int:
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return limit if limit > 0 else sys.maxsize
