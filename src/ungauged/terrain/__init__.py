"""The tiled engine: from heights to flow directions, rivers and cell labels."""
