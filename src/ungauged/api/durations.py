"""Flow-duration-frequency curves and flood volumes at ungauged sites."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ungauged.api.model import Model, definition_of
from ungauged.api.region import Region, open_region
from ungauged.columns import BOUND_SUFFIXES, OK, flood_columns
from ungauged.errors import InputError
from ungauged.models.durations.model import DurationCurves
from ungauged.models.estimator import Sites
from ungauged.models.predict import evaluate
from ungauged.workflows.durations import with_volumes
from ungauged.workflows.estimate import AskedModel, predict
from ungauged.workflows.points import Source
from ungauged.writers.figures.durations import draw_durations
from ungauged.writers.figures.file import FigureFile
from ungauged.writers.tables import TableFile


def predict_durations(
    sites: Source | tuple[float, float],
    model: Model | str | PathLike[str],
    *,
    region: str | PathLike[str] | Region | None = None,
    return_periods: Iterable[float] | None = None,
    level: float = 90,
    area_km2: float | None = None,
    crs: str | None = None,
    snap_radius_m: float | None = None,
    output: str | PathLike[str] | None = None,
    plot: str | PathLike[str] | None = None,
) -> pd.DataFrame:
    """What `predict` gives, for each `duration_days`, with volumes (`V2`, ...) in 10⁶ m³.

    `model` comes from `train_durations`. With a `region`, `sites` are points as for
    `Region.predict`; without one, a table of descriptors. `output` names a .csv or .json file,
    and `plot` a .png, .svg or .pdf file.
    """
    asked = AskedModel.of(model, return_periods, level, None)
    definition, request = definition_of(asked.model), asked.request
    if not isinstance(curves := definition.estimator, DurationCurves):
        raise InputError(
            f"The model {asked.model.name} has no duration curves. "
            "Make one with: ungauged durations FLOWS --stations FILE -o MODEL.json"
        )
    marks = ("id", "status", "duration_days")
    file = None if output is None else TableFile(Path(output), sites, model, marks=marks)
    figure = None if plot is None else FigureFile(Path(plot), [sites])
    first = _described(sites, asked, region, area_km2, crs, snap_radius_m)
    answered = first["status"] == OK
    values = {name: first[name].where(answered).to_numpy(float) for name in curves.descriptors}
    parts = []
    for days in curves.durations:
        own = curves.model_copy(update={"duration_days": days})
        found = evaluate(definition.model_copy(update={"estimator": own}), Sites(values), request)
        floods = flood_columns(found.return_periods, BOUND_SUFFIXES)
        flows = np.stack([found.estimate, found.lower, found.upper], axis=-1)
        part = first.assign(**dict(zip(floods, flows.reshape(-1, len(floods)).T, strict=True)))
        part.insert(part.columns.get_loc("level") + 1, "duration_days", days)
        parts.append(part)
    table = with_volumes(pd.concat(parts).sort_index(kind="stable").reset_index(drop=True), floods)
    if figure:
        draw_durations(figure, table, found.return_periods)
    if file:
        file.write(table)
    return table


def _described(
    sites: Source | tuple[float, float],
    asked: AskedModel,
    region: str | PathLike[str] | Region | None,
    area_km2: float | None,
    crs: str | None,
    snap_radius_m: float | None,
) -> pd.DataFrame:
    """The sites with their 1-day floods, whose status and flags hold for every duration."""
    periods = asked.request.return_periods
    if region is not None:
        return open_region(region).predict(
            sites,
            asked.model,
            return_periods=periods,
            level=asked.request.level,
            area_km2=area_km2,
            crs=crs,
            snap_radius_m=snap_radius_m,
        )
    if isinstance(sites, tuple) or area_km2 is not None or snap_radius_m is not None:
        raise InputError("A point, an area and a snapping radius need a region. Give --region.")
    return predict(sites, asked.model, return_periods=periods, level=asked.request.level, crs=crs)
