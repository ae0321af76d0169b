"""The box that holds the whole catchment of a point."""

import math
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ungauged.download.boxes import Box
from ungauged.download.downloader import Downloader
from ungauged.download.plan import DatasetChoice
from ungauged.errors import InputError, UngaugedWarning, warn
from ungauged.storage.region_folder import StoredRegion
from ungauged.workflows.build.region import build_region
from ungauged.workflows.points import PointQuery, answer_points

FIRST_SIDE_DEGREES = 0.5
# Near an edge water drains off the DEM, so a cut catchment can stop some way short of it.
_CLEAR_SHARE = 0.05
_CLEAR_CELLS = 10


@dataclass(frozen=True)
class Outlet:
    """The point whose catchment is wanted, and the longest side that its box may have."""

    lon: float
    lat: float
    area_km2: float | None
    max_degrees: float

    def __str__(self) -> str:
        return f"{self.lon:.10g} {self.lat:.10g}"

    def first_box(self, choice: DatasetChoice) -> Box:
        half = min(FIRST_SIDE_DEGREES, self.max_degrees) / 2
        return self.covered(Box(self.lon, self.lat, self.lon, self.lat).grown(half, half), choice)

    def covered(self, box: Box, choice: DatasetChoice) -> Box:
        """The box, cut to the DEM's latitudes, though never short of the point."""
        south, north = choice.sources["dem"].latitudes
        return box.overlap(Box(box.west, min(south, self.lat), box.east, max(north, self.lat)))


def checked_outlet(
    point: tuple[float, float], area_km2: float | None, max_degrees: float
) -> Outlet:
    lon, lat = point
    if not (-180 <= lon <= 360 and -90 < lat < 90):
        raise InputError(
            f"{point!s:.60} is not a point.", "Give longitude then latitude, in degrees."
        )
    if not 0.1 <= max_degrees <= 45:
        raise InputError(f"The limit of the box must be from 0.1° to 45°, not {max_degrees:g}.")
    if area_km2 is not None and not 0 < area_km2 < math.inf:
        raise InputError(f"The area is {area_km2:g}.", "Give it in km², above 0.")
    return Outlet(lon - 360 if lon > 180 else lon, lat, area_km2, max_degrees)


def box_around(outlet: Outlet, choice: DatasetChoice, downloader: Downloader, scratch: Path) -> Box:
    """Widen a box until the catchment is not flagged truncated, and keeps clear of its edges."""
    box = outlet.first_box(choice)
    cell_degrees = choice.sources["dem"].cell_arcseconds / 3600
    while True:
        site = _catchment(outlet, box, choice, downloader, scratch)
        is_near = _near_edges(Box(*site.geometry.bounds), box, cell_degrees)
        if not any(is_near) and "truncated" not in site["flags"].split(";"):
            downloader.tell(f"The catchment of {outlet} is whole, with {site['AREA']:,.1f} km².")
            if isinstance(site.get("note"), str) and site["note"]:
                warn(site["note"])
            return box
        sides = is_near if any(is_near) else [True] * 4
        wider = outlet.covered(_widened(box, sides, outlet.max_degrees), choice)
        if np.allclose(wider, box, rtol=0, atol=cell_degrees):
            raise InputError(
                f"The catchment of {outlet} may still be cut by the box {box}, which has "
                f"reached the limit of {outlet.max_degrees:g}° a side or the end of the DEM.",
                "Raise <max_degrees>, or give <bbox>.",
            )
        box = wider


def _catchment(
    outlet: Outlet, box: Box, choice: DatasetChoice, downloader: Downloader, scratch: Path
) -> Any:
    """The point's row and outline, on the DEM of the box."""
    with (
        tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as name,
        warnings.catch_warnings(action="ignore", category=UngaugedWarning),
    ):
        folder = Path(name)
        dem = downloader.fetch(choice.wanted_layers(box)[:1], folder)["dem"]
        build_region({"dem": dem | {"path": folder / dem["path"]}}, folder / "region")
        query = PointQuery((outlet.lon, outlet.lat), outlet.area_km2, catchments=True)
        sites = answer_points(StoredRegion(folder / "region"), query)
    return sites.iloc[0]


def _near_edges(outline: Box, box: Box, cell_degrees: float) -> list[bool]:
    """For west, south, east and north, whether the outline comes close."""
    sides = np.array([box.east - box.west, box.north - box.south] * 2)
    gaps = np.subtract(outline, box) * [1, 1, -1, -1]
    return list(gaps < np.maximum(_CLEAR_SHARE * sides, _CLEAR_CELLS * cell_degrees))


def _widened(box: Box, sides: list[bool], max_degrees: float) -> Box:
    """Double the width or the height, within the limit, towards the chosen sides."""

    def steps(length: float, low: bool, high: bool) -> tuple[float, float]:
        step = min(length, max_degrees - length) / (2 if low and high else 1)
        return (step if low else 0), (step if high else 0)

    west, east = steps(box.east - box.west, sides[0], sides[2])
    south, north = steps(box.north - box.south, sides[1], sides[3])
    return Box(box.west - west, box.south - south, box.east + east, box.north + north)
