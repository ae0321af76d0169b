"""Opening and saving NetCDF files under any name.

On Windows the NetCDF library cannot reach a path with accents
(https://github.com/Unidata/netcdf4-python/issues/941), so there it is handed memory instead.
"""

import mmap
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any


def _library_reaches(path: Path) -> bool:
    return sys.platform != "win32" or str(path.absolute()).isascii()


@contextmanager
def open_dataset(path: Path) -> Iterator[Any]:
    """An xarray dataset, with values and attributes as stored."""
    import netCDF4
    import xarray

    if _library_reaches(path):
        with xarray.open_dataset(path, engine="netcdf4", decode_cf=False, cache=False) as dataset:
            yield dataset
        return
    if not path.stat().st_size:
        raise OSError("the file is empty")
    with path.open("rb") as file:
        memory: Any = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        with closing(_store(netCDF4.Dataset("-", memory=memory))) as store:
            yield xarray.open_dataset(store, decode_cf=False, cache=False)
    finally:
        with suppress(BufferError):  # The library keeps hold of what it failed to open.
            memory.close()


def save_dataset(dataset: Any, path: Path) -> None:
    """Write an xarray dataset."""
    import netCDF4

    if _library_reaches(path):
        dataset.to_netcdf(path)
        return
    held = netCDF4.Dataset("-", "w", memory=dataset.nbytes)
    dataset.dump_to_store(_store(held))
    path.write_bytes(held.close())


def _store(held: Any) -> Any:
    from xarray.backends import NetCDF4DataStore

    return NetCDF4DataStore(held)  # type: ignore[no-untyped-call]
