"""The arguments and options that several commands share, and how lists of values are parsed."""

import inspect
import math
import re
from collections.abc import Callable, Collection
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import ungauged
from ungauged import TablePath

ALL = "all"
_SHARED_LISTS = {"candidates", "ignore_columns", "keep_floods", "drop_floods"}
_MAY_STAND_ALONE = ("--descriptors",)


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
Roads = Annotated[
    Path | None,
    typer.Option(metavar="ROADS", help="A layer of lines: every place where one crosses a river."),
]
RoadLayer = Annotated[
    str | None, typer.Option(metavar="NAME", help="Which layer of --crossings, if it has several.")
]
NameColumn = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The attribute that names the roads. [default: name or ref]"),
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
Allowance = Annotated[
    float,
    typer.Option(metavar="PERCENT", help="Raise every flood by so much, for climate change."),
]
UsUnits = Annotated[
    bool, typer.Option("--us-units", help="Show ft³/s and mi². What you give stays metric.")
]
AreaRatio = Annotated[
    bool,
    typer.Option(
        "--area-ratio",
        help="On a gauge's own river, within 1.33 times its area, scale its floods by area. "
        "train --base does better.",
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


class Command(TyperCommand):
    """A command whose list options take every value up to the next option or file."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        lists = {name for option in self.params if option.multiple for name in option.opts}
        alone = _MAY_STAND_ALONE if ctx.info_name == "map" else ()
        takes_arguments = any(param.param_type_name == "argument" for param in self.params)
        ends_list = _argument_test(self, args) if takes_arguments else lambda word: False
        return super().parse_args(ctx, _repeated(args, lists, alone, ends_list))


def split_commas(values: list[str] | None) -> list[str]:
    """The items of a list option, whether spaces or commas parted them."""
    return [item.strip() for value in values or () for item in value.split(",") if item.strip()]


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


def chosen_crossings(
    roads: Path | None, layer: str | None, name_column: str | None, *others: object
) -> "ungauged.Crossings | None":
    """What --crossings asks for, which the `others` of giving sites rule out."""
    if roads is None:
        if layer or name_column:
            raise typer.BadParameter("--road-layer and --name-column go with --crossings.")
        return None
    if any(other is not None for other in others):
        raise typer.BadParameter("--crossings takes no --at, --area, --points or --table.")
    return ungauged.Crossings(roads, layer, name_column)


def with_table_options(
    where: tuple[float, float] | Path, decimal: str | None, encoding: str | None, sheet: str | None
) -> tuple[float, float] | TablePath:
    """A file of points with the options for reading it, or else the one point."""
    return TablePath(where, decimal, encoding, sheet) if isinstance(where, Path) else where


def with_gauge_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of fitting and reading, in place of its last parameter."""
    return _with_parameters(command, [_fitting, _reading])


def with_daily_flow_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give it only the options of reading that do not concern annual maxima."""
    return _with_parameters(command, [_reading], ("year_starts", "min_days", "to_peak", "area_km2"))


def _with_parameters(
    command: Callable[..., None],
    signatures: list[Callable[..., None]],
    without: Collection[str] = (),
) -> Callable[..., None]:
    @wraps(command)
    def extended(**arguments: Any) -> None:
        for name in arguments.keys() & _SHARED_LISTS:
            arguments[name] = split_commas(arguments[name]) or None
        command(**arguments)

    *parameters, _ = inspect.signature(command).parameters.values()
    for signature in signatures:
        shared = inspect.signature(signature).parameters
        parameters += [shared[name] for name in shared if name not in without]
    extended.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    extended.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return extended


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def _fitting(
    distribution: Annotated[
        str | None,
        _option(
            "D",
            "glo, gev, gumbel, gpa, ln3, pe3, lp3, weibull, normal, exponential, or best to "
            "choose for each gauge. [default: glo]",
        ),
    ] = None,
    fit: Annotated[
        str, _option("F", "lmoments, bayes, bulletin17c, or bulletin17 for 17B.")
    ] = "lmoments",
    candidates: Annotated[
        list[str] | None, _option("D,D,...", "What best chooses from. [default: all ten]")
    ] = None,
    criterion: Annotated[
        str | None,
        _option("NAME", "How best chooses: anderson-darling (the default) or cramer-von-mises."),
    ] = None,
    regional_skew: Annotated[
        float | None, _option("G", "For the Bulletins: weigh the station's skew with this one.")
    ] = None,
    regional_skew_mse: Annotated[
        float | None, _option("MSE", "That skew's mean square error. [default: 0.302]")
    ] = None,
    historic_period: Annotated[
        tuple[int, int] | None,
        _option(
            "FIRST LAST", "For the Bulletins: the years in which no great flood went unnoticed."
        ),
    ] = None,
    thresholds: Annotated[
        Path | None,
        _option("FILE", "For bulletin17c: a table of first_year, last_year and threshold."),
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
) -> None:
    """Only this signature is used."""


def _reading(
    units: Annotated[
        str | None,
        _option(
            "UNIT",
            "Of flows whose file does not say: m3/s, cfs, l/s, ML/day or mm/day, "
            "with any factor: '1000 cfs'.",
        ),
    ] = None,
    flow_column: Annotated[
        str | None, _option("NAME", "The column of flows, if several could be.")
    ] = None,
    id_column: Annotated[str | None, _option("NAME", "The column that names the gauges.")] = None,
    date_column: Annotated[
        str | None, _option("NAME", "The column of dates, or three: YEAR,MONTH,DAY.")
    ] = None,
    year_column: Annotated[
        str | None, _option("NAME", "The column of the annual maxima's years.")
    ] = None,
    ignore_columns: Annotated[
        list[str] | None, _option("NAME,...", "Columns that are neither flows nor ids.")
    ] = None,
    layout: Annotated[
        str | None,
        _option("stations|months", "What the columns of numbers are, if that is not clear."),
    ] = None,
    area_km2: Annotated[
        float | None,
        typer.Option(
            "--area", metavar="KM2", help="A single gauge's catchment area, as mm/day needs."
        ),
    ] = None,
    date_order: Annotated[
        str | None, _option("dmy|mdy|ymd", "How to read dates such as 01/02/1990.")
    ] = None,
    year_starts: YearStarts = 1,
    min_days: MinDays = 330,
    keep_floods: Annotated[
        list[str] | None,
        _option("ID:YEAR,...", "Floods that seem too great, and are real; or all."),
    ] = None,
    drop_floods: Annotated[
        list[str] | None, _option("ID:YEAR,...", "Floods to leave out; or all that seem too great.")
    ] = None,
    to_peak: ToPeak = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> None:
    """Only this signature is used."""


def _argument_test(command: Command, words: list[str]) -> Callable[[str], bool]:
    """Tells a word after a list option that is the command's own file or folder."""
    arity = {
        name: 0 if getattr(option, "is_flag", False) else option.nargs
        for option in command.params
        for name in option.opts
    }
    has_argument = False
    values_left = 0.0
    lists = {name for option in command.params if option.multiple for name in option.opts}
    for word in words:
        if word.partition("=")[0] in arity and word.startswith("-"):
            values_left = math.inf if word in lists else arity.get(word, 0)
        elif values_left:
            values_left -= 1
        else:
            has_argument = True

    def is_argument(word: str) -> bool:
        if re.fullmatch(r"[\d.,eE+ ]+", word) and re.search(r"\d", word):
            return False
        looks_like_a_file = re.search(r"[/\\*]|\.[A-Za-z]\w*$", word) is not None
        return looks_like_a_file or (not has_argument and Path(word).exists())

    return is_argument


def _repeated(
    words: list[str],
    lists: Collection[str],
    alone: Collection[str],
    is_argument: Callable[[str], bool],
) -> list[str]:
    """Repeat each list option before every value, which is the form that the parser knows."""
    spelled: list[str] = []
    current = None
    for index, word in enumerate(words):
        if word == "--":
            return spelled + words[index:]
        if word.startswith("-"):
            current = word if word in lists else None
        elif current and spelled[-1] != current:
            if is_argument(word):
                current = None
            else:
                spelled.append(current)
        spelled.append(word)
        following = words[index + 1] if index + 1 < len(words) else "--"
        if word in alone and (following.startswith("-") or is_argument(following)):
            spelled.append(ALL)
    return spelled
