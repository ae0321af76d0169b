"""Tile tasks on a Dask cluster. Arrays pass through a shared folder, so any worker may be lost."""

import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

from distributed import Client, KilledWorker
from distributed.comm import CommClosedError

from ungauged import progress
from ungauged.errors import InputError, UngaugedError, warn
from ungauged.parallel import cluster_task
from ungauged.version import __version__

Result = TypeVar("Result")

CONNECT_SECONDS = 10.0
PATIENCE_SECONDS = 60.0
"""How long a cluster may be without workers: they may be starting, or restarting."""
_POLL_SECONDS = 1.0


@contextmanager
def open_cluster(address: str, folder: Path | None, inputs: Iterable[Path]) -> Iterator["Cluster"]:
    """Connect to a scheduler whose workers can write in `folder` and read `inputs`."""
    with ExitStack() as stack:
        client = stack.enter_context(_connected(address))
        token = folder and stack.enter_context(_token_in(folder))
        setup = cluster_task.WorkerSetup(
            __version__, token, tuple(path.absolute() for path in inputs)
        )
        cluster = Cluster(client, address, setup)
        cluster.check_workers()
        stack.callback(cluster.wait_for_running_tasks)
        yield cluster


class Cluster:
    """`Workers` behind a Dask scheduler."""

    def __init__(self, client: Any, address: str, setup: cluster_task.WorkerSetup) -> None:
        self._client = client
        self._address = address
        self._setup = setup
        self._unread: set[Any] = set()

    def map(
        self, task: Callable[..., Result], arguments: Iterable[tuple[Any, ...]]
    ) -> Iterator[Result]:
        # Only a few tasks run ahead of the reader, which bounds the memory held in results.
        running: deque[Any] = deque()
        ahead = 3 * self._threads()
        for call in arguments:
            running.append(self._submit(cluster_task.packed(task, call)))
            if len(running) > ahead:
                yield self._result(running.popleft())
        while running:
            yield self._result(running.popleft())

    def check_workers(self) -> None:
        """Refuse workers that cannot do the job, before they start on it."""
        self._threads()
        with self._explained():
            versions = self._client.run(metadata.version, "ungauged", on_error="return")
            for worker, answer in versions.items():
                if isinstance(answer, metadata.PackageNotFoundError):
                    raise UngaugedError(
                        f"The worker at {worker} lacks ungauged.", "Install it on every machine."
                    )
            answers = self._client.run(cluster_task.prepare_worker, self._setup, on_error="return")
            for answer in answers.values():
                if isinstance(answer, UngaugedError):
                    raise answer

    def wait_for_running_tasks(self) -> None:
        """Let running tasks end, lest they write into a folder that is being cleared away."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        with suppress(UngaugedError), self._explained():
            for future in self._unread:
                while not _ends_soon(future):
                    if time.monotonic() > deadline or not self._client.nthreads():
                        return

    def _submit(self, call: bytes) -> Any:
        with self._explained():
            future = self._client.submit(cluster_task.run, self._setup, call, pure=False)
        self._unread.add(future)
        return future

    def _result(self, future: Any) -> Any:
        with self._explained():
            while not _ends_soon(future):
                self._threads()
            result, warnings = future.result()
        self._unread.discard(future)
        for message in warnings:
            warn(message)
        return result

    def _threads(self) -> int:
        """How many tasks the cluster runs at once. Waits a while if it has no workers."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        with self._explained():
            while not (count := sum(self._client.nthreads().values())):
                if time.monotonic() > deadline:
                    raise UngaugedError(
                        f"The scheduler at {self._address} has had no workers for "
                        f"{PATIENCE_SECONDS:g} s. Start some with: dask worker {self._address}"
                    )
                progress.report("Waiting for workers")
                time.sleep(_POLL_SECONDS / 4)
        return int(count)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker as error:
            raise UngaugedError(
                "Several workers died on the same task, most likely out of memory.",
                "Raise their --memory-limit, or lower their --nthreads.",
            ) from error
        except Exception as error:
            is_cut_off = isinstance(error, CancelledError | CommClosedError)
            if not is_cut_off and self._client.status == "running":
                raise
            raise UngaugedError(
                f"The scheduler at {self._address} was lost.", "Start it, and run this again."
            ) from error


def _ends_soon(future: Any) -> bool:
    with suppress(TimeoutError):
        future.exception(timeout=_POLL_SECONDS)
    return bool(future.done())


@contextmanager
def _token_in(folder: Path) -> Iterator[Path]:
    with tempfile.NamedTemporaryFile(prefix=".ungauged-token-", dir=folder) as file:
        yield Path(file.name).absolute()


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    if not _is_address(address):
        raise InputError(
            f"'{address}' is not a scheduler's address.", "Give it as tcp://HOST:8786."
        )
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        raise UngaugedError(
            f"Cannot reach a Dask scheduler at {address}: {error.__cause__ or error}.",
            "Check the address that `dask scheduler` printed.",
        ) from error
    try:
        yield client
    finally:
        client.close()


def _is_address(address: str) -> bool:
    """Given less than a host and a port, Dask would guess, or start a cluster of its own."""
    try:
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        return bool(parts.hostname and parts.port)
    except ValueError:
        return False
