"""Building a region."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from ungauged.arrays import Bools, Floats
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import InputError, warn
from ungauged.progress import report
from ungauged.readers.rasters import close_files
from ungauged.readers.recipe import read_recipe
from ungauged.storage.region_draft import RegionDraft, drafting
from ungauged.storage.region_folder import RegionInfo
from ungauged.terrain.engine import Engine
from ungauged.terrain.threads import Threads
from ungauged.version import __version__
from ungauged.workflows.layers.interface import Measured, Note, Routed
from ungauged.workflows.layers.registry import plan_jobs
from ungauged.workflows.region import Region, open_region
from ungauged.workflows.routing import Router, Routing

_TILE_SIZE = 512
_GDAL_CACHE_BYTES = 256 * 2**20


@dataclass
class _Columns:
    """Stores descriptors and flags, and remembers their names."""

    draft: RegionDraft
    descriptors: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def take(self, results: Iterable[Measured | Note], area_km2: Floats) -> None:
        for result in results:
            if isinstance(result, Note):
                self.notes.append(result.text)
                if result.is_caution:
                    warn(result.text)
                continue
            self.draft.put(f"descriptors/{result.name}", result.values.astype(np.float32))
            self.descriptors.append(result.name)
            if result.covered_km2 is not None:
                self.flag(f"low_coverage:{result.name}", result.covered_km2 < 0.9 * area_km2)

    def flag_regulated(self) -> None:
        if "DAMCAP" not in self.descriptors:
            return
        capacity, area = (self.draft.get(f"descriptors/{name}") for name in ("DAMCAP", "AREA"))
        if "SAAR" not in self.descriptors:
            self.notes.append("With no rain layer, every river below a dam is flagged regulated.")
        rain_mm = self.draft.get("descriptors/SAAR") if "SAAR" in self.descriptors else 0
        self.flag("regulated", capacity > 0.05 * np.nan_to_num(rain_mm) * area / 1000)

    def flag(self, word: str, raised: Bools) -> None:
        if raised.any():
            self.draft.put(f"flags/{word.replace(':', '.')}", raised)
            self.flags.append(word)

    def units(self) -> dict[str, str]:
        known = {name: each.unit for name, each in DESCRIPTORS.items() if name in self.descriptors}
        return known | {name: "" for name in self.descriptors if name not in known}


def build(
    source: str | PathLike[str] | Mapping[str, Any],
    output: str | PathLike[str],
    *,
    workers: int | None = None,
    tile_size: int | None = None,
) -> Region:
    """Route a DEM, work out every descriptor at every river cell, and store them as a region.

    Args:
        source: A region.yaml, a mapping of the same keys, or a bare DEM.
        output: The region's folder. An earlier region there is replaced once the new one is whole.
        workers: Threads to use; by default one a core.
        tile_size: Cells along a tile's side. It changes speed and memory, never the result.
    """
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers must be 1 or more, not {workers}.")
    if tile_size is not None and not 4 <= tile_size <= 16384:
        raise InputError(f"The tile size must be from 4 to 16384 cells, not {tile_size}.")
    recipe = read_recipe(source if isinstance(source, Mapping) else Path(source))
    router = Router(recipe)
    jobs = plan_jobs(recipe.layers, router.grid)
    with (
        rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES),
        drafting(Path(output)) as draft,
        Threads(workers) as threads,
    ):
        engine = Engine(router.grid, router.metric, tile_size or _TILE_SIZE, draft.store, threads)
        columns = _Columns(draft)
        routed = _store_routing(engine, router.route(engine), columns)
        for job in jobs:
            columns.take(job.run(routed), routed.area_km2)
        columns.flag_regulated()
        close_files()
        draft.finish(
            RegionInfo(
                grid=router.grid,
                tile_size=engine.tile_size,
                tiles=[[tile.top, tile.left] for tile in routed.tiles],
                cell_size_m=router.metric.cell_size_m,
                min_area_km2=router.min_area_km2,
                descriptors=columns.units(),
                flags=columns.flags,
                inputs=recipe.model_dump(mode="json", exclude_defaults=True),
                notes=columns.notes,
                tool_version=__version__,
                data=draft.data,
            )
        )
    return open_region(output)


def _store_routing(engine: Engine, routing: Routing, columns: _Columns) -> Routed:
    rivers, forest = routing.rivers, routing.rivers.forest
    report("Sweeping the network")
    for name in ("cell", "downstream", "size"):
        columns.draft.put(f"rivers/{name}", getattr(forest, name))
    columns.draft.put("rivers/sorted_cell", forest.cell[rivers.by_cell])
    columns.draft.put("rivers/sorted_node", rivers.by_cell)
    columns.take(routing.notes, rivers.area_km2)
    columns.take((Measured(*each) for each in routing.terrain.descriptors()), rivers.area_km2)
    columns.flag("truncated", routing.terrain.truncated())
    return Routed(engine, routing.tiles, forest, rivers.area_km2)
