"""`ungauged map`."""

from pathlib import Path
from typing import Annotated

import typer

import ungauged
from ungauged.cli import options
from ungauged.cli.messages import show
from ungauged.cli.options import ALL, split_commas


def map_rivers(
    region: options.RegionFolder,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write into.")
    ],
    model: options.ModelName = "world",
    return_periods: options.ReturnPeriods = None,
    level: options.Level = 90,
    flow_kind: options.FlowKind = None,
    allowance: options.Allowance = 0,
    us_units: options.UsUnits = False,
    area_ratio: options.AreaRatio = False,
    descriptors: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME,...]", help="Add rasters of these descriptors, or of all."),
    ] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Write every river's floods as GeoTIFFs and a GeoPackage."""
    if output.suffix.lower() in (".gpkg", ".tif", ".tiff", ".shp") and not output.is_dir():
        raise typer.BadParameter(
            f"{output} names a file. Name a folder: it gets rivers.gpkg, Q100.tif and the rest.",
            param_hint="--output",
        )
    periods = options.years(return_periods)
    names = split_commas(descriptors)
    opened = ungauged.open_region(region)
    files = opened.map(
        output,
        model,
        return_periods=periods,
        level=level,
        flow_kind=flow_kind,
        allowance=allowance,
        us_units=us_units,
        area_ratio=area_ratio,
        descriptors=opened.descriptors if names == [ALL] else names,
        workers=workers,
        scheduler=scheduler,
    )
    show(f"Wrote in {output}: {', '.join(file.name for file in files)}")
