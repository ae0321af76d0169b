"""Which descriptors a method is given, in what form, and which gauges that costs."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ungauged.api.region import Region
from ungauged.arrays import Floats
from ungauged.errors import InputError, suggestion, warn
from ungauged.models.fitting import TrainingMethod, TrainingOptions
from ungauged.models.methods import default_descriptors, varies
from ungauged.models.terms import default_transform
from ungauged.readers.tables.table import shortlist
from ungauged.workflows.training_data import GaugeTable, extra_layers

SPARE_GAUGES = 4
"""How many more gauges than descriptors a fit and its validation need."""
_CENTROID = ("CENTROID_LON", "CENTROID_LAT")
_TRANSFORMS = ("log", "sqrt", "logit", "linear")


@dataclass(frozen=True)
class Wishes:
    """What the user asked of a method."""

    descriptors: Sequence[str] | None
    choices: Mapping[str, str]
    seed: int


def choose_descriptors(
    table: GaugeTable, method: TrainingMethod, wishes: Wishes, region: Region | None
) -> tuple[dict[str, Floats], TrainingOptions]:
    """Every station's values for the method, and its options. Leaves out those it cannot use."""
    table.require_count(1 + SPARE_GAUGES)
    groups, choices = _grouping(table, wishes.choices)
    asked = _asked(table, wishes.descriptors, region) if wishes.descriptors else None
    if asked is None:
        selects = choices.get("selection", "none") != "none"
        asked = dict.fromkeys(_defaults(table, method, selects, list(groups), region))
    for name in asked.keys() & groups.keys():
        raise InputError(f"{name} makes the groups, so drop it from --descriptors.")
    table.require(asked, gaps=[name for name in asked if method.takes_gaps and name != "AREA"])
    table.require_count(len(asked) + SPARE_GAUGES)
    kept = {name: table.descriptors[name][table.kept] for name in asked}
    terms = {name: _transform(name, word, kept[name]) for name, word in asked.items()}
    optional = frozenset(name for name in terms if np.isnan(kept[name]).any())
    placed = [name for name in _CENTROID if np.isfinite(table.descriptors.get(name, np.nan)).any()]
    values = {name: table.descriptors[name] for name in (*terms, *placed)} | groups
    return values, TrainingOptions(terms, optional, wishes.seed, choices)


def _defaults(
    table: GaugeTable,
    method: TrainingMethod,
    selects: bool,
    taken: list[str],
    region: Region | None,
) -> list[str]:
    _find(table, "AREA", region)
    available = {name: values[table.kept] for name, values in table.descriptors.items()}
    available = {name: available[name] for name in available if name not in taken or name == "AREA"}
    names = default_descriptors(
        available, extra_layers(region), many=method.takes_many or selects, gaps=method.takes_gaps
    )
    unused = [name for name in available if name not in (*names, *_CENTROID)]
    if region is None and unused:
        warn(
            f"The model uses {', '.join(names)}, and not {shortlist(unused, 10)}. "
            "To choose for yourself, give --descriptors."
        )
    return names


def _asked(
    table: GaugeTable, wanted: Sequence[str], region: Region | None
) -> dict[str, str | None]:
    """Each descriptor with the transform written round it, if any."""
    asked: dict[str, str | None] = {}
    for word in map(str.strip, wanted.split(",") if isinstance(wanted, str) else wanted):
        transform, name = None, word
        if word not in table.descriptors and (match := re.fullmatch(r"(\w+)\((.+)\)", word)):
            transform, name = match[1].lower(), match[2].strip()
            if transform not in _TRANSFORMS:
                raise InputError(
                    f"'{match[1]}' in {word} is not a transform. "
                    + suggestion(transform, _TRANSFORMS)
                )
        name = _find(table, name, region)
        if asked.setdefault(name, transform) != transform:
            raise InputError(f"--descriptors gives {name} in two forms. Keep one.")
    return asked


def _find(table: GaugeTable, word: str, region: Region | None) -> str:
    names = {name.lower(): name for name in table.descriptors} | {n: n for n in table.descriptors}
    if found := names.get(word) or names.get(word.lower()):
        return found
    if region is not None:
        raise InputError(f"The region has no descriptor {word}. {suggestion(word, names.values())}")
    raise InputError(
        f"The stations have no column of numbers named {word}. Add it, or give --region. "
        f"They have: {shortlist(table.descriptors, 10) or 'none'}."
    )


def _transform(name: str, word: str | None, values: Floats) -> str:
    if not varies(values):
        state = "missing" if np.isnan(values).all() else "the same"
        raise InputError(
            f"{name} is {state} at every gauge, so its effect cannot be fitted. "
            "Choose others with --descriptors."
        )
    if word is None:
        return default_transform(name, values)
    least, most = np.nanmin(values), np.nanmax(values)
    allowed = {"log": least > 0, "sqrt": least >= 0, "logit": least >= 0 and most <= 1.0001}
    if not allowed.get(word, True):
        raise InputError(
            f"{word}({name}) is not defined at every gauge: {name} runs from {least:g} to "
            f"{most:g}. Give {'sqrt' if least >= 0 else 'linear'}({name}), or just {name}."
        )
    return "" if word == "linear" else word


def _grouping(
    table: GaugeTable, given: Mapping[str, str]
) -> tuple[dict[str, Floats], dict[str, str]]:
    """The column that `group_by` names, as numbers, and the choices that go with it."""
    choices, word = dict(given), given.get("group_by")
    if word is None:
        return {}, choices
    if word.lower().replace("-", "") == "kmeans":
        return {}, choices | {"group_by": "kmeans"}
    name, column = table.column(word, "--group-by")
    choices["group_by"] = "holdridge" if name == "HOLDRIDGE" else name
    table.leave_out(column.isna().to_numpy(), f"{name} is missing")
    if pd.api.types.is_numeric_dtype(column):
        return {name: column.to_numpy(float)}, choices
    labels = sorted(set(column[table.kept]))
    codes = column.map({label: code for code, label in enumerate(labels)}).to_numpy(float)
    return {name: codes}, choices | {"group_labels": json.dumps(labels, ensure_ascii=False)}
