"""`ungauged inundate`."""

from pathlib import Path
from typing import Annotated

import typer

import ungauged
from ungauged.cli import options
from ungauged.cli.messages import show
from ungauged.columns import SI_UNITS, US_UNITS
from ungauged.wording import worded


def inundate(
    region: options.RegionFolder,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE.tif", help="The depths. FILE.gpkg gets the outlines."
        ),
    ],
    return_period: Annotated[
        float | None, typer.Option(metavar="T", help="In years. Give this or --flow.")
    ] = None,
    flow_m3s: Annotated[
        float | None,
        typer.Option("--flow", metavar="M3/S", help="A known flow at --at, to map a real event."),
    ] = None,
    at: options.At = None,
    model: options.ModelName = "world",
    bankfull_period: Annotated[
        float | None,
        typer.Option(
            metavar="T", help="The return period of the flow that fills the channels. [default: 2]"
        ),
    ] = None,
    bankfull_m3s: Annotated[
        float | None,
        typer.Option(
            "--bankfull-flow",
            metavar="M3/S",
            help="The flow that fills the channel at --at. [default: the model's]",
        ),
    ] = None,
    no_channel: Annotated[
        bool,
        typer.Option("--no-channel", help="Add no channel, for a DEM that shows the river's bed."),
    ] = False,
    keep_lakes: Annotated[
        bool, typer.Option("--keep-lakes", help="Map the flood over level ground and lakes too.")
    ] = False,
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
    area: options.Area = None,
    crs: options.Crs = None,
    snap_radius: options.SnapRadius = None,
    workers: options.Workers = None,
) -> None:
    """Map a flood's depth and extent by Manning's equation, for screening."""
    flood = ungauged.open_region(region).inundate(
        output,
        return_period,
        model,
        flow_m3s=flow_m3s,
        at=at,
        bankfull_period=bankfull_period,
        bankfull_m3s=bankfull_m3s,
        no_channel=no_channel,
        keep_lakes=keep_lakes,
        manning_n=manning_n,
        calibrate=calibrate,
        bound=bound,
        level=level,
        flow_kind=flow_kind,
        allowance=allowance,
        us_units=us_units,
        area_ratio=area_ratio,
        area_km2=area,
        crs=crs,
        snap_radius_m=snap_radius,
        workers=workers,
    )
    if (index := flood.critical_success_index) is not None:
        show(f"Calibrated n = {flood.manning_n:g}, with a critical success index of {index:.3f}.")
    units = US_UNITS if us_units else SI_UNITS
    subject = f"{flood.title}," if allowance else flood.title
    show(
        f"The {subject} covers {flood.flooded_km2 * units.per_km2:,.2f} {units.area} at "
        f"n = {flood.manning_n:g}. Wrote {flood.depth_file} and {flood.outline_file}."
    )
    if flood.lakes_km2:
        show(
            f"That leaves out {flood.lakes_km2 * units.per_km2:,.2f} {units.area} of level ground, "
            f"taken for lakes. If it is land, give {worded('<keep_lakes>')}."
        )
    show(flood.caution)
