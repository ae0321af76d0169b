"""The `ungauged` command: its subcommands, and how each one starts and ends."""

from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from ungauged import UngaugedError, __version__
from ungauged.cli.build import build
from ungauged.cli.demo import demo
from ungauged.cli.describe import describe
from ungauged.cli.durations import durations
from ungauged.cli.fetch import fetch
from ungauged.cli.frequency import frequency
from ungauged.cli.growth import growth
from ungauged.cli.help import GroupedCommand
from ungauged.cli.hydrograph import hydrograph
from ungauged.cli.inundate import inundate
from ungauged.cli.map import map_rivers
from ungauged.cli.messages import reporting, say
from ungauged.cli.models import models
from ungauged.cli.predict import predict
from ungauged.cli.qgis import qgis
from ungauged.cli.serve import serve
from ungauged.cli.train import train
from ungauged.wording import as_option, using

COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demo,
    "fetch": fetch,
    "build": build,
    "describe": describe,
    "predict": predict,
    "hydrograph": hydrograph,
    "map": map_rivers,
    "serve": serve,
    "frequency": frequency,
    "growth": growth,
    "train": train,
    "inundate": inundate,
    "durations": durations,
    "models": models,
    "qgis": qgis,
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ungauged {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Flood quantiles for any point on any river, from a DEM and open grids.

    New here? Run: ungauged demo
    """


def _application() -> typer.Typer:
    application = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name, command in COMMANDS.items():
        application.command(name, cls=GroupedCommand)(command)
    return application


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line. Return 0 if done, 1 for bad input, 2 for bad usage, 130 if stopped."""
    try:
        with using(as_option), reporting():
            typer.main.get_command(_application()).main(arguments, prog_name="ungauged")
    except SystemExit as end:
        return int(end.code or 0)
    except UngaugedError as error:
        with using(as_option):
            say(f"Error: {error}")
    except MemoryError:
        say("Error: Out of memory. Close other programs, or try fewer --workers.")
    except OSError as error:
        say(f"Error: {error.filename or 'The system refused'}: {error.strerror or error}.")
    else:
        return 0
    return 1
