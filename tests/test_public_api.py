"""What users may rely on for good. Adding to it passes; removing or changing any of it fails.

public_api.txt holds a promise a line. After adding, rewrite it: python tests/test_public_api.py
Lines that the rewrite takes away are broken promises.
"""

import dataclasses
import inspect
import re
import typing
from pathlib import Path

import geopandas
import pandas as pd
import pytest
import typer
import xarray

import ungauged
from ungauged.cli.main import _application
from ungauged.flags import BITS
from ungauged.readers.tables.table import TableSource
from ungauged.web import routes

STORED = Path(__file__).with_name("public_api.txt")
_NEEDS = re.compile(r"(.* needs .*)[(\[](.*)[)\]]")
PUBLIC = {name: getattr(ungauged, name) for name in ungauged.__all__}
# Users get the other classes from functions, so how those are constructed is no promise.
CONSTRUCTED = {"TablePath"}
LATE_IMPORTS = {
    "geopandas": geopandas,
    "pd": pd,
    "xarray": xarray,
    "TableSource": TableSource,
    **PUBLIC,
}


def hints_of(thing):
    return typing.get_type_hints(thing, localns=LATE_IMPORTS)


def classes_in(hint):
    """Every class that an annotation names."""
    if isinstance(hint, list):
        parts = hint
    else:
        parts = typing.get_args(hint)
        if isinstance(named := typing.get_origin(hint) or hint, type):
            yield named
    for part in parts:
        yield from classes_in(part)


def type_names(hint):
    return " ".join(each.__name__ for each in classes_in(hint))


def callables():
    """Each public function, method and property, by the name that users know."""
    for name, thing in PUBLIC.items():
        if inspect.isfunction(thing) or name in CONSTRUCTED:
            yield name, thing
        for member, value in vars(thing).items() if inspect.isclass(thing) else ():
            function = value.fget if isinstance(value, property) else value
            if not member.startswith("_") and inspect.isfunction(function):
                yield f"{name}.{member}{' (property)' * (function is not value)}", function


def signature_promises(name, function):
    hints = hints_of(function)
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    needed = [p.name for p in parameters if p.default is p.empty]
    yield f"{name} needs ({', '.join(needed)})"
    if "return" in hints:
        yield f"{name} returns {type_names(hints['return'])}"
    for position, each in enumerate(parameters):
        yield f"{name} takes {each.name}"
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{name} takes {each.name} at position {position}"
        if each.default is not each.empty and not callable(each.default):
            yield f"{name} takes {each.name} = {each.default!r}"


def python_promises():
    yield from (f"{name} is public" for name in PUBLIC)
    for name, thing in PUBLIC.items():
        if inspect.isclass(thing):
            yield from (f"{name} is a {base.__name__}" for base in thing.__mro__[1:-1])
        if dataclasses.is_dataclass(thing):
            yield from (f"{name}.{field.name} is a field" for field in dataclasses.fields(thing))
    for name, function in callables():
        yield from signature_promises(name, function)


def command_promises(name="ungauged", command=None):
    command = command or typer.main.get_command(_application())
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each not in arguments]
    needed = sorted(max(each.opts, key=len) for each in options if each.required)
    yield f"{name} needs {sum(each.required for each in arguments)} arguments and {needed}"
    for position, each in enumerate(arguments):
        yield f"{name} takes {'many' if each.nargs < 0 else each.nargs} at position {position}"
    for each in options:
        count = 0 if each.is_flag else "many" if each.multiple else each.nargs
        for spelling in (*each.opts, *each.secondary_opts):
            yield f"{name} {spelling} takes {count}"
            if each.default is not None:
                yield f"{name} {spelling} = {each.default}"
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from command_promises(f"{name} {word}", subcommand)


def flag_promises():
    return (f"{word} is {bit}" for word, bit in BITS.items())


def web_promises():
    addresses = re.findall(r'"(/api/[\w./]+)"', inspect.getsource(routes))
    yield from (f"GET {address}" for address in {*addresses, *(routes._FILES.keys() & {"/"})})
    for kind in ("relief", "rivers"):
        if routes._TILE.fullmatch(f"/tiles/{kind}/1/2/3"):
            yield f"GET /tiles/{kind}/1/2/3"
    yield from (f"a site takes {name}" for name in (*routes._CLICK, *routes._POINT))


FACES = {
    "python": python_promises,
    "command": command_promises,
    "flag": flag_promises,
    "web": web_promises,
}


def promises(face):
    return {f"{face}: {promise}" for promise in FACES[face]()}


def is_kept(promise, current):
    """Whether a promise is still made. To need fewer arguments or options breaks none."""
    if promise in current or not (needs := _NEEDS.fullmatch(promise)):
        return promise in current
    return any(
        now[1] == needs[1]
        and set(re.findall(r"[\w-]+", now[2])) <= set(re.findall(r"[\w-]+", needs[2]))
        for now in filter(None, map(_NEEDS.fullmatch, current))
    )


@pytest.mark.parametrize("face", FACES)
def test_every_promise_is_kept(face):
    lines = STORED.read_text(encoding="utf-8").splitlines()
    stored = {line for line in lines if line.startswith(f"{face}: ")}
    assert stored
    current = promises(face)
    assert sorted(line for line in stored if not is_kept(line, current)) == []


def test_no_public_signature_names_a_private_type():
    known = {*filter(inspect.isclass, PUBLIC.values())}
    leaks = [
        (name, each.__name__)
        for name, thing in (
            *callables(),
            ("Flows", ungauged.Flows),
            ("Inundation", ungauged.Inundation),
        )
        for hint in hints_of(thing).values()
        for each in classes_in(hint)
        if each.__module__.startswith("ungauged") and each not in known
    ]
    assert leaks == []


if __name__ == "__main__":
    current = {line for face in FACES for line in promises(face)}
    earlier = STORED.read_text(encoding="utf-8").splitlines()
    lines = sorted(current | {line for line in earlier if is_kept(line, current)})
    STORED.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
