"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from ungauged.cli.parsing import split_commas

RegionFolder = Annotated[Path, typer.Argument(metavar="REGION", help="A folder made by build.")]
At = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="X Y", help="One point: longitude then latitude, unless --crs is given."),
]
Area = Annotated[
    float | None,
    typer.Option(metavar="KM2", help="The catchment's known area, to guide the snapping of --at."),
]
PointsFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Many points: a table of id, lon, lat[, area_km2], or a vector file."
    ),
]
Crs = Annotated[
    str | None,
    typer.Option("--crs", metavar="CRS", help="The points' CRS, such as EPSG:27700."),
]
SnapRadius = Annotated[
    float | None,
    typer.Option(
        metavar="M",
        help="How far a point may move to a river; 0 takes that very cell. "
        "[default: 10 cells, at least 250 m]",
    ),
]
TableOutput = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write .csv or .json, or .geojson or .gpkg with the catchments' outlines, "
        "or an .html report.",
    ),
]
ModelName = Annotated[
    str, typer.Option("--model", metavar="M", help="A built-in model's name, or a model file.")
]
ReturnPeriods = Annotated[
    list[str] | None,
    typer.Option(
        metavar="T,T,...", help="In years. [default: 2,5,10,20,25,50,100, as the model covers]"
    ),
]
Level = Annotated[float, typer.Option(metavar="PERCENT", help="The intervals' coverage.")]
FlowKind = Annotated[
    str | None,
    typer.Option(
        metavar="peak|daily", help="Instantaneous peaks or daily means. [default: the model's]"
    ),
]
AreaRatio = Annotated[
    bool,
    typer.Option(
        "--area-ratio",
        help="On a gauge's own river, within 1.33 times its area, scale its floods by area.",
    ),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Threads to use. [default: all cores]")
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Run on the Dask cluster at tcp://HOST:PORT, with a shared folder."
    ),
]


def years(return_periods: list[str] | None) -> list[float] | None:
    """The numbers given to --return-periods."""
    if not return_periods:
        return None
    try:
        return [float(period) for period in split_commas(return_periods)]
    except ValueError:
        raise typer.BadParameter(
            f"'{' '.join(return_periods)}' is not a list of years, such as 2,10,100.",
            param_hint="--return-periods",
        ) from None


def chosen_points(
    at: tuple[float, float] | None, points: Path | None, area_km2: float | None
) -> tuple[float, float] | Path:
    """Whichever of --at and --points was given."""
    if at is not None and points is None:
        return at
    if points is None or at is not None:
        raise typer.BadParameter("give either --at X Y or --points FILE.")
    if area_km2 is not None:
        raise typer.BadParameter("--area goes with --at. For --points, add a column area_km2.")
    return points
