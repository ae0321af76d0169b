"""Telling land from sea, from voids and from what lies outside the DEM."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ungauged.arrays import Array, Bools, Floats, Ints
from ungauged.grid import Window
from ungauged.terrain import patches as patch_kinds
from ungauged.terrain.components import components
from ungauged.terrain.damage.findings import Fault, findings
from ungauged.terrain.damage.mending import Damage, mend
from ungauged.terrain.damage.signs import HIGHEST_SHORE_M, strips_within
from ungauged.terrain.engine import Engine, Tile
from ungauged.terrain.patches import Patches, PatchMap, find_patches
from ungauged.terrain.seams import padded, rim_of
from ungauged.terrain.voids import BRIDGED_CELLS, bridge

# What a cell is. A land cell's `contact` is the union of these bits over its neighbours.
LAND, SEA, BLANK, VOID, BEYOND, BRIDGED = 0, 1, 2, 4, 8, 16
CUT = BLANK | VOID | BEYOND
# With VOID, marks damage that was not mended, beside which even low land is no coast.
_DAMAGED = 32

_LEAST_STILL_CELLS = 16
_LEAST_STILL_SHARE = 0.15


@dataclass(frozen=True)
class Ground:
    """The land. Its tiles hold `height`, NaN off the land, and `contact`."""

    tiles: list[Window]
    heights: Floats
    """A seam array."""
    land_cells: int
    sea_cells: int
    has_shore: bool
    """False if the "sea" meets only high ground, and so is an untagged mark for no data."""
    findings: Array
    """The voids and the damage, as `damage.findings.FINDING`."""
    sunken_cells: int
    """Land below 0 m that reaches the DEM's edge, and so might be sea floor."""
    sentinel_cells: int
    impossible_cells: int


def survey(
    engine: Engine,
    read: Callable[[Window], Floats],
    sea_level_m: float | None,
    *,
    mend_damage: bool = True,
) -> Ground:
    """Read the DEM, mend its damage, take out the sea, and bridge small voids.

    `read` gives metres: NaN for no data, -inf for a value that must stand for no data though the
    file does not say so, and +inf for any other height that no land has. A `sea_level_m` of None
    looks for still water at about 0 m.
    """
    seams = engine.seams
    raw, masked, filled_tiles = seams.array(np.float32(np.nan)), np.zeros(2, int), []
    for tile, loaded in engine.run(
        "Reading the DEM", _load_tile, engine.tiling.tiles(), lambda _: (read,)
    ):
        masked += loaded[1]
        if loaded[0] is not None:
            raw[seams.rim(tile)] = loaded[0]
            filled_tiles.append(tile)

    def look() -> PatchMap:
        return find_patches(engine, filled_tiles, raw, sea_level_m)

    if mend_damage and filled_tiles:
        low_m = low_shore_m(engine.metric.cell_size_m)
        patch_map, damage = mend(engine, filled_tiles, look, raw, low_m)
    else:
        patch_map, damage = look(), Damage()
    nature, is_open = _judge(patch_map.patches, sea_level_m is not None)
    on_seams, with_data = nature[patch_map.on_seams], frozenset(filled_tiles)
    shore_m = patch_kinds.ABOUT_ZERO_M if sea_level_m is None else sea_level_m

    def arguments(tile: Window) -> tuple[object, ...]:
        near = engine.tiles_near(tile, BRIDGED_CELLS, with_data)
        unmended = strips_within(damage.unmended, tile)[1]
        return nature[patch_map.numbers[tile]], on_seams[seams.halo(tile)], near, shore_m, unmended

    heights, tiles, counts = seams.array(np.float32(np.nan)), [], np.zeros(2, int)
    marks = on_seams.copy()
    for tile, (height, mark, cells) in engine.run(
        "Marking the land", _mark_tile, filled_tiles, arguments
    ):
        heights[seams.rim(tile)], marks[seams.rim(tile)] = height, mark
        if cells[0]:
            tiles.append(tile)
        counts += cells
    land, sea = counts.tolist()
    has_shore = _mark_contacts(engine, tiles, marks, sea > 0 and sea_level_m is None)
    for name in ("raw", "patch", "nature"):
        engine.store.drop(name)
    return Ground(
        tiles,
        heights,
        land,
        sea,
        has_shore,
        np.sort(np.append(damage.findings, _voids(patch_map.patches, nature))),
        _sunken_cells(patch_map.patches, nature, is_open),
        *masked.tolist(),
    )


def _mark_contacts(engine: Engine, tiles: list[Window], marks: Ints, sea_in_doubt: bool) -> bool:
    """Store each tile's `contact`. Gives whether the sea, if any, was taken for real."""

    def mark(sea_is: int) -> Ints:
        halo = engine.seams.halo
        done = engine.run(
            "Marking the coast", _contact_tile, tiles, lambda t: (marks[halo(t)], sea_is)
        )
        return sum((counts for _, counts in done), np.zeros(2, int))

    coast, low_coast = mark(SEA)
    if sea_in_doubt and coast and not low_coast:
        mark(BLANK)
        return False
    return True


def _voids(patches: Patches, nature: Ints) -> Array:
    """Findings of the bridged voids, and of the large ones that are not out at sea."""
    at_sea = np.zeros(len(nature), bool)
    at_sea[patches.touching[(nature[patches.touching] == SEA).any(axis=1)]] = True

    def of(fault: Fault, chosen: Bools) -> Array:
        first = patches.first_cell[chosen[:-1]]
        return findings(fault, patches.cells[chosen[:-1]], first, first)

    large = of(Fault.LARGE_VOID, (nature == VOID) & ~at_sea)
    return np.append(of(Fault.SMALL_VOID, nature == BRIDGED), large)


