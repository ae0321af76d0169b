"""The options of every command that fits gauges: how flows are read, fitted and screened."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from ungauged.cli import flow_options
from ungauged.cli.parsing import split_commas

FlowFiles = Annotated[
    list[Path],
    typer.Argument(
        metavar="FLOWS",
        help="Files or folders of annual maxima or daily flows: tables, or as agencies issue them.",
    ),
]
PlainTable = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write .csv or .json.")
]
Plot = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Draw the curves: .png, .svg, or .pdf with a page each."),
]
Periods = Annotated[
    list[str] | None,
    typer.Option(metavar="T,T,...", help="In years. [default: 2,5,10,20,25,50,100]"),
]


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def _shared(
    distribution: Annotated[
        str | None,
        _option(
            "D",
            "glo, gev, gumbel, gpa, ln3, pe3, lp3, weibull, normal, exponential, or best to "
            "choose for each gauge. [default: glo]",
        ),
    ] = None,
    fit: Annotated[str, _option("F", "lmoments, bayes or bulletin17.")] = "lmoments",
    candidates: Annotated[
        list[str] | None, _option("D,D,...", "What best chooses from. [default: all ten]")
    ] = None,
    criterion: Annotated[
        str | None,
        _option("NAME", "How best chooses: anderson-darling (the default) or cramer-von-mises."),
    ] = None,
    regional_skew: Annotated[
        float | None, _option("G", "For bulletin17: weigh the station's skew with this one.")
    ] = None,
    regional_skew_mse: Annotated[
        float | None, _option("MSE", "That skew's mean square error. [default: 0.302]")
    ] = None,
    historic_period: Annotated[
        tuple[int, int] | None,
        _option("FIRST LAST", "For bulletin17: the years in which no great flood went unnoticed."),
    ] = None,
    min_years: Annotated[int, _option("N", "Leave out shorter records.")] = 10,
    significance: Annotated[
        float | None, _option("P", "Leave out gauges whose trend, break or misfit has a smaller p.")
    ] = None,
    worst_share: Annotated[
        float | None, _option("SHARE", "Leave out this share by each of those three tests.")
    ] = None,
    max_runoff_z: Annotated[
        float | None, _option("Z", "Leave out gauges whose flood per km² is further from the mean.")
    ] = None,
    max_discordancy: Annotated[
        float | None, _option("D", "Leave out gauges this discordant; 3 is usual.")
    ] = None,
    seed: Annotated[int, _option("N", "Settles every random draw.")] = 0,
    units: flow_options.Units = None,
    flow_column: flow_options.FlowColumn = None,
    date_order: flow_options.DateOrder = None,
    year_starts: flow_options.YearStarts = 1,
    min_days: flow_options.MinDays = 330,
    to_peak: flow_options.ToPeak = None,
    decimal: flow_options.Decimal = None,
    encoding: flow_options.Encoding = None,
    sheet: flow_options.Sheet = None,
) -> None:
    """Only this signature is used."""


def with_gauge_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the shared options in place of its last parameter, `**at_gauges`."""

    @wraps(command)
    def extended(candidates: list[str] | None, **arguments: Any) -> None:
        command(candidates=split_commas(candidates) or None, **arguments)

    *own, _ = inspect.signature(command).parameters.values()
    parameters = [*own, *inspect.signature(_shared).parameters.values()]
    extended.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    extended.__annotations__ = {each.name: each.annotation for each in parameters}
    return extended
