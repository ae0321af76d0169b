"""The floods of every river cell, as layers for a GIS or as objects in memory."""

import itertools
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import geopandas
import numpy as np
import pandas as pd
import shapely

from ungauged.arrays import Array, Ints
from ungauged.columns import OK, Units, quantile_name
from ungauged.coordinates import cell_lon_lat
from ungauged.errors import InputError, UngaugedError, suggestion, warn
from ungauged.flags import BITS, as_bits
from ungauged.grid import Window
from ungauged.network.reaches import Reaches, courses, find_reaches
from ungauged.parallel.resources import Requirements, check_map_fits, check_memory_and_disk
from ungauged.parallel.workers import open_workers
from ungauged.progress import report, track
from ungauged.storage.region_folder import MANIFEST, RegionInfo, StoredRegion
from ungauged.terrain.tiling import Workers
from ungauged.version import __version__
from ungauged.workflows.advice import narrowing_inputs
from ungauged.workflows.estimate import ConfiguredModel, SiteTable, sites_at
from ungauged.writers import geopackage
from ungauged.writers.cog import RasterContent, blocks_of, write_geotiff
from ungauged.writers.colour_scales import Step
from ungauged.writers.gis_files import RIVERS_FILE, RIVERS_LAYER, whole_map
from ungauged.writers.pyramid import Pixels, Pyramid, Square
from ungauged.writers.qgis_styles import qml
from ungauged.writers.qgis_styles.files import store_styles, write_sidecar
from ungauged.writers.qgis_styles.layers import (
    descriptor_style,
    flags_style,
    flood_tags,
    flow_steps,
    reaches_style,
)

NODES_AT_ONCE = 50_000
_FLOOD_BANDS = ("estimate", "lower", "upper")

REACHES_AT_ONCE = 10_000
_VERTICES_AT_ONCE = 1_000_000

_CELL_BYTES = 6
"""A float32 value and its uint16 flags."""


class PortableRegion(StoredRegion):
    """A region that goes to a worker as its path, without the columns that it has mapped."""

    def __init__(self, path: Path, expected: RegionInfo) -> None:
        super().__init__(path)
        if self.info != expected:
            raise UngaugedError(f"{path} has been built again since it was opened.", "Start again.")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.path, self.info)

    def reopened(self) -> Self:
        """A copy for one task. The pages that it maps leave memory when the task ends."""
        return type(self)(self.path, self.info)


@dataclass(frozen=True)
class MapJob:
    """What a map is of."""

    region: PortableRegion
    model: ConfiguredModel
    descriptors: list[str]


@dataclass(frozen=True)
class _MappedSquare:
    """What came of a window that has rivers."""

    square: Square
    unanswered: int
    legend_values: list[Array]
    """For each raster, the values that its legend must cover."""


def write_map(job: MapJob, folder: Path, workers: int | None, scheduler: str | None) -> list[Path]:
    """Write the layers that `Region.map` promises, and return their paths."""
    region = job.region
    region.check_has_rivers()
    rasters = _rasters(job)
    check_map_fits(folder, len(region.forest), sum(len(raster.bands) for raster in rasters))
    files = list(dict.fromkeys([*(raster.file_name for raster in rasters), RIVERS_FILE]))
    with (
        whole_map(folder, files) as draft,
        open_workers(workers, scheduler, draft, [region.path / MANIFEST]) as pool,
    ):
        legend_values = _write_rasters(job, rasters, draft, pool)
        steps = _style_rasters(rasters, legend_values, draft, job.model.units)
        _write_rivers(job, steps, draft, pool)
    for advice in filter(
        None, (region.coarse_climate, narrowing_inputs(job.model.definition, region))
    ):
        logging.getLogger("ungauged").info("%s", advice)
    return [folder / name for name in files]


def river_frame(region: StoredRegion, model: ConfiguredModel) -> Any:
    """Every reach, as in a map's GeoPackage."""
    region.check_has_rivers()
    parts = [reach_features(region, model, *batch) for batch in reach_batches(region)]
    return pd.concat(parts, ignore_index=True)


