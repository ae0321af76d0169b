"""Land cover, soil and lakes: FOREST, AGRI, CROP, URBAN, WATER, CN and FARL."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ungauged.arrays import Floats
from ungauged.descriptors.columns import Measured, Sweep
from ungauged.descriptors.curve_number import curve_numbers
from ungauged.descriptors.lakes import Water, farl, find_water, is_tidal
from ungauged.descriptors.sampling import CatchmentMeans, Field, FieldSums, footprint
from ungauged.errors import InputError
from ungauged.grid import Grid
from ungauged.network.sweeps import upstream_sum
from ungauged.readers.grids.classes import (
    SOIL_CODES,
    Classes,
    CurveNumbers,
    constant_group,
    open_band,
    open_soil_groups,
)
from ungauged.readers.grids.legends import SHARES, SOIL_GROUPS, Legend, read_legend
from ungauged.readers.lakes import open_lakes
from ungauged.readers.recipe import Layers, Source
from ungauged.terrain.basins import AREA_KM2, Basins
from ungauged.workflows.build.jobs import Job, Note, Routed, catchment_means, constant

_MOST_UNKNOWN = 0.5
_CLASSES_NAMED = 6
_USUAL_GROUP = "B"


def cover_jobs(layers: Layers, grid: Grid) -> Iterator[Job]:
    """The jobs that give the shares of land cover, and CN."""
    if layers.curve_number:
        yield _ready_job(layers.curve_number, grid)
    if layers.soil_group and (layers.curve_number or not layers.land_cover):
        reason = "`curve_number` is given" if layers.curve_number else "there is no `land_cover`"
        note = Note(f"`soil_group` is not used, since {reason}.", is_caution=True)
        yield Job((), (layers.soil_group,), lambda _: iter([note]))
    if layers.land_cover:
        yield from _land_cover_jobs(layers, layers.land_cover, grid)


def _land_cover_jobs(layers: Layers, source: Source, grid: Grid) -> Iterator[Job]:
    legend = read_legend(source)
    soil = layers.soil_group
    classes = partial(Classes, open_band(source, grid), legend.codes, legend.is_nodata)
    if source.value is not None and source.value not in legend.codes[~legend.is_nodata]:
        raise InputError(f"The `land_cover` {source.value:g} is not a class of {legend.name}.")
    numbers = None if layers.curve_number else legend.curve_numbers
    if soil and numbers is None and not layers.curve_number:
        raise InputError(
            f"{legend.name} gives no curve numbers, so `soil_group` has no use.",
            "Add a column `cover` to the legend.",
        )
    group = constant_group(soil) if soil else _USUAL_GROUP
    if numbers is not None and group:
        table = np.column_stack([legend.shares, numbers[:, SOIL_GROUPS.index(group)]])
        assumed = Note(f"CN takes soil group {group} everywhere, since there is no `soil_group`.")
        sources = (source, soil) if soil else (source,)
        notes = [] if soil else [assumed]
        yield _shares_job((*SHARES, "CN"), sources, classes(table), legend, notes)
        return
    yield _shares_job(SHARES, (source,), classes(legend.shares), legend, [])
    if numbers is not None and soil:
        yield _soil_job((source, soil), classes(numbers), open_soil_groups(soil, grid))


def _shares_job(
    names: tuple[str, ...],
    sources: tuple[Source, ...],
    cover: Classes,
    legend: Legend,
    notes: list[Note],
) -> Job:
    def run(routed: Routed) -> Iterator[Sweep | Note]:
        sums = routed.sums(cover, "Measuring the land cover")
        yield from unknown_classes(routed, cover, sums, f"Check the legend, {legend.name}.")
        yield from notes
        yield partial(_means_where_known, names, sums)

    return Job(names, sources, run)


def _soil_job(sources: tuple[Source, ...], cover: Classes, soil: Classes) -> Job:
    def run(routed: Routed) -> Iterator[Sweep | Note]:
        groups = routed.sums(soil, "Checking the soil groups")
        yield from unknown_classes(routed, soil, groups, SOIL_CODES)
        yield catchment_means({"CN": 0}, curve_numbers(routed.engine, routed.tiles, cover, soil))

    return Job(("CN",), sources, run)


def _ready_job(source: Source, grid: Grid) -> Job:
    if source.value is not None and not 1 <= source.value <= 100:
        raise InputError(f"The `curve_number` is {source.value:g}.", "Give one from 1 to 100.")
    field = CurveNumbers(open_band(source, grid))

    def run(routed: Routed) -> Iterator[Sweep | Note]:
        if source.value is not None:
            yield constant("CN", source.value)
            return
        sums = routed.sums(field, "Averaging CN")
        if share := _unknown_share(sums, field.band.name):
            fault = f"{field.band.name} is not from 1 to 100 on {_percent(share)} of the land"
            yield _left_out(share, fault, "Check its `nodata` and `scale`.")
        yield partial(_means_where_known, ("CN",), sums)

    return Job(("CN",), (source,), run)


def _means_where_known(
    names: tuple[str, ...], sums: FieldSums, basins: Basins
) -> Iterator[Measured]:
    """The means over the part that the field's last quantity marks as known."""
    means = sums.over(basins)
    known_km2 = upstream_sum(means.downstream, means.sums[-1])
    known = CatchmentMeans(means.downstream, means.sums[:-1], known_km2)
    for quantity, name in enumerate(names):
        yield Measured(name, known.mean(quantity), known_km2)


