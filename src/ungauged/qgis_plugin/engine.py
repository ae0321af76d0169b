"""Running the command line as a process, clear of QGIS's own Python, GDAL and PROJ."""

from __future__ import annotations

import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from qgis.core import QgsSettings

PYTHON_SETTING = "ungauged/python"
_MEND = "Name the Python that has ungauged under Plugins > Ungauged > Settings."
_OF_QGIS = ("PROJ_", "GDAL_", "PYTHON", "GEOTIFF_", "QT_", "DYLD_")
_OF_OTHER_FORMS = {
    "base": "“Model to correct” in “Train a model”",
    "climate=offline": "“Offline climate” ticked in “Build a region”",
    "layer=annual_rain": "“Annual rain layer”",
    "layer": "“Other layers” of “Build a region”",
}
"""Fields that any job's messages may send the user to."""
_POLL_SECONDS = 0.1
_TIDYING_SECONDS = 5


class EngineError(Exception):
    """The command failed. The message is plain text for the user."""


def installed_python() -> str:
    """The Python that ran `ungauged qgis install`."""
    record = Path(__file__).with_name("engine.json")
    return json.loads(record.read_text("utf-8"))["python"] if record.exists() else ""


def chosen_python() -> str:
    return QgsSettings().value(PYTHON_SETTING, "") or installed_python()


def options(values: Mapping[str, object]) -> list[str]:
    """The options that have a value, each as one word, so that no value can pass for an option."""
    return [f"--{name}={value}" for name, value in values.items() if value not in (None, "")]


def path_word(path: str) -> str:
    """A path that cannot pass for an option. An empty one stays empty."""
    return str(Path(path).expanduser().absolute()) if path else ""


def crs_word(crs: Any) -> str:
    """A CRS as the engine reads it. Ids such as USER:100000 mean nothing outside QGIS."""
    if crs.authid().startswith("EPSG:"):
        return crs.authid()
    return crs.toWkt(crs.WktVariant.WKT_PREFERRED)


def environment(fields: Mapping[str, str]) -> dict[str, str]:
    """The engine's variables. `fields` names the form's field for each option, for its messages."""
    users = {k: v for k, v in os.environ.items() if not k.upper().startswith(_OF_QGIS)}
    names = json.dumps({**_OF_OTHER_FORMS, **fields})
    return {**users, "UNGAUGED_PROGRESS": "json", "UNGAUGED_FIELDS": names}


def python_words(module: str) -> list[str]:
    """-P keeps QGIS's working folder off the engine's import path."""
    return ["-P", "-u", "-X", "utf8", "-m", module]


def run(
    words: Sequence[str], feedback: Any, fields: Mapping[str, str], copies: Mapping[str, str]
) -> list[str]:
    """Run `ungauged WORDS`, report to a QgsProcessingFeedback, and return what it said.

    `copies` holds the layer's name for each file that stands for one.
    This waits, so it belongs in a background thread. It returns early if cancelled.
    """
    python = chosen_python()
    said = []
    stage = ""
    with _start(python, words, fields) as process:
        assert process.stdout is not None
        for line in _lines(process, process.stdout, feedback):
            if step := _progress(line):
                if step[0] != stage:
                    stage = step[0]
                    feedback.setProgressText(stage)
                feedback.setProgress(step[1])
            elif line:
                for path, name in copies.items():
                    line = line.replace(path, f"“{name}”")
                said.append(line)
                _log(line, feedback)
    if process.returncode and not feedback.isCanceled():
        raise EngineError(reason(said, python, process.returncode))
    return said


def _log(line: str, feedback: Any) -> None:
    """The log closes up runs of spaces, which would undo a table. Errors are raised later."""
    if line.startswith(("Warning: ", "Flag ")):
        feedback.pushWarning(line)
    elif not line.startswith("Error: "):
        feedback.pushConsoleInfo(line.replace("  ", "\N{NO-BREAK SPACE}" * 2))


def _start(python: str, words: Sequence[str], fields: Mapping[str, str]) -> subprocess.Popen[str]:
    try:
        return subprocess.Popen(
            [python, *python_words("ungauged"), *words],
            env=environment(fields),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise EngineError(cannot_run(python, str(error.strerror))) from error


def _lines(process: subprocess.Popen[str], output: IO[str], feedback: Any) -> Iterator[str]:
    """The process's lines. A thread reads them, so that a silent process can be cancelled too."""
    waiting: queue.Queue[str | None] = queue.Queue()

    def read() -> None:
        for line in output:
            waiting.put(line.rstrip())
        waiting.put(None)

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    while not feedback.isCanceled():
        try:
            line = waiting.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            continue
        if line is None:
            return
        yield line
    _stop(process)
    reader.join()


def _stop(process: subprocess.Popen[str]) -> None:
    """Interrupt, so that the engine removes its drafts. Windows can only end it."""
    process.send_signal(signal.SIGTERM if sys.platform == "win32" else signal.SIGINT)
    try:
        process.wait(_TIDYING_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()


def _progress(line: str) -> tuple[str, float] | None:
    """The stage and its percentage, if the line reports them."""
    try:
        step = json.loads(line)
        return step["stage"], 100 * step["done"] / max(step["total"], 1)
    except (ValueError, KeyError, TypeError):
        return None


def cannot_run(python: str, cause: str) -> str:
    return f"Cannot run '{python}': {cause}. {_MEND}"


def reason(said: list[str], python: str, status: int) -> str:
    """Why a process failed, from the lines that it wrote."""
    for index, line in enumerate(said):
        if line.startswith("Error: "):
            return "\n".join(said[index:]).removeprefix("Error: ")
    if any("No module named" in line or "Unknown option: -P" in line for line in said):
        return f"'{python}' has no working ungauged. {_MEND}"
    return " ".join([f"The engine stopped with status {status}.", *said[-1:]])
