"""Measuring the whole network's terrain: its descriptors, and the flags that the DEM raises."""

from dataclasses import dataclass, replace

import numpy as np

from ungauged.arrays import Bools, Ints, joined
from ungauged.descriptors import hillslopes, low_passes, truncation
from ungauged.descriptors.columns import Flagged, Measured, Pieces, store_pieces
from ungauged.descriptors.positions import Placement
from ungauged.descriptors.terrain import Terrain
from ungauged.descriptors.truncation import Catchments, EdgeCells, Mouths
from ungauged.terrain.basins import AREA_KM2, CELL, BasinGroup, Basins, Network, whole_forest
from ungauged.terrain.edits import Edits
from ungauged.terrain.ground import Ground
from ungauged.terrain.numbering import HEIGHT_M, TO_MOUTH_UM

SPILLING_NODE = "rivers/spilling_node"
"""The column of the river that a low pass could take from or add to each node's catchment."""


@dataclass(frozen=True)
class MeasuredTerrain:
    """What the groups have stored, each in the order of the groups."""

    descriptors: list[Pieces]
    truncation: list[Pieces]
    drained_km2: float
    """All the land that drains to a river."""
    true_mouths: Ints | None
    """The sorted cells of the real mouths, if the DEM is clipped to its basins and leaks."""


def measure_terrain(
    network: Network, ground: Ground, seam_distance_um: Ints, corrections: Edits
) -> MeasuredTerrain:
    """Store each group's piece of the terrain's descriptors, and of the flag `truncated`."""
    engine = network.engine
    cell_m, placement = engine.metric.cell_size_m, Placement(engine.grid)
    edge = hillslopes.sum_hillslopes(network, ground, seam_distance_um, corrections)
    described = network.run(_describe, lambda _: (placement, cell_m))
    mouths = joined([part for _, part in described])
    on_divide = truncation.follows_divides(edge, mouths, cell_m)
    exits = [mouths.at(edge.node[edge.is_exit() & where]) for where in (~on_divide, on_divide)]

    def arguments(group: BasinGroup) -> tuple[object, ...]:
        is_ours = (edge.node >= group.first) & (edge.node < group.stop)
        return edge.of_nodes(is_ours, group.first), on_divide[is_ours], *exits, cell_m

    judged = network.run(_judge_edges, arguments)
    for name in ("hillslopes", "junctions", "overflows", "mean_height_m", "longest_path_um"):
        engine.store.drop(name)
    return MeasuredTerrain(
        descriptors=[pieces for pieces, _ in described],
        truncation=[pieces for pieces, _ in judged],
        drained_km2=float(mouths.area_km2.sum()),
        true_mouths=truncation.true_mouths(mouths, np.concatenate([leaks for _, leaks in judged])),
    )


def find_spills(network: Network) -> list[Pieces]:
    """Once the terrain is measured, store `SPILLING_NODE`, and the pieces of its flag."""
    pieces = network.run(_mark_spills)
    network.join([SPILLING_NODE])
    return pieces


def _describe(basins: Basins, placement: Placement, cell_m: float) -> tuple[Pieces, Mouths]:
    terrain = Terrain(basins, placement, cell_m)
    pieces = store_pieces(basins, (Measured(*named) for named in terrain.descriptors()))
    basins.put("mean_height_m", terrain.mean_height_m)
    basins.put("longest_path_um", terrain.longest_path_um)
    at = np.flatnonzero(basins.downstream() < 0)
    cell, area_km2, height_m = (basins.column(name)[at] for name in (CELL, AREA_KM2, HEIGHT_M))
    node = basins.group.first + at
    return pieces, Mouths(node, cell, area_km2, height_m.astype(float), terrain.mean_height_m[at])


def _judge_edges(
    basins: Basins,
    edge: EdgeCells,
    on_divide: Bools,
    exits: Mouths,
    exits_on_divide: Mouths,
    cell_m: float,
) -> tuple[Pieces, Ints]:
    """Flag the truncated nodes, and give the leaks whose water could come to these basins."""
    nodes = Catchments(
        downstream=basins.downstream(),
        area_km2=basins.column(AREA_KM2),
        height=basins.column(HEIGHT_M).astype(float),
        mean_height=basins.get("mean_height_m"),
        to_mouth_um=basins.column(TO_MOUTH_UM),
        longest_path_um=basins.get("longest_path_um"),
    )
    passes = hillslopes.passes_of(basins, "overflows")
    passes = replace(passes, other=passes.other - basins.group.first)
    beyond_dams = truncation.dammed_exits(exits, passes, nodes, cell_m).other
    is_truncated = truncation.find_truncated(edge, on_divide, beyond_dams, nodes, cell_m)
    leaks = truncation.dammed_exits(exits_on_divide, passes, nodes, cell_m).one
    return store_pieces(basins, [Flagged("truncated", is_truncated)]), np.unique(leaks)


def _mark_spills(basins: Basins) -> Pieces:
    column, forest = basins.store.column, whole_forest(basins.store)
    spills = hillslopes.passes_of(basins, "spillways")
    spills = low_passes.from_main_rivers(spills, column(hillslopes.WATER_LEVEL_M), forest)
    first, stop, _ = basins.group
    spilling = low_passes.spilling_nodes(spills, forest, column(AREA_KM2), first, stop)
    basins.put(SPILLING_NODE, spilling)
    return store_pieces(basins, [Flagged("uncertain_catchment", spilling != low_passes.NO_SPILL)])
