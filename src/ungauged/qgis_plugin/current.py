"""The current region and model, and the report's title block, saved with the QGIS project."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

_SCOPE = "ungauged"


class _Signals(QObject):
    changed = pyqtSignal()


signals = _Signals()
outlet = ""
"""The river cell that the panel shows, as a form takes a point. It is not saved."""


def value(key: str) -> str:
    """What the open project holds for `region`, `model`, `recipe`, `author` and so on."""
    return QgsProject.instance().readEntry(_SCOPE, key, "")[0]


def model() -> str:
    return value("model") or "world"


def change(project: Any, /, **values: str) -> None:
    """Tells the panel even if the paths are the same, since their files may be new."""
    if project is None:
        return
    for key, text in values.items():
        if project.readEntry(_SCOPE, key, "")[0] != text:
            project.writeEntry(_SCOPE, key, text)
    if values.keys() & {"region", "model"}:
        signals.changed.emit()


def free_path(name: str) -> str:
    """A path beside the project that nothing has yet; empty if the project was never saved."""
    if not (home := QgsProject.instance().homePath()):
        return ""
    path, number = Path(home, name), 1
    while path.exists():
        number += 1
        path = Path(home, f"{Path(name).stem}-{number}{Path(name).suffix}")
    return str(path)
