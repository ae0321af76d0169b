"""Models as JSON files. Loading one runs no code.

docs/reference/stored-formats.md gives the format.
"""

import json
import os
from collections import Counter
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ungauged.errors import InputError, suggestion
from ungauged.models.definition import Definition
from ungauged.package_data import DATA_FOLDER
from ungauged.storage import limits
from ungauged.version import __version__
from ungauged.wording import by_face

FORMAT_VERSION = 2


def find_model(model: str | os.PathLike[str]) -> Definition:
    """A built-in model by its name, or else a file's. `NAME:VARIANT` picks a variant."""
    text = os.fspath(model)
    built_in = _built_in_files()
    base, _, variant = text.rpartition(":")
    for name, chosen in ((text, None), (base, variant)):
        if isinstance(model, str) and name.lower() in built_in:
            return read_model(built_in[name.lower()], chosen)
        if os.path.isfile(name):  # noqa: PTH113  (Path raises on names that are too long)
            return read_model(Path(name), chosen)
    if text.lower().endswith(".json") or Path(text).name != text:
        raise InputError(
            f"There is no model file {text}.",
            by_face("Check the path, or run: ungauged models", "Check the path."),
        )
    raise InputError(f"'{text}' is no built-in model or file. {suggestion(text, built_in)}")


def built_in_names() -> list[str]:
    """Those of the built-in models, without their variants."""
    return list(_built_in_files())


def built_in_models() -> list[Definition]:
    """Each built-in model, followed by its variants."""
    return [
        read_model(path, variant)
        for path in _built_in_files().values()
        for variant in (None, *_read_content(path).get("variants", {}))
    ]


def read_model(path: Path, variant: str | None = None) -> Definition:
    """The model in a file, or one of its variants. It takes the file's name if it has none."""
    content = _read_content(path)
    variants = content.pop("variants", {})
    content["name"] = content.get("name") or path.stem
    if variant is not None:
        keys = {key.lower(): key for key in variants}
        if variant.lower() not in keys:
            choices = suggestion(variant, variants) if variants else "It has none."
            raise InputError(f"The model '{content['name']}' has no variant '{variant}'. {choices}")
        key = keys[variant.lower()]
        content |= {"name": f"{content['name']}:{key}", **variants[key]}
    try:
        return Definition.model_validate(content)
    except ValidationError as error:
        raise InputError(f"{path} is not a valid model. {_faults(error)}.") from error


def is_saved_model(path: Path) -> bool:
    """Whether a file is a model that this tool wrote. One that was typed in has no tool_version."""
    content = limits.MODEL.read(path)
    return b'"tool_version"' in content and b'"estimator"' in content


def model_bytes(model: Definition) -> bytes:
    """The content of a model's file. The same model always gives the same bytes."""
    content = {"format_version": FORMAT_VERSION, "tool_version": __version__}
    content |= model.model_dump(mode="json", by_alias=True, exclude_none=True)
    return f"{_laid_out(content)}\n".encode()


def _built_in_files() -> dict[str, Path]:
    folder = DATA_FOLDER / "models"
    return dict(sorted((path.stem, path) for path in folder.glob("*.json")))


def _laid_out(content: Any, margin: str = "\n") -> str:
    """JSON with a line for each key, but arrays of numbers on one line, to keep files small."""
    inner = f"{margin}  "
    if isinstance(content, dict) and content:
        lines = [f"{_laid_out(key)}: {_laid_out(value, inner)}" for key, value in content.items()]
        return f"{{{inner}{f',{inner}'.join(lines)}{margin}}}"
    if isinstance(content, list) and any(isinstance(item, dict | str) for item in content):
        lines = [_laid_out(item, inner) for item in content]
        return f"[{inner}{f',{inner}'.join(lines)}{margin}]"
    return json.dumps(content, ensure_ascii=False, separators=(",", ":"))


def _read_content(path: Path) -> dict[str, Any]:
    content = _read_json(path)
    version = content.pop("format_version", None) if isinstance(content, dict) else None
    if not isinstance(version, int) or version < 1:
        raise InputError(
            f'{path} is not a model: it lacks "format_version": {FORMAT_VERSION}. '
            "Give a file made by training, or typed as in docs/how-to/own-equations.md."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this ungauged reads up to {FORMAT_VERSION}.",
            "Upgrade ungauged.",
        )
    content.pop("tool_version", None)
    variants = content.get("variants", {})
    if not isinstance(variants, dict) or not all(isinstance(v, dict) for v in variants.values()):
        raise InputError(f"{path}: variants must map each name to the keys that it replaces.")
    return dict(content)


def _read_json(path: Path) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(content := dict(pairs)) < len(pairs):
            [(repeated, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{path} gives '{repeated}' twice.", "Keep one.")
        return content

    try:
        return json.loads(limits.MODEL.read(path), object_pairs_hook=without_repeats)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.", "Check the path.") from error
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path} is not valid JSON at line {error.lineno}: {error.msg}.",
            "Mend it, or train the model again.",
        ) from error
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a model.", "Give a JSON file saved as UTF-8.") from error


def _faults(error: ValidationError) -> str:
    plain = {"extra_forbidden": "not a known key", "missing": "missing"}
    faults = []
    for fault in error.errors()[:3]:
        cause = plain.get(fault["type"], fault["msg"].removeprefix("Value error, ").rstrip("."))
        faults.append(": ".join(filter(None, [".".join(map(str, fault["loc"])), cause])))
    return "; ".join(faults)
