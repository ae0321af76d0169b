"""Where the package's own files lie: tables of units, legends and the built-in models."""

from pathlib import Path
from typing import Any

PACKAGE_FOLDER = Path(__file__).parent
DATA_FOLDER = PACKAGE_FOLDER / "data"


def read_yaml(name: str) -> Any:
    """The content of a YAML file in the data folder."""
    import yaml

    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return yaml.load((DATA_FOLDER / name).read_bytes(), loader)
