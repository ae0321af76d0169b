"""How each face names a setting in its messages.

Code below the faces marks a setting by its Python keyword, as `<folds>`, or with a value, as
`<fit=bayes>`. Python users then read `folds=` and `fit="bayes"`, and the terminal's `--folds`
and `--fit bayes`, and a form names its own field. Marks belong in our own sentences only, never
round a user's text.
"""

import os
import re
import shlex
import subprocess
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeAlias

Wording: TypeAlias = Callable[[str, str | None], str]
"""Names a setting, given its keyword and perhaps a value."""

_MARK = re.compile(r"<([a-z][a-z0-9_]*)(?:=([^<>]+))?>")
_OPTIONS = {
    "output": "-o",
    "layers": "--layer",
    "area_km2": "--area",
    "snap_radius_m": "--snap-radius",
    "tc_h": "--tc",
    "flow_m3s": "--flow",
    "bankfull_m3s": "--bankfull-flow",
}
"""The options that are not simply their keywords with hyphens."""


def as_keyword(setting: str, value: str | None = None) -> str:
    """A setting as Python takes it."""
    if value and setting == "layers":
        return 'layers={{"{}": "{}"}}'.format(*value.split("=", 1))
    if value is None or re.fullmatch(r"-?[\d.]+", value):
        return f"{setting}={value or ''}"
    return f'{setting}="{value}"'


def as_option(setting: str, value: str | None = None) -> str:
    """A setting as the command line takes it."""
    option = _OPTIONS.get(setting, "--" + setting.replace("_", "-"))
    return option if value is None else f"{option} {value}"


@dataclass(frozen=True)
class AsField:
    """Names a setting by the field of a form that stands for it."""

    fields: Mapping[str, str]
    """What to say for an option without its hyphens (`fit`), for one with a value (`fit=bayes`),
    and for a layer (`layer=annual_rain`). `*` is the field that takes any other as `name=value`."""

    def __call__(self, setting: str, value: str | None = None) -> str:
        option = "output" if setting == "output" else as_option(setting).removeprefix("--")
        key, others = option, self.fields.get("*", "the other settings")
        if setting == "layers" and value:
            option, _, value = value.partition("=")
            key, others = f"layer={option}", self.fields.get("layer", others)
        if stated := self.fields.get(f"{key}={value}"):
            return stated
        if field := self.fields.get(key):
            return f"{field} set to {value}" if value else field
        return f"{option}={value} in {others}" if value else f"{option} in {others}"


_wording: ContextVar[Wording] = ContextVar("wording", default=as_keyword)


@contextmanager
def using(wording: Wording) -> Iterator[None]:
    """Name settings in this way in the messages of the enclosed work."""
    token = _wording.set(wording)
    try:
        yield
    finally:
        _wording.reset(token)


def keep_using(wording: Wording) -> None:
    """Name settings in this way for the rest of the present thread's life."""
    _wording.set(wording)


def worded(text: str) -> str:
    """Text with each marked setting named as the present face names it."""
    return _MARK.sub(lambda mark: _wording.get()(mark[1], mark[2]), text)


def by_face(typed: str, in_a_form: str) -> str:
    """Whichever suits the present face, where advice differs by more than a setting's name."""
    return in_a_form if isinstance(_wording.get(), AsField) else typed


def command_line(words: list[str]) -> str:
    """One of our commands, quoted so that it can be pasted into this system's shell."""
    return "ungauged " + (subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))


def build_call(source: str, output: str, climate: str | None, layers: Mapping[str, object]) -> str:
    """A whole `build`, as the present face takes it. It holds users' text, so it is no mend."""
    if _wording.get() is as_keyword:
        keywords = {"climate": climate, "layers": layers}
        stated = [f"{name}={value!r}" for name, value in keywords.items() if value]
        return f"ungauged.build({', '.join([repr(source), repr(output), *stated])})"
    if isinstance(wording := _wording.get(), AsField):
        fields = [wording("layers", f"{name}={value}") for name, value in layers.items()]
        return ", ".join([wording("climate", climate), *fields] if climate else fields)
    words = ["build", source, "-o", output, *(["--climate", climate] if climate else [])]
    for name, value in layers.items():
        for item in value if isinstance(value, list) else [value]:
            words += ["--layer", f"{name}={item}"]
    return command_line(words)


def settings_in(text: str) -> tuple[str, ...]:
    """The keywords of the settings that text marks, once each."""
    return tuple(dict.fromkeys(mark[1] for mark in _MARK.finditer(text)))


def shortlist(words: Iterable[object], most: int = 5) -> str:
    """The first few of `words`, for a message."""
    texts = [" ".join(str(word).split())[:40] for word in words]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
