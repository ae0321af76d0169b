"""Putting right the stored `raw` heights, one kind of damage after another."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ungauged.arrays import Array, Floats, Ints
from ungauged.grid import Window
from ungauged.terrain.components import components
from ungauged.terrain.damage import spikes
from ungauged.terrain.damage.findings import FINDING, Fault, findings_of_strips
from ungauged.terrain.damage.signs import (
    ALONG_ROW,
    FILLERS,
    Banks,
    TileSigns,
    strip_cells,
    strips,
    strips_within,
    wall_m,
)
from ungauged.terrain.damage.stripes import WIDEST_MENDED, StripeFinder
from ungauged.terrain.damage.zero_patches import WIDEST_SPANNED, find_zero_patches
from ungauged.terrain.edits import Edits, rewrite
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.patches import PatchMap
from ungauged.terrain.seams import padded, rim_of
from ungauged.terrain.voids import span_hole, span_narrow_gap

_LEAST_SHEER_M = 5

Span = Callable[[Floats, Ints, Ints, int], Floats]
"""From heights with holes, some rows and columns, and the margin round them, to their heights."""


@dataclass(frozen=True)
class Damage:
    """All that was found, and as `signs.strips` the cells of what could not be mended."""

    findings: Array = field(default_factory=lambda: np.zeros(0, FINDING))
    unmended: Ints = field(default_factory=lambda: np.zeros((0, 4), np.int64))


def mend(
    engine: Engine, tiles: list[Window], look: Callable[[], PatchMap], rims: Floats, shore_m: float
) -> tuple[PatchMap, Damage]:
    """Mend the `raw` heights of `tiles`, and their seam array `rims`. `tiles` may grow.

    `look` finds the patches and the signs of damage. A sound DEM is looked at once, and a damaged
    one again after each step that changes it. `shore_m` is the greatest height of a low shore.
    """
    grid = engine.grid
    sheer_m = max(_LEAST_SHEER_M, shore_m)

    def examine() -> tuple[PatchMap, Banks, StripeFinder]:
        patch_map = look()
        banks = Banks.gather(list(patch_map.signs.values()))
        return patch_map, banks, StripeFinder(banks, grid, sheer_m)

    # Thin stripes come first, since they join lakes to each other and to the sea.
    patch_map, banks, finder = examine()
    thin = finder.thin()
    spike_cells, spike_findings = _find_spikes(engine, patch_map.signs)
    if len(cells := np.union1d(strip_cells(thin.boxes, grid)[0], spike_cells)):
        _interpolate(engine, tiles, cells, rims, span_narrow_gap, 2 * WIDEST_MENDED)
        patch_map, banks, finder = examine()

    runs = np.concatenate([signs.filler_runs for signs in patch_map.signs.values()])
    zeros = find_zero_patches(banks, runs, grid, sheer_m)
    if len(zeros.findings):
        cells = np.sort(strip_cells(zeros.spanned, grid)[0])
        _interpolate(engine, tiles, cells, rims, span_hole, WIDEST_SPANNED)
        _replace(engine, tiles, zeros.boxes, zeros.height, rims)
        patch_map, banks, finder = examine()

    wide = finder.wide()
    coasts = finder.false_coasts(apart_from=wide)
    if banks.at_filler[wide.banks].any():
        # Or its zeros would pass for still water, and make sea of the low land beside them.
        _replace(engine, tiles, wide.boxes, np.full(len(wide.boxes), np.nan), rims)
        patch_map = look()
    findings = [
        findings_of_strips(Fault.THIN_STRIPE, thin.boxes, thin.number, grid),
        findings_of_strips(Fault.WIDE_STRIPE, wide.boxes, wide.number, grid),
        findings_of_strips(Fault.FALSE_COAST, coasts.boxes, coasts.number, grid),
        zeros.findings,
        spike_findings,
    ]
    return patch_map, Damage(np.concatenate(findings), np.concatenate([wide.boxes, coasts.boxes]))


def _find_spikes(engine: Engine, signs: dict[Window, TileSigns]) -> tuple[Ints, Array]:
    """The cells of all spikes, and their findings."""
    steep = [tile for tile in signs if len(signs[tile].walls)]
    done = engine.run(
        "Looking for spikes",
        _spike_tile,
        steep,
        lambda tile: (
            signs[tile].walls,
            engine.tiles_near(tile, spikes.MARGIN, signs),
            engine.grid.columns,
        ),
    )
    pairs = np.concatenate([np.zeros((0, 2), np.int64), *(part for _, part in done)])
    cells, links = np.unique(pairs.ravel(), return_inverse=True)
    row, column = np.divmod(cells, engine.grid.columns)
    boxes = strips(ALONG_ROW, row, column, column + 1)
    spike = components(len(cells), links.reshape(-1, 2))
    return cells, findings_of_strips(Fault.SPIKE, boxes, spike, engine.grid)


def _sure_heights(tile: Tile, margin: int, near: list[Window]) -> Floats:
    """A tile and its margin, with NaN for every blank cell."""
    height = tile.with_margin("raw", margin, near)
    for filler in FILLERS:
        height[height == filler] = np.nan
    return height


def _spike_tile(tile: Tile, walls: Ints, near: list[Window], columns: int) -> Ints:
    """The rows of `spikes.find_spikes`, as cells of the whole grid."""
    height = _sure_heights(tile, spikes.MARGIN, near)
    around = tile.window.grown(spikes.MARGIN)
    width = height.shape[1]
    at = (walls[:, 0].astype(np.int64) + spikes.MARGIN) * width + walls[:, 1] + spikes.MARGIN
    pairs = spikes.find_spikes(height, at, wall_m(tile.grid_metric.cell_size_m))
    row, column = np.divmod(pairs, width)
    return (row + around.top) * columns + column + around.left


def _interpolate(
    engine: Engine, tiles: list[Window], cells: Ints, rims: Floats, span: Span, margin: int
) -> None:
    """Give the sorted `cells` heights from the ground on either side.

    A stripe may fill whole tiles, which have no data and so are not in `tiles`: they are added.
    """
    holes = Edits.holes(cells)
    with_data = frozenset(tiles)
    changed = [t for t in engine.tiling.tiles() if len(engine.grid.ranks_in(t, cells))]

    def arguments(tile: Window) -> tuple[object, ...]:
        row, column, _ = holes.within(engine, tile.grown(margin))
        return row, column, span, margin, engine.tiles_near(tile, margin, with_data)

    height = np.empty(len(cells), np.float32)
    for tile, spans in engine.run("Interpolating", _span_tile, changed, arguments):
        height[engine.grid.ranks_in(tile, cells)] = spans
    for tile in set(changed) - with_data:
        engine.store.put("raw", tile, np.full(tile.shape, np.nan, np.float32))
    tiles[:] = sorted(with_data.union(changed))
    rewrite(engine, changed, "raw", Edits(cells, height))
    for tile in changed:
        rims[engine.seams.rim(tile)] = rim_of(padded(engine.store.get("raw", tile), np.nan))


def _span_tile(
    tile: Tile, row: Ints, column: Ints, span: Span, margin: int, near: list[Window]
) -> Floats:
    """Heights for those of the cells, counted from the margin's corner, that are in the tile."""
    height = _sure_heights(tile, margin, near)
    height[row, column] = np.nan
    inside = (np.minimum(row, column) >= margin) & (row < height.shape[0] - margin)
    inside &= column < height.shape[1] - margin
    return span(height, row[inside], column[inside], margin)


def _replace(
    engine: Engine, tiles: list[Window], boxes: Ints, heights: Floats, rims: Floats
) -> None:
    """Give each of some `signs.strips` one height."""
    parts = {tile: strips_within(boxes, tile) for tile in tiles}
    changed = [tile for tile in tiles if len(parts[tile][0])]
    for tile, rim in engine.run(
        "Mending", _replace_tile, changed, lambda t: (parts[t][1], heights[parts[t][0]])
    ):
        rims[engine.seams.rim(tile)] = rim


def _replace_tile(tile: Tile, boxes: Ints, heights: Floats) -> Floats:
    """Doing this twice does no harm."""
    raw = tile.get("raw").copy()
    for (top, left, bottom, right), height in zip(boxes.tolist(), heights, strict=True):
        raw[top:bottom, left:right] = height
    tile.put("raw", raw)
    return rim_of(padded(raw, np.nan))
