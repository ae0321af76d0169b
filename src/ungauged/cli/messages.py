"""What goes to stderr: warnings, errors and the progress bar."""

import io
import json
import logging
import os
import re
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ungauged import UngaugedWarning, progress

if TYPE_CHECKING:
    from rich.progress import Progress

QUIET_SECONDS = 1.0
"""Work that ends sooner than this writes no progress to a log."""


def printable(text: object) -> str:
    """Text without the control characters by which a name in a file could steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", str(text))


def say(message: str) -> None:
    """Tell the user something that is not a result."""
    _display.close()
    print(printable(message), file=sys.stderr)


def show(result: str = "") -> None:
    """Print a result."""
    _display.close()
    print(printable(result))


class _Display:
    """Progress: a bar on a terminal, a line for each stage in a log, or JSON for a program."""

    def __init__(self) -> None:
        self._bar: Progress | None = None
        self.restart()

    def restart(self) -> None:
        self._started: float | None = None
        self._stage = ""
        self._as_json = os.environ.get("UNGAUGED_PROGRESS") == "json"
        self._percent = -1

    def __call__(self, stage: str, done: int, total: int) -> None:
        self._started = self._started or time.monotonic()
        if self._as_json:
            self._write_json(stage, done, total)
        elif done == total:
            self.close()
        elif sys.stderr.isatty():
            self._draw(stage, done, total)
        elif stage != self._stage and time.monotonic() - self._started > QUIET_SECONDS:
            self._stage = stage
            print(f"{stage} ...", file=sys.stderr)

    def _write_json(self, stage: str, done: int, total: int) -> None:
        percent = 100 * done // max(total, 1)
        if (stage, percent) != (self._stage, self._percent):
            self._stage, self._percent = stage, percent
            step = {"stage": stage, "done": int(done), "total": int(total)}
            print(json.dumps(step), file=sys.stderr)

    def _draw(self, stage: str, done: int, total: int) -> None:
        if stage != self._stage:
            self.close()
        if self._bar is None:
            self._bar, self._stage = _new_bar(), stage
            self._bar.add_task(stage, total=total if total > 1 else None)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=done)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


def _new_bar() -> "Progress":
    from rich import progress as bars
    from rich.console import Console

    return bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )


_display = _Display()


class _SayHandler(logging.Handler):
    """Says what the work logs, such as how a file was read."""

    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def reporting() -> Iterator[None]:
    """Show the progress of the enclosed command, and each of its warnings once, on one line."""
    said: set[str] = set()

    def show_warning(message: object, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            say(f"Warning: {message}")

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # Not every console has ³ or a river's name.
    _display.restart()
    logger, handler = logging.getLogger("ungauged"), _SayHandler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    with warnings.catch_warnings(), progress.listening(_display):
        warnings.simplefilter("always", UngaugedWarning)
        warnings.showwarning = show_warning
        try:
            yield
        finally:
            _display.close()
            logger.removeHandler(handler)
            logger.setLevel(level)
