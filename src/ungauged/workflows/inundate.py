"""How deep a flood is on the ground beside every river. `ungauged.inundation` has the method."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from rasterio.features import rasterize

from ungauged.arrays import Array, Bools, Floats, Ints
from ungauged.columns import OK, US_UNITS, Units, allowance_phrase, quantile_name, rounded_number
from ungauged.coordinates import cell_lon_lat
from ungauged.errors import InputError, warn
from ungauged.flags import BITS
from ungauged.grid import Grid, Window
from ungauged.inundation.calibration import calibrate
from ungauged.inundation.sections import Ratings
from ungauged.inundation.spreading import flood
from ungauged.inundation.still_water import drained_surface, lakes
from ungauged.inundation.stretches import LEAST_SLOPE, carried_flags
from ungauged.network.reaches import Reaches
from ungauged.parallel.workers import open_workers
from ungauged.progress import report, track
from ungauged.readers.recipe import Source
from ungauged.readers.vectors import find_layer
from ungauged.storage.region_folder import StoredRegion
from ungauged.terrain.tiling import Workers
from ungauged.version import __version__
from ungauged.workflows.estimate import ConfiguredModel
from ungauged.workflows.floodplain import Floodplain, SquareGround
from ungauged.workflows.inundation_options import InundationOptions
from ungauged.workflows.map import lines_along
from ungauged.workflows.points import PointQuery
from ungauged.workflows.stretch_flows import (
    KnownFlow,
    StretchFlows,
    carried_flows,
    design_flows,
    place_flow,
)
from ungauged.writers.cog import RasterContent, blocks_of, write_geotiff
from ungauged.writers.gis_files import outlines_of, whole_flood, write_layers
from ungauged.writers.outlines import Pieces, joined_outlines, outline_pieces
from ungauged.writers.pyramid import Pixels, Pyramid, Square

DEFAULT_ROUGHNESS = 0.05
CAUTION = "Screening only: no levees, no backwater curves, and no surveyed channel."
RATED_STAGES_M = (0.25, 0.5, 1, 2, 3, 5)
_MARGIN_CELLS = 10
_SQUARES_KEPT = 6
"""Calibration keeps the valleys of this many squares between rounds, at up to 85 MB each."""


@dataclass(frozen=True)
class Inundation:
    """What `Region.inundate` wrote and found.

    Attributes
    ----------
    depth_file : Path
        The GeoTIFF of depths, in metres.
    outline_file : Path
        The GeoPackage of the flood's outlines and the stretches of river.
    manning_n : float
        The roughness that was used, in s/m^(1/3).
    critical_success_index : float or None
        The match with the observed flood, from 0 to 1, if n was calibrated on one.
    flooded_km2 : float
        The wet area, in km², without lakes.
    stretches : DataFrame
        The flow, stage and rating curve of each stretch of river.
    caution : str
        What the map leaves out.
    title : str
        Which flood this is, with any allowance.
    lakes_km2 : float
        The area of the lakes that the flood reaches, in km².

    Examples
    --------
    >>> flood = ungauged.open_region("my-region").inundate("flood.tif", 100)
    >>> isinstance(flood, ungauged.Inundation)
    True
    """

    depth_file: Path
    outline_file: Path
    manning_n: float
    critical_success_index: float | None
    flooded_km2: float
    stretches: pd.DataFrame
    caution: str = CAUTION
    title: str = "flood"
    lakes_km2: float = 0


@dataclass(frozen=True)
class ObservedFlood:
    """A flood's outline, in columns and rows of the grid, and the window that it is judged in."""

    shapes: Array
    window: Window


class _Water(NamedTuple):
    """A flood at each node."""

    level_m: Floats
    flag_bits: Ints


class _Extent(NamedTuple):
    """Some of a square's cells."""

    pieces: Pieces
    km2: float


class _FloodedSquare(NamedTuple):
    """Each part is None where the square has none."""

    blocks: Square | None
    land: _Extent | None
    lakes: _Extent | None


