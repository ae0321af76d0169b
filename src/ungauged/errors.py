"""The errors and the warning that users may catch or filter."""

import difflib
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec
from types import FrameType

from ungauged.wording import settings_in, worded

_INNER_PACKAGES = ("ungauged", "contextlib", "functools")
"""Ours, and those through which our code calls our code."""
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


class UngaugedError(Exception):
    """A job could not be done. The message gives the cause, and then what mends it.

    Attributes
    ----------
    cause : str
        What went wrong.
    settings : tuple of str
        The keywords of the settings that can mend it, if any can.
    """

    def __init__(self, cause: object = "", mend: str = "") -> None:
        """`mend` marks settings as `ungauged.wording` describes, so it holds no user's text."""
        self.cause, self._mend, self.settings = str(cause), mend, settings_in(mend)
        super().__init__(str(self))

    def __str__(self) -> str:
        return f"{self.cause} {worded(self._mend)}" if self._mend else self.cause

    def with_cause(self, cause: str) -> "InputError":
        """An error of the input with the same mend."""
        return InputError(cause, self._mend)


class InputError(UngaugedError, ValueError):
    """A file or value that the user gave cannot be used."""


class TooFewGaugesError(InputError):
    """A method of training needs more gauges than there are."""


class UngaugedWarning(UserWarning):
    """The job went on, but the user should know something about its result."""


def warn(cause: str, mend: str = "") -> None:
    """Tell the user something that does not stop the job, at their own line of code."""
    message = f"{cause} {worded(mend)}" if mend else cause
    if (held := _held.get()) is not None:
        held.append(message)
    else:
        warnings.warn(message, UngaugedWarning, stacklevel=_callers_level())


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Gather the enclosed work's warnings in place of giving them. Threads keep theirs apart."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


def _callers_level() -> int:
    """How far up the stack, from `warn`, the code that called into this package lies."""
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _INNER_PACKAGES:
        frame, level = frame.f_back, level + 1
    return level


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to a mistyped one, or lists them all."""
    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower(), by_lower, n=1)
    if near:
        return f"Did you mean '{by_lower[near[0]]}'?"
    return f"Choose from: {', '.join(by_lower.values())}."


def require_extra(extra: str, module: str, purpose: str) -> None:
    """Stop, with the command that installs it, unless an optional extra's `module` is there."""
    if find_spec(module) is None:
        raise UngaugedError(f"{purpose} needs the extra [{extra}]. Run: {install_command(extra)}")


def install_command(extra: str) -> str:
    """The command that adds an extra to this very environment.

    It names the extra's libraries: ungauged is not on PyPI, and the user may have no clone.
    """
    from importlib.metadata import requires

    declared = (line.partition(";") for line in requires("ungauged") or ())
    libraries = [f'"{name.strip()}"' for name, _, marker in declared if f"'{extra}'" in marker]
    python = f'"{sys.executable}"' if re.search(r"[^\w/\\:.-]", sys.executable) else sys.executable
    # An environment that uv made has no pip.
    start = f"{python} -m pip install" if find_spec("pip") else f"uv pip install --python {python}"
    # An editable install may be older than the extra.
    return " ".join([start, *(libraries or [f'-e ".[{extra}]"'])])
