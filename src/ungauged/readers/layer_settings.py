"""Layers that are given beside a recipe or a bare DEM, as `--layer NAME=VALUE` gives them."""

from collections.abc import Iterator, Mapping
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from ungauged.errors import InputError, suggestion

_BESIDE_LAYERS = ("dem", "flow_direction", "burn", "culverts", "divides", "sinks")
"""The sources that stand at the top of a recipe."""
_GROUPS = {"max_rain": "max_rain.100", "extra": "extra.CHALK"}
"""The keys that hold several layers, each with an example."""
FILTER_KEYS = ("where", "contains")
"""The keys of a layer whose values are texts to look for among polygons' attributes."""


def flat_settings(layers: Mapping[Any, Any]) -> dict[str, Any]:
    """The same settings under dotted names, as numbers or text, with full paths to files."""
    return {name: _plain(name, value) for name, value in _leaves(layers, "")}


def with_settings(
    content: dict[str, Any], settings: Mapping[str, Any], layer_names: list[str]
) -> dict[str, Any]:
    """A recipe's content with `flat_settings` put in.

    A new file or number replaces all that the recipe says of that layer, since a `scale` or `crs`
    there was meant for another file. Any other key joins those that are there.
    """
    places = {name: _place(name, layer_names) for name in settings}

    def is_origin(name: str) -> bool:
        return places[name][1] in ((), ("path",), ("value",))

    for name in sorted(settings, key=lambda name: not is_origin(name)):
        (layer, keys), value = places[name], settings[name]
        if is_origin(name):
            content = _with(content, layer, {keys[0]: value} if keys else value)
        else:
            content = _with(content, (*layer, *keys), value)
    return content


def _leaves(section: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in section.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _split(name: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """A dotted name as its layer and the keys within it. An attribute's name may hold dots."""
    length = 2 if name.partition(".")[0] in _GROUPS else 1
    parts = tuple(name.split(".", length + 1))
    return parts[:length], parts[length:]


def _place(name: str, layer_names: list[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The keys that lead to a setting's layer in a recipe, and those within the layer."""
    layer, keys = _split(name)
    if layer[0] in _BESIDE_LAYERS:
        return layer, keys
    if layer[0] not in layer_names:
        known = [*layer_names, *_BESIDE_LAYERS]
        raise InputError(
            f"'{layer[0]}' is not a layer. {suggestion(layer[0], known)}",
            "For a descriptor of your own, give <layers=extra.NAME=FILE>.",
        )
    if layer[0] in _GROUPS and len(layer) == 1:
        raise InputError(
            f"{layer[0]} holds several layers.",
            f"Name one, as in <layers={_GROUPS[layer[0]]}=FILE>.",
        )
    return ("layers", *layer), keys


def _plain(name: str, value: Any) -> Any:
    keys = _split(name)[1]
    if isinstance(value, bool) or value is None or (isinstance(value, str) and not value.strip()):
        if not (keys and keys[0] in FILTER_KEYS):
            raise InputError(f"The layer {name} has no value.", "Give <layers> a file or a number.")
        return value
    if isinstance(value, Real):
        number = float(value)
        return int(number) if number.is_integer() else number
    if not isinstance(value, str | PathLike):
        if not hasattr(value, "__iter__") or hasattr(value, "columns") or hasattr(value, "dims"):
            raise InputError(f"The layer {name} is no file and no number.", "Change <layers>.")
        return [_plain(f"{name}.item" if not keys else name, item) for item in value]
    if not keys and isinstance(value, str) and _is_number(value):
        return _plain(name, float(value))
    is_file = keys in ((), ("path",)) or (keys == ("legend",) and Path(value).suffix)
    return str(Path(value).expanduser().absolute()) if is_file else str(value)


def _is_number(text: str) -> bool:
    """Python would also read 2020_01 as one, which is likelier a file."""
    try:
        float(text)
    except ValueError:
        return False
    return "_" not in text


def _with(section: Any, keys: tuple[str, ...], value: Any) -> Any:
    """A copy of the section, with the value at the end of `keys`. Short forms are spelt out."""
    if not keys:
        return value
    if isinstance(section, str | PathLike):
        section = {"path": section}
    elif isinstance(section, int | float):
        section = {"value": section}
    entries = {str(k): v for k, v in section.items()} if isinstance(section, Mapping) else {}
    return entries | {keys[0]: _with(entries.get(keys[0]), keys[1:], value)}
