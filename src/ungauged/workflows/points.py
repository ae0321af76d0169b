"""Points in, a table of their catchments out."""

import math
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from ungauged.arrays import Array
from ungauged.columns import OK
from ungauged.coordinates import LON_LAT
from ungauged.errors import InputError
from ungauged.readers.points import read_sites
from ungauged.readers.tables.path import TablePath
from ungauged.storage.region_folder import StoredRegion
from ungauged.workflows.outlets import Points, find_outlets
from ungauged.workflows.site_table import SiteTable, sites_at, warn_of_failures
from ungauged.writers.reports.page import PageFile
from ungauged.writers.tables import Outlines, TableFile, site_file

if TYPE_CHECKING:
    from ungauged.workflows.estimate import AskedModel

Source: TypeAlias = str | PathLike[str] | pd.DataFrame


@dataclass(frozen=True)
class Query:
    """The arguments of `Region.describe`."""

    points: Source | tuple[float, float]
    area_km2: float | None
    crs: str | None
    snap_radius_m: float | None
    catchments: bool
    output: str | PathLike[str] | None

    @property
    def is_batch(self) -> bool:
        return isinstance(self.points, str | PathLike | pd.DataFrame)

    @property
    def options(self) -> dict[str, object]:
        """The same, as the command line's options."""
        where = (
            source_options("points", self.points) if self.is_batch else {"at": _pair(self.points)}
        )
        return {**where, "area": self.area_km2, "crs": self.crs, "snap-radius": self.snap_radius_m}


def source_options(option: str, source: object) -> dict[str, object]:
    """The command line's options that name a table and say how to read it."""
    settings = ("decimal", "encoding", "sheet") if isinstance(source, TablePath) else ()
    return {option: source, **{name: getattr(source, name) for name in settings}}


def describe(
    region: StoredRegion, query: Query, estimator: "AskedModel | None" = None
) -> pd.DataFrame:
    """Answer a query, and write its file. An `estimator` adds its floods to the table."""
    file = site_file(query.output, query.points)
    points, labels = _many_points(query) if query.is_batch else _one_point(query)
    outlets = find_outlets(region, points, query.snap_radius_m)
    sites, flags = sites_at(region, outlets.node, (outlets.lon, outlets.lat))
    ids, remarks = labels.pop("id"), {**labels, "note": outlets.note}
    flags = {**flags, **outlets.flags}
    table = SiteTable(
        ids, sites, outlets.snap_m, outlets.status, flags, remarks, nodes=outlets.node
    )
    if estimator:
        table = estimator.with_advice(estimator.with_floods(table), region)
    if not query.is_batch and table.status[0] != OK:
        raise InputError(f"No answer for this point: {table.status[0]}.")
    warn_of_failures(table)

    frame, outlines = table.frame(), None
    if query.catchments or (isinstance(file, TableFile) and file.holds_outlines):
        from ungauged.writers.outlines import catchment_outlines

        outlines = Outlines(catchment_outlines(region, outlets.node), region.grid.crs)
    if isinstance(file, PageFile):
        from ungauged.writers.reports.site import Report

        options = query.options | (estimator.options if estimator else {})
        model = estimator.model if estimator else None
        Report(frame, options, model, region, outlets.node).write(file)
    elif file:
        file.write(frame, outlines)
    return outlines.joined_to(frame) if outlines and query.catchments else frame


def _many_points(query: Query) -> tuple[Points, dict[str, Array]]:
    if query.area_km2 is not None:
        raise InputError("One area cannot guide many points. Give them a column area_km2.")
    given = read_sites(query.points, query.crs)
    labels = {name: given[name].to_numpy() for name in ("id", "name", "area_km2") if name in given}
    points = Points(
        given["x"].to_numpy(float),
        given["y"].to_numpy(float),
        given.attrs["crs"],
        labels.get("area_km2", np.full(len(given), np.nan)),
        given["status"].to_numpy(object),
    )
    return points, labels


def _one_point(query: Query) -> tuple[Points, dict[str, Array]]:
    x, y = _pair(query.points)
    labels: dict[str, Array] = {"id": np.array(["1"], object)}
    if query.area_km2 is not None:
        if not 0 < query.area_km2 < math.inf:
            raise InputError(f"The area is {query.area_km2:g}. Give it in km², above 0.")
        labels["area_km2"] = np.array([query.area_km2], float)
    area_km2 = labels.get("area_km2", np.array([np.nan]))
    status = np.array([OK], object)
    return Points(np.array([x]), np.array([y]), query.crs or LON_LAT, area_km2, status), labels


def _pair(point: Any) -> tuple[float, float]:
    try:
        x, y = map(float, point)
    except (TypeError, ValueError):
        x = y = math.nan
    if not math.isfinite(x + y):
        raise InputError(
            f"{point!s:.60} is not a point. Give two numbers, (lon, lat), or a file or frame."
        )
    return x, y
