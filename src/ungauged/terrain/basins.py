"""The river network in groups of whole basins, so that no process need hold all of it.

A basin's nodes are one run of the `Forest`'s numbers, and no sweep leaves its basin. So a group of
basins is to the network what a tile is to the grid. Tiles leave *tables* of what they know about
nodes; a group's task gathers its share of those, and stores its piece of each *column*, which has
one value a node. The pieces are then joined end to end.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ungauged.arrays import Array, Floats, Ints
from ungauged.compiled import kernel
from ungauged.grid import Window
from ungauged.network.forest import Forest
from ungauged.progress import track
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.tiling import Store

Result = TypeVar("Result")

CELL, DOWNSTREAM, SIZE = "rivers/cell", "rivers/downstream", "rivers/size"
AREA_KM2 = "rivers/area_km2"
SORTED_CELL, SORTED_NODE = "rivers/sorted_cell", "rivers/sorted_node"
"""The river cells in rising order, and the node of each."""

SWEEPING = "Sweeping the network"


class BasinGroup(NamedTuple):
    """The nodes from `first` to before `stop`, and the tiles that know something of them."""

    first: int
    stop: int
    tiles: list[Window]

    @property
    def window(self) -> Window:
        """Its place in the store, which sees a column as a raster one cell wide."""
        return Window(self.first, 0, self.stop, 1)


@dataclass(frozen=True)
class Basins:
    """A task's view of its group. Its nodes are numbered from 0, as in a forest of their own."""

    group: BasinGroup
    store: Store

    def __len__(self) -> int:
        return self.group.stop - self.group.first

    def column(self, name: str) -> Array:
        """The group's part of a joined column."""
        return self.store.column(name)[self.group.first : self.group.stop].copy()

    def downstream(self) -> Ints:
        return np.maximum(self.column(DOWNSTREAM) - self.group.first, -1)

    def forest(self) -> Forest:
        return Forest(self.column(CELL), self.downstream(), self.column(SIZE))

    def get(self, name: str) -> Array:
        return self.store.get(name, self.group.window)

    def put(self, name: str, values: Array) -> None:
        self.store.put(name, self.group.window, values)

    def tables(self, name: str) -> Iterator[tuple[Ints, Floats]]:
        """From each tile's table, the group's nodes and their values as (quantity, entry)."""
        first, stop, tiles = self.group
        for tile in tiles:
            part = table_part(self.store, name, tile, first, stop)
            yield part[0].astype(np.int64) - first, np.array(part[1:], order="C")

    def gathered(self, name: str) -> tuple[Ints, Floats]:
        """All of `tables`, end to end."""
        nodes, values = zip(*self.tables(name), strict=True)
        return np.concatenate(nodes), np.concatenate(values, axis=1)

    def summed(self, name: str, quantities: int) -> Floats:
        """The sum of all `tables`, as (quantity, node)."""
        sums = np.zeros((quantities, len(self)))
        for nodes, values in self.tables(name):
            add_at(sums, nodes, values)
        return sums


@dataclass(frozen=True)
class Network:
    """The stored river network, and the workers that run tasks on its groups."""

    engine: Engine
    groups: list[BasinGroup]

    def __len__(self) -> int:
        return self.groups[-1].stop

    def run(
        self,
        task: Callable[..., Result],
        arguments: Callable[[BasinGroup], tuple[Any, ...]] = lambda _: (),
        stage: str = SWEEPING,
    ) -> list[Result]:
        """Run `task(basins, *arguments(group))` on each group, as `Engine.run` does on tiles."""
        calls = ((Basins(group, self.engine.store), *arguments(group)) for group in self.groups)
        return list(track(self.engine.workers.map(task, calls), stage, len(self.groups)))

    def join(self, names: Iterable[str]) -> None:
        """Make a column of the groups' pieces of each name."""
        join_columns(self.engine, names, [group.window for group in self.groups])


def join_columns(engine: Engine, names: Iterable[str], pieces: Sequence[Window]) -> None:
    """Have the workers join the `pieces` of each name into a column, and drop the pieces."""
    names = list(names)
    list(engine.workers.map(engine.store.join, ((name, pieces) for name in names)))
    for name in names:
        engine.store.drop(name)


def whole_forest(store: Store) -> Forest:
    """The whole network. Only the parts that are looked at are read."""
    return Forest(store.column(CELL), store.column(DOWNSTREAM), store.column(SIZE))


def put_table(tile: Tile, name: str, nodes: Ints, values: Floats | Sequence[Array]) -> None:
    """Store `values`, as (quantity, entry), for the groups of their `nodes`; -1 has none.

    A table's first row is its nodes, in order, so that each group reads only its own part.
    """
    order = np.argsort(nodes)[np.count_nonzero(nodes < 0) :]
    table = np.empty((1 + len(values), len(order)))
    for row, quantity in zip(table, (nodes, *values), strict=True):
        row[:] = quantity[order]
    tile.put(name, table)


def table_part(store: Store, name: str, place: Window, first: int, stop: int) -> Array:
    """The entries of a stored table whose first row lies from `first` to before `stop`."""
    table = store.view(name, place)
    start, end = table[0].searchsorted((first, stop))
    return table[:, start:end]


@kernel
def add_at(sums: Floats, nodes: Ints, values: Floats) -> None:
    """Add each row of `values` to the same row of `sums`, at `nodes`."""
    for quantity in range(len(sums)):
        for entry, node in enumerate(nodes):
            sums[quantity, node] += values[quantity, entry]
