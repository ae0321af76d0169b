"""Building a region."""

import sys
from collections.abc import Callable, Mapping
from typing import Any

from ungauged.api.arguments import FilePath, coerced
from ungauged.api.docstrings import with_shared_entries
from ungauged.api.region import Region
from ungauged.errors import InputError
from ungauged.parallel.workers import check_worker_count
from ungauged.workflows.build.region import build_region


def _to_stderr(line: str) -> None:
    print(line, file=sys.stderr)


@with_shared_entries
def build(
    source: FilePath | Mapping[str, Any],
    output: FilePath,
    *,
    climate: str | None = None,
    layers: Mapping[str, Any] | None = None,
    workers: int | None = None,
    tile_size: int | None = None,
    scheduler: str | None = None,
    tell: Callable[[str], object] = _to_stderr,
) -> Region:
    """Route a DEM, work out every descriptor at every river cell, and store them as a region.

    Parameters
    ----------
    source : path or dict
        A region.yaml, a mapping of the same keys, or a bare DEM.
    output : path
        The region's folder. What an earlier or interrupted build left there is reused where its
        inputs are the same, and the rest is replaced once the new region is whole.
    climate : {"offline"}, optional
        Take the rain and temperature that no layer gives from coarse grids of the globe, with no
        download. It needs the extra ``[climate]``.
    layers : dict, optional
        Layers to add, or to replace those of `source`, as under ``layers`` in region.yaml: a file,
        a number or a mapping for each. ``culverts``, ``divides``, ``burn`` and ``sinks`` may stand
        here too. A name may have dots, as in ``"extra.CHALK"`` and ``"land_cover.legend"``.
    {workers}
    tile_size : int, optional
        The cells along a tile's side; by default 512. It changes speed and memory, never results.
    {scheduler}
    tell : callable, optional
        Is given the line that says what is reused, if anything is. By default it goes to stderr.

    Returns
    -------
    Region
        The finished region, open.

    Raises
    ------
    InputError
        If an input cannot be used, or the job cannot fit in memory or on disk.

    Examples
    --------
    >>> region = ungauged.build("dem.tif", "rainy-region", layers={"annual_rain": 1334})
    >>> region.descriptors["SAAR"]
    'mm'
    """
    given = coerced(locals())
    check_worker_count(given["workers"])
    if given["tile_size"] is not None and not 4 <= given["tile_size"] <= 16384:
        raise InputError(
            f"A tile cannot be {tile_size} cells.", "Give <tile_size> from 4 to 16384."
        )
    if climate not in (None, "offline"):
        raise InputError(f"'{climate}' is not a source of climate.", "Give <climate=offline>.")
    running = given["workers"], given["tile_size"], scheduler, tell
    build_region(source, given["output"], *running, climate, given["layers"])
    return Region(output)
