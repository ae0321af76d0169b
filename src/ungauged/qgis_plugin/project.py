"""The region and model in use, which are saved with the QGIS project."""

from __future__ import annotations

from typing import Any

_SCOPE = "ungauged"


def remember(project: Any, **values: str) -> None:
    for key, value in values.items():
        if project is not None and recall(project, key) != value:
            project.writeEntry(_SCOPE, key, value)


def recall(project: Any, key: str) -> str:
    return project.readEntry(_SCOPE, key, "")[0]
