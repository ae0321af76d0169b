"""Points from vector files and GeoDataFrames."""

from pathlib import Path
from typing import Any

import numpy as np

from ungauged.arrays import Floats
from ungauged.errors import InputError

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
        if len(names) > 1:
            names = [name for name in names if pyogrio.read_info(path, layer=name)["features"]]
        if len(names) != 1:
            raise InputError(
                f"{path} has {len(names)} layers of points. Save the one to use in its own file."
            )
        return pyogrio.read_dataframe(path, layer=names[0])
    except (DataSourceError, DataLayerError) as error:
        raise InputError(
            f"{path} cannot be read as a vector file. Save it as GeoPackage, GeoJSON or CSV."
        ) from error


def point_coordinates(geometry: Any) -> tuple[Floats, Floats]:
    """The x and y of each geometry that is a single point; NaN for any other."""
    import shapely

    shapes = geometry.to_numpy()
    single = shapely.get_num_coordinates(shapes) == 1
    points = np.full((len(shapes), 2), np.nan)
    points[single] = shapely.get_coordinates(shapes[single])
    return points[:, 0], points[:, 1]
