"""`ungauged durations`: curves at gauges, a regional model of them, or its curves elsewhere."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import ungauged
from ungauged.cli import options
from ungauged.cli.messages import say, show
from ungauged.cli.options import (
    split_commas,
    with_daily_flow_options,
    with_table_options,
)
from ungauged.cli.printing import show_left_out, show_table
from ungauged.columns import padded_number
from ungauged.wording import as_option

if TYPE_CHECKING:
    import pandas as pd

# The options that only some of the three modes take.
_FITTING = (
    "durations",
    "recession_days",
    "fall_to",
    "min_years",
    "units",
    "flow_column",
    "id_column",
    "date_column",
    "year_column",
    "ignore_columns",
    "layout",
    "date_order",
    "keep_floods",
    "drop_floods",
)
_TRAINING = ("descriptors", "method")
_SITES = ("at", "points", "table", "level")
_PLACING = ("region", "crs", "snap_radius_m")


@with_daily_flow_options
def durations(
    flows: Annotated[
        list[Path] | None, typer.Argument(metavar="FLOWS", help="Files or folders of daily flows.")
    ] = None,
    days: Annotated[
        list[str] | None,
        typer.Option(
            "--durations", metavar="D,D,...", help="In days. [default: 1,3,5,7,10,30,45,60,90]"
        ),
    ] = None,
    return_periods: options.ReturnPeriods = None,
    recession_days: Annotated[
        int | None,
        typer.Option(metavar="N", help="Peaks lie this plus the duration apart. [default: 7]"),
    ] = None,
    fall_to: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE", help="Between peaks, flow falls to this of the smaller. [default: 0.7]"
        ),
    ] = None,
    min_years: Annotated[
        int | None, typer.Option(metavar="N", help="The shortest record to fit. [default: 10]")
    ] = None,
    anomalies: Annotated[
        bool, typer.Option("--anomalies", help="Give the record's wet and dry spans instead.")
    ] = False,
    stations: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Fit a regional model to these gauges.")
    ] = None,
    descriptors: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,...", help="Which the model uses. [default: AREA,SLOPE]"),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="chain|direct", help="How it is fitted. [default: the better validated]"
        ),
    ] = None,
    model: Annotated[
        Path | None, typer.Option(metavar="MODEL.json", help="Give curves at ungauged sites.")
    ] = None,
    region: Annotated[
        Path | None,
        typer.Option("--region", metavar="REGION", help="Take the descriptors from this region."),
    ] = None,
    at: options.At = None,
    area: options.Area = None,
    points: options.PointsFile = None,
    table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Sites as id and descriptors.")
    ] = None,
    crs: options.Crs = None,
    snap_radius: options.SnapRadius = None,
    level: Annotated[
        float | None, typer.Option(metavar="PERCENT", help="The intervals' coverage. [default: 90]")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw in a .png, .svg or .pdf file.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .csv or .json table, or the model."),
    ] = None,
    **reading: Any,
) -> None:
    """Flood flows and volumes by duration, at gauges or ungauged sites."""
    stated = _stated(
        return_periods=options.years(return_periods),
        durations=_days(days),
        recession_days=recession_days,
        fall_to=fall_to,
        min_years=min_years,
        anomalies=anomalies or None,
        stations=stations,
        descriptors=split_commas(descriptors) or None,
        method=method,
        region=region,
        at=at,
        area_km2=area,
        points=points,
        table=table,
        crs=crs,
        snap_radius_m=snap_radius,
        level=level,
        **reading,
        plot=plot,
        output=output,
    )
    if model is not None:
        _at_ungauged_sites(model, flows, stated)
    elif not flows:
        raise typer.BadParameter("give FLOWS, or --model with the sites.")
    elif stations is None:
        _at_gauges(flows, stated)
    else:
        _train(flows, stated)


def _at_gauges(flows: list[Path], stated: dict[str, Any]) -> None:
    """Each gauge's curves or anomalies, from its own record."""
    _refuse(stated, [*_SITES, *_TRAINING, *_PLACING], "without --stations or --model")
    _show_rows(ungauged.duration_curves(flows, **stated), stated.get("output"), stated.get("plot"))


