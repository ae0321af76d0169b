"""The flow that each stretch of river carries in a flood map, and the flow that fills its banks."""

from dataclasses import dataclass, replace

import numpy as np

from ungauged.arrays import Array, Bools, Floats, Ints, joined
from ungauged.columns import OK
from ungauged.coordinates import cell_lon_lat
from ungauged.errors import InputError, warn
from ungauged.flags import Flags, as_bits, as_words
from ungauged.frequency.short_records import normal_deviates
from ungauged.models.estimator import Prediction
from ungauged.network.branches import main_stem_sources
from ungauged.progress import track
from ungauged.storage.region_folder import StoredRegion
from ungauged.terrain.tiling import Workers
from ungauged.workflows.estimate import ConfiguredModel, sites_at
from ungauged.workflows.inundation_options import DEFAULT_BANKFULL_PERIOD
from ungauged.workflows.points import PointQuery, locate_points

AREA_EXPONENT = 0.75
"""Without a model, floods grow as this power of area, as in Dickens' formula."""
LARGEST_AREA_RATIO = 10
"""Rivers that differ more than this in area are flooded by different storms."""
_USUAL_LN_SD = 0.53
"""The median standard deviation of ln annual maxima, at 2,472 gauges with 20 years or more."""
_STRETCHES_AT_ONCE = 50_000


@dataclass(frozen=True)
class StretchFlows:
    """At the middle of each stretch."""

    flow_m3s: Floats
    """NaN where the stretch is not mapped, or where its `status` says why it has none."""
    bankfull_m3s: Floats
    """0 where it has no channel."""
    is_mapped: Bools
    status: Array
    words: Array
    bits: Ints

    @classmethod
    def of(
        cls, flow_m3s: Floats, bankfull_m3s: Floats, flags: Flags, missing: dict[str, Bools]
    ) -> "StretchFlows":
        count = len(flow_m3s)
        status = np.full(count, OK, object)
        for reason, unanswered in missing.items():
            status[unanswered] = reason
        flagged = as_words(flags, count), as_bits(flags, count)
        return cls(flow_m3s, bankfull_m3s, np.ones(count, bool), status, *flagged)


@dataclass(frozen=True)
class KnownFlow:
    """A flow at a river cell."""

    flow_m3s: float
    bankfull_m3s: float | None
    node: int
    lon: float
    lat: float
    unseen_km2: float
    """The part of its catchment that lies beyond the DEM."""


