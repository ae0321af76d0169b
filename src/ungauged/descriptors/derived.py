"""Fields worked out from other fields, cell by cell, before any mean is taken."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.descriptors.positions import lattice
from ungauged.descriptors.sampling import GAP_CELLS, CatchmentMeans, Field, footprint
from ungauged.grid import Grid, Window

_CELLS_AT_ONCE = 2**17


@dataclass(frozen=True)
class Derived:
    """A formula of fields, on the grid of one of them. The rest are taken at its cells' centres."""

    grid: Grid
    quantities: int
    formula: Callable[..., Floats]
    """From a table of (cell, quantity) for each input, to another. It must pickle."""
    inputs: tuple["Field | Floats", ...]
    """An array is one row that holds everywhere."""

    def read(self, window: Window) -> tuple[Ints, Floats]:
        tables = [self._table(source, window) for source in self.inputs]
        known = np.all([np.isfinite(table).all(axis=1) for table in tables], axis=0)
        index = np.where(known, np.cumsum(known) - 1, -1).reshape(window.shape)
        results = self.formula(*(table[known] for table in tables))
        return index, results.reshape(known.sum(), self.quantities)

    def _table(self, source: "Field | Floats", window: Window) -> Floats:
        if isinstance(source, np.ndarray):
            return np.broadcast_to(source, (window.shape[0] * window.shape[1], len(source)))
        is_aligned = source.grid == self.grid
        index, table = source.read(window) if is_aligned else _resampled(source, self.grid, window)
        return np.vstack([table, np.full(source.quantities, np.nan)])[index.ravel()]


@dataclass(frozen=True)
class Latitudes:
    """A field of its own cells' latitudes."""

    grid: Grid
    quantities: int = 1

    def read(self, window: Window) -> tuple[Ints, Floats]:
        latitude = lattice(self.grid, window, "EPSG:4326", 1)[1][:-1, :-1]
        return np.arange(latitude.size).reshape(window.shape), latitude.reshape(-1, 1)


@dataclass(frozen=True)
class ClassShares:
    """A field of class numbers as one quantity a class: 1 in its cells, else 0."""

    field: Field
    classes: Floats

    @property
    def grid(self) -> Grid:
        return self.field.grid

    @property
    def quantities(self) -> int:
        return len(self.classes)

    def read(self, window: Window) -> tuple[Ints, Floats]:
        index, table = self.field.read(window)
        matches = [table[:, 0] == number for number in self.classes]
        rows = np.append(np.select(matches, range(self.quantities), -1), -1)
        return rows[index], np.eye(self.quantities)


def dominant_class(classes: Floats, means: CatchmentMeans) -> Floats:
    """From the means of `ClassShares`, the class with most area; the lower number in a tie."""
    best = np.full(len(means.downstream), np.nan)
    most = np.zeros(len(means.downstream))
    for position, number in enumerate(classes):
        share = means.mean(position)
        leads = share > most + 1e-9
        best[leads], most[leads] = number, share[leads]
    return best


def crop_share(farmland: Floats, pasture: Floats) -> Floats:
    """CROP = AGRI × (1 − p) in a class of land cover, where p of its farmland is pasture.

    The descriptor is our own. It parts tilled land from sown grass, which AGRI counts together.
    """
    return farmland * (1 - pasture)


def classes_over(field: Field, region: Grid) -> Floats:
    """The distinct values of a field on and near a region."""
    classes = np.empty(0)
    for strip in strips(footprint(region, field.grid), _CELLS_AT_ONCE):
        index, table = field.read(strip)
        classes = np.union1d(classes, table[index[index >= 0], 0])
    return classes


def finest_grid(fields: list[Field], region: Grid) -> Grid:
    """The grid that has most cells over a region."""
    return max(
        (field.grid for field in fields), key=lambda grid: np.prod(footprint(region, grid).shape)
    )


def strips(window: Window, cells: int) -> Iterator[Window]:
    """A window as runs of whole rows, each of about `cells` cells."""
    rows = max(1, cells // max(1, window.shape[1]))
    for top in range(window.top, window.bottom, rows):
        yield window._replace(top=top, bottom=min(top + rows, window.bottom))


def _resampled(field: Field, grid: Grid, window: Window) -> tuple[Ints, Floats]:
    """What `field.read` gives, but at the centres of another grid's cells, short gaps filled."""
    from scipy.ndimage import distance_transform_edt

    place = np.floor(field.grid.position(*lattice(grid, window, field.grid.crs, 1)))[:, :-1, :-1]
    is_placed = np.isfinite(place[0])
    resampled = np.full(window.shape, -1)
    if not is_placed.any():
        return resampled, np.empty((0, field.quantities))
    row, column = place[:, is_placed].astype(int)
    under = Window(*map(int, (row.min(), column.min(), row.max() + 1, column.max() + 1)))
    under = under.grown(GAP_CELLS)
    index, table = field.read(under)
    distance, nearest = distance_transform_edt(index < 0, return_indices=True)
    filled = np.where(distance < GAP_CELLS + 1, index[tuple(nearest)], -1)
    resampled[is_placed] = filled[row - under.top, column - under.left]
    return resampled, table
