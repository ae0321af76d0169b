"""Which datasets are to be fetched, and whether they can be."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from ungauged.errors import InputError
from ungauged.readers.downloads.boxes import Box
from ungauged.readers.downloads.products import Order
from ungauged.readers.manifest import Dataset, datasets, find_dataset


@dataclass(frozen=True)
class Choice:
    """The dataset for each key of region.yaml, the DEM first."""

    sources: dict[str, Dataset]
    years: range

    def orders(self, box: Box) -> list[Order]:
        """What to download for a box, which every dataset must cover."""
        for layer, dataset in self.sources.items():
            south, north = dataset.latitudes
            if box.south < south or box.north > north:
                raise InputError(
                    f"{dataset.title} covers latitudes {south:g} to {north:g}, and the box {box} "
                    f"goes beyond. Choose another dataset for {layer}."
                )
        cell_degrees = self.sources["dem"].cell_arcseconds / 3600
        return [
            Order(dataset, layer, box, cell_degrees, self.years)
            for layer, dataset in self.sources.items()
        ]


def choose(dem: str, add: Iterable[str], without: Iterable[str], years: tuple[int, int]) -> Choice:
    """The default datasets, less `without`; each of `add` takes over the layers that it offers."""
    heights, left_out = _downloadable(dem), {find_dataset(name).name for name in without}
    if "dem" not in heights.downloads:
        dems = ", ".join(name for name, each in datasets().items() if "dem" in each.downloads)
        raise InputError(f"'{dem}' is not a DEM. Choose from: {dems}.")
    sources = {"dem": heights}
    defaults = [each for each in datasets().values() if each.by_default]
    for dataset in (*defaults, *map(_downloadable, add)):
        if "dem" in dataset.downloads:
            raise InputError(f"'{dataset.name}' is a DEM. Ask for it with --dem.")
        if dataset.name not in left_out:
            sources |= dict.fromkeys(dataset.downloads, dataset)
    first, last = years
    earliest = max(dataset.first_year or 1 for dataset in sources.values())
    if not earliest <= first <= last < date.today().year:
        since = f", from {earliest} on" if earliest > 1 else ""
        raise InputError(
            f"The years {first} to {last} cannot be had. Give the first and the last of some "
            f"years that have ended{since}."
        )
    return Choice(sources, range(first, last + 1))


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
