"""A model's gauges on a region's network, and the river cells that take their floods."""

from dataclasses import replace

import numpy as np

from ungauged.arrays import Array, Bools, Floats, Ints
from ungauged.columns import OK
from ungauged.coordinates import LON_LAT, cell_lon_lat, grid_position
from ungauged.errors import InputError, warn
from ungauged.flags import Flags
from ungauged.models.area_ratio import LARGEST_RATIO, transfer_floods, transferable_gauges
from ungauged.models.definition import Definition, TrainingGauge
from ungauged.models.estimator import Prediction, PredictionOptions
from ungauged.models.position import on_sphere
from ungauged.storage.region_folder import StoredRegion
from ungauged.wording import shortlist, worded
from ungauged.workflows.outlets import Points, find_outlets

NO_GAUGE = -1
_LEAST_SEARCH_KM = 10
_CARRIED = "The floods are carried from gauge {}."
_OFFERED = (
    "Gauge {} is on this river, with a similar area: "
    "to weight its record into the estimate, train again on it with this model as <base>."
)
_WEIGHTED = "Gauge {} is on this river, with a similar area, and is weighted into the estimate."


class GaugedRivers:
    """Carries gauges' floods to the nodes near them. Threads may share it."""

    def __init__(
        self,
        region: StoredRegion,
        model: Definition,
        gauges: list[TrainingGauge] | None = None,
        *,
        quiet: bool = False,
    ) -> None:
        """Some `gauges` of the model may be given, if they are only to be found and not carried."""
        gauges = gauges or transferable_gauges(model)
        if not gauges:
            raise InputError(
                f"The model {model.name} holds no gauges to carry flows from.",
                "Drop <area_ratio>, or give a model made by train.",
            )
        self._region = region
        self._model = model
        self._ids = np.array([gauge.id for gauge in gauges], object)
        lon, lat, area_km2 = np.array([(g.lon, g.lat, g.area_km2) for g in gauges], float).T
        self.nodes = self._snapped(lon, lat, area_km2, quiet)

    def _snapped(self, lon: Floats, lat: Floats, area_km2: Floats, quiet: bool) -> Ints:
        """Each gauge's node; -1 unless a river there has its area, and so is surely its own."""
        inside = np.isfinite(grid_position(self._region.grid, lon, lat, LON_LAT)[0])
        status = np.where(inside & (area_km2 > 0), OK, "unplaced").astype(object)
        outlets = find_outlets(self._region, Points(lon, lat, LON_LAT, area_km2, status), None)
        node = np.where(outlets.flags["area_mismatch"], -1, outlets.node)
        if quiet:
            return node
        if not np.any(node >= 0):
            warn(f"No gauge of {self._model.name} is on a river of this region: none is carried.")
        elif len(lost := self._ids[inside & (node < 0)]):
            warn(f"No river matches the place and area of {shortlist(lost)}: they are not carried.")
        return node

    def _regulated(self, nodes: Ints) -> Bools:
        return self._region.flags(nodes).get("regulated", np.zeros(len(nodes), bool))

    def nearest(self, nodes: Ints, largest_ratio: float = LARGEST_RATIO) -> Ints:
        """For each node, the gauge up or down its river that is nearest in area, if any is near."""
        size = self._region.forest.size
        areas = self._region.descriptor("AREA")
        ln_area = np.log(areas[nodes].astype(float))
        end = nodes + size[nodes]
        regulated = self._regulated(nodes)
        nearest = np.full(len(nodes), NO_GAUGE)
        least = np.full(len(nodes), np.log(largest_ratio))
        gauges = np.flatnonzero(self.nodes >= 0)
        for gauge, dammed in zip(gauges, self._regulated(self.nodes[gauges]), strict=True):
            gauge_node = self.nodes[gauge]
            # Two nodes are on one river if their runs of upstream nodes overlap.
            rows = np.flatnonzero(
                (nodes >= 0) & (nodes < gauge_node + size[gauge_node]) & (gauge_node < end)
            )
            apart = np.abs(ln_area[rows] - np.log(float(areas[gauge_node])))
            nearer = (apart < least[rows]) & (regulated[rows] == dammed)
            nearest[rows[nearer]], least[rows[nearer]] = gauge, apart[nearer]
        return nearest

    def notes(self, nodes: Ints, sentence: str = _CARRIED) -> Array:
        """A sentence that names each node's gauge, or empty text."""
        sentences = [sentence.format(name) for name in self._ids]
        return np.array([*sentences, ""], object)[self.nearest(nodes)]

    def carried(self, regional: Prediction, nodes: Ints, options: PredictionOptions) -> Prediction:
        """The prediction, with a gauge's floods and flags in place of the model's near one."""
        nearest = self.nearest(nodes)
        if not (near := nearest != NO_GAUGE).any():
            return regional
        gauge = nearest[near]
        areas = self._region.descriptor("AREA")
        area_km2 = areas[nodes[near]].astype(float)
        local = transfer_floods(
            self._model, gauge, area_km2 / areas[self.nodes[gauge]], area_km2, options
        )

        def merged(modelled: Array, transferred: Array | bool) -> Array:
            values = modelled.copy()
            values[near] = transferred
            return values

        flags: Flags = {
            word: merged(regional.flags.get(word, near), local.flags.get(word, False))
            for word in (*regional.flags, *local.flags)
        }
        return replace(
            regional,
            estimate=merged(regional.estimate, local.estimate),
            lower=merged(regional.lower, local.lower),
            upper=merged(regional.upper, local.upper),
            flags={**flags, "area_ratio": near},
            missing={reason: rows & ~near for reason, rows in regional.missing.items()},
        )


def gauges_on_offer(region: StoredRegion, model: Definition, nodes: Ints) -> Array | None:
    """A note for each node that has one of the model's gauges on its river, if any has."""
    if not (alike := gauges_like(transferable_gauges(model), region, nodes, LARGEST_RATIO)):
        return None
    return GaugedRivers(region, model, alike, quiet=True).notes(
        nodes, _WEIGHTED if model.departure else worded(_OFFERED)
    )


def gauges_like(
    gauges: list[TrainingGauge], region: StoredRegion, nodes: Ints, largest_ratio: float
) -> list[TrainingGauge]:
    """The gauges that could share a river with some node, within that ratio of its area.

    Snapping every gauge would slow a point query, so those of quite another size are skipped, and
    so are those further off than twice the usual length of the larger catchment's river.
    By Hack's law a river is about 1.4 A^0.6 km long, for an area A in km².
    """
    nodes = nodes[nodes >= 0]
    if not gauges or not len(nodes):
        return []
    ratio = 1.2 * largest_ratio
    node_km2 = region.descriptor("AREA")[nodes].astype(float)
    node_km = on_sphere(*cell_lon_lat(region.grid, region.forest.cell[nodes]))
    furthest_km = _LEAST_SEARCH_KM + 2 * 1.4 * (ratio * node_km2) ** 0.6
    lon, lat, area_km2 = np.array([(g.lon, g.lat, g.area_km2) for g in gauges], float).T
    alike = []
    for gauge, gauge_km, gauge_km2 in zip(gauges, on_sphere(lon, lat), area_km2, strict=True):
        like_size = (node_km2 < gauge_km2 * ratio) & (node_km2 > gauge_km2 / ratio)
        if like_size.any():
            apart_km = np.linalg.norm(node_km[like_size] - gauge_km, axis=1)
            if np.any(apart_km < furthest_km[like_size]):
                alike.append(gauge)
    return alike
