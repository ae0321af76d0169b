"""A built region, as users see it."""

from __future__ import annotations

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ungauged.errors import warn
from ungauged.readers.files import changed_files
from ungauged.storage.region_folder import StoredRegion

if TYPE_CHECKING:
    import geopandas
    import pandas as pd
    import xarray

    from ungauged.api.model import Model
    from ungauged.workflows.inundate import Inundation
    from ungauged.workflows.points import Source


class Region:
    """A routed DEM, its rivers, and every descriptor at every river cell.

    Get one from `build` or `open_region`. Threads may share it.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self._stored = StoredRegion(Path(path))
        if changed := changed_files(self._stored.info.files, self._stored.info.globs):
            more = f" (and {len(changed) - 1:,} more)" if changed[1:] else ""
            warn(f"{changed[0]}{more} has changed since {path} was built. Build it again.")

    def __repr__(self) -> str:
        grid = self._stored.grid
        return (
            f"<Region {self.path}: {grid.rows:,} × {grid.columns:,} cells of "
            f"{self.cell_size_m:.3g} m, rivers from {self.min_area_km2:g} km²>"
        )

    @property
    def path(self) -> Path:
        """The region's folder."""
        return self._stored.path

    @property
    def cell_size_m(self) -> float:
        """The side of a typical cell on the ground."""
        return self._stored.info.cell_size_m

    @property
    def min_area_km2(self) -> float:
        """The catchment area at which rivers begin."""
        return self._stored.info.min_area_km2

    @property
    def descriptors(self) -> dict[str, str]:
        """The name and unit of each descriptor that the region holds."""
        return dict(self._stored.info.descriptors)

    @property
    def notes(self) -> list[str]:
        """What the build found and assumed."""
        return list(self._stored.info.notes)

    def describe(
        self,
        points: Source | tuple[float, float],
        *,
        area_km2: float | None = None,
        crs: str | None = None,
        snap_radius_m: float | None = None,
        catchments: bool = False,
        output: str | PathLike[str] | None = None,
    ) -> pd.DataFrame:
        """Snap points to the rivers and give their descriptors, a row each in the given order.

        `points` is a file or frame with `id`, `lon`, `lat` and perhaps `area_km2`; a row that
        fails gets its reason in `status`. Or it is one `(lon, lat)` pair, which `area_km2` may
        guide, and which raises `InputError` if it fails. With `crs`, positions are x and y in it.

        `snap_radius_m` defaults to 10 cells, and at least 250 m; 0 takes that very cell.
        With `catchments` the result is a GeoDataFrame of their outlines. `output` names a
        .csv, .json, .geojson or .gpkg file to write as well, or an .html report.
        """
        from ungauged.workflows.points import Query, describe

        query = Query(points, area_km2, crs, snap_radius_m, catchments, output)
        return describe(self._stored, query)

    def predict(
        self,
        points: Source | tuple[float, float],
        model: Model | str | PathLike[str] = "world",
        *,
        return_periods: Iterable[float] | None = None,
        level: float = 90,
        flow_kind: str | None = None,
        area_ratio: bool = False,
        area_km2: float | None = None,
        crs: str | None = None,
        snap_radius_m: float | None = None,
        catchments: bool = False,
        output: str | PathLike[str] | None = None,
    ) -> pd.DataFrame:
        """What `describe` gives, and then flood quantiles in m³/s with their intervals.

        `return_periods` are in years, `level` is the intervals' coverage in percent, and
        `flow_kind` is "peak" or "daily". With `area_ratio`, a site on the river of one of the
        model's gauges, and within 1.33 times its area, takes that gauge's floods in proportion.
        """
        from ungauged.workflows.estimate import AskedModel
        from ungauged.workflows.points import Query, describe

        estimator = AskedModel.of(model, return_periods, level, flow_kind)
        estimator = estimator.for_region(self._stored, area_ratio)
        query = Query(points, area_km2, crs, snap_radius_m, catchments, output)
        return describe(self._stored, query, estimator)

    def rivers(
        self,
        model: Model | str | PathLike[str] = "world",
        *,
        return_periods: Iterable[float] | None = None,
        level: float = 90,
        flow_kind: str | None = None,
        area_ratio: bool = False,
    ) -> geopandas.GeoDataFrame:
        """The lines between confluences, each with what `predict` gives at its downstream end.

        They are the `reaches` that `map` writes, in the region's CRS. `next_id` is the reach below.
        """
        from ungauged.workflows.estimate import AskedModel
        from ungauged.workflows.map import river_frame

        estimator = AskedModel.of(model, return_periods, level, flow_kind)
        return river_frame(self._stored, estimator.for_region(self._stored, area_ratio))

    def raster(self, descriptor: str) -> xarray.DataArray:
        """A descriptor on the DEM's grid, NaN off the rivers, with its CRS for rioxarray.

        The coordinate `flags` holds each catchment's own flags, as the bits of `flags.tif`.
        """
        from ungauged.workflows.map import descriptor_array

        return descriptor_array(self._stored, descriptor)

    def map(
        self,
        output: str | PathLike[str],
        model: Model | str | PathLike[str] = "world",
        *,
        return_periods: Iterable[float] | None = None,
        level: float = 90,
        flow_kind: str | None = None,
        area_ratio: bool = False,
        descriptors: Iterable[str] = (),
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> list[Path]:
        """Write the floods of every river into the folder `output`, and return the files.

        They are a GeoTIFF for each return period and for each of `descriptors`, `flags.tif`
        and `rivers.gpkg`. An earlier map there is replaced; other files are left alone.
        The work runs on `workers` threads, or on the Dask cluster at the address `scheduler`.
        """
        from ungauged.workflows.estimate import AskedModel
        from ungauged.workflows.map import MapOrder, PortableRegion, write_map

        estimator = AskedModel.of(model, return_periods, level, flow_kind)
        region = PortableRegion(self.path, self._stored.info)
        names = [descriptors] if isinstance(descriptors, str) else list(descriptors)
        order = MapOrder(region, estimator.for_region(region, area_ratio), names)
        return write_map(order, Path(output), workers, scheduler)

    def inundate(
        self,
        output: str | PathLike[str],
        return_period: float,
        model: Model | str | PathLike[str] = "world",
        *,
        manning_n: float | None = None,
        calibrate: str | PathLike[str] | None = None,
        bound: str = "estimate",
        level: float = 90,
        flow_kind: str | None = None,
        area_ratio: bool = False,
        workers: int | None = None,
    ) -> Inundation:
        """Write a flood's depths to the GeoTIFF `output`, and its outlines beside it.

        It is for screening. `manning_n` is 0.05 unless given, or found by `calibrate` from a file
        of an observed flood's polygons. `bound` is "estimate", or "lower" or "upper" for that end
        of the `level`% interval of the flow.
        """
        from ungauged.workflows.estimate import AskedModel
        from ungauged.workflows.inundate import FloodOrder, inundate

        estimator = AskedModel.of(model, [return_period], level, flow_kind)
        estimator = estimator.for_region(self._stored, area_ratio)
        order = FloodOrder(
            estimator, bound, manning_n, None if calibrate is None else Path(calibrate)
        )
        return inundate(self._stored, order, Path(output), workers)


def open_region(region: Region | str | PathLike[str]) -> Region:
    """Open the folder that `build` wrote. Only its manifest is read until more is needed."""
    return region if isinstance(region, Region) else Region(region)
