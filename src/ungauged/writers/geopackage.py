"""GeoPackage layers and GeoJSON."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ungauged.errors import InputError
from ungauged.version import __version__
from ungauged.writers.qgis_styles.files import STYLE_TABLE

_SIGNATURE = "UNGAUGED_VERSION"


@contextmanager
def _as_system_errors() -> Iterator[None]:
    """GDAL reports a full disk or a refused write by errors of its own."""
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        yield
    except (DataLayerError, DataSourceError) as error:
        raise OSError(str(error)) from error


def write_layer(
    path: Path, name: str, features: Any, geometry_type: str, tags: Mapping[str, str]
) -> None:
    """Add a GeoDataFrame to a GeoPackage, of a version that older GIS open without a warning."""
    import pyogrio

    with _as_system_errors():
        pyogrio.write_dataframe(
            features,
            path,
            layer=name,
            driver="GPKG",
            geometry_type=geometry_type,
            layer_metadata={**tags, _SIGNATURE: __version__},
            dataset_options={"VERSION": "1.2"},
        )


def extend_layer(path: Path, name: str, parts: Iterable[Any]) -> None:
    """Add GeoDataFrames with the same columns to a layer, holding one at a time."""
    import pyogrio

    for part in parts:
        with _as_system_errors():
            pyogrio.write_dataframe(part, path, layer=name, driver="GPKG", append=True)


def write_geojson(path: Path, features: Any) -> None:
    """Write a GeoDataFrame as RFC 7946 asks: in WGS 84, and cut at the antimeridian."""
    import pyogrio

    with _as_system_errors():
        pyogrio.write_dataframe(features.to_crs("EPSG:4326"), path, driver="GeoJSON", RFC7946="YES")


def holds_only(path: Path, layers: set[str]) -> bool:
    """Whether a GeoPackage has only styles and some of `layers`, as `write_layer` wrote them."""
    import pyogrio

    journal = path.with_name(f"{path.name}-wal")
    if journal.exists() and journal.stat().st_size:
        # SQLite would replay this journal into the file that took the old one's place.
        raise InputError(f"{path} is being edited in another program.", "Close it there first.")
    try:
        return all(
            name in layers and _SIGNATURE in (pyogrio.read_info(path, name)["layer_metadata"] or {})
            for name, _ in pyogrio.list_layers(path)
            if name != STYLE_TABLE
        )
    except pyogrio.errors.DataSourceError:
        return False
