"""`ungauged build`."""

import re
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
    climate: Annotated[
        str | None,
        typer.Option(
            metavar="offline",
            help="Take the rain and temperature that no layer gives from coarse global grids.",
        ),
    ] = None,
    layer: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="A layer, as a file or a number: annual_rain=1800, culverts=lines.gpkg, "
            "extra.CHALK=chalk.tif. NAME.KEY=VALUE sets one of its keys. Repeat it for more.",
        ),
    ] = None,
    workers: options.Workers = None,
    tile_size: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Cells along a tile's side. Results are the same."),
    ] = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Route a DEM and describe the catchment of every river cell."""
    region = ungauged.build(
        source,
        output,
        climate=climate,
        layers=_by_name(layer or []),
        workers=workers,
        tile_size=tile_size,
        scheduler=scheduler,
        tell=say,
    )
    for note in region.notes:
        say(note)
    show(
        f"Built {region.path}: cells of {region.cell_size_m:.4g} m, "
        f"rivers from {region.min_area_km2:g} km²."
    )
    show(f"Descriptors: {', '.join(region.descriptors)}")


def _by_name(settings: list[str]) -> dict[str, str | list[str]]:
    """Each --layer's value. Only a choice of classes or of polygons may have several."""
    values: dict[str, list[str]] = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not (name and equals):
            raise typer.BadParameter(
                f"'{setting}' is not NAME=VALUE, such as annual_rain=rain.tif.",
                param_hint="--layer",
            )
        if name in values and not re.match(r"extra\.\w+\.(classes|where|contains)\b", name):
            raise typer.BadParameter(f"{name} is given twice.", param_hint="--layer")
        values.setdefault(name, []).append(value)
    return {name: texts if len(texts) > 1 else texts[0] for name, texts in values.items()}
