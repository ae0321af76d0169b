"""`ungauged build`."""

from pathlib import Path
from typing import Annotated

import typer

import ungauged
from ungauged.cli import options
from ungauged.cli.messages import say, show


def build(
    source: Annotated[Path, typer.Argument(metavar="SOURCE", help="A region.yaml, or a DEM.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="REGION", help="The folder to write.")
    ],
    workers: options.Workers = None,
    tile_size: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Cells along a tile's side. Results are the same."),
    ] = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Route a DEM and describe the catchment of every river cell."""
    region = ungauged.build(
        source, output, workers=workers, tile_size=tile_size, scheduler=scheduler, tell=say
    )
    for note in region.notes:
        say(note)
    show(
        f"Built {region.path}: cells of {region.cell_size_m:.4g} m, "
        f"rivers from {region.min_area_km2:g} km²."
    )
    show(f"Descriptors: {', '.join(region.descriptors)}")
