"""The descriptors that the DEM alone gives. docs/reference/descriptors.md defines each."""

from collections.abc import Iterator

import numpy as np

from ungauged.arrays import Bools, Floats
from ungauged.descriptors.hillslopes import Hillslopes
from ungauged.descriptors.positions import Placement
from ungauged.network.branches import main_stem_sources, strahler_order
from ungauged.network.sweeps import upstream_max, upstream_sum
from ungauged.terrain.basins import AREA_KM2, Basins
from ungauged.terrain.numbering import HEIGHT_M, TO_MOUTH_UM

_UM_A_KM = 1e9
_LARGE_RIVER_KM2 = 400


class Terrain:
    """Sweeps the sums over each node's own cells down a group of basins."""

    def __init__(self, basins: Basins, placement: Placement, cell_m: float) -> None:
        self._hillslopes = Hillslopes.of(basins)
        self._placement = placement
        self._cell_m = cell_m
        self._forest = basins.forest()
        self._downstream = self._forest.downstream
        self._area_km2 = basins.column(AREA_KM2)
        self._height_m = basins.column(HEIGHT_M).astype(float)
        self._to_mouth_um = basins.column(TO_MOUTH_UM)
        farthest = upstream_max(self._downstream, self._to_mouth_um + self._hillslopes.farthest_um)
        self.longest_path_um = farthest - self._to_mouth_um
        self.mean_height_m = self._mean("height")

    def descriptors(self) -> Iterator[tuple[str, Floats]]:
        """Each descriptor's name and values, one at a time so that few are in memory."""
        yield "AREA", self._area_km2
        yield from self._paths()
        yield from self._heights()
        yield from self._outline()
        yield from self._channels()
        yield from self._position()

    def _mean(self, name: str) -> Floats:
        return self._sum(self._hillslopes.sums[name]) / self._area_km2

    def _sum(self, values: Floats | Bools) -> Floats:
        return upstream_sum(self._downstream, values)

    def _at_least_half_a_cell(self, length_km: Floats) -> Floats:
        return np.maximum(length_km, self._cell_m / 2000)

    def _paths(self) -> Iterator[tuple[str, Floats]]:
        """DPLBAR and LDP are the mean and the longest flow path (Flood Estimation Handbook).

        SHAPE = AREA / LDP² (David and Davidova). DPLBAR_NET is the mean over river cells alone, as
        Hoey et al. take it over the stream network.
        """
        size = self._forest.size
        to_mouth_km = self._to_mouth_um / _UM_A_KM
        inflow_km2 = np.bincount(self._downstream + 1, self._area_km2, len(size) + 1)[1:]
        hillslope_km2 = self._area_km2 - inflow_km2
        along_rivers = self._sum(hillslope_km2 * to_mouth_km) / self._area_km2 - to_mouth_km
        yield "DPLBAR", self._at_least_half_a_cell(along_rivers + self._mean("distance") / 1000)
        longest_km = self._at_least_half_a_cell(self.longest_path_um / _UM_A_KM)
        yield "LDP", longest_km
        yield "SHAPE", self._area_km2 / longest_km**2
        yield "DPLBAR_NET", self._at_least_half_a_cell(self._sum(to_mouth_km) / size - to_mouth_km)

    def _heights(self) -> Iterator[tuple[str, Floats]]:
        """DPSBAR is the mean of drop / step along the flow (Flood Estimation Handbook).

        DPSBAR_NET is that over river cells alone, after Hoey et al. CONCAVE and FLOODPLAIN are our
        own: the shares of cells below the mean of their four neighbours, and with a height above
        nearest drainage (HAND) under 2 m.
        """
        yield "DPSBAR", 1000 * self._mean("flow_slope")
        height = self._height_m
        drop = np.where(self._downstream >= 0, np.maximum(height - height[self._downstream], 0), 0)
        step_um = self._to_mouth_um - self._to_mouth_um[self._downstream]
        slope = drop / np.maximum(step_um, 1) * _UM_A_KM
        yield "DPSBAR_NET", self._sum(slope) / self._forest.size
        yield "SLOPE", 100 * self._mean("slope")
        yield "CONCAVE", self._mean("concave")
        yield "FLOODPLAIN", self._mean("floodplain")
        yield "ALTBAR", self.mean_height_m
        lowest = -upstream_max(self._downstream, -self._hillslopes.lowest)
        yield "RELIEF", upstream_max(self._downstream, self._hillslopes.highest) - lowest

    def _outline(self) -> Iterator[tuple[str, Floats]]:
        """GRAVELIUS = PERIMETER / (2 √(π AREA)): the outline over that of an equal circle."""
        circle = 2 * np.sqrt(np.pi * self._area_km2)
        # Counting crossings falls short on a catchment of a few cells; no shape beats the circle.
        perimeter = np.maximum(self._sum(self._hillslopes.outline) / 1000, circle)
        yield "PERIMETER", perimeter
        yield "GRAVELIUS", perimeter / circle

    def _channels(self) -> Iterator[tuple[str, Floats]]:
        """MCS = fall / MCL, and DRAINFREQ = first-order streams / AREA (Herold and Mouton 2006).

        Their main channel follows the higher Strahler order upstream; ours, the larger area.
        """
        source = main_stem_sources(self._forest)
        to_divide = (self._to_mouth_um + self._hillslopes.farthest_um)[source] - self._to_mouth_um
        length_km = self._at_least_half_a_cell(to_divide / _UM_A_KM)
        yield "MCL", length_km
        fall_m = np.maximum(self._hillslopes.farthest_height[source] - self._height_m, 0)
        yield "MCS", fall_m / length_km
        yield "ORDER", strahler_order(self._downstream).astype(float)
        is_source = self._forest.size == 1
        yield "DRAINFREQ", self._sum(is_source) / self._area_km2
        is_large = self._area_km2 >= _LARGE_RIVER_KM2
        # The next node is the larger branch, so it alone can be large.
        begins = is_large & (is_source | ~np.roll(is_large, -1))
        yield "DRAINFREQ_400", self._sum(begins) / self._area_km2

    def _position(self) -> Iterator[tuple[str, Floats]]:
        """ASPBAR is the bearing of the mean of the cells' unit vectors of flow, from true north."""
        lon, lat, turn = self._placement.of(self._mean("row"), self._mean("column"))
        # Rounding stops a catchment that faces no way at all from taking its aspect from noise.
        east, south = (np.round(self._mean(name), 9) + 0.0 for name in ("east", "south"))
        yield "ASPBAR", (np.degrees(np.arctan2(east, 0.0 - south)) + turn) % 360
        yield "CENTROID_LON", lon
        yield "CENTROID_LAT", lat
