"""Polygons of flooded cells, made a square at a time and joined across the squares."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from rasterio.features import shapes

from ungauged.arrays import Array, Bools, Ints, joined
from ungauged.flags import BITS
from ungauged.grid import Grid, Window


@dataclass(frozen=True)
class Pieces:
    """Polygons in columns and rows of the grid."""

    shapes: Array
    flag_bits: Ints
    at_seam: Bools


def outline_pieces(flag_bits: Ints, square: Window) -> Pieces:
    """The flooded ground of a square, cut where its flags change. Dry cells are -1."""
    # rasterio warns of the identity transform, so the corners are shifted there and back.
    place = (1, 0, square.left + 1, 0, 1, square.top)
    found = list(shapes(flag_bits, mask=flag_bits >= 0, connectivity=4, transform=place))
    rings = [ring for shape, _ in found for ring in shape["coordinates"]]
    corners = np.array([corner for ring in rings for corner in ring]) - (1, 0)
    counts = [len(ring) for ring in rings], [len(shape["coordinates"]) for shape, _ in found]
    offsets = tuple(np.cumsum([0, *each]) for each in counts)
    polygons = shapely.from_ragged_array(shapely.GeometryType.POLYGON, corners, offsets)
    at_seam = (
        shapely.bounds(polygons) == (square.left, square.top, square.right, square.bottom)
    ).any(axis=1)
    return Pieces(polygons, np.array([bits for _, bits in found], np.uint16), at_seam)


def joined_outlines(squares: list[Pieces], grid: Grid) -> pd.DataFrame:
    """A row a polygon: its `flags` and `geometry`, in the grid's coordinates."""
    whole = joined(squares)
    frames = []
    for bits in np.unique(whole.flag_bits):
        alike = whole.flag_bits == bits
        cut = shapely.get_parts(shapely.union_all(whole.shapes[alike & whole.at_seam]))
        polygons = np.append(whole.shapes[alike & ~whole.at_seam], cut)
        words = ";".join(word for word, bit in BITS.items() if bits & bit)
        frames.append(pd.DataFrame({"flags": words, "geometry": polygons}))
    outlines = pd.concat(frames, ignore_index=True)

    def placed(corners: Array) -> Array:
        return np.column_stack(grid.centres(corners[:, 1] - 0.5, corners[:, 0] - 0.5))

    return outlines.assign(geometry=shapely.transform(outlines["geometry"].to_numpy(), placed))
