"""data_manifest.yaml: the catalogue of known datasets."""

from functools import cache
from typing import Any, Literal

import yaml
from pydantic import BaseModel, ConfigDict

from ungauged.errors import InputError, suggestion
from ungauged.package_data import PACKAGE_FOLDER

_IN_A_WHEEL = PACKAGE_FOLDER / "data" / "data_manifest.yaml"
_IN_A_CHECKOUT = PACKAGE_FOLDER.parents[1] / "data_manifest.yaml"


class _Entry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Tiles(_Entry):
    """How a dataset is cut into squares, of which those of open sea may be missing."""

    degrees: int
    pad_cells: float = 0
    parts: tuple[str, ...] = ("",)
    """Overlapping regions, any of which may hold a share of a square."""
    listing: str | None = None
    """The path of a text file that names every tile."""
    land_as_in: str | None = None
    """A DEM with a tile for all land, which tells whether a missing square is sea."""
    omits_land: bool = False
    """Whether some land has no tile. A missing square is then no data, and not a failure."""


class Product(_Entry):
    """What a dataset offers for one key of region.yaml. With a `path`, it can be downloaded."""

    keys: dict[str, Any] = {}
    path: str | None = None
    second_address: str | None = None
    """The whole address of the same file on another of the provider's hosts."""
    format: Literal["geotiff", "netcdf", "shapefile", "cru-text"] = "geotiff"
    members: str | None = None
    """If the file is a zip, the pattern of the names wanted from it."""
    band: int | None = None
    descending_bands: tuple[int, ...] = ()
    """Bands of which each is at least the next in every cell. They show the bands' true order."""
    possible_units: tuple[str, ...] = ()
    """The units that its files come in. A download takes the first that its values allow."""


class Dataset(_Entry):
    """One entry of the manifest."""

    name: str
    title: str
    licence: str
    credit: str
    layers: dict[str, Product]
    login: bool = False
    page: str | None = None
    caution: str | None = None
    by_default: bool = False
    fallback: str | None = None
    """The dataset that gives a layer when this one fails to."""
    base: str | None = None
    cell_arcseconds: float = 0
    latitudes: tuple[float, float] = (-90, 90)
    first_year: int | None = None
    tiles: Tiles | None = None

    @property
    def downloads(self) -> dict[str, Product]:
        """The layers that can be downloaded."""
        return {layer: product for layer, product in self.layers.items() if product.path}


@cache
def datasets() -> dict[str, Dataset]:
    """Every dataset, by name."""
    path = _IN_A_WHEEL if _IN_A_WHEEL.exists() else _IN_A_CHECKOUT
    entries = yaml.safe_load(path.read_bytes())
    return {name: Dataset(name=name, **entry) for name, entry in entries.items()}


def find_dataset(name: str) -> Dataset:
    """The dataset of that name, in any case."""
    if name.lower() not in datasets():
        raise InputError(f"'{name}' is not a known dataset. {suggestion(name, datasets())}")
    return datasets()[name.lower()]


def dataset_keys(name: str, layer: str) -> dict[str, Any]:
    """The keys that the dataset implies for a layer of region.yaml. An `extra` layer has none."""
    dataset = find_dataset(name)
    if layer == "extra":
        return {}
    if layer not in dataset.layers:
        raise InputError(
            f"The dataset '{dataset.name}' gives {', '.join(dataset.layers)}, not {layer}.",
            "Move it to one of those, or leave out `dataset`.",
        )
    return dict(dataset.layers[layer].keys)


def dataset_credit(name: str) -> str:
    """Whom to credit for the dataset, and its licence, on one line."""
    dataset = find_dataset(name)
    return f"{dataset.credit}. Licence: {dataset.licence}."
