"""Upstream area at every cell (after Barnes 2017).

A tile accumulates its own cells and says where the path from each rim cell leaves it. One sweep
over those links gives what flows into each tile from outside.
"""

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.errors import InputError
from ungauged.grid import Window
from ungauged.network.sweeps import accumulate, path_ends, topological_order
from ungauged.terrain.directions import FLAT, NO_LAND, receivers
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.seams import frame, padded


def find_inflows(engine: Engine, tiles: list[Window]) -> Ints:
    """A seam array of the area that enters each rim cell from other tiles.

    Checks that every cell drains, and stores each tile's `order`.
    """
    seams = engine.seams
    inflow, link = seams.array(np.int64(0)), seams.array(np.int32(-1))
    for tile, (stuck, outflow, leaves) in engine.run("Accumulating", _link_tile, tiles):
        if stuck is not None:
            raise _never_drains(engine, stuck)
        np.add.at(inflow, seams.halo(tile), outflow)
        link[seams.rim(tile)] = np.append(seams.halo(tile), -1)[leaves]
    order = topological_order(link)
    if len(order) < len(link):
        raise _never_drains(engine, seams.cell(_left_out(order, len(link))))
    accumulate(link, order, inflow)
    return inflow


def upstream_areas(tile: Tile, receiver: Ints, order: Ints, inflow: Ints | int) -> Ints:
    """The upstream area of a padded tile's cells, flattened, in the metric's units of area."""
    area = tile.metric.cell_areas().ravel()
    edge = frame(tile.window.shape)
    area[edge.halo] = 0
    area[edge.rim] += inflow
    accumulate(receiver, order, area)
    return area


def accumulation_km2(engine: Engine, tiles: list[Window], inflow: Ints) -> Floats:
    """The upstream area of the whole grid as one array, NaN off the land."""
    whole = np.full(engine.grid.window.shape, np.nan)
    for tile, area in engine.run(
        "Accumulating", _tile_km2, tiles, lambda tile: (inflow[engine.seams.rim(tile)],)
    ):
        whole[tile.within(engine.grid.window)] = area
    return whole


def _tile_km2(tile: Tile, inflow: Ints) -> Floats:
    direction = padded(tile.get("direction"), NO_LAND)
    area = upstream_areas(tile, receivers(direction), tile.get("order"), inflow)
    km2 = area.reshape(direction.shape) * (tile.grid_metric.area_unit_m2 / 1e6)
    km2[direction == NO_LAND] = np.nan
    return km2[1:-1, 1:-1]


def _link_tile(tile: Tile) -> tuple[tuple[int, int] | None, Ints, Ints]:
    """A cell that never drains, if any; the flow into each halo cell; where rim cells leave."""
    direction = padded(tile.get("direction"), NO_LAND)
    receiver = receivers(direction)
    order = topological_order(receiver)
    if len(order) < len(receiver) or (direction == FLAT).any():
        looped = len(order) < len(receiver)
        cell = _left_out(order, len(receiver)) if looped else int((direction == FLAT).argmax())
        row, column = divmod(cell, direction.shape[1])
        return (tile.window.top + row - 1, tile.window.left + column - 1), order, order
    tile.put("order", order)
    edge = frame(tile.window.shape)
    leaves = halo_positions(edge.halo, path_ends(receiver, order)[edge.rim])
    return None, upstream_areas(tile, receiver, order, 0)[edge.halo], leaves


def halo_positions(halo: Ints, cells: Ints) -> Ints:
    """Where each cell stands in `halo`; `len(halo)` for those that are not in it."""
    position = np.searchsorted(halo, cells)
    return np.where(halo[position] == cells, position, len(halo))


def _left_out(order: Ints, count: int) -> int:
    missing = np.ones(count, bool)
    missing[order] = False
    return int(missing.argmax())


def _never_drains(engine: Engine, cell: tuple[int, int]) -> InputError:
    x, y = engine.grid.centres(*cell)
    return InputError(
        f"The flow directions run in a loop at x {x:.8g}, y {y:.8g} (row {cell[0]}, column "
        f"{cell[1]}).",
        "Check their `convention`, or leave them out and let ungauged route the DEM.",
    )
