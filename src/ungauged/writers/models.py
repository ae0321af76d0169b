"""Saving a model. `storage/model_file.py` holds its format."""

from pathlib import Path

from ungauged.errors import InputError
from ungauged.models.definition import Definition
from ungauged.storage import limits
from ungauged.storage.atomic import whole_file
from ungauged.storage.model_file import is_saved_model, model_bytes
from ungauged.writers.publish import check_output


def write_model(model: Definition, path: Path) -> None:
    """Write a model, unless that would replace anything but a model that this tool wrote."""
    check_model_output(path)
    content = model_bytes(model)
    limits.MODEL.check(len(content), path)
    with whole_file(path) as draft:
        draft.write_bytes(content)


def check_model_output(path: Path) -> None:
    """Refuse, before the work of training, a path that `write_model` would refuse."""
    if path.suffix.lower() != ".json":
        raise InputError(f"A model is a JSON file, and {path} is not.", "End its name with .json.")
    check_output(path, [], is_saved_model, "a model that ungauged wrote")
