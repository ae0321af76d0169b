"""Which dataset is to give each layer, and the user's own DEM if none is to give the heights."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ungauged.download.boxes import Box, box_of
from ungauged.download.products import WantedLayer
from ungauged.errors import InputError
from ungauged.readers.datasets import Dataset, datasets, find_dataset
from ungauged.readers.files import stamp_files
from ungauged.readers.grids.dem import open_dem
from ungauged.readers.grids.rasters import MissingCrsError
from ungauged.readers.recipe import Source


@dataclass(frozen=True)
class UserDem:
    """A DEM that the user has, for which the other layers are wanted."""

    path: Path
    """Absolute. It may be a glob of tiles."""
    files: list[Path]
    """All that it is read from, such as the sources of a VRT."""
    box: Box
    cell_degrees: float


def open_user_dem(path: Path) -> UserDem:
    """Find where a DEM lies. Only its header is read."""
    path = path.expanduser()
    path = path.parent.resolve() / path.name
    try:
        grid = open_dem(Source(path=path)).raster.grid
    except MissingCrsError as error:
        raise InputError(
            error.cause, "Assign it one, as QGIS's Assign Projection does, or give <bbox>."
        ) from error
    box = box_of(grid, str(path))
    files = [Path(name) for name in stamp_files(path)]
    return UserDem(path, files, box, (box.north - box.south) / grid.rows)


@dataclass(frozen=True)
class DatasetChoice:
    """For each key of region.yaml, the DEM first: its dataset, and perhaps one to fall back on."""

    sources: dict[str, Dataset]
    fallbacks: dict[str, Dataset]
    years: range

    def wanted_layers(self, place: Box | UserDem) -> list[WantedLayer]:
        """What to download for a place, which every dataset must cover."""
        if isinstance(place, UserDem):
            box, cell_degrees = place.box, place.cell_degrees
        else:
            box, cell_degrees = place, self.sources["dem"].cell_arcseconds / 3600
        for layer, dataset in self.sources.items():
            south, north = dataset.latitudes
            if box.south < south or box.north > north:
                raise InputError(
                    f"{dataset.title} covers latitudes {south:g} to {north:g}, and the box {box} "
                    "goes beyond.",
                    f"Choose another dataset for {layer}.",
                )
        return [
            WantedLayer(dataset, layer, box, cell_degrees, self.years, self.fallbacks.get(layer))
            for layer, dataset in self.sources.items()
        ]


def choose_datasets(
    dem: str | None, add: Iterable[str], without: Iterable[str], years: tuple[int, int]
) -> DatasetChoice:
    """The default datasets, less `without`; each of `add` takes over the layers that it offers."""
    sources = {} if dem is None else {"dem": _heights(dem)}
    left_out = {find_dataset(name).name for name in without}
    defaults = [entry for entry in datasets().values() if entry.by_default]
    for dataset in (*defaults, *map(_downloadable, add)):
        if "dem" in dataset.downloads:
            raise InputError(f"'{dataset.name}' is a DEM.", "Ask for it with <dem>.")
        if dataset.name not in left_out:
            sources |= dict.fromkeys(dataset.downloads, dataset)
    if not sources:
        raise InputError("Nothing is left to download.", "Name fewer datasets in <without>.")
    fallbacks = {
        layer: find_dataset(dataset.fallback)
        for layer, dataset in sources.items()
        if dataset.fallback
        and dataset.fallback not in left_out
        and layer in find_dataset(dataset.fallback).downloads
    }
    first, last = years
    earliest = max(dataset.first_year or 1 for dataset in sources.values())
    if not earliest <= first <= last < date.today().year:
        since = f", from {earliest} on" if earliest > 1 else ""
        raise InputError(
            f"The years {first} to {last} cannot be had.",
            f"Give the first and the last of some years that have ended{since}.",
        )
    return DatasetChoice(sources, fallbacks, range(first, last + 1))


def _heights(name: str) -> Dataset:
    dataset = _downloadable(name)
    if "dem" not in dataset.downloads:
        dems = ", ".join(entry.name for entry in datasets().values() if "dem" in entry.downloads)
        raise InputError(f"'{name}' is not a DEM.", f"Choose from: {dems}.")
    return dataset


def _downloadable(name: str) -> Dataset:
    dataset = find_dataset(name)
    if not dataset.downloads:
        layer = next(iter(dataset.layers))
        why = "needs a login" if dataset.login else "has no address to download from"
        raise InputError(
            f"{dataset.title} {why}. Get it from {dataset.page} and name its files in "
            f"region.yaml, as in {layer}: {{path: ..., dataset: {dataset.name}}}."
        )
    return dataset
