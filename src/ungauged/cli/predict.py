"""`ungauged predict`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ungauged
from ungauged.cli import options
from ungauged.cli.options import Decimal, Encoding, Sheet, with_table_options
from ungauged.cli.printing import show_sites


def _text(purpose: str) -> Any:
    return typer.Option(metavar="TEXT", help=purpose)


def predict(
    region: Annotated[
        Path | None, typer.Argument(metavar="REGION", help="A folder made by build.")
    ] = None,
    at: options.At = None,
    area: options.Area = None,
    points: options.PointsFile = None,
    crossings: options.Roads = None,
    road_layer: options.RoadLayer = None,
    name_column: options.NameColumn = None,
    table: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of id and descriptors, in place of a region."),
    ] = None,
    crs: options.Crs = None,
    snap_radius: options.SnapRadius = None,
    model: options.ModelName = "world",
    return_periods: options.ReturnPeriods = None,
    level: options.Level = 90,
    flow_kind: options.FlowKind = None,
    allowance: options.Allowance = 0,
    us_units: options.UsUnits = False,
    area_ratio: options.AreaRatio = False,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    output: options.TableOutput = None,
    site: Annotated[str | None, _text("The name of the site, or of the batch.")] = None,
    project: Annotated[str | None, _text("The project's name or number.")] = None,
    author: Annotated[str | None, _text("Who prepared the report.")] = None,
    checker: Annotated[str | None, _text("Who checks it.")] = None,
    notes: Annotated[str | None, _text("Remarks to print under the title block.")] = None,
    hydrograph: Annotated[
        float | None,
        typer.Option(metavar="T", help="Add the design hydrograph of this return period."),
    ] = None,
) -> None:
    """Estimate floods, with intervals, at points or from descriptors."""
    periods = options.years(return_periods)
    roads = options.chosen_crossings(crossings, road_layer, name_column, at, area, points, table)
    if table is not None:
        if any(option is not None for option in (region, at, area, points, snap_radius)):
            raise typer.BadParameter(
                "--table takes no REGION, --at, --area, --points or --snap-radius."
            )
        if area_ratio:
            raise typer.BadParameter("--area-ratio follows rivers, so it needs a REGION.")
        if hydrograph is not None:
            raise typer.BadParameter("--hydrograph times a catchment, so it needs a REGION.")
        floods = ungauged.predict(
            ungauged.TablePath(table, decimal, encoding, sheet),
            model,
            return_periods=periods,
            level=level,
            flow_kind=flow_kind,
            allowance=allowance,
            us_units=us_units,
            crs=crs,
            output=output,
            site=site,
            project=project,
            author=author,
            checker=checker,
            notes=notes,
        )
    elif region is not None:
        floods = ungauged.open_region(region).predict(
            roads
            or with_table_options(
                options.chosen_points(at, points, area), decimal, encoding, sheet
            ),
            model,
            return_periods=periods,
            level=level,
            flow_kind=flow_kind,
            allowance=allowance,
            us_units=us_units,
            area_ratio=area_ratio,
            area_km2=area,
            crs=crs,
            snap_radius_m=snap_radius,
            output=output,
            site=site,
            project=project,
            author=author,
            checker=checker,
            notes=notes,
            hydrograph=hydrograph,
        )
    else:
        raise typer.BadParameter(
            "give a REGION with --at, --points or --crossings, or give --table FILE."
        )
    show_sites(floods, output)
