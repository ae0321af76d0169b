"""Dams from GRanD, GDW or the user's own table."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ungauged.arrays import Array, Floats
from ungauged.coordinates import as_crs
from ungauged.errors import InputError
from ungauged.readers.files import matching_files
from ungauged.readers.grids.rasters import parse_crs
from ungauged.readers.points import point_coordinates
from ungauged.readers.recipe import Source
from ungauged.readers.tables.table import Table, frame_table, read_table
from ungauged.readers.vectors import find_layer, holds_vectors

_CAPACITY = ("capacity_mcm", "cap_mcm")
# GRanD's AREA_SKM is the reservoir's surface, and so is not among these.
_CATCHMENT = ("catch_skm", "catchment_km2", "upstream_km2", "upstream_km2_cama", "area_km2")
_NAME = ("dam_name", "name", "res_name", "gdw_id", "grand_id", "id")
_DEGREES = (("long_riv", "lat_riv"), ("long_dd", "lat_dd"), ("lon", "lat"), ("long_dam", "lat_dam"))


@dataclass(frozen=True)
class Dams:
    """Dams that still stand, as arrays of one length. What is not known is NaN."""

    label: str
    crs: str
    name: Array
    x: Floats
    y: Floats
    capacity_mcm: Floats
    catchment_km2: Floats

    @property
    def may_be_swapped(self) -> bool:
        """Whether x could be the latitude. In a list of the world's dams it runs past 90°."""
        if not as_crs(self.crs).is_geographic:
            return True
        return bool(np.sum(np.abs(self.x) > 90) <= np.sum(np.abs(self.y) > 90))


def read_dams(source: Source) -> Dams:
    """Read a vector file, a zip that holds one, or delimited text."""
    table, x, y, crs = _open(_one_file(source), source)
    if not any(map(table.find, _CAPACITY)):
        raise InputError(
            f"{table.label} needs a column CAP_MCM or capacity_mcm, in 10⁶ m³. "
            f"It has: {table.headers()}."
        )
    if source.units is not None:
        raise InputError(f"{table.label}: dams take no `units`.", "Use `scale` to reach 10⁶ m³.")
    capacity_mcm, catchment_km2 = _first(table, _CAPACITY), _first(table, _CATCHMENT)
    capacity_mcm[(capacity_mcm < 0) | (capacity_mcm == source.nodata)] = np.nan
    capacity_mcm *= 1 if source.scale is None else source.scale
    catchment_km2[(catchment_km2 <= 0) | (catchment_km2 == source.nodata)] = np.nan
    stands = ~(_first(table, ("rem_year",)) > 0)
    columns = _names(table), x, y, capacity_mcm, catchment_km2
    return Dams(table.label, crs, *(column[stands] for column in columns))


def _one_file(source: Source) -> Path:
    assert source.path is not None
    files = matching_files(source.path)
    files = [path for path in files if holds_vectors(path)] or files
    if len(files) > 1:
        raise InputError(
            f"{source.path} matches {len(files)} files.", "Name one, so that no dam counts twice."
        )
    return files[0]


def _open(path: Path, source: Source) -> tuple[Table, Floats, Floats, str]:
    if holds_vectors(path):
        layer = find_layer(path, source, "Point")
        frame = layer.read()
        table = frame_table(frame.drop(columns=frame.active_geometry_name), str(path))
        return table, *point_coordinates(frame.geometry), layer.crs.to_wkt()
    table = read_table(path)
    if table.overlong:
        line = next(iter(table.overlong.values()))
        raise InputError(f"{path}, line {line}: more cells than headers.", "Quote any commas.")
    crs = parse_crs(source.crs or "EPSG:4326", str(path))
    pairs = [("x", "y")] if source.crs else []
    if crs.is_geographic:
        pairs += _DEGREES
    for pair in pairs:
        if all(headers := [table.find(name) for name in pair]):
            x, y = (table.numbers(str(header)).values for header in headers)
            return table, x, y, crs.to_wkt()
    raise InputError(
        f"{path} needs the columns lon and lat, or x and y with a `crs`. It has: {table.headers()}."
    )


def _first(table: Table, names: tuple[str, ...]) -> Floats:
    """The numbers in the first of these columns that the table has."""
    header = next(filter(None, map(table.find, names)), None)
    return table.numbers(header).values.copy() if header else np.full(len(table.cells), np.nan)


def _names(table: Table) -> Array:
    names = np.array([f"row {row + 1}" for row in range(len(table.cells))], object)
    for header in filter(None, map(table.find, reversed(_NAME))):
        text = table.text(header).to_numpy()
        names = np.where(text != "", text, names)
    return names
