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
from ungauged.descriptors.hillslopes import sum_hillslopes
from ungauged.descriptors.terrain import Terrain
from ungauged.errors import InputError, warn
from ungauged.progress import report
from ungauged.readers.dem import open_dem
from ungauged.readers.rasters import close_files
from ungauged.readers.recipe import read_recipe
from ungauged.storage.region_draft import RegionDraft, drafting
from ungauged.storage.region_folder import RegionInfo
from ungauged.terrain.engine import Engine
from ungauged.terrain.metric import measure
from ungauged.terrain.rivers import find_rivers
from ungauged.terrain.threads import Threads
from ungauged.version import __version__
from ungauged.workflows.layers.interface import Note, Routed
from ungauged.workflows.layers.registry import plan_jobs
from ungauged.workflows.region import Region, open_region
from ungauged.workflows.routing import default_min_area_km2, route

_TILE_SIZE = 512
_GDAL_CACHE_BYTES = 256 * 2**20


@dataclass
class _Columns:
    """Stores descriptors and flags, and remembers their names."""

    draft: RegionDraft
    descriptors: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)

    def add(self, descriptors: Iterable[tuple[str, Floats]]) -> None:
        for name, values in descriptors:
            self.draft.put(f"descriptors/{name}", values.astype(np.float32))
            self.descriptors.append(name)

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
    dem = open_dem(recipe.dem)
    grid, metric = dem.raster.grid, measure(dem.raster.grid)
    jobs = plan_jobs(recipe.layers, grid)
    min_area_km2 = recipe.min_area_km2 or default_min_area_km2(metric.cell_size_m)
    with (
        rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE_BYTES),
        drafting(Path(output)) as draft,
        Threads(workers) as threads,
    ):
        engine = Engine(grid, metric, tile_size or _TILE_SIZE, draft.store, threads)
        ground, notes = route(engine, dem, recipe)
        rivers = find_rivers(engine, ground.tiles, min_area_km2)
        forest, columns = rivers.forest, _Columns(draft)
        for name in ("cell", "downstream", "size"):
            draft.put(f"rivers/{name}", getattr(forest, name))
        draft.put("rivers/sorted_cell", forest.cell[rivers.by_cell])
        draft.put("rivers/sorted_node", rivers.by_cell)
        terrain = Terrain(rivers, sum_hillslopes(engine, ground, rivers), grid, metric.cell_size_m)
        for name in ("order", "contact", "river_cells"):
            draft.store.drop(name)
        report("Sweeping the network")
        columns.add(terrain.descriptors())
        columns.flag("truncated", terrain.truncated())
        del terrain
        routed = Routed(engine, ground.tiles, forest, rivers.area_km2)
        for job in jobs:
            for result in job.run(routed):
                if isinstance(result, Note):
                    notes.append(result.text)
                    if result.is_caution:
                        warn(result.text)
                    continue
                columns.add([(result.name, result.values)])
                if result.covered_km2 is not None:
                    is_low = result.covered_km2 < 0.9 * rivers.area_km2
                    columns.flag(f"low_coverage:{result.name}", is_low)
        close_files()
        draft.finish(
            RegionInfo(
                grid=grid,
                tile_size=engine.tile_size,
                tiles=[[tile.top, tile.left] for tile in ground.tiles],
                cell_size_m=metric.cell_size_m,
                min_area_km2=min_area_km2,
                descriptors=columns.units(),
                flags=columns.flags,
                inputs=recipe.model_dump(mode="json", exclude_defaults=True),
                notes=notes,
                tool_version=__version__,
                data=draft.data,
            )
        )
    return open_region(output)