def inundate(
    region: StoredRegion,
    model: ConfiguredModel,
    options: InundationOptions,
    path: Path,
    workers: int | None,
) -> Inundation:
    """Write the depth raster at `path`, and the outlines beside it."""
    known = _known_flow(region, options)
    on_region = _model_on(region, model, options)
    tags = _tags(region, model, on_region, options, known)
    observed = read_observed(options.calibrate, region.grid) if options.calibrate else None
    with (
        whole_flood(path, options.calibrate) as draft,
        open_workers(workers, None) as pool,
    ):
        pyramid = Pyramid(region.grid.rows, region.grid.columns, draft.parent)
        plain = Floodplain(region, pyramid.windows())
        stretches, period = plain.stretches, options.channel_period
        if known:
            raised = replace(known, flow_m3s=known.flow_m3s * (1 + model.allowance / 100))
            flows = carried_flows(region, stretches.middle, raised, on_region, period)
        else:
            assert on_region
            flows = design_flows(region, stretches.middle, on_region, options.bound, period, pool)
        if np.isnan(flows.flow_m3s).all():
            raise InputError("No ground floods, since the model gives no flow for any river here.")
        ratings = plain.ratings(flows.bankfull_m3s, flows.is_mapped, pool)
        roughness, success_index = options.manning_n or DEFAULT_ROUGHNESS, None
        if observed:
            roughness, success_index = calibrate(
                _Overlaps(plain, ratings, flows.flow_m3s, observed, pool).count
            )
        tags |= {"MANNING_N": f"{roughness:g}", "LEAST_SLOPE": f"{LEAST_SLOPE:g}"}

        level_m = plain.levels(ratings.stage_m(flows.flow_m3s, roughness))
        water = _Water(
            level_m, carried_flags(region.forest, flows.bits[stretches.of_node], level_m)
        )
        squares = plain.squares_near(~np.isnan(level_m))
        calls = [(plain, pyramid, square, water, options.keep_lakes) for square in squares]
        done = list(track(pool.map(_flood_square, calls), "Flooding", len(calls)))
        blocks = pyramid.with_overviews([part.blocks for part in done if part.blocks], pool)
        named_bits = {f"FLAG_{word}": str(bit) for word, bit in BITS.items()}
        raster = RasterContent(draft.stem, ("depth", "flags"), "float32", "m", tags | named_bits)
        write_geotiff(draft.parent, region.grid, raster, blocks_of(pyramid, blocks, 0))

        report("Writing outlines")
        land, land_km2 = _whole([part.land for part in done], region.grid)
        lake_outlines, lakes_km2 = _whole([part.lakes for part in done], region.grid)
        table = _stretch_table(plain, ratings, flows, roughness, model.units)
        last, count = stretches.last[flows.is_mapped], stretches.count[flows.is_mapped]
        lines = lines_along(region, Reaches(last, count, region.forest.downstream[last]))
        write_layers(draft, land, lake_outlines, (table, lines), region.grid.crs, tags)
    if not squares and (table["status"] == OK).any():
        _warn_of_empty_map(known, flows, stretches.of_node, model.units)
    return Inundation(
        depth_file=path,
        outline_file=outlines_of(path),
        manning_n=roughness,
        critical_success_index=success_index,
        flooded_km2=land_km2,
        stretches=table,
        title=tags["FLOOD"],
        lakes_km2=lakes_km2,
    )


def _known_flow(region: StoredRegion, options: InundationOptions) -> KnownFlow | None:
    if options.flow_m3s is None or options.at is None:
        return None
    query = PointQuery(options.at, options.area_km2, options.crs, options.snap_radius_m)
    return place_flow(region, query, options.flow_m3s, options.bankfull_m3s)


def _model_on(
    region: StoredRegion, model: ConfiguredModel, options: InundationOptions
) -> ConfiguredModel | None:
    """The model, checked against the region. A known flow can do without the default one."""
    can_run = set(model.definition.required_descriptors) <= region.info.descriptors.keys()
    is_asked_for = model.source != "world" or options.area_ratio or options.bankfull_period
    if can_run or is_asked_for or options.flow_m3s is None:
        return model.for_region(region, options.area_ratio)
    if not (options.no_channel or options.bankfull_m3s):
        warn(
            "The region has no rain to estimate the bankfull flow from, so the river has no "
            "channel, and the flood errs wide.",
            "Give <bankfull_m3s>, the median annual flood, or build with <climate=offline>.",
        )
    return None


