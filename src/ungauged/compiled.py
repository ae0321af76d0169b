"""The one way in which loops are compiled."""

import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, keep the result on disk, and run it without the GIL.

    numba keeps it beside the package or, if that is read-only, in the user's cache folder.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        _notice.text = (
            "Compiling the engine, as on every run: there is no folder to keep it in. "
            "Set NUMBA_CACHE_DIR to one."
        )
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inner(function: Function) -> Function:
    """The same for a function that only kernels call, which is kept within them."""
    options = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


class _Notice(event.Listener):  # type: ignore[misc]
    """Says why the first build is slow. Later commands compile a little more, without a word."""

    text: str | None = "Compiling the engine. This is done once, and takes about 10 s."

    def on_start(self, started: Any) -> None:
        if self.text and started.data["dispatcher"].py_func.__module__.startswith("ungauged"):
            if _is_first_time():
                logging.getLogger("ungauged").warning(self.text)
            self.text = None

    def on_end(self, ended: Any) -> None:
        pass


def _is_first_time() -> bool:
    """Whether nothing was compiled since the install, by a mark in the folder that numba uses."""
    uncompiled: Any = kernel(_is_first_time)
    with suppress(OSError):
        if folder := uncompiled.stats.cache_path:
            mark = Path(folder) / "compiled"
            if mark.exists() and mark.stat().st_mtime >= Path(__file__).stat().st_mtime:
                return False
            mark.touch()
    return True


_notice = _Notice()
event.register("numba:compile", _notice)
