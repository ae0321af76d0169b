"""Layers of vector files, and the lines and sinks drawn in them as cells of the DEM."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from ungauged.arrays import Array, Floats, Ints
from ungauged.coordinates import transform_points
from ungauged.errors import InputError
from ungauged.grid import Grid
from ungauged.readers.files import matching_files, zipped_names
from ungauged.readers.grids.rasters import parse_crs
from ungauged.readers.points import is_vector_file
from ungauged.readers.recipe import Source
from ungauged.terrain.conditioning import LineCells
from ungauged.wording import shortlist

_IN_ARCHIVES = (".shp", ".gpkg", ".geojson", ".fgb")
_MOST_LISTED = 20


@dataclass(frozen=True)
class VectorLayer:
    """A layer that has been found, and not yet read."""

    name: str
    address: str
    layer: str
    crs: CRS
    fields: tuple[str, ...]
    """The names of its attributes."""

    def read(self, **options: Any) -> Any:
        """A GeoDataFrame, by the options of `pyogrio.read_dataframe`."""
        return self._frame(**options).set_crs(self.crs, allow_override=True)

    def attributes(self, columns: list[str]) -> Any:
        """A DataFrame of some attributes of every feature."""
        return self._frame(columns=columns, read_geometry=False)

    def _frame(self, **options: Any) -> Any:
        import pyogrio
        from pyogrio.errors import DataLayerError, DataSourceError

        try:
            return pyogrio.read_dataframe(self.address, layer=self.layer, **options)
        except (DataSourceError, DataLayerError) as error:
            raise _unreadable(self.name) from error


def holds_vectors(path: Path) -> bool:
    """Whether this is a vector file, or a zip with one inside."""
    return bool(_addresses(path))


def find_layer(path: Path, source: Source, shape: str, setting: str = "`variable`") -> VectorLayer:
    """The one layer of "Point", "Line" or "Polygon" shapes, or that named by `source.variable`.

    `setting` is how the user names a layer.
    """
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        layers = [
            (address, str(name))
            for address in _addresses(path)
            for name, kind in pyogrio.list_layers(address)
            if kind and (shape in kind or kind == "Unknown")
        ]
        names = shortlist((name for _, name in layers), _MOST_LISTED)
        layers = [layer for layer in layers if source.variable in (None, layer[1])]
        stated = [pyogrio.read_info(address, layer=name) for address, name in layers]
    except (DataSourceError, DataLayerError) as error:
        raise _unreadable(str(path)) from error
    if names and not layers:
        raise InputError(
            f"{path} has no layer of {shape.lower()}s named '{source.variable}'. It has: {names}.",
            f"Name one with {setting}.",
        )
    if not layers:
        raise InputError(f"{path} has no layer of {shape.lower()}s.", "Give a file that has.")
    if len(layers) > 1:
        raise InputError(
            f"{path} has several layers of {shape.lower()}s: {names}.",
            f"Name one with {setting}.",
        )
    crs = parse_crs(source.crs or stated[0]["crs"], str(path))
    return VectorLayer(str(path), *layers[0], crs, tuple(stated[0]["fields"]))


def every_layer(path: Path) -> list[VectorLayer]:
    """All of a file's layers that have shapes."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        stated = [
            (address, str(name), pyogrio.read_info(address, layer=name))
            for address in _addresses(path)
            for name, kind in pyogrio.list_layers(address)
            if kind
        ]
    except (DataSourceError, DataLayerError) as error:
        raise _unreadable(str(path)) from error
    if not all(info["crs"] for *_, info in stated):
        raise InputError(f"{path} has no coordinate system.", "Save it with one.")
    return [
        VectorLayer(
            str(path), address, name, parse_crs(info["crs"], str(path)), tuple(info["fields"])
        )
        for address, name, info in stated
    ]


def polygon_layers(source: Source) -> list[VectorLayer]:
    """The layer of polygons in each vector file that `source` names. Rasters have none."""
    assert source.path is not None
    files = filter(holds_vectors, matching_files(source.path))
    return [find_layer(path, source, "Polygon") for path in files]


