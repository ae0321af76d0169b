"""`ungauged inundate`."""

from pathlib import Path
from typing import Annotated

import typer

import ungauged
from ungauged.cli import options
from ungauged.cli.messages import show


def inundate(
    region: options.RegionFolder,
    return_period: Annotated[float, typer.Option(metavar="T", help="In years.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE.tif", help="The depths. FILE.gpkg gets the outlines."
        ),
    ],
    model: options.ModelName = "world",
    manning_n: Annotated[
        float | None,
        typer.Option(
            "--manning-n", "-n", metavar="N", help="The valleys' roughness. [default: 0.05]"
        ),
    ] = None,
    calibrate: Annotated[
        Path | None,
        typer.Option(metavar="OUTLINE", help="Find the n that best matches these polygons."),
    ] = None,
    bound: Annotated[
        str, typer.Option(metavar="WHICH", help="The flow: estimate, or its lower or upper bound.")
    ] = "estimate",
    level: options.Level = 90,
    flow_kind: options.FlowKind = None,
    allowance: options.Allowance = 0,
    us_units: options.UsUnits = False,
    area_ratio: options.AreaRatio = False,
    workers: options.Workers = None,
) -> None:
    """Map a flood's depth and extent by Manning's equation, for screening."""
    flood = ungauged.open_region(region).inundate(
        output,
        return_period,
        model,
        manning_n=manning_n,
        calibrate=calibrate,
        bound=bound,
        level=level,
        flow_kind=flow_kind,
        allowance=allowance,
        us_units=us_units,
        area_ratio=area_ratio,
        workers=workers,
    )
    if (index := flood.critical_success_index) is not None:
        show(f"Calibrated n = {flood.manning_n:g}, with a critical success index of {index:.3f}.")
    show(
        f"The {return_period:g}-year flood covers {flood.flooded_km2:,.2f} km² at "
        f"n = {flood.manning_n:g}. Wrote {flood.depth_file} and {flood.outline_file}."
    )
    show(flood.caution)
