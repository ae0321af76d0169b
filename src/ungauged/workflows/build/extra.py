"""The user's own descriptors: the mean of a grid, or the share of some classes or polygons."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ungauged.arrays import Floats
from ungauged.descriptors.columns import Sweep
from ungauged.descriptors.derived import classes_over, strips
from ungauged.errors import InputError
from ungauged.grid import Grid
from ungauged.readers.attributes import Selection, listed_values
from ungauged.readers.grids.nodata import LIKELY_MARKS, SURE_MARKS
from ungauged.readers.grids.quantities import VALUES_AT_ONCE, Values, open_values
from ungauged.readers.polygons import polygon_field, read_polygons
from ungauged.readers.recipe import ExtraSource, Layers
from ungauged.readers.vectors import VectorLayer, polygon_layers
from ungauged.workflows.build.climate import mean_job
from ungauged.workflows.build.climate_layers import single_layer
from ungauged.workflows.build.jobs import Job, Note, Routed, catchment_means

_SAMPLE_M = 100
_MOST_CELLS_SEARCHED = 10**9
_MOST_UNMAPPED = 0.1
"""If more of the land than this lies in no polygon, the user is asked what that means."""


def extra_jobs(layers: Layers, grid: Grid) -> Iterator[Job]:
    """A job for each layer under `extra`."""
    for name, source in layers.extra.items():
        if source.path and (maps := polygon_layers(source)):
            _refuse_keys(name, source, ("band", "classes"), "polygons")
            yield _polygon_job(name, source, maps, grid)
            continue
        polygon_keys = ("where", "contains", "attribute", "elsewhere")
        if source.path is None:
            _refuse_keys(name, source, (*polygon_keys, "band", "classes"), "a number")
        layer = single_layer(source, "extra", grid)
        _refuse_keys(name, source, polygon_keys, "a raster")
        if source.classes:
            notes = _check_classes(name, open_values(source), source.classes, grid)
            yield mean_job(name, layer, partial(_is_among, source.classes), *notes)
        else:
            yield mean_job(name, layer)


def _refuse_keys(name: str, source: ExtraSource, keys: tuple[str, ...], kind: str) -> None:
    if unused := [key for key in keys if key in source.model_fields_set]:
        raise InputError(
            f"The layer {name} is {kind}, so `{unused[0]}` has no use.",
            "A raster takes `band` and `classes`. "
            "Polygons take `where`, `contains` and `attribute`.",
        )


def _is_among(classes: list[int], cells: Floats) -> Floats:
    return np.isin(cells, classes).astype(float)


def _check_classes(name: str, values: Values, classes: list[int], region: Grid) -> list[Note]:
    """Refuse a class that is nowhere in the raster. One that is only far from the DEM is noted."""
    present = classes_over(values, region)
    distant = np.setdiff1d(classes, present)
    if distant.size and math.prod(values.grid.window.shape) <= _MOST_CELLS_SEARCHED:
        for strip in strips(values.grid.window, VALUES_AT_ONCE):
            cells = values.bands(strip)[0]
            present = np.union1d(present, cells[np.isfinite(cells)])
            if np.isin(distant, present).all() or (present % 1).any():
                break
        if (absent := np.setdiff1d(distant, present)).size:
            raise InputError(
                f"{values.raster.name} has no class {absent[0]}. "
                f"Its values are {listed_values(pd.Series(present))}."
            )
    listed = ", ".join(map(str, distant))
    text = f"{values.raster.name} has no class {listed} near the DEM, so it adds nothing to {name}."
    return [Note(text, is_caution=True)] if distant.size else []


def _polygon_job(name: str, source: ExtraSource, maps: list[VectorLayer], grid: Grid) -> Job:
    selection = Selection.checked(source, maps)
    polygons, features = read_polygons(maps, grid, selection.columns)
    is_chosen = selection.chooses(features)
    notes: list[Note] = []
    if selection.attribute:
        values = np.full(len(features), np.nan)
        values[is_chosen], notes = _attribute_values(selection, features[is_chosen], source)
        elsewhere = source.elsewhere if isinstance(source.elsewhere, float) else np.nan
        values[~is_chosen] = elsewhere
    else:
        _refuse_keys(name, source, ("scale", "offset", "nodata"), "a share of polygons")
        values = is_chosen.astype(float)
        elsewhere = np.nan if source.elsewhere == "missing" else source.elsewhere or 0
    if not len(polygons) and source.elsewhere is None:
        raise InputError(
            f"{source.path} has no polygon on or near the DEM.",
            "Check its `crs`. If that is right, say so with `elsewhere: 0`.",
        )
    if len(polygons) and not is_chosen.any():
        notes.append(Note(f"None of the polygons chosen for {name} is near the DEM.", True))
    elif len(polygons) and selection.conditions:
        chosen = "; and ".join(selection.chosen_values(features))
        notes.append(Note(f"{name} takes the polygons of {source.path} where {chosen}."))
    on_top_last = np.argsort(is_chosen, kind="stable")
    is_unmapped = np.arange(len(values) + 1) == 0
    table = np.column_stack([np.append(elsewhere, values[on_top_last]), is_unmapped])
    field = polygon_field(polygons[on_top_last], table, grid, _SAMPLE_M)

    def run(routed: Routed) -> Iterator[Sweep | Note]:
        sums = routed.sums(field, f"Averaging {name}")
        if not sums.covered_km2:
            raise InputError(
                f"{source.path} gives {name} no value on the DEM's land.",
                "Check its `crs`, or give a number as `elsewhere`.",
            )
        yield from notes
        unmapped_km2, land_km2 = sums.totals[1], routed.drained_km2
        is_in_doubt = selection.conditions and source.elsewhere is None
        if is_in_doubt and unmapped_km2 > _MOST_UNMAPPED * land_km2:
            yield Note(
                f"{unmapped_km2 / land_km2:.0%} of the land lies in no polygon of {source.path}, "
                f"and counts as 0 in {name}. Say `elsewhere: missing` if it was not mapped, or "
                "else `elsewhere: 0`.",
                is_caution=True,
            )
        yield catchment_means({name: 0}, sums)

    return Job((name,), (source,), run)


def _attribute_values(
    selection: Selection, features: pd.DataFrame, source: ExtraSource
) -> tuple[Floats, list[Note]]:
    """Each polygon's number × scale + offset; NaN where it is empty or a mark for no data."""
    numbers = selection.numbers(features)
    if source.nodata is not None:
        numbers = np.where(numbers.astype(np.float32) == np.float32(source.nodata), np.nan, numbers)
    marks = np.array([*SURE_MARKS, *LIKELY_MARKS], np.float32)
    is_mark = np.isin(numbers.astype(np.float32), marks)
    notes = []
    if is_mark.any():
        text = (
            f"{selection.attribute} of {source.path} has values such as {numbers[is_mark][0]:g}. "
            "They were taken as missing; set `nodata` to say so."
        )
        notes.append(Note(text, is_caution=True))
    scale = 1 if source.scale is None else source.scale
    return np.where(is_mark, np.nan, numbers) * scale + (source.offset or 0), notes
