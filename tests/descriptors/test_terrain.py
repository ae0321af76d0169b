"""Each swept descriptor against a plain calculation over the catchment's cells."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import pyproj
import pytest
from landscapes import MOVES, OBLONG, random_terrain, route, walled_valley

from ungauged.descriptors import terrain

WIDTH, TALL, CELL_KM2 = 70.0, 120.0, 0.07 * 0.12
HALF_CELL_KM = np.sqrt(CELL_KM2) / 2
THRESHOLD, LARGE = 0.1, 0.5


def metres(cell, other):
    return np.hypot(TALL * (cell[0] - other[0]), WIDTH * (cell[1] - other[1]))


class BruteForce:
    def __init__(self, routed):
        self.z = routed.heights.astype(float)
        self.paths = {tuple(c): routed.path(*c) for c in np.argwhere(~np.isnan(self.z)).tolist()}
        self.km_to = defaultdict(dict)
        for cell, path in self.paths.items():
            lengths = np.cumsum([0] + [round(metres(*step), 6) for step in pairwise(path)])
            for below, length in zip(path, lengths, strict=True):
                self.km_to[below][cell] = round(length / 1000, 9)

    def branches(self, cell, least_km2=THRESHOLD):
        near = [(cell[0] + down, cell[1] + right) for down, right in MOVES]
        feeding = [c for c in near if self.paths.get(c, [])[1:2] == [cell]]
        return sorted(c for c in feeding if len(self.km_to[c]) * CELL_KM2 >= least_km2)

    def order(self, cell):
        orders = sorted(map(self.order, self.branches(cell)), reverse=True) or [1]
        return orders[0] + (orders[1:2] == orders[:1])

    def sources(self, cell, least_km2):
        big = [c for c in self.km_to[cell] if len(self.km_to[c]) * CELL_KM2 >= least_km2]
        return sum(not self.branches(c, least_km2) for c in big)

    def flow(self, cell):
        """Slope, and the unit vector east and north, of a cell's step."""
        if len(self.paths[cell]) == 1:
            return 0, 0, 0
        below = self.paths[cell][1]
        drop = max(self.z[cell] - self.z[below], 0)
        step = drop, WIDTH * (below[1] - cell[1]), TALL * (cell[0] - below[0])
        return np.array(step) / metres(cell, below)

    def slope(self, cell):
        z = np.pad(self.z, 1, constant_values=np.nan)[cell[0] :, cell[1] :][:3, :3]
        if np.isnan(z).any():
            rises = [np.diff(line)[~np.isnan(np.diff(line))] for line in (z[1], z[:, 1])]
            east, south = (rise.mean() if len(rise) else 0 for rise in rises)
        else:
            east, south = (z[:, 2] - z[:, 0]) @ [1, 2, 1] / 8, (z[2] - z[0]) @ [1, 2, 1] / 8
        return np.hypot(east / WIDTH, south / TALL)

    def is_hollow(self, cell):
        z = np.pad(self.z, 1, constant_values=np.nan)[cell[0] :, cell[1] :][:3, :3]
        return z.ravel()[1::2].mean() - z[1, 1] > 0.002

    def above_river(self, cell):
        river = next(c for c in self.paths[cell] if len(self.km_to[c]) * CELL_KM2 >= THRESHOLD)
        return self.z[cell] - self.z[river]

    def perimeter(self, cells):
        corner = np.arctan2(TALL, WIDTH)
        angles = [corner, np.pi / 4, np.pi / 2 - corner, np.pi / 4] * 2
        return sum(
            0.5 * angle * WIDTH * TALL / metres((0, 0), move) / 1000
            for row, column in cells
            for move, angle in zip(MOVES, angles, strict=True)
            if (row + move[0], column + move[1]) not in cells
        )

    def main_channel(self, outlet):
        source = outlet
        while branches := self.branches(source):
            source = max(branches, key=lambda cell: len(self.km_to[cell]))
        top = max(self.km_to[source], key=lambda cell: (self.km_to[source][cell], self.z[cell]))
        length = max(self.km_to[outlet][top], HALF_CELL_KM)
        return length, max(self.z[top] - self.z[outlet], 0) / length

    def describe(self, outlet):
        km = self.km_to[outlet]
        area, heights = len(km) * CELL_KM2, [self.z[cell] for cell in km]
        rivers = [cell for cell in km if len(self.km_to[cell]) * CELL_KM2 >= THRESHOLD]
        slope, east, north = np.mean([self.flow(cell) for cell in km], axis=0)
        row, column = np.mean(list(km), axis=0) + 0.5
        lon, lat = pyproj.Proj(OBLONG[0])(498e3 + WIDTH * column, 58e5 - TALL * row, inverse=True)
        turn = pyproj.Proj(OBLONG[0]).get_factors(lon, lat).meridian_convergence
        circle = 2 * np.sqrt(np.pi * area)
        perimeter, (length, fall) = max(self.perimeter(km), circle), self.main_channel(outlet)
        return {
            "AREA": area,
            "DPLBAR": np.mean(list(km.values())),
            "LDP": max(km.values()),
            "DPSBAR": 1000 * slope,
            "DPLBAR_NET": max(np.mean([km[cell] for cell in rivers]), HALF_CELL_KM),
            "DPSBAR_NET": 1000 * np.mean([self.flow(cell)[0] for cell in rivers]),
            "SLOPE": 100 * np.mean([self.slope(cell) for cell in km]),
            "CONCAVE": np.mean([self.is_hollow(cell) for cell in km]),
            "FLOODPLAIN": np.mean([self.above_river(cell) < 1.998 for cell in km]),
            "ALTBAR": np.mean(heights),
            "RELIEF": np.ptp(heights),
            "ASPBAR": np.degrees(np.arctan2(east, north)) + turn,
            "SHAPE": area / max(km.values()) ** 2,
            "PERIMETER": perimeter,
            "GRAVELIUS": perimeter / circle,
            "MCL": length,
            "MCS": fall,
            "ORDER": self.order(outlet),
            "DRAINFREQ": self.sources(outlet, THRESHOLD) / area,
            "DRAINFREQ_400": self.sources(outlet, LARGE) / area,
            "CENTROID_LON": lon,
            "CENTROID_LAT": lat,
        }


