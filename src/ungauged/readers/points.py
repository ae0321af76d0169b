"""Places from tables and vector files: points, stations and their descriptors."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Bools, Floats
from ungauged.columns import OK
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import InputError, warn
from ungauged.readers.tables.headers import header_key
from ungauged.readers.tables.numbers import is_missing
from ungauged.readers.tables.table import (
    Table,
    TableSource,
    area_column,
    descriptor_factor,
    frame_table,
    read_table,
)
from ungauged.wording import worded

VECTOR_SUFFIXES = frozenset(
    {".fgb", ".geojson", ".geojsonl", ".gdb", ".gml", ".gpkg", ".gpx", ".json", ".kml", ".kmz"}
    | {".mif", ".shp", ".sqlite", ".zip"}
)


def is_vector_file(path: Path) -> bool:
    """Whether the name is a vector file's. `.tab` is MapInfo's only beside its `.map`."""
    suffix = path.suffix.lower()
    return suffix in VECTOR_SUFFIXES or (suffix == ".tab" and path.with_suffix(".map").exists())


def read_point_layer(path: Path) -> Any:
    """The file's one layer of points, as a GeoDataFrame."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    try:
        layers = pyogrio.list_layers(path)
        names = [name for name, kind in layers if len(layers) == 1 or "Point" in (kind or "")]
        if path.suffix.lower() in (".kml", ".kmz"):
            return _placemarks(
                [pyogrio.read_dataframe(path, layer=name) for name, _ in layers], path
            )
        if len(names) > 1:
            # Not every format can count its features without reading them.
            count = partial(pyogrio.read_info, path, force_feature_count=True)
            names = [name for name in names if count(layer=name)["features"]]
        if path.suffix.lower() == ".gpx" and "waypoints" in names:
            return pyogrio.read_dataframe(path, layer="waypoints", columns=["name"])
        if len(names) != 1:
            raise InputError(
                f"{path} has {len(names)} layers of points. Save the one to use in its own file."
            )
        return pyogrio.read_dataframe(path, layer=names[0])
    except (DataSourceError, DataLayerError) as error:
        raise InputError(
            f"{path} cannot be read as a vector file. Save it as GeoPackage, GeoJSON or CSV."
        ) from error


def _placemarks(folders: list[Any], path: Path) -> Any:
    """The points of all of a KML file's folders, without its paths, shapes and empty fields."""
    import shapely

    points = [rows[shapely.get_dimensions(rows.geometry.to_numpy()) == 0] for rows in folders]
    if not (points := [rows for rows in points if len(rows)]):
        raise InputError(f"{path} has no points. Give each site a placemark.")
    placemarks = pd.concat(points, ignore_index=True)
    return placemarks.drop(columns=[name for name in placemarks if name in _KML_FIELDS])


def point_coordinates(geometry: Any) -> tuple[Floats, Floats]:
    """The x and y of each geometry that is a single point; NaN for any other."""
    import shapely

    shapes = geometry.to_numpy()
    single = shapely.get_num_coordinates(shapes) == 1
    points = np.full((len(shapes), 2), np.nan)
    points[single] = shapely.get_coordinates(shapes[single])
    return points[:, 0], points[:, 1]


WGS84 = "EPSG:4326"
_KML_FIELDS = {
    "timestamp",
    "begin",
    "end",
    "altitudeMode",
    "tessellate",
    "extrude",
    "visibility",
} | {"drawOrder", "icon", "snippet"}
"""Those that say how a placemark is drawn."""
_NOT_KEPT = ("id", "lon", "lat", "x", "y", "status")
_TEXT_COLUMNS = ("name", "flow_kind", "flags")


@dataclass(frozen=True)
class _Positions:
    x: Floats
    y: Floats
    crs: str
    fault: str = (
        "the coordinates are missing, or are neither numbers nor degrees of the right hemisphere"
    )


