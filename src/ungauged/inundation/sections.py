"""Each stretch's valley as an average cross-section, and its rating by Manning's equation.

This is the synthetic rating curve of Zheng et al. (2018), made from height above nearest drainage
(HAND). At a stage h, over the wet cells of a stretch of length L and slope S:

    A = Σ a (h − HAND) / L,    P = Σ a √(1 + s²) / L,    Q = Qb + A (A/P)^(2/3) √S / n

a is a cell's area and s its slope; A is the section's area, P its wetted perimeter, Q the flow and
n Manning's roughness. Two things are our own. Ground joins a section only at the stage that
connects it to the river, so a hollow behind a bank carries no flow. And a cell is a ramp, not a
step, so that the curve is smooth in a valley a few cells wide.

Qb is the bankfull flow, which runs in a channel below the DEM's surface. So the section is divided
horizontally at the banks, and the channel needs no width or depth. It is taken to carry no more as
the water rises, as in a winding river, where the flow down the valley crosses it and holds it back.
In a straight one it does carry more, and the stage errs high.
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
_LEAST_TURBULENT = 1.1e-13
_STRETCHES_AT_ONCE = 20_000


@dataclass(frozen=True)
class Ratings:
    """Each stretch's section at each of `STAGES_M`."""

    flow_times_n: Floats
    """It never falls as the stage rises."""
    radius_m: Floats
    """The hydraulic radius, R = A / P."""
    slope: Floats
    bankfull_m3s: Floats

    @classmethod
    def of(
        cls, sums: Floats, stretches: Stretches, top_m: Floats, bankfull_m3s: Floats
    ) -> "Ratings":
        """From the sums of `measure_valley`, which hold up to each stretch's `top_m`."""
        flow, radius = (np.empty(sums.shape[:2], np.float32) for _ in range(2))
        for start in range(0, len(sums), _STRETCHES_AT_ONCE):
            part = np.s_[start : start + _STRETCHES_AT_ONCE]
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
        return cls(flow, radius, stretches.slope, bankfull_m3s)

    def stage_m(self, flow_m3s: Floats, roughness: float) -> Floats:
        """The stage that carries each flow: 0 within the banks, and NaN above the highest."""
        wanted = np.maximum(flow_m3s - self.bankfull_m3s, 0) * roughness
        row = np.arange(len(flow_m3s))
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
        return self.bankfull_m3s + (low + share * (high - low)) ** 2 / roughness

    def is_turbulent(self, stage_m: Floats, roughness: float) -> Bools:
        """Whether n⁶ √(R S) ≥ 1.1e-13, with R in metres, as Manning's equation requires.

        The test is that of Chow, Maidment and Mays (1988), as Herold and Mouton (2006, section 4.1)
        give it. The equation is not used within the banks, so a stage of 0 passes.
        """
        step = np.minimum(np.searchsorted(STAGES_M, stage_m), _STEPS - 1)
        radius = self.radius_m[np.arange(len(step)), step]
        return (roughness**6 * np.sqrt(radius * self.slope) >= _LEAST_TURBULENT) | (stage_m == 0)


def highest_stages_m(area_km2: Floats) -> Floats:
    """How far up its valley a river's section is measured: 5 + 2 AREA^¼ m, and at most 40.

    The rule is our own. It lies well above any likely flood, and spares measuring the hillsides.
    """
    return np.minimum(5 + 2 * area_km2**0.25, _TOP_M).astype(np.float32)


def measure_valley(
    patch: Patch, valley: Valley, cell_m2: Floats, stretches: Stretches, top_m: Floats
) -> tuple[Ints, Floats]:
    """The stretches of a valley's own rank, and their sums as stretches × `STAGES_M` × 3.

    The sums are of the ground that joins at each stage: its area, that times its HAND, and its
    sloping area. Cells whose `cell_m2` is 0 are not counted.
    """
    measured = np.unique(stretches.of_node[valley.node.take(valley.seeds)])
    measured = measured[stretches.rank[measured] == valley.rank]
    row_of = np.full(len(stretches.last), -1, np.int32)
    row_of[measured] = np.arange(len(measured))
    node = valley.node.ravel()
    hand_m = _hand_m(patch.height_m.ravel(), node, stretches.bed_m)
    offset = offsets(valley.node.shape[1])
    joins_at = _joining_steps(hand_m, valley.seeds, node, (stretches.of_node, top_m), offset)
    sums = np.zeros((len(measured), _STEPS, 3))
    rows = stretches.of_node, row_of
    _add_cells(hand_m, joins_at, node, rows, cell_m2.ravel(), offset, patch.cell_m, sums)
    return measured, sums


@kernel
def _hand_m(height: Floats, node: Ints, bed: Floats) -> Floats:
    """Each cell's height above the bed of its node, at least 0; NaN where it has no node."""
    hand_m = np.empty(len(node), np.float32)
    for cell in range(len(node)):
        hand_m[cell] = max(height[cell] - bed[node[cell]], 0) if node[cell] >= 0 else np.nan
    return hand_m


@inner
def _step(height: float) -> int:
    """The first of `STAGES_M` that is above this height."""
    return int(_STEPS * np.sqrt(height / _TOP_M))


@kernel
def _joining_steps(
    hand_m: Floats, seeds: Ints, node: Ints, limits: tuple[Ints, Floats], offset: Ints
) -> Ints:
    """The step at which rising water first reaches a neighbour of each cell, or -1."""
    stretch_of, top_m = limits
    joins_at = np.empty(len(node), np.int8)
    # A linked list of the cells that become wet at each step.
    first, following = np.empty(_STEPS, np.int32), np.empty(len(node), np.int32)
    joins_at[:], first[:] = -1, -1
    for cell in seeds:
        if node[cell] >= 0:
            joins_at[cell] = 0
            following[cell], first[0] = first[0], cell
    for step in range(_STEPS):
        while first[step] >= 0:
            cell = first[step]
            first[step] = following[cell]
            for code in range(8):
                near = cell + offset[code]
                if joins_at[near] < 0 and node[near] >= 0:
                    joins_at[near] = step
                    if hand_m[near] < top_m[stretch_of[node[near]]]:
                        wet_at = max(step, _step(hand_m[near]))
                        following[near], first[wet_at] = first[wet_at], near
    return joins_at


@kernel
def _add_cells(
    hand_m: Floats,
    joins_at: Ints,
    node: Ints,
    rows: tuple[Ints, Ints],
    area: Floats,
    offset: Ints,
    cell_m: tuple[float, float],
    sums: Floats,
) -> None:
    """Add each cell to its stretch's row of `sums`, as a ramp halfway to its neighbours."""
    stretch_of, row_of = rows
    for cell in range(len(node)):
        if joins_at[cell] < 0 or area[cell] == 0 or row_of[stretch_of[node[cell]]] < 0:
            continue
        row = row_of[stretch_of[node[cell]]]
        here = hand_m[cell]
        low, high, steepest = here, here, 0.0
        for code in range(0, 8, 2):
            near = hand_m[cell + offset[code]]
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
