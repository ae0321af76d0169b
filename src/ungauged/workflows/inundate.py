"""How deep a flood is on the ground beside every river. `ungauged.inundation` has the method."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from rasterio.features import rasterize

from ungauged.arrays import Array, Bools, Floats, Ints
from ungauged.columns import OK
from ungauged.coordinates import cell_lon_lat
from ungauged.errors import InputError, suggestion, warn
from ungauged.flags import BITS, as_bits, as_words
from ungauged.grid import Grid, Window
from ungauged.inundation.calibration import calibrate
from ungauged.inundation.spreading import flood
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
from ungauged.workflows.map import lines_along
from ungauged.writers.cog import RasterContent, blocks_of, write_geotiff
from ungauged.writers.gis_files import outlines_of, whole_flood, write_layers
from ungauged.writers.outlines import Pieces, joined_outlines, outline_pieces
from ungauged.writers.pyramid import Pixels, Pyramid, Square

DEFAULT_ROUGHNESS = 0.05
CAUTION = "Screening only: no levees, no backwater curves, and no channel below the DEM's surface."
BOUNDS = ("estimate", "lower", "upper")
RATED_STAGES_M = (0.25, 0.5, 1, 2, 3, 5)
_STRETCHES_AT_ONCE = 50_000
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
        The wet area, in km².
    stretches : DataFrame
        The flow, stage and rating curve of each stretch of river.
    caution : str
        What the map leaves out.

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


@dataclass(frozen=True)
class InundationOptions:
    """The arguments of `Region.inundate`."""

    bound: str = "estimate"
    manning_n: float | None = None
    calibrate: Path | None = None

    def __post_init__(self) -> None:
        if self.bound not in BOUNDS:
            raise InputError(f"'{self.bound}' is not a bound. {suggestion(self.bound, BOUNDS)}")
        if self.manning_n is not None and self.calibrate:
            raise InputError("Calibrating finds n.", "Give <manning_n> or <calibrate>, not both.")
        if self.manning_n is not None and not 0.001 <= self.manning_n <= 1:
            raise InputError(
                f"Manning's n is {self.manning_n:g}.", "Valleys have about 0.02 to 0.2."
            )


@dataclass(frozen=True)
class ObservedFlood:
    """A flood's outline, in columns and rows of the grid, and the window that it is judged in."""

    shapes: Array
    window: Window


@dataclass(frozen=True)
class _StretchFlows:
    """At the middle of each stretch."""

    flow_m3s: Floats
    status: Array
    words: Array
    bits: Ints
    tags: dict[str, str]


def inundate(
    region: StoredRegion,
    model: ConfiguredModel,
    options: InundationOptions,
    path: Path,
    workers: int | None,
) -> Inundation:
    """Write the depth raster at `path`, and the outlines beside it."""
    model.at_nodes(region, np.arange(1))
    observed = read_observed(options.calibrate, region.grid) if options.calibrate else None
    with (
        whole_flood(path, options.calibrate) as draft,
        open_workers(workers, None) as pool,
    ):
        pyramid = Pyramid(region.grid.rows, region.grid.columns, draft.parent)
        plain = Floodplain(region, pyramid.windows(), pool)
        flows = _flows(plain, model, options.bound, pool)
        roughness, success_index = options.manning_n or DEFAULT_ROUGHNESS, None
        if observed:
            roughness, success_index = calibrate(
                _Overlaps(plain, flows.flow_m3s, observed, pool).count
            )
        tags = flows.tags | {"MANNING_N": f"{roughness:g}", "LEAST_SLOPE": f"{LEAST_SLOPE:g}"}
        pieces, wet_km2 = _write_depths(plain, flows, roughness, (pyramid, draft, tags), pool)
        report("Writing outlines")
        table = _stretch_table(plain, flows, roughness)
        stretches = plain.stretches
        below = region.forest.downstream[stretches.last]
        lines = lines_along(region, Reaches(stretches.last, stretches.count, below))
        outlines = joined_outlines(pieces, region.grid)
        write_layers(draft, outlines, (table, lines), region.grid.crs, tags)
    return Inundation(path, outlines_of(path), roughness, success_index, wet_km2, table)