def read_sites(
    source: TableSource, crs: str | None = None, *, need_position: bool = True
) -> pd.DataFrame:
    """Read sites from a table, a vector file or a frame, one row each, in their order.

    The result has a text `id` (row numbers if there are none), `x` and `y` in the CRS
    `attrs["crs"]` (NaN where unreadable), the other columns, and `status`: "ok" or the row's
    fault. Without `need_position`, coordinates may be absent and `area_km2` stands in for `AREA`.
    """
    table, positions = _open(source, crs, need_position)
    columns = {"id": _ids(table), "x": positions.x, "y": positions.y, **_other_columns(table)}
    if not need_position and "area_km2" in columns:
        columns.setdefault("AREA", columns["area_km2"])
    sites = pd.DataFrame(columns)
    status = np.full(len(sites), OK, dtype=object)
    for fault, rows in _faults(table, sites, positions, need_position).items():
        status[rows] = fault
    sites.loc[_off_the_globe(positions), ["x", "y"]] = np.nan
    sites.loc[list(table.overlong), sites.select_dtypes("number").columns] = np.nan
    sites["status"] = status
    sites.attrs["crs"] = positions.crs
    return sites


def lon_lat(sites: pd.DataFrame) -> tuple[Floats, Floats]:
    """The WGS 84 longitude and latitude of sites from `read_sites`."""
    x, y = sites["x"].to_numpy(float), sites["y"].to_numpy(float)
    if sites.attrs["crs"] == WGS84:
        return x, y
    from ungauged.coordinates import transform_points

    return transform_points(x, y, sites.attrs["crs"], WGS84)


def _open(source: TableSource, crs: str | None, need_position: bool) -> tuple[Table, _Positions]:
    if isinstance(source, pd.DataFrame):
        frame, label = source, "The table"
    elif is_vector_file(Path(source)):
        frame, label = read_point_layer(Path(source)), str(source)
    else:
        table = read_table(source, _holds_sites)
        return table, _column_positions(table, crs, need_position)
    if not len(frame):
        raise InputError(f"{label} has no rows. Give at least one site.")
    if geometry := getattr(frame, "active_geometry_name", None):
        table = frame_table(frame.drop(columns=geometry), label)
        return table, _geometry_positions(frame.geometry, crs, label)
    table = frame_table(frame, label)
    return table, _column_positions(table, crs or frame.attrs.get("crs"), need_position)


def _holds_sites(table: Table) -> bool:
    return any(map(table.find, ("lon", "x", "area_km2", "area")))


def _geometry_positions(geometry: Any, crs: str | None, label: str) -> _Positions:
    if geometry.crs is None and crs is None:
        raise InputError(f"{label} does not say what its CRS is.", "Give it with <crs>.")
    stated = geometry.crs or _parse_crs(str(crs))
    if crs is not None and not _parse_crs(crs).equals(stated, ignore_axis_order=True):
        warn(f"{label} states its own CRS, {stated.name}.", "That is used in place of <crs>.")
    return _Positions(
        *point_coordinates(geometry), stated.to_string(), "the geometry is not a point"
    )


def _column_positions(table: Table, crs: str | None, need_position: bool) -> _Positions:
    degrees, plane = _pair(table, "lon", "lat"), _pair(table, "x", "y")
    if crs is None and degrees:
        return _Positions(*degrees, WGS84)
    if crs is not None and (pair := plane or degrees):
        system = _parse_crs(crs)
        if not plane and not system.is_geographic and np.any(np.abs(pair[1]) <= 90):
            raise InputError(
                f"{table.label} has lon and lat in degrees, but the CRS given is a projection.",
                "Leave out <crs>, or head the columns x and y.",
            )
        return _Positions(*pair, system.to_string())
    if plane and need_position:
        raise InputError(
            f"{table.label} has x and y but no CRS.",
            "Give <crs>, such as <crs> EPSG:27700, or head the columns lon and lat if they are "
            "degrees.",
        )
    if need_position:
        raise InputError(
            f"{table.label} has no positions. It has: {table.headers()}.",
            "It needs the columns lon and lat, or x and y with <crs>.",
        )
    if plane:
        warn(f"{table.label} has x and y but no CRS, so positions are not used.")
    unknown = np.full(len(table.cells), np.nan)
    return _Positions(unknown, unknown, WGS84)