def _tags(
    region: StoredRegion,
    model: ConfiguredModel,
    on_region: ConfiguredModel | None,
    options: InundationOptions,
    known: KnownFlow | None,
) -> dict[str, str]:
    """What both files record of the flood. Asking the model once shows early if it can answer."""
    units = model.units
    tags = {"FLOW_UNIT": units.flow_tag, "CAUTION": CAUTION, "UNGAUGED_VERSION": __version__}
    if on_region:
        sample = on_region.at_nodes(region, np.arange(1))
        tags |= {"MODEL": model.definition.name or "", "FLOW_KIND": sample.flow_kind}
        if sample.flow_kind != "peak":
            warn(
                "The model's floods may be daily means, which flood less than peaks.",
                "See <flow_kind>.",
            )
    if known:
        flow, place = known.flow_m3s * units.per_m3s, f"{known.lon:.5f} {known.lat:.5f}"
        title = f"flood of {rounded_number(flow, 4)} {units.flow} at {place}"
        tags |= {"KNOWN_FLOW": f"{flow:g}", "KNOWN_FLOW_AT": place}
    else:
        title = f"{options.return_period:g}-year flood"
        tags["RETURN_PERIOD_YEARS"] = f"{options.return_period:g}"
        tags |= {"BOUND": options.bound, "LEVEL_PERCENT": f"{model.options.level:g}"}
    if model.allowance:
        tags["ALLOWANCE_PERCENT"] = f"{model.allowance:g}"
    tags["BANKFULL"] = "no channel"
    if options.bankfull_m3s:
        tags["BANKFULL"] = f"{options.bankfull_m3s * units.per_m3s:g} {units.flow_tag}"
    elif on_region and options.channel_period:
        tags["BANKFULL"] = quantile_name(options.channel_period)
    return tags | {"FLOOD": title + allowance_phrase(model.allowance)}


def _flood_square(
    plain: Floodplain, pyramid: Pyramid, square: Window, water: _Water, keep_lakes: bool
) -> _FloodedSquare:
    patch, valleys, inner = plain.ground(square)
    source = flood(patch, valleys, water.level_m)
    is_wet = source >= 0
    depth_m = (water.level_m[source] - drained_surface(patch, is_wet, plain.bank_m))[inner]
    is_lake = np.zeros(square.shape, bool) if keep_lakes else lakes(patch, is_wet)[inner]
    is_land = is_wet[inner] & (depth_m > 0) & ~is_lake
    bits = water.flag_bits[source[inner]].astype(np.int32)

    def extent(cells: Bools) -> _Extent | None:
        if not cells.any():
            return None
        pieces = outline_pieces(np.where(cells, bits, -1), square)
        return _Extent(pieces, float(plain.cell_m2(square)[cells].sum() / 1e6))

    blocks = None
    if is_land.any():
        row, column = np.nonzero(is_land)
        values = np.column_stack([depth_m[is_land], bits[is_land]]).astype(np.float32)
        blocks = pyramid.write_square(Pixels(row + square.top, column + square.left, [values]))
    return _FloodedSquare(blocks, extent(is_land), extent(is_lake))


def _whole(extents: list[_Extent | None], grid: Grid) -> tuple[pd.DataFrame, float]:
    """The outlines of the squares' extents, and their area in km²."""
    present = [extent for extent in extents if extent]
    outlines = joined_outlines([extent.pieces for extent in present], grid)
    return outlines, math.fsum(extent.km2 for extent in present)


def _stretch_table(
    plain: Floodplain, ratings: Ratings, flows: StretchFlows, roughness: float, units: Units
) -> pd.DataFrame:
    """A row for each stretch that is mapped."""
    stretches = plain.stretches
    stage_m = ratings.stage_m(flows.flow_m3s, roughness)
    middle = stretches.middle
    status = flows.status.copy()
    status[np.isnan(stage_m) & (status == OK)] = "its valley cannot hold the flow within 40 m"
    lon, lat = cell_lon_lat(plain.region.grid, plain.region.forest.cell[middle])
    area_km2 = plain.region.descriptor("AREA")[middle]
    unit = "cfs" if units == US_UNITS else "m3s"
    columns = {
        "id": np.arange(1, len(middle) + 1),
        "lon": lon,
        "lat": lat,
        "status": status,
        "flags": flows.words,
        "AREA": area_km2,
        "length_m": stretches.length_m,
        "slope": stretches.slope,
        "bed_m": stretches.bed_m[middle],
        f"flow_{unit}": flows.flow_m3s * units.per_m3s,
        "stage_m": stage_m,
        "turbulent": ratings.is_turbulent(stage_m, roughness),
    }
    for rated_m in RATED_STAGES_M:
        columns[f"flow_at_{100 * rated_m:g}cm"] = (
            ratings.flow_m3s(rated_m, roughness) * units.per_m3s
        )
    columns[f"bankfull_{unit}"] = flows.bankfull_m3s * units.per_m3s
    table = pd.DataFrame(columns)
    if units == US_UNITS:
        table = table.assign(flow_unit=units.flow_tag, AREA_MI2=area_km2 * units.per_km2)
    table = table[flows.is_mapped].reset_index(drop=True)
    is_ok = table["status"].to_numpy() == OK
    _warn_of_stretches(~is_ok, "have no stage, and flood nothing; their status says why")
    _warn_of_stretches(
        ~table["turbulent"].to_numpy() & is_ok,
        "are not turbulent at this n, so Manning's equation fails there",
    )
    return table