def _flows(plain: Floodplain, model: ConfiguredModel, bound: str, pool: Workers) -> _StretchFlows:
    middle = plain.stretches.middle
    batches = np.array_split(middle, max(2, len(middle) // _STRETCHES_AT_ONCE))
    calls = [(plain.region, batch) for batch in batches if len(batch)]
    parts = []
    for floods in track(pool.map(model.at_nodes, calls), "Estimating floods", len(calls)):
        flow = getattr(floods, bound)[:, 0]
        status = np.full(len(flow), OK, object)
        for reason, unanswered in floods.missing.items():
            status[unanswered] = reason
        parts.append(
            (flow, status, as_words(floods.flags, len(flow)), as_bits(floods.flags, len(flow)))
        )
    tags = {
        "MODEL": model.definition.name or "",
        "FLOW_KIND": floods.flow_kind,
        "RETURN_PERIOD_YEARS": f"{floods.return_periods[0]:g}",
        "BOUND": bound,
        "LEVEL_PERCENT": f"{floods.level:g}",
        "CAUTION": CAUTION,
        "UNGAUGED_VERSION": __version__,
    }
    if floods.flow_kind != "peak":
        warn("These floods may be daily means, which flood less than peaks.", "See <flow_kind>.")
    flow, status, words, bits = map(np.concatenate, zip(*parts, strict=True))
    return _StretchFlows(flow, status, words, bits, tags)


def _write_depths(
    plain: Floodplain,
    flows: _StretchFlows,
    roughness: float,
    output: tuple[Pyramid, Path, dict[str, str]],
    pool: Workers,
) -> tuple[list[Pieces], float]:
    pyramid, draft, tags = output
    level = plain.levels(flows.flow_m3s, roughness)
    bits = carried_flags(plain.region.forest, flows.bits[plain.stretches.of_node], level)
    calls = [(plain, pyramid, square, level, bits) for square in plain.squares]
    done = [part for part in track(pool.map(_flood_square, calls), "Flooding", len(calls)) if part]
    if not done:
        raise InputError("No ground floods, since the model gives no flow for any river here.")
    squares = pyramid.with_overviews([square for square, _, _ in done], pool)
    named_bits = {f"FLAG_{word}": str(bit) for word, bit in BITS.items()}
    raster = RasterContent(draft.stem, ("depth", "flags"), "float32", "m", tags | named_bits)
    write_geotiff(draft.parent, plain.region.grid, raster, blocks_of(pyramid, squares, 0))
    return [pieces for _, pieces, _ in done], sum(km2 for _, _, km2 in done)


def _flood_square(
    plain: Floodplain, pyramid: Pyramid, square: Window, level: Floats, bits: Ints
) -> tuple[Square, Pieces, float] | None:
    patch, valleys, inner = plain.ground(square)
    depth, source = (raster[inner] for raster in flood(patch, valleys, level))
    row, column = wet = np.nonzero(depth)
    if not len(row):
        return None
    flags = np.full(depth.shape, -1, np.int32)
    flags[wet] = bits[source[wet]]
    values = np.column_stack([depth[wet], flags[wet]]).astype(np.float32)
    blocks = pyramid.write_square(Pixels(row + square.top, column + square.left, [values]))
    return blocks, outline_pieces(flags, square), float(plain.cell_m2(square)[wet].sum() / 1e6)


def _stretch_table(plain: Floodplain, flows: _StretchFlows, roughness: float) -> pd.DataFrame:
    stretches, ratings = plain.stretches, plain.ratings
    stage_m = ratings.stage_m(flows.flow_m3s, roughness)
    middle = stretches.middle
    status = flows.status.copy()
    status[np.isnan(stage_m) & (status == OK)] = "its valley cannot hold the flow within 40 m"
    turbulent = ratings.is_turbulent(stage_m, roughness)
    _warn_of_stretches(status != OK, "have no stage, and flood nothing; their status says why")
    _warn_of_stretches(
        ~turbulent & (status == OK),
        "are not turbulent at this n, so Manning's equation fails there",
    )
    lon, lat = cell_lon_lat(plain.region.grid, plain.region.forest.cell[middle])
    columns = {
        "id": np.arange(1, len(middle) + 1),
        "lon": lon,
        "lat": lat,
        "status": status,
        "flags": flows.words,
        "AREA": plain.region.descriptor("AREA")[middle],
        "length_m": stretches.length_m,
        "slope": stretches.slope,
        "bed_m": stretches.bed_m[middle],
        "flow_m3s": flows.flow_m3s,
        "stage_m": stage_m,
        "turbulent": turbulent,
    }
    rating = {
        f"flow_at_{100 * rated_m:g}cm": ratings.flow_m3s(rated_m, roughness)
        for rated_m in RATED_STAGES_M
    }
    return pd.DataFrame(columns | rating)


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
        self, plain: Floodplain, flow_m3s: Floats, observed: ObservedFlood, workers: Workers
    ) -> None:
        self._plain = plain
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
        levels = [self._plain.levels(self._flow_m3s, roughness) for roughness in trials]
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
        wets = (flood(patch, valleys, level)[0][inner][cut] > 0 for level in levels)
        return np.array([((wet & seen).sum(), (wet | seen).sum()) for wet in wets]).T
