"""The memory and disk that this process may use."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil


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
