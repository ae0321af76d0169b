"""What each part of a region depends on, and the fingerprint that names it."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ungauged.errors import InputError
from ungauged.package_data import PACKAGE_FOLDER
from ungauged.readers.files import Stamps, stamp_files
from ungauged.readers.recipe import Recipe, Source
from ungauged.version import __version__

_NO_PART_IN_A_BUILD = (
    "cli",
    "qgis_plugin",
    "web",
    "writers/figures",
    "writers/qgis_styles",
    "writers/reports",
    "data/models",
    "data/templates",
)
"""All our other files are fingerprinted, so that a new or a moved one cannot be missed."""


class Inputs:
    """A recipe's files as they were before any was opened."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._sources = dict(_named_sources(recipe))
        self._stamps = {role: _stamp_source(source) for role, source in self._sources.items()}

    @property
    def routing_roles(self) -> list[str]:
        """The keys of the recipe whose files the routing reads."""
        return [role for role in self._sources if not role.startswith("layers.")]

    def roles(self, sources: Iterable[Source]) -> list[str]:
        """The key of each source. Equal sources mean different things under different keys."""
        role_of = {id(source): role for role, source in self._sources.items()}
        return [role_of[id(source)] for source in sources]

    def routing_key(self, tile_size: int, min_area_km2: float) -> str:
        settings = self._recipe.model_dump(exclude={"layers", "climate", *self.routing_roles})
        settings["min_area_km2"] = min_area_km2  # The default is the same, stated or not.
        return self.key(self.routing_roles, settings, tile_size, __version__, _code_digest())

    def key(self, roles: Iterable[str], *facts: object) -> str:
        """A fingerprint of the sources under `roles`, their files, and other facts."""
        sources = [
            (role, with_full_paths(self._sources[role]).model_dump(), self._stamps[role])
            for role in roles
        ]
        text = json.dumps([sources, facts], sort_keys=True, default=str)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def check_unchanged(self, roles: Iterable[str]) -> None:
        """Refuse what was made from files that have changed since they were stamped."""
        for role in roles:
            then, now = self._stamps[role], _stamp_source(self._sources[role])
            for file in then | now:
                if then.get(file) != now.get(file):
                    raise InputError(
                        f"{file} changed during the build.", "Build again once it is complete."
                    )

    def files(self) -> Stamps:
        return {file: mark for stamps in self._stamps.values() for file, mark in stamps.items()}

    def globs(self) -> list[str]:
        paths = [_full(source.path) for source in self._sources.values() if source.path]
        return [str(path) for path in paths if set("*?[") & set(str(path)) and not path.exists()]

    def credits(self) -> dict[str, str]:
        """The recipe's own credits, and the credit and licence of each dataset that it names."""
        stated = {
            role.removeprefix("layers."): source.credit
            for role, source in self._sources.items()
            if source.credit
        }
        names = [source.dataset.lower() for source in self._sources.values() if source.dataset]
        if not names:
            return stated
        from ungauged.readers.datasets import dataset_credit

        return stated | {name: dataset_credit(name) for name in names}


def with_full_paths(section: Any) -> Any:
    """A recipe, or a section of one, that means the same from any working folder."""
    if isinstance(section, Source):
        legend = _legend_file(section)
        path = section.path and _full(section.path)
        return section.model_copy(
            update={"path": path, "legend": str(legend) if legend else section.legend}
        )
    if isinstance(section, BaseModel):
        return section.model_copy(update=with_full_paths(dict(section)))
    if isinstance(section, Mapping):
        return {key: with_full_paths(subsection) for key, subsection in section.items()}
    return section


def _named_sources(section: Any, role: str = "") -> Iterator[tuple[str, Source]]:
    if isinstance(section, Source):
        yield role, section
    elif isinstance(section, BaseModel | Mapping):
        for key, subsection in dict(section).items():
            yield from _named_sources(subsection, f"{role}.{key}" if role else key)


def _full(path: Path) -> Path:
    """A link in the last place is kept, since its name may tell the format or the month."""
    return Path(os.path.realpath(path.parent)) / path.name


def _legend_file(source: Source) -> Path | None:
    return _full(Path(source.legend)) if source.legend and Path(source.legend).suffix else None


def _stamp_source(source: Source) -> Stamps:
    paths = filter(None, (source.path and _full(source.path), _legend_file(source)))
    return {file: mark for path in paths for file, mark in stamp_files(path).items()}


@cache
def _code_digest() -> str:
    """Installs from between two releases share a version number, but not their results."""
    digest = hashlib.sha256()
    for file in fingerprinted_files():
        digest.update(file.read_bytes())
    return digest.hexdigest()


def fingerprinted_files() -> list[Path]:
    """Our code and data on which a region may depend."""
    skipped = {PACKAGE_FOLDER / name for name in _NO_PART_IN_A_BUILD}
    files = []
    for folder, subfolders, names in os.walk(PACKAGE_FOLDER):
        subfolders[:] = [
            name
            for name in subfolders
            if name != "__pycache__" and Path(folder, name) not in skipped
        ]
        files += [Path(folder, name) for name in names if not name.startswith(".")]
    return sorted(files)