def _train(flows: list[Path], stated: dict[str, Any]) -> None:
    """With --stations: fit a regional model."""
    _refuse(stated, [*_SITES, "plot", "anomalies"], "with --stations")
    if "output" not in stated:
        raise typer.BadParameter("--stations fits a model. Name its file: -o MODEL.json")
    model = ungauged.train_durations(flows=flows, **stated)
    show_left_out(model.left_out.to_numpy().tolist(), model.left_out.attrs["outside"])
    show(model.card())
    say(f"Wrote {stated['output']}. Use it with: ungauged durations --model")


def _at_ungauged_sites(model: Path, flows: list[Path] | None, stated: dict[str, Any]) -> None:
    """With --model: curves at points of a region, or from a table of descriptors."""
    _refuse(stated, [*_FITTING, *_TRAINING, "stations", "anomalies"], "with --model")
    keywords = dict(stated)
    at, points, table = (keywords.pop(name, None) for name in ("at", "points", "table"))
    reading = [keywords.pop(name, None) for name in ("decimal", "encoding", "sheet")]
    if flows or (table is None) != ("region" in stated) or (table and (at or points)):
        raise typer.BadParameter(
            "--model takes no FLOWS, and either --region with --at or --points, or --table."
        )
    sites = with_table_options(
        table or options.chosen_points(at, points, stated.get("area_km2")), *reading
    )
    curves = ungauged.predict_durations(sites, model, **keywords)
    _show_rows(curves, stated.get("output"), stated.get("plot"))


def _stated(**values: object) -> dict[str, Any]:
    """The options that the user gave, by their Python keywords."""
    return {keyword: value for keyword, value in values.items() if value is not None}


def _refuse(stated: dict[str, Any], useless: list[str], when: str) -> None:
    if misplaced := [keyword for keyword in useless if keyword in stated]:
        raise typer.BadParameter(f"{as_option(misplaced[0])} has no use {when}.")


def _days(words: list[str] | None) -> list[float] | None:
    try:
        return [float(word) for word in split_commas(words)] or None
    except ValueError:
        raise typer.BadParameter("give days, such as 1,7,30.", param_hint="--durations") from None


def _show_rows(table: "pd.DataFrame", output: Path | None, plot: Path | None) -> None:
    if output is None:
        _print(table)
    if "flags" in table:
        from ungauged.flags import MEANINGS

        for word in table["flags"].str.get_dummies(";"):
            (say if output else show)(f"Flag {word}: {MEANINGS[word.partition(':')[0]]}")
    for path in filter(None, (output, plot)):
        say(f"Wrote {path}.")


def _print(table: "pd.DataFrame") -> None:
    floods = list(table.filter(regex=r"^Q[\d.e+]+$"))
    names = ["first_year", "last_year", "anomaly_percent", "duration_days", "threshold_m3s", "tail"]
    names += ["beta_m3s", *floods]
    if floods:
        last = floods[-1]
        show("Q: mean flow over the duration, in m³/s. V: its volume, in 10⁶ m³.\n")
        names += [f"{last}_LO", f"{last}_HI", f"V{last[1:]}"]
    columns = table.filter(["id", *names, "status", "flags"])

    def cell(name: str, value: Any) -> str:
        if isinstance(value, str):
            return value
        text = padded_number(value, 3)
        return text.partition(".")[0] if name == "duration_days" else text

    rows = [list(map(cell, columns, row)) for row in columns.to_numpy(object)]
    align = "".join(">" if name in names else "<" for name in columns)
    show_table([list(columns), *rows], align)
    say("For every column, write a file: -o FILE.csv")
