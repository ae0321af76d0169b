"""The floods of every river cell, as layers for a GIS."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ungauged import progress
from ungauged.arrays import Array, Ints
from ungauged.errors import InputError, suggestion, warn
from ungauged.flags import BITS, as_bits
from ungauged.models.interface import Prediction
from ungauged.storage.region_folder import StoredRegion
from ungauged.terrain.threads import Threads
from ungauged.version import __version__
from ungauged.workflows.coordinates import cell_lon_lat
from ungauged.workflows.estimate import Estimator, quantile_name
from ungauged.workflows.river_lines import reach_features
from ungauged.workflows.site_table import sites_at
from ungauged.writers import vectors
from ungauged.writers.geotiff import Pyramid, Raster
from ungauged.writers.map_folder import RIVERS_FILE, RIVERS_LAYER, whole_map

NODES_AT_ONCE = 50_000


@dataclass(frozen=True)
class _Floods:
    """The results at every node."""

    flows: Array
    """Return periods × (estimate, lower, upper) × nodes."""
    flag_bits: Array


def write_map(
    region: StoredRegion,
    estimator: Estimator,
    folder: Path,
    descriptors: list[str],
    workers: int | None,
) -> list[Path]:
    """Write the layers that `Region.map` promises, and return their paths."""
    if not len(region.forest):
        raise InputError(f"{region.path} has no rivers. Build it with a smaller min_area_km2.")
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more.")
    rasters = _descriptor_rasters(region, descriptors)
    sample = _evaluate(region, estimator, np.arange(1))
    names = [*map(quantile_name, sample.return_periods), "flags", *rasters]
    files = [*(f"{name}.tif" for name in names), RIVERS_FILE]
    with whole_map(folder, files) as draft, Threads(workers) as threads:
        floods = _all_floods(region, estimator, len(sample.return_periods), threads)
        rasters |= _flood_rasters(floods, sample, estimator.model.name)
        pyramid = Pyramid(region.grid, region.forest.cell)
        jobs: list[Callable[[], None]] = [partial(_write_rivers, draft, region, estimator)]
        jobs += [partial(pyramid.write, draft / f"{name}.tif", rasters[name]) for name in names]
        done = threads.map(lambda job: job(), [(job,) for job in jobs])
        list(progress.track(done, "Writing layers", len(jobs)))
    return [folder / name for name in files]


def _evaluate(region: StoredRegion, estimator: Estimator, nodes: Ints) -> Prediction:
    place = cell_lon_lat(region.grid, region.forest.cell[nodes])
    return estimator.evaluate(*sites_at(region, nodes, place, estimator.inputs), nodes)


def _all_floods(
    region: StoredRegion, estimator: Estimator, periods: int, threads: Threads
) -> _Floods:
    count = len(region.forest)
    floods = _Floods(np.empty((periods, 3, count), np.float32), np.empty(count, np.uint16))

    def fill(start: int) -> None:
        end = min(start + NODES_AT_ONCE, count)
        found = _evaluate(region, estimator, np.arange(start, end))
        for band, flows in enumerate((found.estimate, found.lower, found.upper)):
            floods.flows[:, band, start:end] = flows.T
        floods.flag_bits[start:end] = as_bits(found.flags, end - start)

    starts = [(start,) for start in range(0, count, NODES_AT_ONCE)]
    list(progress.track(threads.map(fill, starts), "Estimating floods", len(starts)))
    if unanswered := np.count_nonzero(np.isnan(floods.flows[0, 0])):
        warn(
            f"{unanswered:,} of {count:,} river cells have no estimate and are left as nodata. "
            f"The status column of {RIVERS_FILE} says why."
        )
    return floods


def _flood_rasters(floods: _Floods, asked: Prediction, model_name: str) -> dict[str, Raster]:
    tags = {"MODEL": model_name, "FLOW_KIND": asked.flow_kind, "UNGAUGED_VERSION": __version__}
    rasters = {
        quantile_name(period): Raster(
            dict(zip(("estimate", "lower", "upper"), flows, strict=True)),
            "m3/s",
            {**tags, "RETURN_PERIOD_YEARS": f"{period:g}", "LEVEL_PERCENT": f"{asked.level:g}"},
        )
        for period, flows in zip(asked.return_periods, floods.flows, strict=True)
    }
    bits = {f"FLAG_{word}": str(bit) for word, bit in BITS.items()}
    return {**rasters, "flags": Raster({"flags": floods.flag_bits}, "", {**tags, **bits})}


def _descriptor_rasters(region: StoredRegion, names: list[str]) -> dict[str, Raster]:
    units = region.info.descriptors
    for name in names:
        if name not in units:
            raise InputError(f"{region.path} has no descriptor {name}. {suggestion(name, units)}")
    return {name: Raster({name: region.descriptor(name)}, units[name], {}) for name in names}


def _write_rivers(folder: Path, region: StoredRegion, estimator: Estimator) -> None:
    features = reach_features(region, estimator)
    vectors.write_layer(folder / RIVERS_FILE, RIVERS_LAYER, features, "LineString")