def descriptor_array(region: StoredRegion, name: str) -> Any:
    """A descriptor on the DEM's grid, with each cell's flags as a coordinate."""
    import rioxarray  # noqa: F401  (it gives arrays their `rio`)
    import xarray
    from affine import Affine

    _check_has_descriptor(region, name)
    grid, units, cells = region.grid, region.info.descriptors, region.forest.cell
    advice = "Write it with Region.map(descriptors=...), and read a window of that"
    required = Requirements({advice: grid.rows * grid.columns * _CELL_BYTES}, 0)
    check_memory_and_disk(
        required, f"An array of {grid.rows:,} × {grid.columns:,} cells", region.path
    )

    values = np.full(grid.window.shape, np.nan, np.float32)
    flags = np.zeros(grid.window.shape, np.uint16)
    values.flat[cells] = region.descriptor(name)
    flags.flat[cells] = as_bits(region.flags(slice(None)), len(cells))
    x, y = grid.centres(np.arange(grid.rows), np.arange(grid.columns))
    bits = {f"FLAG_{word}": bit for word, bit in BITS.items()}
    coordinates = {"y": y, "x": x, "flags": (("y", "x"), flags, bits)}
    array = xarray.DataArray(values, coordinates, ("y", "x"), name, {"units": units[name]})
    array.rio.write_crs(grid.crs, inplace=True)
    array.rio.write_transform(Affine(*grid.transform), inplace=True)
    return array.rio.write_nodata(np.nan, inplace=True)


def reach_batches(region: StoredRegion) -> list[tuple[int, Reaches]]:
    """All the reaches, in runs that are small enough to hold, each with its first one's id."""
    reaches = find_reaches(region.forest)
    count = len(reaches.last)
    by_length = np.searchsorted(reaches.last, np.arange(0, len(region.forest), _VERTICES_AT_ONCE))
    edges = sorted({*range(0, count, REACHES_AT_ONCE), *by_length.tolist(), count})
    return [
        (low + 1, Reaches(reaches.last[low:high], reaches.count[low:high], reaches.next[low:high]))
        for low, high in itertools.pairwise(edges)
    ]


def reach_features(
    region: StoredRegion, model: ConfiguredModel, first_id: int, reaches: Reaches
) -> Any:
    """A GeoDataFrame of some reaches, each with what `predict` gives at its last cell."""
    count = len(reaches.last)
    place = cell_lon_lat(region.grid, region.forest.cell[reaches.last])
    sites, flags = sites_at(region, reaches.last, place)
    ids = first_id + np.arange(count)
    status = np.full(count, OK, object)
    remarks = {"unchecked": np.full(count, region.unchecked, object)}
    table = SiteTable(ids, sites, np.zeros(count), status, flags, remarks, nodes=reaches.last)
    frame = model.with_floods(table).frame().drop(columns="snap_m")
    next_id = pd.arrays.IntegerArray(reaches.next.astype(np.int64) + 1, reaches.next < 0)
    frame.insert(1, "next_id", next_id)
    return geopandas.GeoDataFrame(frame, geometry=lines_along(region, reaches), crs=region.grid.crs)


def lines_along(region: StoredRegion, reaches: Reaches) -> Array:
    """A line for each reach, through its cells' centres, in the grid's coordinates."""
    grid = region.grid
    node, reach = courses(region.forest, reaches)
    points = np.column_stack(grid.centres(*np.divmod(region.forest.cell[node], grid.columns)))
    # A mouth that is a reach by itself has one vertex. It gets a second within its cell.
    lone = np.searchsorted(reach, np.flatnonzero((reaches.count == 1) & (reaches.next < 0)))
    points = np.insert(points, lone + 1, points[lone] + (grid.cell_width / 4, 0), axis=0)
    lines: Array = shapely.linestrings(points, indices=np.insert(reach, lone + 1, reach[lone]))
    return lines


def _check_has_descriptor(region: StoredRegion, name: str) -> None:
    if name not in (known := region.info.descriptors):
        raise InputError(f"{region.path} has no descriptor {name}. {suggestion(name, known)}")


def _rasters(job: MapJob) -> list[RasterContent]:
    """The rasters, in the order in which `_values` gives them."""
    region = job.region
    units = region.info.descriptors
    for name in job.descriptors:
        _check_has_descriptor(region, name)
    sample = job.model.at_nodes(region, np.arange(1))
    model = job.model.definition.name or ""
    tags = {"MODEL": model, "FLOW_KIND": sample.flow_kind, "UNGAUGED_VERSION": __version__}
    if job.model.allowance:
        tags["ALLOWANCE_PERCENT"] = f"{job.model.allowance:g}"
    floods = [
        RasterContent(
            quantile_name(period),
            _FLOOD_BANDS,
            "float32",
            job.model.units.flow_tag,
            {**tags, "RETURN_PERIOD_YEARS": f"{period:g}", "LEVEL_PERCENT": f"{sample.level:g}"},
        )
        for period in sample.return_periods
    ]
    bits = {f"FLAG_{word}": str(bit) for word, bit in BITS.items()}
    flags = RasterContent(
        "flags", ("flags",), "uint16", "", {**tags, **bits, "UNCHECKED": region.unchecked}
    )
    others = [RasterContent(name, (name,), "float32", units[name], {}) for name in job.descriptors]
    return [*floods, flags, *others]


