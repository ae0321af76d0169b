"""How our layers look in QGIS."""
