"""True lengths and areas of cells."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pyproj import CRS, Geod, Transformer

from ungauged.arrays import Floats, Ints
from ungauged.errors import InputError
from ungauged.grid import Grid, Window

# A projection that is this true everywhere on the grid is taken at its word, as national
# grids are by their users: areas then equal those that a GIS shows.
TRUE_ENOUGH = 0.005
MICROMETRES = 1_000_000
_AREA_UNITS_A_CELL = 2**20
_SAMPLES = 129


class TileMetric(NamedTuple):
    """Sizes of the cells of a padded tile, looked up as `table[row, band[column]]`.

    Lengths and areas are integers, so their sums do not depend on the order of adding.
    """

    band: Ints
    step: Ints
    """Micrometres to the east, south-east, south and south-west neighbours."""
    area: Ints
    """In `Metric.area_unit_m2`."""

    def cell_areas(self) -> Ints:
        return np.repeat(self.area, np.bincount(self.band), axis=1)


@dataclass(frozen=True)
class Metric:
    """Cell sizes, sampled at some `rows` (and interpolated between) in each band of columns."""

    rows: Floats
    band_width: int
    sizes: Floats
    """By row and band: the four lengths of step in m, then the area in m²."""

    @property
    def cell_size_m(self) -> float:
        """The side of a square as large as the middle cell."""
        return float(np.sqrt(self.sizes[len(self.rows) // 2, self.sizes.shape[1] // 2, 4]))

    @property
    def area_unit_m2(self) -> float:
        return float(self.sizes[0, 0, 4] if len(self.rows) == 1 else self.cell_size_m**2) / (
            _AREA_UNITS_A_CELL
        )

    def of(self, tile: Window) -> TileMetric:
        """The sizes of the cells of `tile` and its halo."""
        if self.sizes.shape[:2] == (1, 1):
            # All cells are alike, as on a national grid.
            step, area = self._in_units(self.sizes)
            count = tile.shape[0] + 2
            return TileMetric(
                np.zeros(tile.shape[1] + 2, int), step.repeat(count, 0), area.repeat(count, 0)
            )
        last_band = self.sizes.shape[1] - 1
        band = np.clip(np.arange(tile.left - 1, tile.right + 1) // self.band_width, 0, last_band)
        rows = np.arange(tile.top - 1, tile.bottom + 1)
        place = np.interp(rows, self.rows, np.arange(len(self.rows)))
        above = place.astype(np.intp)
        below = np.minimum(above + 1, len(self.rows) - 1)
        near = self.sizes[:, band[0] : band[-1] + 1]
        sizes = near[above] + (near[below] - near[above]) * (place - above)[:, None, None]
        return TileMetric(band - band[0], *self._in_units(sizes))

    def _in_units(self, sizes: Floats) -> tuple[Ints, Ints]:
        step = np.maximum(np.rint(sizes[..., :4] * MICROMETRES), 1).astype(np.int64)
        area = np.maximum(np.rint(sizes[..., 4] / self.area_unit_m2), 1).astype(np.int64)
        return step, area


def measure(grid: Grid) -> Metric:
    """The sizes of a grid's cells on its ellipsoid."""
    crs = CRS(grid.crs)
    rows = np.linspace(0, grid.rows - 1, min(grid.rows, 2049 if crs.is_geographic else _SAMPLES))
    band_width = grid.columns if crs.is_geographic else -(-grid.columns // _SAMPLES)
    columns = np.arange(0, grid.columns, band_width) + (band_width - 1) / 2
    sizes = _true_sizes(grid, crs, *np.meshgrid(rows, columns, indexing="ij"))
    known = np.isfinite(sizes).all(axis=-1) & (sizes[..., 4] > 0)
    if not known.any():
        raise InputError(f"The DEM's cells lie off the Earth in {crs.name}.", "Check its `crs`.")
    if crs.is_projected:
        metres = crs.axis_info[0].unit_conversion_factor
        width, height = grid.cell_width * metres, grid.cell_height * metres
        diagonal = np.hypot(width, height)
        nominal = np.array([width, diagonal, height, diagonal, width * height])
        if np.abs(sizes[known] / nominal - 1).max() < TRUE_ENOUGH:
            return Metric(np.zeros(1), grid.columns, nominal[None, None])
    sizes[~known] = np.median(sizes[known], axis=0)
    return Metric(rows, band_width, sizes)


def _true_sizes(grid: Grid, crs: CRS, row: Floats, column: Floats) -> Floats:
    """Geodesic lengths across cells, and the area of the parallelogram that they span."""
    geod = crs.get_geod() or Geod(ellps="WGS84")
    if geod.f == 0:  # Spherical projections are used with positions on WGS 84.
        geod = Geod(ellps="WGS84")
    base = crs.geodetic_crs or crs
    to_angles = Transformer.from_crs(crs, base, always_xy=True)
    degrees = np.degrees(base.axis_info[0].unit_conversion_factor)

    def across(down: float, right: float) -> Floats:
        ends = []
        for half in (-0.5, 0.5):
            lon, lat = to_angles.transform(*grid.centres(row + half * down, column + half * right))
            ends += [lon * degrees, np.clip(lat * degrees, -90, 90)]
        return np.asarray(geod.inv(*ends)[2])

    east, falling, south, rising = across(0, 1), across(1, 1), across(1, 0), across(1, -1)
    shear = (falling**2 - rising**2) / 4
    area = np.sqrt(np.maximum((east * south) ** 2 - shear**2, 0))
    return np.stack([east, falling, south, rising, area], axis=-1)
