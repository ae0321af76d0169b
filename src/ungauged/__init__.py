"""Flood quantiles for any point on any river, from a DEM and open grids.

The names in `__all__` are the public API. Every submodule is private and may change.
Each name is imported on first use, so that the command line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ungauged.errors import InputError, UngaugedError, UngaugedWarning
from ungauged.version import __version__

if TYPE_CHECKING:
    from ungauged.api.build import build
    from ungauged.api.durations import duration_curves, predict_durations, train_durations
    from ungauged.api.fetch import fetch
    from ungauged.api.model import Model, list_models, load_model, predict
    from ungauged.api.region import Region, open_region
    from ungauged.api.train import train
    from ungauged.readers.flows.annual_maxima import Flows
    from ungauged.readers.roads import Crossings
    from ungauged.readers.tables.path import TablePath
    from ungauged.workflows.hydrograph import Hydrograph
    from ungauged.workflows.inundate import Inundation

_HOMES = {
    "Crossings": "readers.roads",
    "Flows": "readers.flows.annual_maxima",
    "Hydrograph": "workflows.hydrograph",
    "Inundation": "workflows.inundate",
    "Model": "api.model",
    "Region": "api.region",
    "TablePath": "readers.tables.path",
    "build": "api.build",
    "duration_curves": "api.durations",
    "fetch": "api.fetch",
    "fit_frequency": "api.gauges",
    "growth_curves": "api.gauges",
    "list_models": "api.model",
    "load_model": "api.model",
    "open_region": "api.region",
    "predict": "api.model",
    "predict_durations": "api.durations",
    "read_flows": "api.gauges",
    "train": "api.train",
    "train_durations": "api.durations",
}

__all__ = [
    "Crossings",
    "Flows",
    "Hydrograph",
    "InputError",
    "Inundation",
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
