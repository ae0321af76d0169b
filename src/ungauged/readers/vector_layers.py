"""The layer of one kind of shape in a vector file, or in a zip of them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyproj import CRS

from ungauged.errors import InputError
from ungauged.readers.archives import zipped_names
from ungauged.readers.rasters import parse_crs
from ungauged.readers.recipe import Source
from ungauged.readers.tables import shortlist
from ungauged.readers.vector_points import is_vector_file

_IN_ARCHIVES = (".shp", ".gpkg", ".geojson", ".fgb")


@dataclass(frozen=True)
class VectorLayer:
    """A layer that has been found, and not yet read."""

    name: str
    address: str
    layer: str
    crs: CRS

    def read(self, **options: Any) -> Any:
        """A GeoDataFrame, by the options of `pyogrio.read_dataframe`."""
        import pyogrio
        from pyogrio.errors import DataLayerError, DataSourceError

        try:
            frame = pyogrio.read_dataframe(self.address, layer=self.layer, **options)
        except (DataSourceError, DataLayerError) as error:
            raise _unreadable(self.name) from error
        return frame.set_crs(self.crs, allow_override=True)


def holds_vectors(path: Path) -> bool:
    """Whether this is a vector file, or a zip with one inside."""
    return bool(_addresses(path))


def _addresses(path: Path) -> list[str]:
    if path.suffix.lower() != ".zip":
        return [str(path)] if is_vector_file(path) else []
    names = zipped_names(path)
    members = {name for name in names if name.lower().endswith(_IN_ARCHIVES)}
    members |= {name.split(".gdb/")[0] + ".gdb" for name in names if ".gdb/" in name}
    return [f"/vsizip/{path.resolve().as_posix()}/{name}" for name in sorted(members)]


def find_layer(path: Path, source: Source, shape: str) -> VectorLayer:
    """The one layer of "Point", "Line" or "Polygon" shapes, or that named by `source.variable`."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        layers = [
            (address, str(name))
            for address in _addresses(path)
            for name, kind in pyogrio.list_layers(address)
            if kind and (shape in kind or kind == "Unknown") and source.variable in (None, name)
        ]
        stated = [pyogrio.read_info(address, layer=name)["crs"] for address, name in layers]
    except (DataSourceError, DataLayerError) as error:
        raise _unreadable(str(path)) from error
    if not layers:
        named = f" named '{source.variable}'" if source.variable else ""
        raise InputError(f"{path} has no layer of {shape.lower()}s{named}. Give a file that has.")
    if len(layers) > 1:
        raise InputError(
            f"{path} has several layers of {shape.lower()}s: "
            f"{shortlist(name for _, name in layers)}. Name one with `variable`."
        )
    return VectorLayer(str(path), *layers[0], parse_crs(source.crs or stated[0], str(path)))


def _unreadable(name: str) -> InputError:
    return InputError(
        f"{name} cannot be read as a vector file. It may be cut short; "
        "a shapefile needs its .shx and .dbf beside it."
    )
