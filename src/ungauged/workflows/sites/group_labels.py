"""Sites that name their group by a text label, which a model holds as a code."""

import numpy as np
import pandas as pd

from ungauged.errors import warn
from ungauged.models.groups.model import NO_GROUP, ByValue, Grouped
from ungauged.readers.tables.numbers import is_missing
from ungauged.readers.tables.table import shortlist
from ungauged.workflows.model import Model, definition_of


def labelled_columns(model: Model) -> dict[str, list[str]]:
    """The columns of text that a model needs, each with the labels that it knows."""
    estimator = definition_of(model).estimator
    rule = estimator.rule if isinstance(estimator, Grouped) else None
    if isinstance(rule, ByValue) and rule.labels and rule.descriptor in model.descriptors:
        return {rule.descriptor: rule.labels}
    return {}


def coded(sites: pd.DataFrame, model: Model) -> pd.DataFrame:
    """The sites with codes for labels. An unknown label's code is out of the model's range."""
    columns = {}
    for name, labels in labelled_columns(model).items():
        codes = {cell: _code(cell, labels) for cell in sites[name].dropna().unique()}
        if unknown := [f"'{cell}'" for cell, code in codes.items() if code == NO_GROUP]:
            warn(
                f"The model {model.name} has no group for {name} {shortlist(unknown)}. "
                f"Its groups are {shortlist(labels, 10)}."
            )
        columns[name] = sites[name].map(codes).to_numpy(float)
    return sites.assign(**columns)


def _code(cell: object, labels: list[str]) -> float:
    text = str(cell).strip()
    if text in labels:
        return labels.index(text)
    if is_missing(text):
        return np.nan
    alike = [code for code, label in enumerate(labels) if _plain(label) == _plain(text)]
    return alike[0] if len(alike) == 1 else NO_GROUP


def _plain(text: str) -> str | float:
    """A column that holds only labels such as 01 is read as numbers."""
    try:
        return float(text)
    except ValueError:
        return text.strip().casefold()