def _land_shares(sums: FieldSums) -> Floats:
    """Each quantity's mean over all the land that has data."""
    return sums.totals[:-1] / sums.covered_km2


def _unknown_share(sums: FieldSums, name: str) -> float:
    if not sums.covered_km2:
        raise InputError(
            f"{name} has no data on the DEM's land.", "Check its extent and its `crs`."
        )
    return round(1 - float(_land_shares(sums)[-1]), 9)


def unknown_classes(routed: Routed, classes: Classes, sums: FieldSums, mend: str) -> Iterator[Note]:
    """Name the classes that are not listed, with their shares. Refuse a grid of little else."""
    if not (share := _unknown_share(sums, classes.band.name)):
        return
    codes = classes.unknown_codes(footprint(routed.engine.grid, classes.grid), _CLASSES_NAMED)
    shares = _land_shares(routed.sums(classes.marking(codes), "Measuring unknown classes"))[:-1]
    named = [f"{c:g} ({_percent(s)})" for c, s in zip(codes, shares, strict=True) if s > 0]
    if (rest := share - shares.sum()) > 1e-8:
        named.append(f"others ({_percent(rest)})")
    fault = f"{classes.band.name} has unknown classes on the land: {', '.join(named)}"
    yield _left_out(share, fault, mend)


def _left_out(share: float, fault: str, mend: str) -> Note:
    if share > _MOST_UNKNOWN:
        raise InputError(f"{fault}. {mend}")  # As a mend, it could not name the user's file.
    return Note(f"{fault}. That land counts as having no data. {mend}", is_caution=True)


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%" if share >= 1e-5 else "under 0.001%"


def lake_jobs(layers: Layers, grid: Grid) -> Iterator[Job]:
    """The job that gives FARL: from `lakes`, or else from the land cover's water."""
    if (lakes := layers.lakes) and lakes.value is not None:
        if lakes.value:
            raise InputError(f"`lakes` is {lakes.value:g}.", "Give a file, or 0 for no lakes.")
        yield Job(("FARL",), (lakes,), lambda _: iter([constant("FARL", 1)]))
    elif lakes:
        yield _farl_job(lakes, open_lakes(lakes, grid), is_cover=False)
    elif cover := layers.land_cover:
        legend = read_legend(cover)
        band = open_band(cover, grid)
        field = Classes(band, legend.codes, legend.is_nodata, legend.lake[:, None])
        yield _farl_job(cover, field, is_cover=True)


def _farl_job(source: Source, field: Field, *, is_cover: bool) -> Job:
    def run(routed: Routed) -> Iterator[Sweep | Note]:
        engine, cell_m = routed.engine, routed.engine.metric.cell_size_m
        water, covered = find_water(engine, routed.tiles, field, has_channels=is_cover)
        if not covered.covered_km2:
            raise InputError(f"{source.path} does not reach the DEM's land.", "Check its `crs`.")
        if is_cover:
            water = water.only(~routed.on_worker(is_tidal, water, engine.store, cell_m))
        elif isinstance(field, Classes):
            sums = routed.sums(field, "Checking the lakes' classes")
            yield from unknown_classes(routed, field, sums, f"Check the legend, {source.legend}.")
        yield _summary(water, source, is_cover=is_cover)
        yield partial(_attenuation, water, covered)

    return Job(("FARL",), (source,), run)


def _attenuation(water: Water, covered: FieldSums, basins: Basins) -> Iterator[Measured]:
    covered_km2 = covered.over(basins).covered_km2
    values = farl(water.of_group(basins.group), basins.forest(), basins.column(AREA_KM2))
    yield Measured("FARL", np.where(covered_km2 > 0, values, np.nan), covered_km2)


def _summary(water: Water, source: Source, *, is_cover: bool) -> Note:
    lakes = np.unique(water.body[water.on_river])
    lake_km2 = water.area_km2[np.isin(water.body, lakes)].sum()
    origin = (
        "the land cover (which misses lakes smaller than its cells)"
        if is_cover
        else str(source.path)
    )
    if not len(lakes):
        return Note(f"No lake in {origin} lies on a river, so FARL is 1.", is_caution=not is_cover)
    return Note(
        f"FARL comes from {origin}. Lakes on rivers: {len(lakes):,}, of {lake_km2:,.2f} km²."
    )
