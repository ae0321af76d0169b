"""Roads, railways and other lines, whose crossings of the rivers are wanted."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ungauged.arrays import Array
from ungauged.errors import InputError, suggestion, warn
from ungauged.grid import Grid

if TYPE_CHECKING:
    import geopandas

_NAME_COLUMNS = ("name", "road_name", "roadname", "road", "fullname", "name1", "ref", "route")


@dataclass(frozen=True)
class Crossings:
    """Every place where some lines cross a river, to give in place of points.

    Parameters
    ----------
    roads : path or GeoDataFrame
        Any layer of lines.
    layer : str, optional
        Which layer, if the file has several of lines.
    name_column : str, optional
        The attribute that names each road. By default `name`, `ref` or the like.

    Examples
    --------
    >>> import geopandas, shapely
    >>> road = shapely.LineString([(-84.23, 36.60), (-84.21, 36.58)])
    >>> roads = geopandas.GeoDataFrame({"name": ["Mill Lane"]}, geometry=[road], crs=4326)
    >>> sites = ungauged.open_region("my-region").predict(ungauged.Crossings(roads))
    >>> sites["name"][0]
    'Mill Lane'
    """

    roads: "str | os.PathLike[str] | geopandas.GeoDataFrame"
    layer: str | None = None
    name_column: str | None = None


def read_roads(source: Crossings, grid: Grid, crs: str | None) -> tuple[Array, Array]:
    """The lines within the grid, in rows and columns, and their names.

    Pieces of one name are joined end to end. `crs` is for a layer that states none.
    """
    import shapely

    from ungauged.readers.vectors import lines_on_grid

    frame, label = _frame(source, crs)
    shapes = frame.geometry.to_numpy()
    if not (shapely.get_dimensions(shapes) == 1).any():
        raise InputError(f"{label} holds no lines.", "Give a layer of lines.")
    lines, feature = lines_on_grid(shapes, frame.crs, grid)
    if not len(lines):
        raise InputError(f"No line of {label} lies in the region.", "Check its CRS, or give <crs>.")
    names = pd.Series(_names(frame, label, source.name_column)[feature])
    pieces = names.groupby(names, sort=False).indices
    roads = [shapely.line_merge(shapely.multilinestrings(lines[rows])) for rows in pieces.values()]
    joined, road = shapely.get_parts(roads, return_index=True)
    return joined, np.array(list(pieces), object)[road]


def _frame(source: Crossings, crs: str | None) -> tuple[Any, str]:
    from ungauged.readers.recipe import Source
    from ungauged.readers.vectors import find_layer

    if isinstance(source.roads, str | os.PathLike):
        if not (path := Path(source.roads)).exists():
            raise InputError(f"{path} does not exist.", "Check the path.")
        wanted = Source(path=path, variable=source.layer, crs=crs)
        return find_layer(path, wanted, "Line", "<road_layer>").read(), str(path)
    if not hasattr(source.roads, "geometry"):
        raise InputError("The roads are neither a file nor a GeoDataFrame.")
    if source.roads.crs is None and crs is None:
        raise InputError("The roads state no coordinate system.", "Give <crs>.")
    return source.roads.set_crs(source.roads.crs or crs), "the table of roads"


def _names(frame: Any, label: str, wanted: str | None) -> Array:
    """Each feature's name: from the column wanted, or from the first usual one that it fills."""
    columns = {str(name).lower(): name for name in frame.columns if name != frame.geometry.name}
    if wanted is not None and wanted.lower() not in columns:
        choices = suggestion(wanted, map(str, columns.values()))
        raise InputError(
            f"{label} has no attribute '{wanted}'. {choices}",
            "Change <name_column>.",
        )
    chosen = [
        columns[key] for key in ([wanted.lower()] if wanted else _NAME_COLUMNS) if key in columns
    ]
    if columns and not chosen:
        warn(f"No attribute of {label} is known to name the roads.", "Give one as <name_column>.")
    return _first_texts(frame, chosen)


def feature_names(frame: Any) -> Array:
    """Each feature's name, or else its id, from the usual attributes; or empty text."""
    columns = {str(name).lower(): name for name in frame.columns}
    return _first_texts(frame, [columns[key] for key in (*_NAME_COLUMNS, "id") if key in columns])


def _first_texts(frame: Any, columns: list[Any]) -> Array:
    names = np.full(len(frame), "", object)
    for column in columns:
        texts = frame[column].convert_dtypes().astype("string").fillna("").str.strip()
        names = np.where(names == "", texts.to_numpy(object), names)
    return names