def _sunken_cells(patches: Patches, nature: Ints, is_open: Bools) -> int:
    sunken = is_open & (nature[:-1] == LAND) & (patches.lowest < patch_kinds.LOWEST_SEA_M)
    return int(patches.cells[sunken].sum())


def _load_tile(tile: Tile, read: Callable[[Window], Floats]) -> tuple[Floats | None, Ints]:
    height = read(tile.window)
    masked, finite = np.zeros(2, int), np.isfinite(height)
    if not finite.all():
        masked[:] = np.count_nonzero(height == -np.inf), np.count_nonzero(height == np.inf)
        if not finite.any():
            return None, masked
        height = np.where(finite, height, np.float32(np.nan))
    tile.put("raw", height)
    return rim_of(padded(height, np.nan)), masked


def _judge(patches: Patches, level_is_given: bool) -> tuple[Ints, Bools]:
    """What each patch is, with BEYOND as the last entry; and whether it reaches the outside."""
    kind, (one, other) = patches.kind, patches.touching.T
    at_edge = np.zeros(len(kind), bool)
    at_edge[one[other < 0]] = True
    nature = np.append(np.full(len(kind), LAND, np.uint8), np.uint8(BEYOND))
    hole = np.where(at_edge, BLANK, np.where(patches.cells > BRIDGED_CELLS, VOID, BRIDGED))
    nature[:-1] = np.where(kind == patch_kinds.NO_DATA, hole, LAND)
    is_open = np.zeros(len(nature), bool)
    is_open[one[nature[other] & CUT > 0]] = is_open[other[nature[one] & CUT > 0]] = True
    is_open = is_open[:-1]
    least_still = np.maximum(_LEAST_STILL_CELLS, _LEAST_STILL_SHARE * patches.cells)
    is_still = level_is_given | (patches.still_cells >= least_still)
    nature[:-1][_spread(patches, is_open & is_still & (kind == patch_kinds.CALM))] = SEA
    return nature, is_open


def _spread(patches: Patches, open_water: Bools) -> Bools:
    """The sea: open water, and the foreshore that joins it and lies no lower than it does.

    Land behind a dyke is either not joined to the sea or lower than it, and so stays land.
    """
    links = patches.touching[patches.touching[:, 1] >= 0]
    links = links[(patches.kind[links] != patch_kinds.NO_DATA).all(axis=1)]
    body = components(len(open_water), links)
    water_level = np.full(len(body), np.inf)
    np.minimum.at(water_level, body[open_water], patches.lowest[open_water])
    tidal = open_water | (patches.height_sum >= water_level[body] * np.maximum(patches.cells, 1))
    body = components(len(body), links[tidal[links].all(axis=1)])
    return np.isin(body, body[open_water])


def _mark_tile(
    tile: Tile,
    patch_nature: Ints,
    halo: Ints,
    with_data: list[Window],
    shore_m: float,
    unmended: Ints,
) -> tuple[Floats, Ints, tuple[int, int]]:
    """The heights and natures on the rim, and the counts of land and of sea cells."""
    height = tile.get("raw")
    nature: Ints = np.zeros(height.shape, np.uint8)
    if patch_nature.any():
        nature = patch_nature[tile.get("patch")]
    if (patch_nature == BRIDGED).any():
        height = height.copy()
        bridge(tile, with_data, height, nature == BRIDGED)
    if (patch_nature == SEA).any() or (halo == SEA).any():
        # Patches stop one cell short of the bank.
        nature[(union_around(padded(nature, halo)) & SEA > 0) & (height <= shore_m)] = SEA
        height = np.where(nature == SEA, np.float32(np.nan), height)
    if len(unmended):
        for top, left, bottom, right in unmended.tolist():
            nature[top:bottom, left:right] = VOID | _DAMAGED
        height = np.where(nature & _DAMAGED, np.float32(np.nan), height)
    land_cells = int(np.count_nonzero(~np.isnan(height)))
    if land_cells:
        tile.put("height", height)
        tile.put("nature", nature)
    counts = land_cells, int(np.count_nonzero(nature == SEA))
    return rim_of(padded(height, np.nan)), rim_of(padded(nature, 0)), counts


def low_shore_m(cell_size_m: float) -> float:
    """The greatest height of a low shore. A coarse cell averages in the ground behind it."""
    return max(3, 0.02 * cell_size_m)


def _contact_tile(tile: Tile, halo: Ints, sea_is: int) -> Ints:
    """Store what each cell touches, and count those beside the sea: all, then the low ones.

    Where low land meets no data, that is a coast.
    """
    contact = union_around(padded(tile.get("nature"), halo)) & (SEA | CUT | _DAMAGED)
    counts = np.zeros(2, int)
    if (contact & (SEA | BLANK | VOID)).any():
        height = tile.get("height")
        at = np.flatnonzero((contact > 0) & ~np.isnan(height))
        touches, height = contact.take(at), height.take(at)
        highest = low_shore_m(tile.grid_metric.cell_size_m)
        at_damage = touches & _DAMAGED > 0
        touches[at_damage] = VOID
        at_sea = touches & SEA > 0
        counts[:] = at_sea.sum(), (at_sea & (height < HIGHEST_SHORE_M + highest)).sum()
        is_low = (height >= patch_kinds.LOWEST_SEA_M) & (height <= highest)
        touches[at_sea] = sea_is
        touches[is_low & ~at_damage & (touches & (BLANK | VOID) > 0)] = SEA
        contact &= SEA | CUT
        np.put(contact, at, touches)
    tile.put("contact", contact)
    return counts


def union_around(bits: Ints) -> Ints:
    """The union of the bits of each cell of a padded tile with those of its neighbours."""
    across = bits[:, :-2] | bits[:, 1:-1] | bits[:, 2:]
    return across[:-2] | across[1:-1] | across[2:]
