"""Who runs a job's tasks: this machine's threads, or a Dask cluster."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from threadpoolctl import threadpool_limits

from ungauged.errors import InputError, require_extra
from ungauged.parallel.threads import Threads
from ungauged.terrain.tiling import Workers
from ungauged.wording import worded


def check_worker_count(workers: int | None) -> None:
    """Refuse a number of threads that cannot be."""
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers must be 1 or more, not {workers}.")


@contextmanager
def open_workers(
    workers: int | None,
    scheduler: str | None,
    folder: Path | None = None,
    inputs: Iterable[Path] = (),
) -> Iterator[Workers]:
    """So many threads (by default one a core), or the cluster whose scheduler has that address.

    Tasks will write within `folder`, which exists, and read the files `inputs`. A cluster whose
    workers cannot do so is refused before any task runs.
    """
    check_worker_count(workers)
    if scheduler is None:
        # Each thread has a core already, so BLAS's own threads would only contend for them.
        with threadpool_limits(1, "blas"), Threads(workers) as threads:
            yield threads
        return
    if workers is not None:
        raise InputError(
            "A cluster has its own threads.", "Give <workers> or <scheduler>, not both."
        )
    require_extra("cluster", "distributed", worded("<scheduler>"))
    from ungauged.parallel.cluster import open_cluster

    with open_cluster(scheduler, folder, inputs) as cluster:
        yield cluster
