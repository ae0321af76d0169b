"""The layers of a map as GeoPandas and xarray objects, with no file written."""

from typing import Any

import numpy as np
import pandas as pd

from ungauged.errors import InputError, suggestion
from ungauged.flags import BITS, as_bits
from ungauged.parallel.resources import Need, check_room
from ungauged.storage.region_folder import StoredRegion
from ungauged.workflows.maps.river_lines import reach_batches, reach_features
from ungauged.workflows.sites.estimate import AskedModel

_CELL_BYTES = 6
"""A float32 value and its uint16 flags."""


def river_frame(region: StoredRegion, estimator: AskedModel) -> Any:
    """Every reach, as in a map's GeoPackage."""
    if not len(region.forest):
        raise InputError(f"{region.path} has no rivers. Build it with a smaller min_area_km2.")
    parts = [reach_features(region, estimator, *batch) for batch in reach_batches(region)]
    return pd.concat(parts, ignore_index=True)


def descriptor_array(region: StoredRegion, name: str) -> Any:
    """A descriptor on the DEM's grid, with each cell's flags as a coordinate."""
    import rioxarray  # noqa: F401  (it gives arrays their `rio`)
    import xarray
    from affine import Affine

    grid, units, cells = region.grid, region.info.descriptors, region.forest.cell
    if name not in units:
        raise InputError(f"{region.path} has no descriptor {name}. {suggestion(name, units)}")
    advice = "Write it with Region.map(descriptors=...), and read a window of that"
    need = Need({advice: grid.rows * grid.columns * _CELL_BYTES}, 0)
    check_room(need, f"An array of {grid.rows:,} × {grid.columns:,} cells", region.path)

    values = np.full(grid.window.shape, np.nan, np.float32)
    flags = np.zeros(grid.window.shape, np.uint16)
    values.flat[cells] = region.descriptor(name)
    flags.flat[cells] = as_bits(region.flags(slice(None)), len(cells))
    x, y = grid.centres(np.arange(grid.rows), np.arange(grid.columns))
    bits = {f"FLAG_{word}": bit for word, bit in BITS.items()}
    coordinates = {"y": y, "x": x, "flags": (("y", "x"), flags, bits)}
    array = xarray.DataArray(values, coordinates, ("y", "x"), name, {"units": units[name]})
    array.rio.write_crs(grid.crs, inplace=True)
    array.rio.write_transform(Affine(*grid.transform), inplace=True)
    return array.rio.write_nodata(np.nan, inplace=True)