def _pair(table: Table, first: str, second: str) -> tuple[Floats, Floats] | None:
    x, y = table.find(first), table.find(second)
    if not (x and y):
        return None
    if first == "lon":
        return table.degrees(x, "lon"), table.degrees(y, "lat")
    return table.numbers(x).values, table.numbers(y).values


def _parse_crs(crs: str) -> Any:
    """A table of lon and lat is read without loading pyproj."""
    from ungauged.coordinates import as_crs

    return as_crs(crs)


def _ids(table: Table) -> list[str]:
    header = table.find("id")
    written = table.ids(header) if header else [""] * len(table.cells)
    prefix = "row " if header else ""
    return [text or f"{prefix}{row}" for row, text in enumerate(written, start=1)]


def _other_columns(table: Table) -> dict[str, Array]:
    names = {table.find(name): name for name in (*_NOT_KEPT, *_TEXT_COLUMNS)}
    names |= {table.find(name, any_unit=True): name for name in DESCRIPTORS}
    names |= {area_column(table): "area_km2"}
    columns = {}
    for header in table.cells.columns:
        name = names.get(header, header)
        if name == "flow_kind":
            columns[name] = table.text(header).map(_flow_kind).to_numpy()
        elif name in _TEXT_COLUMNS:
            columns[name] = table.text(header).to_numpy()
        elif name in DESCRIPTORS or name == "area_km2":
            values = _measurements(
                table, header, DESCRIPTORS[name].lowest if name in DESCRIPTORS else 0
            )
            columns[name] = values * descriptor_factor(table, header, name)
        elif name not in _NOT_KEPT:
            columns[name] = _numbers_or_text(table, header)
    return columns


def _flow_kind(text: str) -> str:
    return "" if is_missing(text) else header_key(text)


def _measurements(table: Table, header: str, lowest: float) -> Floats:
    numbers = table.numbers(header)
    if numbers.unreadable.any():
        first = table.text(header)[numbers.unreadable].iloc[0]
        warn(
            f"{table.label}, column '{header}': '{first}' is not a number. "
            f"Such cells ({numbers.unreadable.sum()} in all) count as missing."
        )
    return numbers.measured(lowest)


def _numbers_or_text(table: Table, header: str) -> Array:
    """Numbers where most cells are, since one note must not turn a descriptor into text."""
    try:
        numbers = table.numbers(header)
        if np.isfinite(numbers.values).sum() >= 4 * numbers.unreadable.sum():
            # A mark is a value where the column's other values come near it.
            others = numbers.values[np.isfinite(numbers.values) & ~numbers.is_mark]
            return _measurements(table, header, 1.5 * others.min(initial=0))
    except InputError:
        pass  # Its commas are ambiguous, and the column may never be used.
    return np.asarray(table.text(header))


def _off_the_globe(positions: _Positions) -> Bools:
    beyond: Bools = (np.abs(positions.x) > 360) | (np.abs(positions.y) > 90)
    return beyond & (positions.crs == WGS84)


def _faults(
    table: Table, sites: pd.DataFrame, positions: _Positions, need_position: bool
) -> dict[str, Array]:
    """The rows that have each fault. Where a row has several, the last is reported."""
    faults: dict[str, Array] = {}
    if "flow_kind" in sites:
        known = sites["flow_kind"].isin(["peak", "daily", "unknown", ""])
        faults["flow_kind must be peak or daily"] = ~known.to_numpy()
    if header := area_column(table):
        area = table.numbers(header)
        faults["area_km2 must be a number above 0"] = area.unreadable | (area.measured() <= 0)
    if need_position:
        faults[positions.fault] = np.isnan(positions.x) | np.isnan(positions.y)
    out_of_range = worded("lon and lat are out of range: swap them, or give x and y with <crs>")
    faults[out_of_range] = _off_the_globe(positions)
    faults["the row has more cells than the header"] = np.array(list(table.overlong), int)
    return faults
