"""A task's journey to a worker on another machine, and its answer's journey back."""

import io
import pickle
import socket
import tempfile
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import cloudpickle
from rasterio.env import set_gdal_config
from threadpoolctl import threadpool_limits

from ungauged.errors import UngaugedError, UngaugedWarning
from ungauged.parallel.resources import GDAL_CACHE_BYTES
from ungauged.version import __version__

_this_thread = threading.local()


@dataclass(frozen=True)
class WorkerSetup:
    """What a worker must have before it takes part."""

    version: str
    token: Path | None
    """A file with a new name in the folder to write, which a mere namesake would lack."""
    inputs: tuple[Path, ...]


def packed(task: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
    """A call as bytes, which Dask passes on without searching them for tasks of its own kind."""
    stream = io.BytesIO()
    _Pickler(stream, pickle.HIGHEST_PROTOCOL).dump((task, arguments))
    return stream.getvalue()


def run(setup: WorkerSetup, call: bytes) -> tuple[Any, list[str]]:
    """On a worker: the result of a packed call, and the warnings that it gave."""
    prepare_worker(setup)
    task, arguments = pickle.loads(call)
    _this_thread.warnings = messages = list[str]()
    try:
        return task(*arguments), messages
    finally:
        del _this_thread.warnings


@lru_cache(maxsize=8)
def prepare_worker(setup: WorkerSetup) -> None:
    """Check and prepare this worker, once a job. Workers may arrive at any time."""
    worker = f"The worker on {socket.gethostname()}"
    if setup.version != __version__:
        raise UngaugedError(
            f"{worker} has ungauged {__version__}, and this is {setup.version}.",
            "Install the same version on every machine.",
        )
    mend = "Use a folder that every machine mounts at the same path."
    if setup.token and not setup.token.exists():
        raise UngaugedError(f"{worker} cannot see {setup.token.parent}.", mend)
    if setup.token and not _can_write_in(setup.token.parent):
        raise UngaugedError(
            f"{worker} cannot write in {setup.token.parent}.", "Give its user leave to."
        )
    for path in setup.inputs:
        if not path.exists():
            raise UngaugedError(f"{worker} cannot see {path}.", mend)
    set_gdal_config("GDAL_CACHEMAX", GDAL_CACHE_BYTES)
    threadpool_limits(1, "blas")
    _keep_warnings()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Makes every path absolute, since a worker has its own working folder."""

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, Path):
            return Path, (str(value.absolute()),)
        return super().reducer_override(value)


def _can_write_in(folder: Path) -> bool:
    try:
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False


def _keep_warnings() -> None:
    """Give our warnings to the task that raised them. `catch_warnings` would mix threads."""
    warnings.simplefilter("always", UngaugedWarning)
    show = warnings.showwarning

    def keep(message: Warning | str, *details: Any, **named: Any) -> None:
        if isinstance(message, UngaugedWarning) and hasattr(_this_thread, "warnings"):
            _this_thread.warnings.append(str(message))
        else:
            show(message, *details, **named)

    if show.__module__ != __name__:
        warnings.showwarning = keep
