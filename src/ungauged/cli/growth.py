"""`ungauged growth`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import ungauged
from ungauged.cli import options
from ungauged.cli.messages import say, show
from ungauged.cli.options import (
    FlowFiles,
    Periods,
    PlainTable,
    Plot,
    split_commas,
    with_gauge_options,
)
from ungauged.cli.printing import show_left_out, show_table
from ungauged.columns import counted, padded_number

if TYPE_CHECKING:
    import pandas as pd


@with_gauge_options
def growth(
    flows: FlowFiles,
    stations: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The gauges to pool. [default: all]")
    ] = None,
    group_by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The stations' column that groups them.")
    ] = None,
    classes: Annotated[
        list[str] | None,
        typer.Option(metavar="N,N,...", help="Cut that column's numbers at these limits."),
    ] = None,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,...",
            help="mean, weighted-mean, median, station-year, regional-lmoments. [default: all]",
        ),
    ] = None,
    output: PlainTable = None,
    plot: Plot = None,
    return_periods: Periods = None,
    **at_gauges: Any,
) -> None:
    """Pool gauges into growth curves, and test whether they belong together."""
    try:
        limits = [float(limit) for limit in split_commas(classes)]
    except ValueError:
        raise typer.BadParameter(
            "give numbers, such as 100,1000.", param_hint="--classes"
        ) from None
    table = ungauged.growth_curves(
        flows,
        stations=stations,
        group_by=group_by,
        classes=limits,
        methods=split_commas(methods),
        return_periods=options.years(return_periods),
        output=output,
        plot=plot,
        **at_gauges,
    )
    show_left_out(list(table.attrs["left_out"].items()))
    if output is not None:
        say(f"Wrote {output}.")
        return
    for _, rows in table.groupby("group", sort=False):
        _show_group(rows)
    show("Factors are Q / QMED. H1 under 1 is homogeneous, and from 2 up heterogeneous.")
    show("A distribution fits a homogeneous group if its Z is within ±1.64.")


def _show_group(rows: "pd.DataFrame") -> None:
    first = rows.iloc[0]
    count = int(first["n_stations"])
    show(f"{first['group']}: {counted(count, 'gauge')}, {first['station_years']:,} years")
    for pattern in (r"^H\d", "^Z_"):
        if len(tests := first.filter(regex=pattern).dropna()):
            show("  " + ", ".join(f"{name} = {value:.2f}" for name, value in tests.items()))
    factors = rows.set_index("method").filter(regex=r"^G\d")
    lines = [("", name, *(padded_number(v, 3) for v in row)) for name, row in factors.iterrows()]
    show_table([("", "", *factors.columns), *lines], "<<" + ">" * factors.shape[1])
    show()