@pytest.mark.parametrize("seed", range(6))
def test_every_descriptor_equals_a_brute_force_calculation(seed, monkeypatch):
    monkeypatch.setattr(terrain, "_LARGE_RIVER_KM2", LARGE)
    routed = route(random_terrain(seed), OBLONG, tile_size=10, min_area_km2=THRESHOLD)
    twin, cells = BruteForce(routed), routed.forest.cell
    assert len(cells) == sum(len(km) * CELL_KM2 >= THRESHOLD for km in twin.km_to.values())
    largest = cells[routed.values["AREA"].argmax()]
    for cell in [largest, *np.random.default_rng(seed).choice(cells, 25)]:
        outlet = divmod(int(cell), 45)
        descriptors, expected = routed.at(*outlet), twin.describe(outlet)
        del descriptors["truncated"]
        assert (descriptors.pop("ASPBAR") - expected.pop("ASPBAR") + 180) % 360 == pytest.approx(
            180, 1e-5
        )
        assert descriptors == pytest.approx(expected, rel=1e-6, abs=1e-8)


def test_a_round_catchment_has_a_gravelius_of_one():
    row, column = np.mgrid[:101, :101]
    radius = np.hypot(row - 50, column - 50)
    heights = np.where(radius <= 40, 100 + np.hypot(row - 90, column - 50), np.nan)
    outlet = route(heights).at(90, 50)
    assert outlet["PERIMETER"] == pytest.approx(2 * np.pi * 4, rel=0.01)
    assert outlet["GRAVELIUS"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("heights", [np.full((12, 12), 7), walled_valley(), np.full((1, 1), 7)])
def test_every_descriptor_is_defined_on_level_ground_and_in_one_cell(heights):
    routed = route(heights, min_area_km2=0.001)
    assert all(np.isfinite(values).all() for values in routed.values.values())
    assert routed.values["LDP"].min() == pytest.approx(0.05)