def design_flows(
    region: StoredRegion,
    middle: Ints,
    model: ConfiguredModel,
    bound: str,
    bankfull_period: float | None,
    pool: Workers,
) -> StretchFlows:
    """The model's flood at each of the nodes `middle`. No `bankfull_period` is no channel."""

    def of_batch(nodes: Ints) -> StretchFlows:
        floods = model.at_nodes(region, nodes)
        bankfull_m3s = np.zeros(len(nodes))
        if bankfull_period:
            bankfull_m3s = _bankfull(region, nodes, model, bankfull_period)[0]
        flow_m3s = getattr(floods, bound)[:, 0]
        return StretchFlows.of(flow_m3s, bankfull_m3s, floods.flags, dict(floods.missing))

    batches = np.array_split(middle, max(2, len(middle) // _STRETCHES_AT_ONCE))
    calls = [(batch,) for batch in batches if len(batch)]
    return joined(list(track(pool.map(of_batch, calls), "Estimating floods", len(calls))))


def place_flow(
    region: StoredRegion, query: PointQuery, flow_m3s: float, bankfull_m3s: float | None
) -> KnownFlow:
    """Snap a known flow to its river, and pass on any doubt about which river that is."""
    site, outlets = locate_points(region, query)
    if site.status[0] != OK:
        raise InputError(f"The flow cannot be placed: {site.status[0]}.")
    unseen_km2 = 0.0
    if "truncated" in site.flags and site.flags["truncated"][0]:
        if query.area_km2 is None:
            warn(
                "The DEM's edge cuts this catchment, so the channel may be too small, and the flow "
                "may fall too fast upstream.",
                "Give its true area as <area_km2>.",
            )
        elif outlets.flags["area_mismatch"][0]:
            unseen_km2 = max(query.area_km2 - float(site.sites.descriptors["AREA"][0]), 0)
    if outlets.note[0]:
        rest = " The rest is taken to enter at the head of the main river." if unseen_km2 else ""
        warn(outlets.note[0] + rest)
    place = float(outlets.lon[0]), float(outlets.lat[0])
    return KnownFlow(flow_m3s, bankfull_m3s, int(outlets.node[0]), *place, unseen_km2)


def carried_flows(
    region: StoredRegion,
    middle: Ints,
    known: KnownFlow,
    model: ConfiguredModel | None,
    bankfull_period: float | None,
) -> StretchFlows:
    """A known flow, carried to the rivers above it and the river below it by the index flood:

        Q = known Q × index / the index at the known flow

    So the flood is equally rare all along. The index is the model's bankfull flow, or AREA^0.75 if
    there is no model. It reaches the rivers whose areas are within a factor of 10 of its own.
    """
    nodes = np.append(middle, known.node)
    area_km2 = _whole_areas_km2(region, nodes, known)
    ratio = area_km2 / area_km2[-1]
    end = nodes + region.forest.size[nodes]
    # Two nodes are on one river if their runs of upstream nodes overlap.
    is_mapped = (nodes < end[-1]) & (known.node < end)
    is_mapped &= np.abs(np.log(ratio)) <= np.log(LARGEST_AREA_RATIO)
    nodes = nodes[is_mapped]

    index, flags, missing = ratio[is_mapped] ** AREA_EXPONENT, region.flags(nodes), {}
    if model:
        period = bankfull_period or DEFAULT_BANKFULL_PERIOD
        index, floods = _bankfull(region, nodes, model, period, area_km2[is_mapped])
        flags, missing = floods.flags, dict(floods.missing)
        if reasons := [reason for reason, unanswered in missing.items() if unanswered[-1]]:
            raise InputError(
                f"The model gives no flood at this point: {reasons[0]}.", "Try another <model>."
            )
    bankfull_m3s = known.bankfull_m3s or (index[-1] if model and bankfull_period else 0)
    share = index / index[-1]
    near = StretchFlows.of(known.flow_m3s * share, bankfull_m3s * share, flags, missing)

    nothing = np.full(len(middle), np.nan)
    flows = StretchFlows.of(nothing, np.zeros(len(middle)), {}, {})
    for everywhere, values in zip(vars(flows).values(), vars(near).values(), strict=True):
        everywhere[is_mapped[:-1]] = values[:-1]
    return replace(flows, is_mapped=is_mapped[:-1])


def _whole_areas_km2(region: StoredRegion, nodes: Ints, known: KnownFlow) -> Floats:
    """The nodes' areas, with the unseen one added from the head of the known flow's river down."""
    head = main_stem_sources(region.forest)[known.node]
    is_below_head = (nodes <= head) & (head < nodes + region.forest.size[nodes])
    return region.descriptor("AREA")[nodes].astype(float) + known.unseen_km2 * is_below_head


def _bankfull(
    region: StoredRegion,
    nodes: Ints,
    model: ConfiguredModel,
    period: float,
    area_km2: Floats | None = None,
) -> tuple[Floats, Prediction]:
    """The model's estimate for the period, and the prediction that it rests on.

    It has no allowance, since today's floods shaped the channel. Where the model does not cover
    the period, ln Q is straight in the normal deviate, through the model's two nearest floods.
    A model of one flood does not show that line's slope, which is then a typical gauge's.
    """
    covered = model.definition.covered_periods
    periods: tuple[float, ...] = (period,)
    if not covered[0] <= period <= covered[-1]:
        periods = covered[:2] if period < covered[0] else covered[-2:]
    today = replace(model, options=replace(model.options, return_periods=periods), allowance=0)
    place = cell_lon_lat(region.grid, region.forest.cell[nodes])
    sites, flags = sites_at(region, nodes, place, model.inputs)
    if area_km2 is not None:
        sites = replace(sites, descriptors={**sites.descriptors, "AREA": area_km2})
    floods = today.evaluate(sites, flags, nodes)
    ln_sd: Floats | float = _USUAL_LN_SD
    z = normal_deviates([period, *periods])
    if len(periods) > 1:
        ln_sd = np.log(floods.estimate[:, 1] / floods.estimate[:, 0]) / (z[2] - z[1])
    return floods.estimate[:, 0] * np.exp(ln_sd * (z[0] - z[1])), floods
