"""The lengths of the borders between labels, free of the cell staircase."""

import numpy as np

from ungauged.arrays import Floats, Ints
from ungauged.compiled import kernel
from ungauged.terrain.directions import offsets
from ungauged.terrain.engine import Tile
from ungauged.terrain.metric import MICROMETRES, TileMetric
from ungauged.terrain.pairs import pair_slot, pair_table


def tile_borders(
    tile: Tile, label: Ints, labels: int, height: Floats
) -> tuple[Ints, Floats, Floats]:
    """Each pair of a padded tile's labels that touch, their border's length and its lowest pass."""
    weight = _crossing_weights(tile.metric, tile.grid_metric.area_unit_m2)
    offset = offsets(label.shape[1])
    return _sum_crossings(label.ravel(), labels, height.ravel(), weight, tile.metric.band, offset)


def _crossing_weights(metric: TileMetric, unit_m2: float) -> Floats:
    """The length of outline that a change of label along each of the four axes stands for.

    By the Cauchy-Crofton formula it is half the spacing of that axis's lines times the angle that
    the axis covers.
    """
    step = metric.step / MICROMETRES
    diagonal = np.arctan2(step[..., 2], step[..., 0])
    quarter = np.full_like(diagonal, np.pi / 4)
    angle = np.stack([diagonal, quarter, np.pi / 2 - diagonal, quarter], axis=-1)
    return np.asarray(0.5 * angle * (metric.area * unit_m2)[..., None] / step)


@kernel
def _sum_crossings(
    label: Ints, labels: int, height: Floats, weight: Floats, band: Ints, offset: Ints
) -> tuple[Ints, Floats, Floats]:
    """A crossing between two land cells is counted by the earlier one, so once in all."""
    head, pairs = pair_table(labels, 2 * len(label))
    length, lowest, count = np.empty(len(pairs)), np.empty(len(pairs), np.float32), 0
    for row in range(1, len(weight) - 1):
        for column in range(1, len(band) - 1):
            cell = row * len(band) + column
            if np.isnan(height[cell]):
                continue
            for code in range(8):
                near = cell + offset[code]
                if (code < 4 or np.isnan(height[near])) and label[near] != label[cell]:
                    slot = pair_slot(head, pairs, count, label[cell], label[near])
                    if slot == count:
                        length[slot], lowest[slot] = 0, np.inf
                        count += 1
                    length[slot] += weight[row, band[column], code & 3]
                    lowest[slot] = min(lowest[slot], max(height[cell], height[near]))
    return pairs[:count, :2], length[:count], lowest[:count]
