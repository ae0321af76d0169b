"""Flood quantiles for any point on any river, from a DEM and open grids.

The names in `__all__` are the public API. Every submodule is private and may change.
Each name is imported on first use, so that the command line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ungauged.errors import InputError, UngaugedError, UngaugedWarning
from ungauged.version import __version__

if TYPE_CHECKING:
    from ungauged.api.durations import predict_durations
    from ungauged.api.gauges import Flows, read_flows
    from ungauged.api.model import Model, list_models, load_model
    from ungauged.api.region import Region, open_region
    from ungauged.download.fetch import fetch
    from ungauged.readers.tables.path import TablePath
    from ungauged.workflows.build.region import build
    from ungauged.workflows.duration_training import train_durations
    from ungauged.workflows.durations import duration_curves
    from ungauged.workflows.estimate import predict
    from ungauged.workflows.frequency_tmp import fit_frequency
    from ungauged.workflows.growth import growth_curves
    from ungauged.workflows.train import train

_HOMES = {
    "Flows": "api.gauges",
    "Model": "api.model",
    "Region": "api.region",
    "TablePath": "readers.tables.path",
    "build": "workflows.build.region",
    "duration_curves": "workflows.durations",
    "fetch": "download.fetch",
    "fit_frequency": "workflows.frequency_tmp",
    "growth_curves": "workflows.growth",
    "list_models": "api.model",
    "load_model": "api.model",
    "open_region": "api.region",
    "predict": "workflows.estimate",
    "predict_durations": "api.durations",
    "read_flows": "api.gauges",
    "train": "workflows.train",
    "train_durations": "workflows.duration_training",
}

__all__ = [
    "Flows",
    "InputError",
    "Model",
    "Region",
    "TablePath",
    "UngaugedError",
    "UngaugedWarning",
    "__version__",
    "build",
    "duration_curves",
    "fetch",
    "fit_frequency",
    "growth_curves",
    "list_models",
    "load_model",
    "open_region",
    "predict",
    "predict_durations",
    "read_flows",
    "train",
    "train_durations",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ungauged' has no attribute {name!r}")
    return getattr(import_module(f"ungauged.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
