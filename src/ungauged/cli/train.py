"""`ungauged train`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ungauged
from ungauged.cli import options
from ungauged.cli.gauge_options import with_gauge_options
from ungauged.cli.messages import say, show
from ungauged.cli.parsing import split_commas
from ungauged.cli.printing import show_left_out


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
    method: Annotated[str | None, typer.Option(metavar="NAME", help="How to fit.")] = None,
    weights: Annotated[str | None, typer.Option()] = None,
    selection: Annotated[str | None, typer.Option()] = None,
    group_by: Annotated[str | None, typer.Option()] = None,
    clusters: Annotated[str | None, typer.Option()] = None,
    growth: Annotated[str | None, typer.Option()] = None,
    ensemble: Annotated[str | None, typer.Option()] = None,
    descriptors: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,...", help="Which to use. [default: the usual ones at hand]"),
    ] = None,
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
        weights=weights,
        selection=selection,
        group_by=group_by,
        clusters=clusters,
        growth=growth,
        ensemble=ensemble,
        descriptors=split_commas(descriptors),
        return_periods=options.years(return_periods),
        flow_kind=flow_kind,
        crs=crs,
        snap_radius_m=snap_radius,
        output=output,
        **at_gauges,
    )
    show_left_out(model.left_out.to_numpy().tolist())
    show(model.card())
    say(f"Wrote {output}. Use it with --model.")
