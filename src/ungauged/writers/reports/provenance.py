"""Where a report's numbers came from. A report leaves the office, so files have no folders."""

import os
from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

import pandas as pd

from ungauged.coordinates import as_crs
from ungauged.storage.region_folder import StoredRegion
from ungauged.wording import command_line

_FILE_OPTIONS = ("points", "table", "crossings", "model", "output")
_INPUT_NAMES = {"dem": "DEM"}
_STATED_ELSEWHERE = ("min_area_km2", "credit")


def file_name(path: "str | os.PathLike[str]") -> str:
    """The last part of a path of any system."""
    return PureWindowsPath(os.fspath(path)).name


def command(verb: str, region: StoredRegion | None, options: Mapping[str, object]) -> str:
    """The command that gives the same result in a folder that holds its files.

    Options that are None or False are left out.
    """
    words = [verb, *([region.path.resolve().name] if region else [])]
    for option, value in options.items():
        if option in _FILE_OPTIONS and isinstance(value, str | os.PathLike):
            value = file_name(value)
        if value is not None and value is not False:
            words += [f"--{option}", *_words(value)]
    return command_line(words)


def _words(value: object) -> list[str]:
    if isinstance(value, tuple):
        return [word for part in value for word in _words(part)]
    if isinstance(value, pd.DataFrame):
        return ["TABLE_GIVEN_IN_PYTHON"]
    if isinstance(value, float):
        return [str(value).removesuffix(".0")]
    return [] if value is True else [str(value)]


def region_sources(region: StoredRegion) -> dict[str, Any]:
    """The grid in a sentence, a row for each input, and the credits."""
    info = region.info
    inputs = {**info.inputs, **info.inputs.get("layers", {}), "layers": None}
    rows = [
        [_INPUT_NAMES.get(name, name.replace("_", " ").capitalize()), source]
        for name, settings in inputs.items()
        if (source := _source(name, settings))
    ]
    return {
        "grid": f"The catchments were traced on cells of {info.cell_size_m:.3g} m in "
        f"{as_crs(info.grid.crs).name}, with rivers from {info.min_area_km2:g} km², "
        f"by ungauged {info.tool_version}.",
        "inputs": rows,
        "credits": info.credits,
    }


def _source(key: str, value: Any) -> str:
    """An input of the manifest on one line, such as `rain.tif, scale 0.1`."""
    if value is None or key in _STATED_ELSEWHERE:
        return ""
    if isinstance(value, dict):
        return ", ".join(
            text if name in ("path", "value") else f"{name.replace('_', ' ')} {text}"
            for name, part in value.items()
            if (text := _source(name, part))
        )
    if isinstance(value, list):
        return ", ".join(_source(key, part) for part in value)
    text = str(value)
    return file_name(text) if key in ("path", "legend") or PureWindowsPath(text).root else text
