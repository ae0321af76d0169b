"""Flood quantiles for any point on any river, from a DEM and open grids.

The names in `__all__` are the public API. Every submodule is private and may change.
Each name is imported on first use, so that the command line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ungauged.errors import InputError, UngaugedError, UngaugedWarning
from ungauged.version import __version__

if TYPE_CHECKING:
    from ungauged.download.fetch import fetch
    from ungauged.readers.tables.path import TablePath
    from ungauged.workflows.build.region import build
    from ungauged.workflows.catalogue import list_models, load_model
    from ungauged.workflows.gauges.durations import duration_curves
    from ungauged.workflows.gauges.flows import Flows, read_flows
    from ungauged.workflows.gauges.frequency import fit_frequency
    from ungauged.workflows.gauges.growth import growth_curves
    from ungauged.workflows.model import Model
    from ungauged.workflows.region import Region, open_region
    from ungauged.workflows.sites.duration_estimates import predict_durations
    from ungauged.workflows.sites.estimate import predict
    from ungauged.workflows.training.duration_training import train_durations
    from ungauged.workflows.training.train import train

_HOMES = {
    "Flows": "workflows.gauges.flows",
    "Model": "workflows.model",
    "Region": "workflows.region",
    "TablePath": "readers.tables.path",
    "build": "workflows.build.region",
    "duration_curves": "workflows.gauges.durations",
    "fetch": "download.fetch",
    "fit_frequency": "workflows.gauges.frequency",
    "growth_curves": "workflows.gauges.growth",
    "list_models": "workflows.catalogue",
    "load_model": "workflows.catalogue",
    "open_region": "workflows.region",
    "predict": "workflows.sites.estimate",
    "predict_durations": "workflows.sites.duration_estimates",
    "read_flows": "workflows.gauges.flows",
    "train": "workflows.training.train",
    "train_durations": "workflows.training.duration_training",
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
