"""Which descriptors a method is given, in what form, and which gauges that costs."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ungauged.arrays import Floats
from ungauged.errors import InputError, suggestion, warn
from ungauged.models.fitting import TrainingMethod, TrainingOptions
from ungauged.models.methods import default_descriptors, varies
from ungauged.models.position import CENTROID
from ungauged.models.terms import default_transform
from ungauged.storage.region_folder import StoredRegion
from ungauged.wording import shortlist
from ungauged.workflows.training_data import GaugeTable, extra_layers

SPARE_GAUGES = 4
"""How many more gauges than descriptors a fit and its validation need."""
_TRANSFORMS = ("log", "sqrt", "logit", "linear")


def choose_descriptors(
    table: GaugeTable,
    method: TrainingMethod,
    wanted: Sequence[str],
    options: TrainingOptions,
    region: StoredRegion | None,
) -> tuple[dict[str, Floats], TrainingOptions]:
    """Every station's values for the method, and its options. Leaves out those it cannot use."""
    table.require_count(1 + SPARE_GAUGES)
    groups, options = _grouping(table, options)
    asked = _asked(table, wanted, region) if wanted else None
    if asked is None:
        selects = options.selection != "none"
        asked = dict.fromkeys(_defaults(table, method, selects, list(groups), region))
    if both := asked.keys() & groups.keys():
        raise InputError(f"{min(both)} makes the groups.", "Drop it from <descriptors>.")
    table.require(asked, gaps=[name for name in asked if method.takes_gaps and name != "AREA"])
    table.require_count(len(asked) + SPARE_GAUGES)
    kept = {name: table.descriptors[name][table.kept] for name in asked}
    terms = {name: _transform(name, word, kept[name]) for name, word in asked.items()}
    optional = frozenset(name for name in terms if np.isnan(kept[name]).any())
    placed = [name for name in CENTROID if np.isfinite(table.descriptors.get(name, np.nan)).any()]
    values = {name: table.descriptors[name] for name in (*terms, *placed)} | groups
    return values, replace(options, terms=terms, optional=optional)


def _defaults(
    table: GaugeTable,
    method: TrainingMethod,
    selects: bool,
    taken: list[str],
    region: StoredRegion | None,
) -> list[str]:
    _find(table, "AREA", region)
    available = {name: values[table.kept] for name, values in table.descriptors.items()}
    available = {name: available[name] for name in available if name not in taken or name == "AREA"}
    names = default_descriptors(
        available, extra_layers(region), many=method.takes_many or selects, gaps=method.takes_gaps
    )
    unused = [name for name in available if name not in (*names, *CENTROID)]
    if region is None and unused:
        warn(
            f"The model uses {', '.join(names)}, and not {shortlist(unused, 10)}.",
            "To choose for yourself, give <descriptors>.",
        )
    return names


def _asked(
    table: GaugeTable, wanted: Sequence[str], region: StoredRegion | None
) -> dict[str, str | None]:
    """Each descriptor with the transform written round it, if any."""
    asked: dict[str, str | None] = {}
    for word in wanted:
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
            raise InputError(f"{name} is given in two forms.", "Keep one in <descriptors>.")
    return asked


def _find(table: GaugeTable, word: str, region: StoredRegion | None) -> str:
    names = {name.lower(): name for name in table.descriptors} | {n: n for n in table.descriptors}
    if match := names.get(word) or names.get(word.lower()):
        return match
    if region is not None:
        raise InputError(f"The region has no descriptor {word}. {suggestion(word, names.values())}")
    raise InputError(
        f"The stations have no column of numbers named {word}. They have: "
        f"{shortlist(table.descriptors, 10) or 'none'}.",
        "Add it, or give <region>.",
    )


def _transform(name: str, word: str | None, values: Floats) -> str:
    if not varies(values):
        state = "missing" if np.isnan(values).all() else "the same"
        raise InputError(
            f"{name} is {state} at every gauge, so its effect cannot be fitted.",
            "Choose others with <descriptors>.",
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
    table: GaugeTable, options: TrainingOptions
) -> tuple[dict[str, Floats], TrainingOptions]:
    """The column that `group_by` names, as numbers, and the options with its own name."""
    if options.group_by is None or options.group_by == "kmeans":
        return {}, options
    name, column = table.column(options.group_by, "group_by")
    table.leave_out(column.isna().to_numpy(), f"{name} is missing")
    if pd.api.types.is_numeric_dtype(column):
        return {name: column.to_numpy(float)}, replace(options, group_by=name)
    labels = sorted(set(column[table.kept]))
    codes = column.map({label: code for code, label in enumerate(labels)}).to_numpy(float)
    return {name: codes}, replace(options, group_by=name, group_labels=tuple(labels))
