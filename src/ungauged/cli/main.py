"""The `ungauged` command: its subcommands, and how each one starts and ends."""

import atexit
import gc
import json
import os
import re
from collections.abc import Callable, Sequence
from typing import Annotated, Any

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
from ungauged.wording import AsField, Wording, as_option, using, worded

_UsageError: Any = typer.BadParameter.__base__
"""typer has no public name for it."""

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
    # Imports make a great many objects that live to the end. Searching them for garbage, again and
    # again and at exit, would take a twentieth of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    fields = os.environ.get("UNGAUGED_FIELDS")
    wording: Wording = AsField(json.loads(fields)) if fields else as_option
    with using(wording):
        return _run(arguments, wording)


def _run(arguments: Sequence[str] | None, wording: Wording) -> int:
    try:
        with reporting():
            # A form shows no help, so its faults of usage are worded below.
            status = typer.main.get_command(_application()).main(
                arguments, prog_name="ungauged", standalone_mode=wording is as_option
            )
    except SystemExit as end:
        return int(end.code or 0)
    except UngaugedError as error:
        say(f"Error: {error}")
    except _UsageError as error:
        fault = re.sub(
            r"'?--([a-z][\w-]*)'?", lambda m: wording(m[1], None), error.format_message()
        )
        say(f"Error: {fault}")
        return 2
    except MemoryError:
        say(worded("Error: Out of memory. Close other programs, or try fewer <workers>."))
    except OSError as error:
        say(f"Error: {error.filename or 'The system refused'}: {error.strerror or error}.")
    else:
        return int(status or 0)
    return 1
