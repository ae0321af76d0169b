"""`ungauged fetch`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import ungauged
from ungauged.cli.messages import say, show
from ungauged.cli.options import split_commas
from ungauged.wording import by_face


def fetch(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")
    ],
    bbox: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(metavar="W S E N", help="The box, in degrees. W beyond E crosses 180°."),
    ] = None,
    around: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LON LAT", help="A point on a river, whose catchment sets the box."),
    ] = None,
    like: Annotated[
        Path | None,
        typer.Option(metavar="DEM", help="Your own DEM, for which to get the other layers."),
    ] = None,
    area: Annotated[
        float | None,
        typer.Option(metavar="KM2", help="The known area at --around, to guide the snapping."),
    ] = None,
    max_degrees: Annotated[
        float, typer.Option(metavar="DEGREES", help="The longest side that --around may reach.")
    ] = 8,
    dem: Annotated[
        str, typer.Option(metavar="NAME", help="copernicus90, copernicus30 or hydrosheds.")
    ] = "copernicus90",
    add: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME...",
            help="More datasets, such as chirps; or chelsa, a climate that allows commercial use.",
        ),
    ] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME...", help="Leave out worldclim, worldcover, gdw or chelsa."),
    ] = None,
    years: Annotated[
        tuple[int, int], typer.Option(metavar="FIRST LAST", help="The years of daily rain.")
    ] = (1991, 2020),
    mirror: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]ADDRESS",
            help="Another server, for all datasets or for one. [default: $UNGAUGED_MIRROR]",
        ),
    ] = None,
    cache: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Where downloads are kept. [default: $UNGAUGED_CACHE, or your cache folder]",
        ),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say the size, and stop.")] = False,
    yes: Annotated[
        bool, typer.Option("--yes", "-y", help="Do not ask before a download of 1 GB or more.")
    ] = False,
) -> None:
    """Download a DEM, climate, land cover and dams, and write their region.yaml."""
    if sum(place is not None for place in (bbox, around, like)) != 1:
        raise typer.BadParameter("give either --bbox W S E N, --around LON LAT or --like DEM.")
    if area is not None and around is None:
        raise typer.BadParameter("--area goes with --around.")
    recipe = ungauged.fetch(
        output,
        bbox=bbox,
        around=around,
        like=like,
        area_km2=area,
        max_degrees=max_degrees,
        dem=dem,
        add=split_commas(add),
        without=split_commas(without),
        years=years,
        mirror=mirror or (),
        cache=cache,
        dry_run=dry_run,
        tell=show if dry_run else say,
        confirm=_ask if _has_terminal() and not yes else None,
    )
    if not dry_run:
        build = by_face("`ungauged build`", "“Build a region”")
        show(f"Wrote {recipe}, which lists the licences and credits. Give it to {build}.")


def _has_terminal() -> bool:
    """Whether someone can see a question and answer it. A script or a scheduled job goes on."""
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr))


def _ask(question: str) -> bool:
    say("Give --yes to skip this question.")
    return typer.confirm(question, err=True)
