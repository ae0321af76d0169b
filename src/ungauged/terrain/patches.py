"""Connected patches of cells that may not be land: no data, calm water, and low ground."""

from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Array, Bools, Floats, Ints
from ungauged.compiled import kernel
from ungauged.grid import Window
from ungauged.terrain.components import components
from ungauged.terrain.damage.signs import TileSigns, scan
from ungauged.terrain.directions import offsets
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.seams import frame, padded, rim_of

HIGH, NO_DATA, CALM, LOW = range(4)
ABOUT_ZERO_M = 0.5
# Some DEMs hold the sea at the local low-water mark, a few metres from 0.
LOWEST_SEA_M, HIGHEST_SEA_M = -6.0, 1.0


@dataclass(frozen=True)
class Patches:
    """Patches by number. Number 0 is all the high ground."""

    kind: Ints
    cells: Floats
    still_cells: Floats
    """Cells that slope nowhere: level, or a pit or a peak."""
    height_sum: Floats
    lowest: Floats
    first_cell: Floats
    """The least row × columns + column."""
    touching: Ints
    """Rows of two patches that touch. -1 is what lies beyond the grid."""


@dataclass(frozen=True)
class PatchMap:
    """The patches of the whole grid, and where they lie."""

    patches: Patches
    numbers: dict[Window, Ints]
    """For each tile with data, the numbers of the patches in its stored `patch` raster."""
    on_seams: Ints
    signs: dict[Window, TileSigns]
    """Of damage, noted while each tile was at hand."""


def find_patches(
    engine: Engine, tiles: list[Window], heights: Floats, sea_level_m: float | None
) -> PatchMap:
    """Label the patches of the `raw` heights of `tiles`; all other tiles hold no data.

    With a `sea_level_m`, calm water is simply all that lies at or below it.
    """
    seams = engine.seams
    on_seams = seams.array(np.int32(-1))
    parts = [_whole(HIGH, 0, 0)]
    numbers: dict[Window, Ints] = {}
    count = 1
    for tile in sorted(set(engine.tiling.tiles()) - set(tiles)):
        first_cell = tile.top * engine.grid.columns + tile.left
        parts.append(_whole(NO_DATA, tile.shape[0] * tile.shape[1], first_cell))
        on_seams[seams.rim(tile)] = count
        count += 1
    touching, signs = [], {}
    for tile, (part, rim, tile_signs) in engine.run(
        "Finding sea and voids",
        _examine_tile,
        tiles,
        lambda tile: (heights[seams.halo(tile)], sea_level_m, engine.grid.window),
    ):
        signs[tile] = tile_signs
        numbers[tile] = np.append(0, np.arange(count, count + len(part.kind)))
        on_seams[seams.rim(tile)] = numbers[tile][rim]
        touching.append(numbers[tile][part.touching])
        parts.append(part)
        count += len(part.kind)
    touching += [_touching_across(engine, tile, on_seams) for tile in engine.tiling.tiles()]
    patches, joined = _join(parts, np.concatenate(touching))
    return PatchMap(patches, {t: joined[n] for t, n in numbers.items()}, joined[on_seams], signs)


def _whole(kind: int, cells: int, first_cell: int) -> Patches:
    zero = np.zeros(1)
    touching = np.empty((0, 2), int)
    return Patches(np.array([kind]), zero + cells, zero, zero, zero, zero + first_cell, touching)


def _touching_across(engine: Engine, tile: Window, on_seams: Ints) -> Ints:
    inside, outside = (on_seams[places] for places in engine.seams.touching(tile))
    fresh = np.append(True, (inside[1:] != inside[:-1]) | (outside[1:] != outside[:-1]))
    fresh &= (inside > 0) & (outside != 0)
    return np.column_stack([inside[fresh], outside[fresh]])


def _join(parts: list[Patches], touching: Ints) -> tuple[Patches, Ints]:
    """Merge the tiles' patches of one kind that touch; also give each one's new number."""

    def column(name: str) -> Array:
        return np.concatenate([getattr(part, name) for part in parts])

    kind = column("kind")
    alike = (kind[touching[:, 0]] == kind[touching[:, 1]]) & (touching[:, 1] >= 0)
    first, number = np.unique(components(len(kind), touching[alike]), return_inverse=True)
    lowest, first_cell = np.full((2, len(first)), np.inf)
    np.minimum.at(first_cell, number, column("first_cell"))
    np.minimum.at(lowest, number, column("lowest"))
    cells, still, height_sum = (
        np.bincount(number, column(name)).astype(float)
        for name in ("cells", "still_cells", "height_sum")
    )
    number = np.append(number, -1)
    touching = number[touching[~alike]]
    return Patches(kind[first], cells, still, height_sum, lowest, first_cell, touching), number