def line_cells(source: Source, grid: Grid, *, side_by_side: bool = False) -> LineCells:
    """The cells that a file's lines pass through, in their order and with no gaps between them.

    With `side_by_side`, no two cells of a line meet only at a corner, where water could cross.
    """
    import shapely

    shapes, crs = _read_shapes(source, "Line")
    if not (shapely.get_dimensions(shapes) == 1).any():
        raise InputError(f"{source.path} holds no lines.", "Give a layer of lines.")
    inside, _ = lines_on_grid(shapes, crs, grid)
    points, line = shapely.get_coordinates(shapely.segmentize(inside, 0.9), return_index=True)
    row, column = np.minimum(points.astype(np.int64), [grid.rows - 1, grid.columns - 1]).T
    if side_by_side:
        step = np.flatnonzero(np.diff(line) == 0) + 1
        row, column = np.insert(row, step, row[step - 1]), np.insert(column, step, column[step])
        line = np.insert(line, step, line[step])
    return LineCells(row * grid.columns + column, line)


def lines_on_grid(shapes: Array, crs: Any, grid: Grid) -> tuple[Array, Ints]:
    """The parts of lines that lie on the grid, in rows and columns, with each one's shape."""
    import shapely

    lines, shape = shapely.get_parts(shapes, return_index=True)
    placed = shapely.transform(lines, lambda xy: _positions(xy, crs, grid))
    kept = (shapely.get_dimensions(placed) == 1) & np.isfinite(shapely.length(placed))
    clipped = shapely.clip_by_rect(placed[kept], 0, 0, grid.rows, grid.columns)
    inside, line = shapely.get_parts(clipped, return_index=True)
    return inside, shape[kept][line]


def shapes_on_grid(shapes: Array, crs: Any, grid: Grid) -> tuple[Array, Ints]:
    """The single points, lines and polygons that touch the grid, whole and in rows and columns.

    With them comes the shape that each is a part of.
    """
    import shapely

    members, shape = shapely.get_parts(shapes, return_index=True)
    # A collection may hold shapes of many parts.
    parts, member = shapely.get_parts(members, return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    positions = _positions(points, crs, grid)
    is_placed = ~np.isin(np.arange(len(parts)), part[np.isnan(positions).any(axis=1)])
    placed = shapely.set_coordinates(shapely.force_2d(parts[is_placed]), positions[is_placed[part]])
    touches = shapely.intersects(shapely.box(0, 0, grid.rows, grid.columns), placed)
    return placed[touches], shape[member][is_placed][touches]


def sink_cells(sinks: Source | list[tuple[float, float]], grid: Grid) -> tuple[Ints, int]:
    """The sorted cells of sinks, from a file or from lon/lat pairs; and how many were given."""
    if isinstance(sinks, list):
        points, crs = np.array(sinks), "EPSG:4326"
    elif sinks.path and is_vector_file(sinks.path):
        import shapely

        shapes, crs = _read_shapes(sinks, "Point")
        points = shapely.get_coordinates(shapely.point_on_surface(shapes))
    else:
        from ungauged.readers.points import read_sites

        table = read_sites(str(sinks.path), sinks.crs)
        points, crs = table[["x", "y"]].to_numpy(float), table.attrs["crs"]
    return _cells(_positions(points, crs, grid), grid), len(points)


def _addresses(path: Path) -> list[str]:
    if path.suffix.lower() != ".zip":
        return [str(path)] if is_vector_file(path) else []
    names = zipped_names(path)
    members = {name for name in names if name.lower().endswith(_IN_ARCHIVES)}
    members |= {name.split(".gdb/")[0] + ".gdb" for name in names if ".gdb/" in name}
    return [f"/vsizip/{path.resolve().as_posix()}/{name}" for name in sorted(members)]


def _unreadable(name: str) -> InputError:
    return InputError(
        f"{name} cannot be read as a vector file. It may be cut short; "
        "a shapefile needs its .shx and .dbf beside it."
    )


def _read_shapes(source: Source, shape: str) -> tuple[Any, Any]:
    assert source.path is not None
    layer = find_layer(source.path, source, shape)
    return layer.read(columns=[]).geometry.to_numpy(), layer.crs


def _positions(points: Floats, crs: Any, grid: Grid) -> Floats:
    """Rows of x and y, as rows of row and column."""
    x, y = transform_points(points[:, 0], points[:, 1], crs, grid.crs)
    if CRS(grid.crs).is_geographic:
        west, _, east, _ = grid.bounds
        x = x - 360 * np.round((x - (west + east) / 2) / 360)
    return np.column_stack(grid.position(x, y))


def _cells(positions: Floats, grid: Grid) -> Ints:
    row, column = positions.T
    inside = (row >= 0) & (row < grid.rows) & (column >= 0) & (column < grid.columns)
    return np.unique(row[inside].astype(np.int64) * grid.columns + column[inside].astype(np.int64))
