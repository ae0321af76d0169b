"""The rivers cut into stretches, each with a bed and a slope; and the water level along them."""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.compiled import kernel
from ungauged.network.branches import main_stem_feet, main_stem_sources
from ungauged.network.forest import Forest
from ungauged.network.sweeps import path_ends, source_first

STRETCH_NODES = 20
LEAST_SLOPE = 1e-4
GENTLE_SLOPE = 0.01
_LEAST_SPAN_NODES, _SPAN_M_PER_ROOT_KM2 = 20, 250
"""A river's level answers to its slope and shape over a distance that grows with its size."""
_MAJOR_JOIN = 1.25
_RANK_RATIO, RANKS = 25, 3


@dataclass(frozen=True)
class Stretches:
    """Runs of nodes along one stem. Arrays have an entry a stretch, unless they say otherwise."""

    last: Ints
    """The node at the downstream end; the stretch is `last .. last + count - 1`."""
    count: Ints
    length_m: Floats
    slope: Floats
    rank: Ints
    """0 for the smallest rivers, and one more for each factor of 25 in area."""
    span: Ints
    """How many nodes each side count towards its slope."""
    of_node: Ints
    bed_m: Floats
    """At each node. It never rises downstream along a stem."""

    @property
    def middle(self) -> Ints:
        return self.last + self.count // 2


def cut_stretches(forest: Forest, area_km2: Floats, height_m: Floats, step_m: Floats) -> Stretches:
    """Cut stems at major joins, and evenly between them. `step_m` is each node's own step.

    The slope is the bed's fall over 250 √AREA metres each way from the middle, with AREA in km².
    That span is our own: the larger a river, the longer the run of bed that sets its level.
    """
    foot = main_stem_feet(forest)
    is_foot = foot == np.arange(len(forest))
    is_last = _stretch_ends(forest, area_km2, is_foot)
    last = np.flatnonzero(is_last)
    count = np.diff(last, append=len(forest))
    middle = last + count // 2
    bed_m = _bed(is_foot, height_m)

    span = _SPAN_M_PER_ROOT_KM2 * np.sqrt(area_km2[middle]) / np.median(step_m)
    span = np.maximum(span, _LEAST_SPAN_NODES).astype(np.int32)
    low = np.maximum(middle - span, foot[middle])
    high = np.minimum(middle + span, main_stem_sources(forest)[middle])
    # A stem of one node takes the slope of its step into the next.
    low = np.where((low == high) & (forest.downstream[low] >= 0), forest.downstream[low], low)
    along_m = np.cumsum(step_m)
    run_m = np.where(low < foot[middle], step_m[high], along_m[high] - along_m[low])
    slope = np.maximum((bed_m[high] - bed_m[low]) / np.maximum(run_m, 1e-9), LEAST_SLOPE)

    ranks = np.log(area_km2[middle] / area_km2.min()) // np.log(_RANK_RATIO)
    return Stretches(
        last=last,
        count=count,
        length_m=np.add.reduceat(step_m, last),
        slope=slope,
        rank=np.minimum(ranks, RANKS - 1).astype(np.int8),
        span=span,
        of_node=(np.cumsum(is_last) - 1).astype(np.int32),
        bed_m=bed_m,
    )


def water_levels(forest: Forest, stretches: Stretches, stage_m: Floats) -> Floats:
    """The level at each node. With no stage anywhere, it is that of the banks.

    The stretches' stages are averaged along each stem, so they join without steps. No level lies
    below that downstream, so a large river floods back into its tributaries, even those whose
    own stage is not known.
    """
    node = np.arange(len(forest))
    stretch = stretches.of_node
    foot, source = main_stem_feet(forest), main_stem_sources(forest)
    half_width = stretches.span[stretch] // 2
    stage = stage_m[stretch]
    bed = stretches.bed_m
    upstream = np.minimum(node + half_width, source)
    smooth_stage = np.nan_to_num(_mean(stage, np.maximum(node - half_width, foot), upstream))
    # Where a deep, slow river's bed drops, as at the head of the tide, its surface does not. But
    # a flood drowns only a drop as high as itself: below a dam, the water falls.
    is_slow = ((stretches.rank > 0) & (stretches.slope < GENTLE_SLOPE))[stretch]
    half_width = np.minimum(half_width, np.minimum(node - foot, source - node)) * is_slow
    smooth_level = np.nan_to_num(_mean(bed + stage, node - half_width, node + half_width))
    level = np.clip(smooth_level, bed + smooth_stage, bed + 2 * smooth_stage)
    _back_up(np.asarray(forest.downstream), level)
    return level.astype(np.float32)


def carried_flags(forest: Forest, bits: Ints, level_m: Floats) -> Ints:
    """Each node's flag bits, with those of any river downstream that holds its water up."""
    is_held = (forest.downstream >= 0) & (level_m == level_m[forest.downstream])
    onward = np.where(is_held, forest.downstream, np.int32(-1))
    return bits | bits[path_ends(onward, source_first(len(forest)))]


def _stretch_ends(forest: Forest, area_km2: Floats, is_foot: Bools) -> Bools:
    """Whether each node is at the downstream end of a stretch."""
    node = np.arange(len(forest))
    joined = forest.size[forest.downstream] > forest.size + 1
    is_last = is_foot | (joined & (area_km2[forest.downstream] > _MAJOR_JOIN * area_km2))
    run, starts = np.cumsum(is_last) - 1, np.flatnonzero(is_last)
    length = np.diff(starts, append=len(node))[run]
    piece = (node - starts[run]) * np.maximum(np.rint(length / STRETCH_NODES), 1) // length
    is_last[1:] |= np.diff(piece) > 0
    return is_last


def _bed(is_foot: Bools, height: Floats) -> Floats:
    """Each hump in a stem is cut through, or the hollow behind it filled, whichever moves less."""
    filled, cut = _envelopes(is_foot, height.astype(np.float64))
    is_uneven = filled > cut
    trouble = np.cumsum(~is_uneven | is_foot)
    fill_wins = np.bincount(trouble, filled - height) < np.bincount(trouble, height - cut)
    return np.where(fill_wins[trouble], filled, cut).astype(np.float32)


@kernel
def _envelopes(is_foot: Bools, height: Floats) -> tuple[Floats, Floats]:
    filled, cut = height.copy(), height.copy()
    for node in range(1, len(height)):
        if not is_foot[node]:
            filled[node] = max(filled[node], filled[node - 1])
    for node in range(len(height) - 1, 0, -1):
        if not is_foot[node]:
            cut[node - 1] = min(cut[node - 1], cut[node])
    return filled, cut


def _mean(values: Floats, first: Ints, last: Ints) -> Floats:
    """For each known value, the mean of the known ones from `first` to `last`."""
    known = ~np.isnan(values)
    # Whole micrometres keep the running sums exact, so that no level falls as a stage rises.
    parts = np.where(known, values * 1e6, 0).astype(np.int64), known
    total, count = (np.append(0, np.cumsum(part)) for part in parts)
    mean = (total[last + 1] - total[first]) / np.maximum(count[last + 1] - count[first], 1)
    return np.where(known, mean / 1e6, np.nan)


@kernel
def _back_up(downstream: Ints, level: Floats) -> None:
    for node in range(len(level)):
        if downstream[node] >= 0 and level[downstream[node]] > level[node]:
            level[node] = level[downstream[node]]