def _examine_tile(
    tile: Tile, halo: Floats, sea_level_m: float | None, grid: Window
) -> tuple[Patches, Ints, TileSigns]:
    height = padded(tile.get("raw"), halo)
    signs = scan(height, tile.window, grid, tile.grid_metric.cell_size_m)
    return *_label(tile, height, sea_level_m, grid.right), signs


def _label(
    tile: Tile, height: Floats, sea_level_m: float | None, columns: int
) -> tuple[Patches, Ints]:
    """Store the `patch` raster of a padded tile. Gives its patches, and its rim's numbers."""
    offset = offsets(height.shape[1])
    kind = np.isnan(height).view(np.uint8)
    still = np.zeros(height.shape, bool)
    kind.ravel()[frame(tile.window.shape).halo] = HIGH
    inner = np.s_[1:-1, 1:-1]
    if sea_level_m is None:
        near = np.zeros(height.shape, bool)
        near[inner] = height[inner] < HIGHEST_SEA_M
        _classify(height.ravel(), np.flatnonzero(near), offset, kind.ravel(), still.ravel())
    else:
        still[inner] = height[inner] <= sea_level_m
        kind[still] = CALM
    if not kind.any():
        none = np.zeros(0)
        empty = Patches(kind[0, :0], none, none, none, none, none, np.empty((0, 2), int))
        return empty, rim_of(kind)
    patch, stats, touching = _flood(kind.ravel(), height.ravel(), still.ravel(), offset)
    patch = patch.reshape(height.shape)
    tile.put("patch", patch[inner].astype(np.min_scalar_type(len(stats))))
    code = np.unique(touching[:, 0].astype(np.int64) << 32 | touching[:, 1])
    touching = np.column_stack([code >> 32, code & 0xFFFFFFFF])
    kinds, cells, still_cells, height_sum, lowest, seed = stats.T.copy()
    row, column = np.divmod(seed, height.shape[1])
    first_cell = (tile.window.top + row - 1) * columns + tile.window.left + column - 1
    part = Patches(
        kinds.astype(np.uint8), cells, still_cells, height_sum, lowest, first_cell, touching
    )
    return part, rim_of(patch)


@kernel
def _classify(height: Floats, cells: Ints, offset: Ints, kind: Ints, still: Bools) -> None:
    """Calm is about 0 m, or level at a height that the sea could have. Low is the rest below.

    Neither may touch a bank. So the sea is three cells wide at least, and cannot pass up a narrow
    tidal river into the low land beside it.
    """
    for cell in cells:
        here = height[cell]
        lower = equal = higher = 0
        highest = here
        for code in range(8):
            near = height[cell + offset[code]]
            lower, equal, higher = (
                lower + (near < here),
                equal + (near == here),
                higher + (near > here),
            )
            highest = near if near > highest else highest
        level = equal >= 5
        if highest >= HIGHEST_SEA_M or (highest > ABOUT_ZERO_M and not level):
            continue
        still[cell] = level or (lower + equal + higher == 8 and (lower == 0 or higher == 0))
        if abs(here) <= ABOUT_ZERO_M or (level and here >= LOWEST_SEA_M):
            kind[cell] = CALM
        elif here < 0:
            kind[cell] = LOW


@kernel
def _flood(kind: Ints, height: Floats, still: Bools, offset: Ints) -> tuple[Ints, Floats, Ints]:
    """Number the patches from 1. Also give a row of figures for each, and the pairs that touch."""
    patch, stack = np.zeros(len(kind), np.int32), np.empty(len(kind), np.int32)
    stats, touching = np.empty((len(kind), 6)), np.empty((4 * len(kind), 2), np.int32)
    count = pairs = 0
    for seed in range(len(kind)):
        if kind[seed] == HIGH or patch[seed]:
            continue
        count += 1
        patch[seed], stack[0], top = count, seed, 1
        cells, still_cells, total, lowest, last = 0, 0, 0.0, np.inf, 0
        while top:
            top -= 1
            cell = stack[top]
            cells += 1
            if kind[seed] != NO_DATA:
                still_cells += still[cell]
                total, lowest = total + height[cell], min(lowest, height[cell])
            for code in range(8):
                near = cell + offset[code]
                if patch[near] == 0 and kind[near] == kind[seed]:
                    patch[near], stack[top] = count, near
                    top += 1
                elif 0 < patch[near] < count and patch[near] != last:
                    last = touching[pairs, 1] = patch[near]
                    touching[pairs, 0] = count
                    pairs += 1
        row = stats[count - 1]
        row[0], row[1], row[2], row[3], row[4] = kind[seed], cells, still_cells, total, lowest
        row[5] = seed
    return patch, stats[:count], touching[:pairs]
