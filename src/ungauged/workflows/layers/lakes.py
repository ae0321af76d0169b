"""FARL, from a layer of lakes or else from the land cover's water."""

from collections.abc import Iterator

import numpy as np

from ungauged.descriptors.lakes import Water, farl, find_water, is_tidal
from ungauged.descriptors.sampling import Field
from ungauged.errors import InputError
from ungauged.grid import Grid
from ungauged.readers.grids.classes import Classes, open_band
from ungauged.readers.grids.legends import read_legend
from ungauged.readers.lakes import open_lakes
from ungauged.readers.recipe import Layers, Source
from ungauged.workflows.layers.cover import unknown_classes
from ungauged.workflows.layers.interface import Job, Measured, Note, Routed


def lake_jobs(layers: Layers, grid: Grid) -> Iterator[Job]:
    if (lakes := layers.lakes) and lakes.value is not None:
        if lakes.value:
            raise InputError(f"`lakes` is {lakes.value:g}. Give a file, or 0 for no lakes.")
        yield Job(("FARL",), (lakes,), lambda routed: iter([routed.constant("FARL", 1)]))
    elif lakes:
        yield _farl_job(lakes, open_lakes(lakes, grid), is_cover=False)
    elif cover := layers.land_cover:
        legend = read_legend(cover)
        band = open_band(cover, grid)
        field = Classes(band, legend.codes, legend.is_nodata, legend.lake[:, None])
        yield _farl_job(cover, field, is_cover=True)


def _farl_job(source: Source, field: Field, *, is_cover: bool) -> Job:
    def run(routed: Routed) -> Iterator[Measured | Note]:
        engine, forest, area_km2 = routed.engine, routed.forest, routed.area_km2
        water, covered_km2 = find_water(
            engine, routed.tiles, forest, field, area_km2 if is_cover else None
        )
        if not covered_km2.any():
            raise InputError(f"{source.path} does not reach the DEM's land. Check its `crs`.")
        if is_cover:
            water = water.only(~is_tidal(water, forest, engine.metric.cell_size_m))
        elif isinstance(field, Classes):
            means = routed.means(field, "Checking the lakes' classes")
            yield from unknown_classes(routed, field, means, f"Check the legend, {source.legend}.")
        yield _summary(water, source, is_cover=is_cover)
        values = np.where(covered_km2 > 0, farl(water, forest, area_km2), np.nan)
        yield Measured("FARL", values, covered_km2)

    return Job(("FARL",), (source,), run)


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
