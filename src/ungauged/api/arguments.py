"""The one place where arguments, in any ordinary form, become the types that the work takes.

A parameter's name means the same in every public function, so its name picks its coercion.
"""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from ungauged.errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]
Numbers: TypeAlias = float | str | Iterable[float]
Names: TypeAlias = str | Iterable[str]
Arguments: TypeAlias = dict[str, Any]
Options = TypeVar("Options")


def coerced(arguments: Mapping[str, Any]) -> Arguments:
    """A public function's `locals()`, each in its one form. None always stays None."""
    return {
        name: value if value is None or name not in _COERCIONS else _COERCIONS[name](name, value)
        for name, value in arguments.items()
    }


def options_from(kind: type[Options], arguments: Arguments, **others: Any) -> Options:
    """A dataclass of the arguments that are named as its fields. None takes a field's default."""
    names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    given = {name: arguments[name] for name in names if arguments.get(name) is not None}
    return kind(**given | others)


def refuse_unused(arguments: Arguments, names: Iterable[str], needed: str) -> None:
    """An argument that would be ignored must not seem to have been obeyed."""
    if unused := [name for name in names if arguments.get(name) is not None]:
        raise InputError(
            "A setting would be ignored.",
            f"<{unused[0]}> has no use without {needed}. Give that, or drop it.",
        )


def _refusal(name: str, value: object, wanted: str) -> InputError:
    shown = f"'{value}'" if isinstance(value, str) else f"{value!s:.60}"
    return InputError(f"{shown} is not {wanted}.", f"Change <{name}>.")


def _number(name: str, value: Any) -> float:
    if type(value) in (int, float):
        return value
    try:
        if not isinstance(value, bool) and getattr(value, "ndim", 0) == 0:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise _refusal(name, value, "a number")


def _whole_number(name: str, value: Any) -> int:
    number = _number(name, value)
    if not (math.isfinite(number) and number == int(number)):
        raise _refusal(name, value, "a whole number")
    return int(number)


def _items(value: Any) -> list[Any]:
    """The members of a collection, the parts of text with commas, or a lone value."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    if isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0:
        return list(value)
    return [value]


def _numbers(name: str, value: Any) -> tuple[float, ...]:
    return tuple(float(_number(name, item)) for item in _items(value))


def _names(name: str, value: Any) -> tuple[str, ...]:
    items = _items(value)
    if not all(isinstance(item, str) for item in items):
        raise _refusal(name, value, "a name or a list of names")
    return tuple(str(item).strip() for item in items if item.strip())


def _labels(name: str, value: Any) -> tuple[str, ...]:
    """Headings, ids and years may come as numbers."""
    return _names(
        name, [str(item) if isinstance(item, Integral) else item for item in _items(value)]
    )


def _text(name: str, value: Any) -> str | None:
    """A job's number may come as a number. An empty field of a form is no text at all."""
    if not isinstance(value, str | Integral):
        raise _refusal(name, value, "text")
    return str(value).strip() or None


def _addresses(name: str, value: Any) -> tuple[str, ...]:
    """An address may hold a comma."""
    return _names(name, [value] if isinstance(value, str) else value)


def _years(name: str, value: Any) -> tuple[int, ...]:
    years = tuple(_whole_number(name, item) for item in _items(value))
    if len(years) != 2:
        raise _refusal(name, value, "a first and a last year")
    return years


def _clusters(name: str, value: Any) -> int | str:
    return "auto" if str(value).strip().lower() == "auto" else _whole_number(name, value)


def _path(name: str, value: Any) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise _refusal(name, value, "a path")
    return Path(value)


def _mapping(name: str, value: Any) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise _refusal(name, value, "a dict")
    return value


def _is_table(value: object) -> bool:
    return isinstance(value, str | os.PathLike) or hasattr(value, "columns")


def _table(name: str, value: Any) -> Any:
    if not _is_table(value):
        raise _refusal(name, value, "a file or a DataFrame")
    return value


def _point(name: str, value: Any) -> tuple[float, float]:
    pair = (value.x, value.y) if getattr(value, "geom_type", "") == "Point" else value
    try:
        x, y = map(float, _items(pair))
    except (TypeError, ValueError):
        x = y = math.nan
    if not math.isfinite(x + y):
        raise InputError(
            f"{value!s:.60} is not a point. Give two numbers, (lon, lat), or a file or frame."
        )
    return x, y


def _points(name: str, value: Any) -> Any:
    return value if _is_table(value) or hasattr(value, "roads") else _point(name, value)


def _flow_sources(name: str, value: Any) -> list[Any]:
    """A glob's or a set's order is an accident, so their files are sorted."""

    def is_source(source: object) -> bool:
        return _is_table(source) or hasattr(source, "maxima")

    sources = [value] if is_source(value) or isinstance(value, Real) else _items(value)
    if not sources:
        raise InputError("No flows were given. Name a file, a folder or a glob.")
    if not all(map(is_source, sources)):
        raise _refusal("flows", value, "a file, a DataFrame or a list of those")
    is_unordered = not hasattr(value, "__getitem__")
    if is_unordered and all(isinstance(source, str | os.PathLike) for source in sources):
        return sorted(sources, key=os.fspath)
    return sources


_PARAMETERS: dict[Callable[[str, Any], Any], str] = {
    _number: "level area_km2 snap_radius_m return_period manning_n max_degrees fall_to block_km "
    "block_degrees regional_skew regional_skew_mse significance worst_share max_runoff_z "
    "max_discordancy allowance cn cn_after tc_h flow_m3s bankfull_m3s bankfull_period "
    "hydrograph",
    _whole_number: "workers tile_size min_years min_days year_starts seed folds ensemble "
    "recession_days",
    _numbers: "return_periods durations classes bbox",
    _names: "descriptors candidates methods validation residuals_by add without",
    _text: "site project author checker notes",
    _addresses: "mirror",
    _labels: "ignore_columns keep_floods drop_floods",
    _years: "years historic_period",
    _clusters: "clusters",
    _path: "output plot ratio_diagram report calibrate cache path like",
    _mapping: "layers",
    _table: "thresholds stations table",
    _point: "around point at",
    _points: "points sites",
    _flow_sources: "flows sources",
}
_COERCIONS = {name: coerce for coerce, names in _PARAMETERS.items() for name in names.split()}
