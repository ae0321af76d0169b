"""The project's own stored formats: region folders and model files."""
