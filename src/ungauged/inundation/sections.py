"""Each stretch's valley as an average cross-section, and its rating by Manning's equation.

Ground joins a section at the stage that connects it to the river. Summed over a stretch and
divided by its length, the water's volume is the section's area A and the wet ground its perimeter
P. Then Q = A (A/P)^(2/3) √S / n.
"""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Bools, Floats, Ints
from ungauged.compiled import inner, kernel
from ungauged.inundation.stretches import Stretches
from ungauged.inundation.valleys import Patch, Valley
from ungauged.terrain.directions import offsets

_STEPS, _TOP_M = 48, 40.0
STAGES_M = _TOP_M * (np.arange(1, _STEPS + 1) / _STEPS) ** 2
_PARTS = 4
"""A cell is taken as a ramp, in this many level parts."""
_TURBULENT = 1.1e-13


def highest_stages_m(area_km2: Floats) -> Floats:
    """How far up its valley a river's section is measured: well above any likely flood."""
    return np.minimum(5 + 2 * area_km2**0.25, _TOP_M).astype(np.float32)


def measure_valley(
    patch: Patch, valley: Valley, cell_m2: Floats, stretches: Stretches, top_m: Floats
) -> tuple[Ints, Floats]:
    """The stretches of a valley's own rank, and their sums as stretches × `STAGES_M` × 3.

    The sums are of the ground that joins at each stage: its area, that times its height above the
    bed, and its sloping area. Cells whose `cell_m2` is 0 are not counted.
    """
    own = np.unique(stretches.of_node[valley.node.take(valley.seeds)])
    own = own[stretches.rank[own] == valley.rank]
    row_of = np.full(len(stretches.last), -1, np.int32)
    row_of[own] = np.arange(len(own))
    node = valley.node.ravel()
    above = _heights_above(patch.height_m.ravel(), node, stretches.bed_m)
    offset = offsets(valley.node.shape[1])
    joins_at = _joining_steps(above, valley.seeds, node, (stretches.of_node, top_m), offset)
    sums = np.zeros((len(own), _STEPS, 3))
    rows = stretches.of_node, row_of
    _add_cells(above, joins_at, node, rows, cell_m2.ravel(), offset, patch.cell_m, sums)
    return own, sums


@kernel
def _heights_above(height: Floats, node: Ints, bed: Floats) -> Floats:
    above = np.empty(len(node), np.float32)
    for cell in range(len(node)):
        above[cell] = max(height[cell] - bed[node[cell]], 0) if node[cell] >= 0 else np.nan
    return above


@inner
def _step(height: float) -> int:
    """The first of `STAGES_M` that is above this height."""
    return int(_STEPS * np.sqrt(height / _TOP_M))


@kernel
def _joining_steps(
    above: Floats, seeds: Ints, node: Ints, limits: tuple[Ints, Floats], offset: Ints
) -> Ints:
    """The step at which rising water first reaches a neighbour of each cell, or -1."""
    joins_at, following = np.empty(len(node), np.int8), np.empty(len(node), np.int32)
    first = np.empty(_STEPS, np.int32)
    joins_at[:], first[:] = -1, -1
    for cell in seeds:
        if node[cell] >= 0:
            joins_at[cell], following[cell], first[0] = 0, first[0], cell
    for step in range(_STEPS):
        while first[step] >= 0:
            cell = first[step]
            first[step] = following[cell]
            for code in range(8):
                near = cell + offset[code]
                if joins_at[near] < 0 and node[near] >= 0:
                    joins_at[near] = step
                    if above[near] < limits[1][limits[0][node[near]]]:
                        wet_at = max(step, _step(above[near]))
                        following[near], first[wet_at] = first[wet_at], near
    return joins_at