def _warn_of_empty_map(
    known: KnownFlow | None, flows: StretchFlows, stretch_of: Ints, units: Units
) -> None:
    if known is None:
        warn(
            "The map is empty, since this flood is no more than the bankfull flow.",
            "For smaller channels lower <bankfull_period>, or for none give <no_channel>.",
        )
        return
    bankfull = rounded_number(flows.bankfull_m3s[stretch_of[known.node]] * units.per_m3s)
    warn(
        f"The map is empty, since the channel is taken to carry about {bankfull} {units.flow}.",
        "If the river did leave its banks, give a lower <bankfull_m3s>, or <no_channel>.",
    )


def _warn_of_stretches(which: Bools, fault: str) -> None:
    if which.any():
        warn(f"{which.sum():,} of {len(which):,} stretches {fault}.")


def read_observed(path: Path, grid: Grid) -> ObservedFlood:
    """Read a file of polygons."""
    if not path.exists():
        raise InputError(f"{path} does not exist.", "Check the path.")
    layer = find_layer(path, Source(path=path), "Polygon").read(columns=[]).to_crs(grid.crs)
    shapes = layer.geometry.to_numpy()
    shapes = shapes[(shapely.get_dimensions(shapes) == 2) & ~shapely.is_empty(shapes)]
    shapes = shapely.transform(shapes, lambda xy: np.column_stack(grid.position(*xy.T)[::-1]))
    bounds = (
        np.nan_to_num(shapely.total_bounds(shapes), posinf=0, neginf=0) if len(shapes) else [0] * 4
    )
    left, top, right, bottom = map(int, bounds)
    window = Window(top, left, bottom + 1, right + 1).grown(_MARGIN_CELLS).overlap(grid.window)
    if window.is_empty or not len(shapes):
        raise InputError(
            f"No polygon of {path} lies on the region.", "Check its coordinate system."
        )
    return ObservedFlood(shapes, window)


class _Overlaps:
    """Compares modelled floods with an observed one, in the squares that it touches."""

    def __init__(
        self,
        plain: Floodplain,
        ratings: Ratings,
        flow_m3s: Floats,
        observed: ObservedFlood,
        workers: Workers,
    ) -> None:
        self._plain = plain
        self._ratings = ratings
        self._flow_m3s = flow_m3s
        self._observed = observed
        self._workers = workers
        self._squares = [s for s in plain.squares if not s.overlap(observed.window).is_empty]
        # The ground does not depend on n. Only some is kept, since a flood may span the region.
        kept = self._squares[:_SQUARES_KEPT]
        prepared = workers.map(self._prepare, [(square,) for square in kept])
        self._kept = dict(zip(kept, prepared, strict=True))

    def count(self, trials: Floats) -> Floats:
        """For each trial of n, the cells wet in both floods, and those wet in either."""
        levels = [self._plain.levels(self._ratings.stage_m(self._flow_m3s, n)) for n in trials]
        calls = [(square, levels) for square in self._squares]
        return sum(self._workers.map(self._count_square, calls), np.zeros((2, len(trials))))

    def _prepare(self, square: Window) -> tuple[SquareGround, Bools]:
        """A square's ground, and the land seen wet where it overlaps the observed window."""
        ground = self._plain.ground(square)
        part = square.overlap(self._observed.window)
        place = (1, 0, part.left, 0, 1, part.top)
        seen = rasterize(self._observed.shapes, part.shape, transform=place, dtype="uint8") > 0
        return ground, seen & ~np.isnan(ground.patch.height_m[ground.inner][part.within(square)])

    def _count_square(self, square: Window, levels: list[Floats]) -> Ints:
        (patch, valleys, inner), seen = self._kept.get(square) or self._prepare(square)
        cut = square.overlap(self._observed.window).within(square)
        wets = (flood(patch, valleys, level)[inner][cut] >= 0 for level in levels)
        return np.array([((wet & seen).sum(), (wet | seen).sum()) for wet in wets]).T
