"""The floods of every river cell, as layers for a GIS."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from ungauged.arrays import Array, Ints
from ungauged.errors import InputError, UngaugedError, suggestion, warn
from ungauged.flags import BITS, as_bits
from ungauged.grid import Window
from ungauged.models.interface import Prediction
from ungauged.network.reaches import Reaches
from ungauged.progress import report, track
from ungauged.storage.region_folder import MANIFEST, RegionInfo, StoredRegion
from ungauged.terrain.tiling import Workers
from ungauged.version import __version__
from ungauged.workflows.coordinates import cell_lon_lat
from ungauged.workflows.estimate import Estimator, quantile_name
from ungauged.workflows.river_lines import reach_batches, reach_features
from ungauged.workflows.room import check_map_room
from ungauged.workflows.site_table import sites_at
from ungauged.workflows.workers import open_workers
from ungauged.writers import vectors
from ungauged.writers.geotiff import Raster, blocks_of, write_geotiff
from ungauged.writers.map_folder import RIVERS_FILE, RIVERS_LAYER, whole_map
from ungauged.writers.pyramid import Pixels, Pyramid, Square

NODES_AT_ONCE = 50_000


class PortableRegion(StoredRegion):
    """A region that goes to a worker as its path, without the columns that it has mapped."""

    def __init__(self, path: Path, expected: RegionInfo) -> None:
        super().__init__(path)
        if self.info != expected:
            raise UngaugedError(f"{path} has been built again since it was opened. Start again.")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.path, self.info)

    def reopened(self) -> Self:
        """A copy for one task. The pages that it maps leave memory when the task ends."""
        return type(self)(self.path, self.info)


@dataclass(frozen=True)
class MapOrder:
    """What a map is of."""

    region: PortableRegion
    estimator: Estimator
    descriptors: list[str]


def write_map(
    order: MapOrder, folder: Path, workers: int | None, scheduler: str | None
) -> list[Path]:
    """Write the layers that `Region.map` promises, and return their paths."""
    region = order.region
    if not len(region.forest):
        raise InputError(f"{region.path} has no rivers. Build it with a smaller min_area_km2.")
    rasters = _rasters(order)
    check_map_room(folder, len(region.forest), sum(len(raster.bands) for raster in rasters))
    files = list(dict.fromkeys([*(raster.file_name for raster in rasters), RIVERS_FILE]))
    with (
        whole_map(folder, files) as draft,
        open_workers(workers, scheduler, draft, [region.path / MANIFEST]) as pool,
    ):
        _write_rasters(order, rasters, draft, pool)
        _write_rivers(order, draft, pool)
    return [folder / name for name in files]


def _rasters(order: MapOrder) -> list[Raster]:
    """The rasters, in the order in which `_values` gives them."""
    region, units = order.region, order.region.info.descriptors
    for name in order.descriptors:
        if name not in units:
            raise InputError(f"{region.path} has no descriptor {name}. {suggestion(name, units)}")
    asked = _evaluate(region, order.estimator, np.arange(1))
    model = order.estimator.model.name
    tags = {"MODEL": model, "FLOW_KIND": asked.flow_kind, "UNGAUGED_VERSION": __version__}
    floods = [
        Raster(
            quantile_name(period),
            ("estimate", "lower", "upper"),
            "float32",
            "m3/s",
            {**tags, "RETURN_PERIOD_YEARS": f"{period:g}", "LEVEL_PERCENT": f"{asked.level:g}"},
        )
        for period in asked.return_periods
    ]
    bits = {f"FLAG_{word}": str(bit) for word, bit in BITS.items()}
    flags = Raster("flags", ("flags",), "uint16", "", {**tags, **bits})
    others = [Raster(name, (name,), "float32", units[name], {}) for name in order.descriptors]
    return [*floods, flags, *others]


def _evaluate(region: StoredRegion, estimator: Estimator, nodes: Ints) -> Prediction:
    place = cell_lon_lat(region.grid, region.forest.cell[nodes])
    return estimator.evaluate(*sites_at(region, nodes, place, estimator.inputs), nodes)


def _values(order: MapOrder, region: StoredRegion, nodes: Ints) -> list[Array]:
    """Nodes × bands for each raster."""
    found = _evaluate(region, order.estimator, nodes)
    flows = np.stack([found.estimate.T, found.lower.T, found.upper.T], axis=-1, dtype=np.float32)
    others = [region.descriptor(name)[nodes, None] for name in order.descriptors]
    return [*flows, as_bits(found.flags, len(nodes))[:, None], *others]


def _map_square(order: MapOrder, pyramid: Pyramid, window: Window) -> tuple[Square | None, int]:
    """The blocks of a window, if it has rivers, and how many of its nodes have no estimate."""
    region = order.region.reopened()
    nodes = np.sort(region.nodes_in(window))
    if not len(nodes):
        return None, 0
    batches = np.array_split(nodes, -(-len(nodes) // NODES_AT_ONCE))
    parts = [_values(order, region, batch) for batch in batches]
    values = [np.concatenate(each) for each in zip(*parts, strict=True)]
    row, column = np.divmod(region.forest.cell[nodes].astype(np.int64), region.grid.columns)
    return pyramid.write_square(Pixels(row, column, values)), int(np.isnan(values[0][:, 0]).sum())


def _write_rasters(order: MapOrder, rasters: list[Raster], draft: Path, pool: Workers) -> None:
    region, grid = order.region, order.region.grid
    pyramid = Pyramid(grid.rows, grid.columns, draft)
    calls = [
        (order, pyramid, window)
        for window in pyramid.windows()
        if any(map(region.has_land, region.tiling.tiles(window)))
    ]
    done = list(track(pool.map(_map_square, calls), "Estimating floods", len(calls)))
    if unanswered := sum(count for _, count in done):
        warn(
            f"{unanswered:,} of {len(region.forest):,} river cells have no estimate and are left "
            f"as nodata. The status column of {RIVERS_FILE} says why."
        )
    report("Making overviews")
    squares = pyramid.with_overviews([square for square, _ in done if square], pool)
    files = (
        (draft, grid, raster, blocks_of(pyramid, squares, index))
        for index, raster in enumerate(rasters)
    )
    list(track(pool.map(write_geotiff, files), "Writing rasters", len(rasters)))


def _trace_reaches(order: MapOrder, first_id: int, reaches: Reaches) -> Any:
    return reach_features(order.region.reopened(), order.estimator, first_id, reaches)


def _write_rivers(order: MapOrder, draft: Path, pool: Workers) -> None:
    calls = [(order, *batch) for batch in reach_batches(order.region.reopened())]
    parts = track(pool.map(_trace_reaches, calls), "Writing rivers", len(calls))
    vectors.write_layer_in_parts(draft / RIVERS_FILE, RIVERS_LAYER, parts, "LineString")
