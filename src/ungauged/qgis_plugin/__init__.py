"""The QGIS plugin. It runs in QGIS's own Python, 3.9 or later, and imports only what QGIS ships."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS calls this to start the plugin."""
    from .plugin import Plugin

    return Plugin(iface)
