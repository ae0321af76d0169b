"""`ungauged train`."""

from pathlib import Path
from typing import Annotated

import typer

import ungauged
from ungauged.cli import options
from ungauged.cli.messages import say, show
from ungauged.cli.parsing import split_commas
from ungauged.cli.printing import show_table


def train(
    stations: Annotated[
        Path,
        typer.Option(
            metavar="FILE", help="The gauges: id, lon, lat[, area_km2]; or id and descriptors."
        ),
    ],
    flows: Annotated[
        list[Path],
        typer.Option(
            metavar="FILE...",
            help="Annual maxima (id, year, flow_m3s) or ready quantiles (id, Q2, Q100, ...).",
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL.json", help="The file to write.")
    ],
    region: Annotated[
        Path | None,
        typer.Option("--region", metavar="REGION", help="Take the descriptors from this region."),
    ] = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="How to fit.")] = "power-law",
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
    min_years: Annotated[int, typer.Option(metavar="N", help="Leave out shorter records.")] = 10,
    crs: options.Crs = None,
    snap_radius: options.SnapRadius = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Settles the validation folds.")] = 0,
) -> None:
    """Fit a model to your gauges, and measure it by cross-validation."""
    model = ungauged.train(
        stations,
        flows,
        region=region,
        method=method,
        descriptors=split_commas(descriptors),
        return_periods=options.years(return_periods),
        flow_kind=flow_kind,
        min_years=min_years,
        crs=crs,
        snap_radius_m=snap_radius,
        seed=seed,
        output=output,
    )
    if left_out := model.left_out.to_numpy().tolist():
        show(f"Gauges left out ({len(left_out):,})")
        show_table([("", *gauge) for gauge in left_out], "<<<")
        show()
    show(model.card())
    say(f"Wrote {output}. Use it with --model.")
