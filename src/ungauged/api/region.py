"""A built region, and what can be asked of it.

Each method imports its own work, so that a build or a point query loads only what it needs.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ungauged.api.arguments import Arguments, FilePath, Names, Numbers, coerced, options_from
from ungauged.api.docstrings import with_shared_entries
from ungauged.errors import warn
from ungauged.readers.files import changed_files
from ungauged.storage.region_folder import StoredRegion, region_within

if TYPE_CHECKING:
    import geopandas
    import pandas as pd
    import xarray

    from ungauged.api.model import Model
    from ungauged.readers.roads import Crossings
    from ungauged.readers.tables.table import TableSource
    from ungauged.workflows.estimate import ConfiguredModel
    from ungauged.workflows.hydrograph import Hydrograph
    from ungauged.workflows.inundate import Inundation


class Region:
    """A routed DEM, its rivers, and every descriptor at every river cell.

    Get one from `build` or `open_region`. Threads may share it.

    Examples
    --------
    >>> ungauged.open_region("my-region").min_area_km2
    0.5
    """

    def __init__(self, path: FilePath) -> None:
        self._stored = StoredRegion(region_within(coerced(locals())["path"]))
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
        """The side of a typical cell on the ground, in metres."""
        return self._stored.info.cell_size_m

    @property
    def min_area_km2(self) -> float:
        """The catchment area at which rivers begin, in km²."""
        return self._stored.info.min_area_km2

    @property
    def descriptors(self) -> dict[str, str]:
        """The name and unit of each descriptor that the region holds."""
        return dict(self._stored.info.descriptors)

    @property
    def notes(self) -> list[str]:
        """What the build found and assumed."""
        return list(self._stored.info.notes)

    @with_shared_entries
    def describe(
        self,
        points: TableSource | tuple[float, float] | Crossings,
        *,
        area_km2: float | None = None,
        crs: str | None = None,
        snap_radius_m: float | None = None,
        catchments: bool = False,
        output: FilePath | None = None,
    ) -> pd.DataFrame:
        """Snap points to the rivers, and give the descriptors of their catchments.

        Parameters
        ----------
        {points}
        {snapping}
        catchments : bool, default False
            Return a GeoDataFrame of the catchments' outlines, in the region's coordinate system.
        {site_output}

        Returns
        -------
        DataFrame
            A row for each point, in the order given: `id`, the snapped `lon` and `lat`, `snap_m`,
            `status`, `flags`, `note`, and each descriptor in the unit that `descriptors` gives.

        Raises
        ------
        InputError
            If the table cannot be read, or a single point finds no river.

        Examples
        --------
        >>> region = ungauged.open_region("my-region")
        >>> round(region.describe((-84.222, 36.591))["AREA"].item())
        62
        """
        given = coerced(locals())
        from ungauged.workflows.points import PointQuery, answer_points

        return answer_points(self._stored, options_from(PointQuery, given))

    @with_shared_entries
    def predict(
        self,
        points: TableSource | tuple[float, float] | Crossings,
        model: Model | FilePath = "world",
        *,
        return_periods: Numbers | None = None,
        level: float = 90,
        flow_kind: str | None = None,
        allowance: float = 0,
        us_units: bool = False,
        area_ratio: bool = False,
        area_km2: float | None = None,
        crs: str | None = None,
        snap_radius_m: float | None = None,
        catchments: bool = False,
        output: FilePath | None = None,
        site: str | None = None,
        project: str | None = None,
        author: str | None = None,
        checker: str | None = None,
        notes: str | None = None,
        hydrograph: float | None = None,
    ) -> pd.DataFrame:
        """Estimate floods, with intervals, at points on the rivers.

        Parameters
        ----------
        {points}
        {model}
        {model_periods}
        {level}
        {flow_kind}
        {allowance}
        {area_ratio}
        {snapping}
        catchments : bool, default False
            Return a GeoDataFrame of the catchments' outlines, in the region's coordinate system.
        {site_output}
        {title_block}
        hydrograph : float, optional
            A return period, in years, whose design hydrograph goes in the report.

        Returns
        -------
        DataFrame
            What `describe` gives, then `model`, `flow_kind`, `level`, and `Q2`, `Q2_LO`,
            `Q2_HI`, ... in m³/s. Read the `flags` beside every number.

        Raises
        ------
        InputError
            If the region lacks a descriptor that the model needs, or a single point fails.

        Examples
        --------
        >>> region = ungauged.open_region("my-region")
        >>> site = region.predict((-84.222, 36.591), return_periods=100).iloc[0]
        >>> bool(site["Q100_LO"] < site["Q100"] < site["Q100_HI"])
        True
        """
        given = coerced(locals())
        from ungauged.workflows.points import PointQuery, answer_points
        from ungauged.workflows.report import ReportOptions

        query = options_from(PointQuery, given, report=options_from(ReportOptions, given))
        return answer_points(self._stored, query, model_on(self, model, given))

    @with_shared_entries
    def rivers(
        self,
        model: Model | FilePath = "world",
        *,
        return_periods: Numbers | None = None,
        level: float = 90,
        flow_kind: str | None = None,
        allowance: float = 0,
        us_units: bool = False,
        area_ratio: bool = False,
    ) -> geopandas.GeoDataFrame:
        """Give every reach between confluences as a line, with the floods at its lower end.

        Parameters
        ----------
        {model}
        {model_periods}
        {level}
        {flow_kind}
        {allowance}
        {area_ratio}

        Returns
        -------
        GeoDataFrame
            The `reaches` that `map` writes, in the region's coordinate system, with the columns
            of `predict`. `next_id` is the reach below.

        Raises
        ------
        InputError
            If the region has no rivers, or lacks a descriptor that the model needs.

        Examples
        --------
        >>> reaches = ungauged.open_region("my-region").rivers(return_periods=100)
        >>> reaches.geom_type.unique().tolist()
        ['LineString']
        """
        given = coerced(locals())
        from ungauged.workflows.map import river_frame

        return river_frame(self._stored, model_on(self, model, given))

    def raster(self, descriptor: str) -> xarray.DataArray:
        """Give one descriptor on the DEM's grid.

        Parameters
        ----------
        descriptor : str
            A name from `descriptors`.

        Returns
        -------
        DataArray
            NaN off the rivers, with its coordinate system for rioxarray. The coordinate `flags`
            holds each catchment's own flags, as the bits of flags.tif.

        Raises
        ------
        InputError
            If the region lacks the descriptor, or the array cannot fit in memory.

        Examples
        --------
        >>> ungauged.open_region("my-region").raster("AREA").attrs["units"]
        'km²'
        """
        from ungauged.workflows.map import descriptor_array

        return descriptor_array(self._stored, descriptor)

    @with_shared_entries
    def map(
        self,
        output: FilePath,
        model: Model | FilePath = "world",
        *,
        return_periods: Numbers | None = None,
        level: float = 90,
        flow_kind: str | None = None,
        allowance: float = 0,
        us_units: bool = False,
        area_ratio: bool = False,
        descriptors: Names = (),
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> list[Path]:
        """Write the floods of every river as layers for a GIS.

        Parameters
        ----------
        output : path
            The folder to write into. An earlier map there is replaced; other files are kept.
        {model}
        {model_periods}
        {level}
        {flow_kind}
        {allowance}
        {area_ratio}
        descriptors : list of str, default ()
            Descriptors to write as rasters too.
        {workers}
        {scheduler}

        Returns
        -------
        list of Path
            A GeoTIFF in m³/s for each return period, flags.tif, one for each of `descriptors`,
            and rivers.gpkg.

        Raises
        ------
        InputError
            If a file of the user's own stands in the way, or the map cannot fit on the disk.

        Examples
        --------
        >>> files = ungauged.open_region("my-region").map("my-map", return_periods=100)
        >>> [file.name for file in files]
        ['Q100.tif', 'flags.tif', 'rivers.gpkg']
        """
        given = coerced(locals())
        from ungauged.workflows.map import MapJob, PortableRegion, write_map

        region = PortableRegion(self.path, self._stored.info)
        on_region = _configured(model, given).for_region(region, area_ratio)
        job = MapJob(region, on_region, list(given["descriptors"] or ()))
        return write_map(job, given["output"], given["workers"], scheduler)

    @with_shared_entries
    def hydrograph(
        self,
        point: tuple[float, float],
        return_period: float,
        model: Model | FilePath = "world",
        *,
        level: float = 90,
        allowance: float = 0,
        us_units: bool = False,
        tc_h: float | None = None,
        storm: float | str | None = None,
        storm_type: str = "II",
        cn: float | None = None,
        cn_after: float | None = None,
        area_km2: float | None = None,
        crs: str | None = None,
        snap_radius_m: float | None = None,
        output: FilePath | None = None,
        plot: FilePath | None = None,
    ) -> Hydrograph:
        """Give a design flood's flow against time, and TR-55's peak as a second opinion.

        The NRCS dimensionless hydrograph is scaled to the model's instantaneous peak, and to the
        catchment's time of concentration.

        Parameters
        ----------
        point : (float, float)
            The site's longitude and latitude, in degrees.
        return_period : float
            In years.
        {model}
        {level}
        {allowance}
        tc_h : float, optional
            The time of concentration, in hours. By default it comes from the descriptors.
        storm : float or {"P10", "P100"}, optional
            For TR-55: the depth of 24 hours' rain in mm, or the descriptor that holds it. By
            default the descriptor of this return period, if the region has it.
        storm_type : {"I", "IA", "II", "III"}, default "II"
            For TR-55: the storm's pattern in time.
        cn : float, optional
            The curve number now. By default the region's CN.
        cn_after : float, optional
            For TR-55: the curve number after a change of land use.
        {snapping}
        output : path, optional
            A .csv or .json file to write the flows to.
        plot : path, optional
            A .png, .svg or .pdf file to draw them in.

        Returns
        -------
        Hydrograph
            The flows, their volume and timing, and TR-55's peaks.

        Raises
        ------
        InputError
            If the point finds no river, or TR-55 is asked for and lacks its storm or its CN.

        Examples
        --------
        >>> flood = ungauged.open_region("my-region").hydrograph((-84.222, 36.591), 100)
        >>> bool(flood.table["flow_m3s"].max() == flood.peak_m3s)
        True
        """
        given = coerced(locals())
        from ungauged.workflows.hydrograph import HydrographOptions, hydrograph_at
        from ungauged.workflows.points import PointQuery

        periods = {"return_periods": (given["return_period"],), "area_ratio": False}
        query = options_from(PointQuery, given, points=given["point"], output=None)
        options = options_from(HydrographOptions, given)
        return hydrograph_at(self._stored, query, model_on(self, model, given | periods), options)

    @with_shared_entries
    def inundate(
        self,
        output: FilePath,
        return_period: float | None = None,
        model: Model | FilePath = "world",
        *,
        flow_m3s: float | None = None,
        at: tuple[float, float] | None = None,
        bankfull_period: float | None = None,
        bankfull_m3s: float | None = None,
        no_channel: bool = False,
        keep_lakes: bool = False,
        manning_n: float | None = None,
        calibrate: FilePath | None = None,
        bound: str = "estimate",
        level: float = 90,
        flow_kind: str | None = None,
        allowance: float = 0,
        us_units: bool = False,
        area_ratio: bool = False,
        area_km2: float | None = None,
        crs: str | None = None,
        snap_radius_m: float | None = None,
        workers: int | None = None,
    ) -> Inundation:
        """Map the depth and extent of a design flood, or of a known flow, for screening.

        Each stretch of river has a channel that carries its bankfull flow. Manning's equation
        gives the stage above the banks, which floods the ground by its height above the nearest
        drainage (HAND).

        Parameters
        ----------
        output : path
            The .tif file for the depths, in metres. The outlines go beside it, as .gpkg.
        return_period : float, optional
            In years. Give this or `flow_m3s`.
        {model}
        flow_m3s : float, optional
            A known flow, which is carried up and down its river in proportion to the model's
            bankfull flow, as far as a factor of 10 in area. A region with no rain needs no model.
        at : (float, float), optional
            The known flow's longitude and latitude, in degrees.
        bankfull_period : float, optional
            The return period of the flow that fills the channels, in years. By default 2.
        bankfull_m3s : float, optional
            The flow that fills the channel at `at`, in place of the model's.
        no_channel : bool, default False
            Put the whole flow on top of the DEM, for one that shows the river's bed.
        keep_lakes : bool, default False
            Map the flood over level ground too, which is otherwise taken for a lake.
        manning_n : float, optional
            The roughness of the valleys, in s/m^(1/3). By default 0.05.
        calibrate : path, optional
            A file of an observed flood's polygons, to find the roughness that best matches it.
        bound : {"estimate", "lower", "upper"}, default "estimate"
            Which flow to map: the estimate, or an end of its interval.
        {level}
        {flow_kind}
        {allowance}
        {area_ratio}
        {snapping}
        {workers}

        Returns
        -------
        Inundation
            The files, the flooded area and each stretch's rating.

        Raises
        ------
        InputError
            If a file of the user's own stands in the way, or no river has a flow.

        Examples
        --------
        >>> flood = ungauged.open_region("my-region").inundate("flood.tif", 100)
        >>> flood.outline_file.name, flood.manning_n
        ('flood.gpkg', 0.05)
        >>> region = ungauged.open_region("my-region")
        >>> event = region.inundate("event.tif", flow_m3s=150, at=(-84.222, 36.591))
        >>> 0 < event.flooded_km2 < flood.flooded_km2
        True
        """
        given = coerced(locals())
        from ungauged.workflows.inundate import inundate
        from ungauged.workflows.inundation_options import InundationOptions

        options = options_from(InundationOptions, given)
        periods = None if return_period is None else (given["return_period"],)
        configured = _configured(model, given | {"return_periods": periods})
        return inundate(self._stored, configured, options, given["output"], given["workers"])


def open_region(region: Region | FilePath) -> Region:
    """Open the folder that `build` wrote. Only its manifest is read until more is needed.

    Parameters
    ----------
    region : path or Region
        The region's folder, or a folder that holds just one region.

    Returns
    -------
    Region
        The region. One that was given is returned as it is.

    Raises
    ------
    InputError
        If the folder is no region, is damaged, or comes from a newer ungauged.

    Examples
    --------
    >>> "AREA" in ungauged.open_region("my-region").descriptors
    True
    """
    return region if isinstance(region, Region) else Region(region)


def stored_region(region: Region | FilePath) -> StoredRegion:
    """The arrays behind a region, which are no part of the public API."""
    return open_region(region)._stored


def model_on(region: Region, model: Model | FilePath, arguments: Arguments) -> ConfiguredModel:
    """A model with the options among a function's coerced arguments, checked against a region."""
    return _configured(model, arguments).for_region(region._stored, arguments["area_ratio"])


def _configured(model: Model | FilePath, arguments: Arguments) -> ConfiguredModel:
    from ungauged.api.model import configured

    return configured(model, arguments)