@kernel
def _add_cells(
    above: Floats,
    joins_at: Ints,
    node: Ints,
    rows: tuple[Ints, Ints],
    area: Floats,
    offset: Ints,
    cell_m: tuple[float, float],
    sums: Floats,
) -> None:
    for cell in range(len(node)):
        if joins_at[cell] < 0 or area[cell] == 0 or rows[1][rows[0][node[cell]]] < 0:
            continue
        row, here = rows[1][rows[0][node[cell]]], above[cell]
        low, high, steepest = here, here, 0.0
        for code in range(0, 8, 2):
            near = above[cell + offset[code]]
            if not np.isnan(near):
                low, high = min(low, (here + near) / 2), max(high, (here + near) / 2)
                steepest = max(steepest, (near - here) / cell_m[1 if code % 4 == 0 else 0])
        for part in range(_PARTS):
            height = low + (high - low) * (part + 0.5) / _PARTS
            step = max(joins_at[cell], _step(height))
            if step < _STEPS:
                sums[row, step, 0] += area[cell] / _PARTS
                sums[row, step, 1] += area[cell] / _PARTS * height
                sums[row, step, 2] += area[cell] / _PARTS * np.sqrt(1 + steepest**2)


@dataclass(frozen=True)
class Ratings:
    """Each stretch's section at each of `STAGES_M`."""

    flow_times_n: Floats
    """It never falls as the stage rises."""
    radius_m: Floats
    slope: Floats

    @classmethod
    def of(cls, sums: Floats, stretches: Stretches, top_m: Floats) -> "Ratings":
        flow, radius = (np.empty(sums.shape[:2], np.float32) for _ in range(2))
        for start in range(0, len(sums), 20_000):
            part = np.s_[start : start + 20_000]
            # Above what was measured, the valley is taken to have upright sides.
            counted = sums[part] * (top_m[part, None] >= STAGES_M)[..., None]
            plan, moment, wet = np.moveaxis(np.cumsum(counted, axis=1, dtype=float), -1, 0)
            volume = np.maximum(STAGES_M * plan - moment, 0)
            radius[part] = volume / np.maximum(wet, 1e-9)
            scale = np.sqrt(stretches.slope[part]) / stretches.length_m[part]
            # The formula dips where a floodplain first adds to P; the lowest stage counts.
            flow[part] = (
                np.maximum.accumulate(volume * radius[part] ** (2 / 3), axis=1) * scale[:, None]
            )
        return cls(flow, radius, stretches.slope)

    def stage_m(self, flow_m3s: Floats, roughness: float) -> Floats:
        """The stage that carries each flow; NaN where even the highest does not."""
        wanted, row = flow_m3s * roughness, np.arange(len(flow_m3s))
        step = (self.flow_times_n < wanted[:, None]).sum(axis=1)
        above = np.minimum(step, _STEPS - 1)
        # Flow rises about as the square of the stage, so its root is nearly straight.
        high = np.sqrt(self.flow_times_n[row, above])
        low = np.sqrt(self.flow_times_n[row, above - 1]) * (above > 0)
        start = np.append(0, STAGES_M)[above]
        share = (np.sqrt(wanted) - low) / np.maximum(high - low, 1e-12)
        return np.where(step < _STEPS, start + share * (STAGES_M[above] - start), np.nan)

    def flow_m3s(self, stage_m: float, roughness: float) -> Floats:
        """The flow that each stretch carries at one stage."""
        above = int(np.searchsorted(STAGES_M, stage_m))
        share = (stage_m - STAGES_M[above - 1]) / (STAGES_M[above] - STAGES_M[above - 1])
        low, high = np.sqrt(self.flow_times_n[:, above - 1 : above + 1].T)
        return (low + share * (high - low)) ** 2 / roughness

    def is_turbulent(self, stage_m: Floats, roughness: float) -> Bools:
        """Whether n⁶ √(R S) ≥ 1.1e-13, as Manning's equation requires."""
        step = np.minimum(np.searchsorted(STAGES_M, stage_m), _STEPS - 1)
        radius = self.radius_m[np.arange(len(step)), step]
        return roughness**6 * np.sqrt(radius * self.slope) >= _TURBULENT
