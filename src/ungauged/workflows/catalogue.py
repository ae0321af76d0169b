"""Finding models: the built-in ones by name, any other by its file."""

import os
from pathlib import Path

import pandas as pd

from ungauged.errors import InputError, suggestion
from ungauged.storage.model_file import read_model, variants_in
from ungauged.workflows.model import Model

_BUILT_IN = Path(__file__).parents[1] / "data" / "models"


def load_model(model: str | os.PathLike[str] | Model = "world") -> Model:
    """Load a built-in model by name, or a model file. `NAME:VARIANT` picks a variant.

    >>> load_model("philippines:A").descriptors
    ('AREA', 'RMED')
    """
    if isinstance(model, Model):
        return model
    text, files = os.fspath(model), _built_in_files()
    base, _, variant = text.rpartition(":")
    for name, chosen in ((text, None), (base, variant)):
        if isinstance(model, str) and name.lower() in files:
            return Model(read_model(files[name.lower()], chosen))
        if os.path.isfile(name):  # noqa: PTH113  (Path raises on names that are too long)
            return Model(read_model(Path(name), chosen))
    if text.lower().endswith(".json") or Path(text).name != text:
        raise InputError(f"There is no model file {text}. Check the path, or run: ungauged models")
    raise InputError(f"'{text}' is no built-in model or file. {suggestion(text, files)}")


def list_models() -> pd.DataFrame:
    """The built-in models: `name`, `title`, `descriptors`, `return_periods` and `flow_kind`."""
    models = [
        Model(read_model(path, variant))
        for path in _built_in_files().values()
        for variant in (None, *variants_in(path))
    ]
    return pd.DataFrame(
        {
            "name": model.name,
            "title": model.title,
            "descriptors": ", ".join(model.descriptors),
            "return_periods": ", ".join(f"{period:g}" for period in model.return_periods),
            "flow_kind": model.flow_kind,
        }
        for model in models
    )


def _built_in_files() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in _BUILT_IN.glob("*.json")))