def _values(job: MapJob, region: StoredRegion, nodes: Ints) -> list[Array]:
    """Nodes × bands for each raster."""
    floods = job.model.at_nodes(region, nodes, np.float32).times(job.model.units.per_m3s)
    flows = np.stack([floods.estimate.T, floods.lower.T, floods.upper.T], axis=-1, dtype=np.float32)
    others = [region.descriptor(name)[nodes, None] for name in job.descriptors]
    return [*flows, as_bits(floods.flags, len(nodes))[:, None], *others]


def _map_square(job: MapJob, pyramid: Pyramid, window: Window) -> _MappedSquare | None:
    """Write the blocks of a window, if it has rivers."""
    region = job.region.reopened()
    nodes = np.sort(region.nodes_in(window))
    if not len(nodes):
        return None
    batches = np.array_split(nodes, -(-len(nodes) // NODES_AT_ONCE))
    parts = [_values(job, region, batch) for batch in batches]
    values = [np.concatenate(of_raster) for of_raster in zip(*parts, strict=True)]
    row, column = np.divmod(region.forest.cell[nodes].astype(np.int64), region.grid.columns)
    unanswered = int(np.isnan(values[0][:, 0]).sum())
    legend_values = [_legend_values(bands[:, 0]) for bands in values]
    return _MappedSquare(
        pyramid.write_square(Pixels(row, column, values)), unanswered, legend_values
    )


def _legend_values(values: Array) -> Array:
    """Each distinct sum of flags; of measures, the least and the greatest."""
    if values.dtype.kind == "u":
        return np.unique(values)
    known = values[np.isfinite(values)]
    return np.array([known.min(), known.max()]) if len(known) else known


def _span(legend_values: Array) -> tuple[float, float]:
    return (
        (float(legend_values.min()), float(legend_values.max())) if len(legend_values) else (0, 0)
    )


def _style_rasters(
    rasters: list[RasterContent], legend_values: list[Array], draft: Path, units: Units
) -> list[Step]:
    """Write each raster's style, and return the scale of flows that they share."""
    pairs = list(zip(rasters, legend_values, strict=True))
    flows = np.concatenate([legend for raster, legend in pairs if raster.bands == _FLOOD_BANDS])
    steps = flow_steps(*_span(flows), units)
    for raster, legend in pairs:
        if raster.bands == _FLOOD_BANDS:
            style = qml.stepped_raster(steps)
        elif raster.dtype == "uint16":
            style = flags_style(legend.tolist())
        else:
            style = descriptor_style(*_span(legend), raster.unit)
        write_sidecar(draft / raster.file_name, style)
    return steps


def _write_rasters(
    job: MapJob, rasters: list[RasterContent], draft: Path, pool: Workers
) -> list[Array]:
    """Write the rasters, and return for each the values that its legend must cover."""
    region, grid = job.region, job.region.grid
    pyramid = Pyramid(grid.rows, grid.columns, draft)
    calls = [
        (job, pyramid, window)
        for window in pyramid.windows()
        if any(map(region.has_land, region.tiling.tiles(window)))
    ]
    done = list(filter(None, track(pool.map(_map_square, calls), "Estimating floods", len(calls))))
    if unanswered := sum(mapped.unanswered for mapped in done):
        warn(
            f"{unanswered:,} of {len(region.forest):,} river cells have no estimate and are left "
            f"as nodata. The status column of {RIVERS_FILE} says why."
        )
    report("Making overviews")
    squares = pyramid.with_overviews([mapped.square for mapped in done], pool)
    files = (
        (draft, grid, raster, blocks_of(pyramid, squares, index))
        for index, raster in enumerate(rasters)
    )
    list(track(pool.map(write_geotiff, files), "Writing rasters", len(rasters)))
    return [
        np.concatenate(parts)
        for parts in zip(*(mapped.legend_values for mapped in done), strict=True)
    ]


def _trace_reaches(job: MapJob, first_id: int, reaches: Reaches) -> Any:
    return reach_features(job.region.reopened(), job.model, first_id, reaches)


def _write_rivers(job: MapJob, steps: list[Step], draft: Path, pool: Workers) -> None:
    calls = [(job, *batch) for batch in reach_batches(job.region.reopened())]
    parts = iter(track(pool.map(_trace_reaches, calls), "Writing rivers", len(calls)))
    path = draft / RIVERS_FILE
    first = next(parts)
    geopackage.write_layer(path, RIVERS_LAYER, first, "LineString", flood_tags(first))
    geopackage.extend_layer(path, RIVERS_LAYER, parts)
    store_styles(path, {RIVERS_LAYER: reaches_style(first, steps)})
