"""`ungauged train`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ungauged
from ungauged.cli import options
from ungauged.cli.messages import say, show
from ungauged.cli.options import split_commas, with_gauge_options
from ungauged.cli.printing import show_left_out, show_table
from ungauged.wording import by_face, command_line, worded

_MOST_CAUTIONS = 10


@with_gauge_options
def train(
    flows: Annotated[
        list[Path],
        typer.Option(
            metavar="FILE...", help="Flows as for frequency, or quantiles (id, Q2, Q100, ...)."
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL.json", help="The file to write.")
    ],
    stations: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The gauges: id, lon, lat[, area_km2]; or id and descriptors. "
            "[default: what agencies' flow files say of them]",
        ),
    ] = None,
    region: Annotated[
        Path | None,
        typer.Option("--region", metavar="REGION", help="Take the descriptors from this region."),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="gaussian-process (the default), power-law, shifted-power-law, index-flood, "
            "zhao-power-law, zhao-svr, zhao-forest or world.",
        ),
    ] = None,
    base: Annotated[
        str | None,
        typer.Option(
            metavar="MODEL",
            help="Correct this model with the gauges, in place of a method: world, a published "
            "model or a file. One gauge with three years is enough.",
        ),
    ] = None,
    descriptors: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,...",
            help="Which to use, each perhaps inside log(), sqrt(), logit() or linear(). "
            "[default: the usual ones at hand]",
        ),
    ] = None,
    weights: Annotated[
        str | None,
        typer.Option(metavar="ols|wls|gls", help="For power-law and index-flood. [default: ols]"),
    ] = None,
    selection: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="For the regressions: stepwise or best-subset. [default: none]"
        ),
    ] = None,
    group_by: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="For the regressions: a column, holdridge or kmeans."),
    ] = None,
    clusters: Annotated[
        str | None,
        typer.Option(metavar="K", help="For kmeans and the zhao methods. [default: auto]"),
    ] = None,
    growth: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="For index-flood: how to pool, as for growth. [default: median]"
        ),
    ] = None,
    ensemble: Annotated[
        str | None,
        typer.Option(
            metavar="N", help="For the zhao methods: average the fits to this many folds."
        ),
    ] = None,
    validation: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WAY,...",
            help="random, blocked, leave-one-out, a stations' column to leave out by, or none. "
            "[default: random,blocked]",
        ),
    ] = None,
    folds: Annotated[
        int | None, typer.Option(metavar="N", help="Random or blocked folds. [default: 10]")
    ] = None,
    block_km: Annotated[
        float | None,
        typer.Option(
            metavar="KM", help="The side of a block. [default: to suit the gauges' spread]"
        ),
    ] = None,
    block_degrees: Annotated[
        float | None, typer.Option(metavar="DEGREES", help="The same, in degrees.")
    ] = None,
    residuals_by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN,...", help="Sum up the errors by these columns too."),
    ] = None,
    importance: Annotated[
        bool, typer.Option("--importance", help="Show what each descriptor is worth.")
    ] = False,
    compare: Annotated[
        bool, typer.Option("--compare", help="Rank every method on the same folds.")
    ] = False,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Write a report with plots, a map and the gauges."),
    ] = None,
    store_gauges: Annotated[
        bool, typer.Option(help="List the gauges in the model, as --area-ratio needs.")
    ] = True,
    return_periods: options.ReturnPeriods = None,
    flow_kind: Annotated[
        str | None,
        typer.Option(
            metavar="peak|daily",
            help="What the flows are. Gauges whose flow_kind says otherwise are converted.",
        ),
    ] = None,
    crs: options.Crs = None,
    snap_radius: options.SnapRadius = None,
    **at_gauges: Any,
) -> None:
    """Fit a model to your gauges, and measure it by cross-validation."""
    model = ungauged.train(
        stations,
        flows,
        region=region,
        method=method,
        base=base,
        weights=weights,
        selection=selection,
        group_by=group_by,
        clusters=clusters,
        growth=growth,
        ensemble=ensemble,
        descriptors=split_commas(descriptors),
        validation=split_commas(validation),
        folds=folds,
        block_km=block_km,
        block_degrees=block_degrees,
        residuals_by=split_commas(residuals_by),
        importance=importance,
        compare=compare,
        report=report,
        store_gauges=store_gauges,
        return_periods=options.years(return_periods),
        flow_kind=flow_kind,
        crs=crs,
        snap_radius_m=snap_radius,
        output=output,
        **at_gauges,
    )
    show_left_out(model.left_out.to_numpy().tolist(), model.left_out.attrs["outside"])
    _show_cautions(model)
    show(model.card(brief=not residuals_by))
    _show_findings(model)
    advice = (
        " Use the model with --model.\n"
        f"For its equations, ranges and every score: {command_line(['models', str(output)])}"
    )
    say(f"Wrote {output}{f' and {report}' if report else ''}.{by_face(advice, '')}")


def _show_findings(model: "ungauged.Model") -> None:
    from ungauged.models.card import aligned, comparison_rows, importance_rows, unranked_lines

    def section(title: str, rows: list[list[str]], remarks: list[str]) -> None:
        show("\n  ".join([f"\n{title}", *aligned(rows), *remarks]))

    if len(importance := model.importance):
        section("Importance", importance_rows(importance), [])
    if len(comparison := model.comparison):
        for title, rows in comparison.groupby("validation", sort=False):
            ranked, others = comparison_rows(rows), unranked_lines(rows)
            section(f"Methods compared ({title})", ranked, others)


def _show_cautions(model: "ungauged.Model") -> None:
    if len(cautions := model.cautions):
        show(f"Cautions about gauges that were used ({len(cautions):,})")
        show_table([("", *row) for row in cautions[:_MOST_CAUTIONS].to_numpy().tolist()], "<<<")
        show(
            worded("  For the rest, write a report: <report=FILE.html>\n")
            if len(cautions) > _MOST_CAUTIONS
            else ""
        )
