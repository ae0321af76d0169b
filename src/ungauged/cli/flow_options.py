"""The options that say how to read flows. The last three hold for every table of a command."""

from pathlib import Path
from typing import Annotated

import typer

from ungauged import TablePath

Units = Annotated[
    str | None,
    typer.Option(metavar="UNIT", help="Of flows whose file does not say: m3/s, cfs, l/s, ML/day."),
]
FlowColumn = Annotated[
    str | None, typer.Option(metavar="NAME", help="The column of flows, if several could be.")
]
DateOrder = Annotated[
    str | None,
    typer.Option(metavar="dmy|mdy|ymd", help="How to read dates such as 01/02/1990."),
]
YearStarts = Annotated[
    int,
    typer.Option(
        metavar="MONTH", min=1, max=12, help="When a time series' years begin: 10 is October."
    ),
]
MinDays = Annotated[
    int,
    typer.Option(metavar="N", min=1, max=366, help="Days with a flow that a series' year needs."),
]
ToPeak = Annotated[
    str | None,
    typer.Option(
        metavar="FORMULA", help="Turn daily means into peaks: fuller, sangal or fill-steiner."
    ),
]
Decimal = Annotated[
    str | None,
    typer.Option(metavar="point|comma", help="The decimal mark, if 1,234 could be read two ways."),
]
Encoding = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The code page of tables not in Unicode, such as cp1250."),
]
Sheet = Annotated[
    str | None, typer.Option(metavar="NAME", help="Which sheet of a workbook to read.")
]


def settled(
    where: tuple[float, float] | Path, decimal: str | None, encoding: str | None, sheet: str | None
) -> tuple[float, float] | TablePath:
    """A file of points with the options for reading it, or else the one point."""
    return TablePath(where, decimal, encoding, sheet) if isinstance(where, Path) else where
