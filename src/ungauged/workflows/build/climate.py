"""Rain, temperature, evaporation, life zone and other catchment means, from their layers."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from ungauged.arrays import Floats
from ungauged.descriptors import climate
from ungauged.descriptors.climate import approximate_life_zone, life_zone
from ungauged.descriptors.columns import Measured, Sweep
from ungauged.descriptors.derived import (
    ClassShares,
    Derived,
    Latitudes,
    classes_over,
    dominant_class,
    finest_grid,
)
from ungauged.descriptors.sampling import FieldSums
from ungauged.errors import InputError
from ungauged.grid import Grid
from ungauged.readers.grids.quantities import constant_of, open_values
from ungauged.readers.grids.series import has_months, is_series
from ungauged.readers.recipe import Layers, OfflineSource, Source
from ungauged.terrain.basins import Basins
from ungauged.workflows.build.climate_layers import Layer, daily_layers, monthly_layer, single_layer
from ungauged.workflows.build.climate_offline import offline_rain, offline_temperature
from ungauged.workflows.build.jobs import Job, Note, Routed, catchment_means, constant

_DESCRIPTOR_OF = {"wet_days": "WETDAYS", "soil_conductivity": "KSAT", "population": "POPDENS"}

_ASSUMED_DAY = f"days are {climate.DAILY_RANGE_C:g} °C warmer than nights"
_RANGE_NOTE = Note(
    f"TRANGE comes from monthly means, and assumes that {_ASSUMED_DAY}. "
    "Give temperature_range (WorldClim's BIO7) for the true one.",
    is_caution=True,
)
_ZONE_NOTE = Note(
    f"HOLDRIDGE is approximate: it takes temperature as a sine wave through the year, and assumes "
    f"that {_ASSUMED_DAY}. monthly_temperature or climate_zone gives a better one."
)


def climate_jobs(layers: Layers, grid: Grid) -> Iterator[Job]:
    """A job for each climate descriptor that the layers allow, from the most direct of them."""
    opened = _OpenLayers(layers, grid)
    for jobs in (_rain_jobs, _storm_jobs, _temperature_jobs, _evaporation_jobs, _zone_jobs):
        yield from jobs(opened)


def plain_jobs(layers: Layers, grid: Grid) -> Iterator[Job]:
    """A job for each layer whose descriptor is simply its catchment mean."""
    for key, name in _DESCRIPTOR_OF.items():
        if source := getattr(layers, key):
            yield mean_job(name, single_layer(source, key, grid))


def mean_job(
    name: str, layer: Layer, formula: Callable[[Floats], Floats] | None = None, *notes: Note
) -> Job:
    """The catchment mean of a layer, or of a formula of each of its cells."""

    def run(routed: Routed) -> Iterator[Sweep | Note]:
        field = layer.load(routed)
        yield from (*layer.take_notes(), *notes)
        if isinstance(field, np.ndarray):
            yield constant(name, (formula(field[None]) if formula else field).item())
        else:
            cells = Derived(field.grid, 1, formula, (field,)) if formula else field
            yield catchment_means({name: 0}, routed.sums(cells, f"Averaging {name}"))

    return Job((name,), layer.sources, run)


class _OpenLayers:
    """The recipe's layers, each opened once and only if it is used."""

    def __init__(self, layers: Layers, grid: Grid) -> None:
        self.layers = layers
        self.grid = grid
        self._opened: dict[str, Layer] = {}

    def get(self, key: str) -> Layer | None:
        if key not in self._opened and (source := getattr(self.layers, key)):
            self._opened[key] = self._open(source, key)
        return self._opened.get(key)

    def _open(self, source: Source, key: str) -> Layer:
        if not isinstance(source, OfflineSource):
            opener = monthly_layer if key.startswith("monthly") else single_layer
            return opener(source, key, self.grid)
        if key == "monthly_rain":
            return offline_rain(source, self.grid, self.get("annual_rain"))
        return offline_temperature(source, self.grid, self.get("temperature"))

    @cached_property
    def daily(self) -> tuple[Layer | None, Layer | None, list[str]]:
        source = self.layers.daily_rain
        return daily_layers(source, self.grid) if source else (None, None, [])

    def rain_by_month(self) -> Layer | None:
        return self.get("monthly_rain") or self.daily[0]

    def rain(self) -> Layer | None:
        return self.get("annual_rain") or self.rain_by_month()


def _rain_jobs(opened: _OpenLayers) -> Iterator[Job]:
    if rain := opened.rain():
        yield _annual_rain_job(rain)
    if layer := opened.get("rain_seasonality"):
        yield mean_job("PSEAS", layer)
    elif layer := opened.rain_by_month():
        yield mean_job("PSEAS", layer, climate.seasonality_percent)


def _annual_rain_job(layer: Layer) -> Job:
    def run(routed: Routed) -> Iterator[Sweep | Note]:
        field = layer.load(routed)
        yield from layer.take_notes()
        if isinstance(field, np.ndarray):
            yield from (constant("SAAR", field.sum()), constant("RFSD", 0.0))
            yield Note("RFSD is 0, since the rain is one number.")
            return
        cells = Derived(field.grid, 2, climate.total_and_square, (field,))
        yield partial(_rain_and_its_spread, routed.sums(cells, "Averaging SAAR"))

    return Job(("SAAR", "RFSD"), layer.sources, run)


def _rain_and_its_spread(sums: FieldSums, basins: Basins) -> Iterator[Measured]:
    means = sums.over(basins)
    annual = means.mean(0)
    yield Measured("SAAR", annual, means.covered_km2)
    yield Measured("RFSD", climate.standard_deviation(annual, means.mean(1)), means.covered_km2)


def _storm_jobs(opened: _OpenLayers) -> Iterator[Job]:
    direct = {"RMED": opened.get("rmed")}
    for period in ("10", "100"):
        source = opened.layers.max_rain.get(period)
        direct[f"P{period}"] = single_layer(source, "max_rain", opened.grid) if source else None
    yield from (mean_job(name, layer) for name, layer in direct.items() if layer)
    if all(direct.values()):
        return
    _, storms, names = opened.daily
    quantity_of = {name: rank for rank, name in enumerate(names) if not direct[name]}
    if storms and quantity_of:
        yield _daily_storms_job(storms, quantity_of)


def _daily_storms_job(storms: Layer, quantity_of: dict[str, int]) -> Job:
    def run(routed: Routed) -> Iterator[Sweep | Note]:
        field = storms.load(routed)
        assert not isinstance(field, np.ndarray)
        yield from storms.take_notes()
        yield catchment_means(quantity_of, routed.sums(field, "Averaging storm depths"))

    return Job(tuple(quantity_of), storms.sources, run)


def _temperature_jobs(opened: _OpenLayers) -> Iterator[Job]:
    months = opened.get("monthly_temperature")
    if layer := opened.get("temperature"):
        yield mean_job("TMEAN", layer)
    elif months:
        yield mean_job("TMEAN", months, climate.mean_temperature)
    if layer := opened.get("temperature_range"):
        yield mean_job("TRANGE", layer)
    elif months:
        yield mean_job("TRANGE", months, climate.annual_range, _RANGE_NOTE)
    if months:
        yield mean_job("TCOLD", months, climate.coldest_month)


def _evaporation_jobs(opened: _OpenLayers) -> Iterator[Job]:
    source = opened.layers.pet
    if source and (is_series(source) or has_months(source)):
        yield mean_job("PET", monthly_layer(source, "monthly_pet", opened.grid), climate.total)
    elif layer := opened.get("pet"):
        yield mean_job("PET", layer)
    elif months := opened.get("monthly_temperature"):
        yield _thornthwaite_job(months, opened.grid)


def _thornthwaite_job(months: Layer, region: Grid) -> Job:
    def load(routed: Routed) -> Derived:
        field = months.load(routed)
        grid = region if isinstance(field, np.ndarray) else field.grid
        return Derived(grid, 1, climate.thornthwaite_mm, (field, Latitudes(grid)))

    note = Note("PET comes from monthly_temperature by Thornthwaite's formula.")
    return mean_job("PET", Layer(months.sources, load, [note]))


def _zone_jobs(opened: _OpenLayers) -> Iterator[Job]:
    if zones := opened.get("climate_zone"):
        _check_whole_numbers(zones.sources[0], opened.grid)
        yield _zone_job(np.ravel, [zones], opened.grid)
    elif not (rain := opened.rain()):
        return
    elif months := opened.get("monthly_temperature"):
        yield _zone_job(life_zone, [months, rain], opened.grid)
    elif (mean := opened.get("temperature")) and (swing := opened.get("temperature_range")):
        yield _zone_job(approximate_life_zone, [mean, swing, rain], opened.grid, _ZONE_NOTE)


def _check_whole_numbers(source: Source, region: Grid) -> None:
    if source.path is None:
        classes = constant_of(source, "climate_zone")
    else:
        classes = classes_over(open_values(source, "climate_zone"), region)
    if (odd := classes[classes % 1 != 0]).size:
        raise InputError(
            f"{source.path or 'climate_zone'} holds {odd[0]:g}, but zones are whole numbers.",
            "Give the original map, not one that was interpolated.",
        )


def _zone_job(
    formula: Callable[..., Floats], layers: list[Layer], region: Grid, *notes: Note
) -> Job:
    def run(routed: Routed) -> Iterator[Sweep | Note]:
        inputs = tuple(layer.load(routed) for layer in layers)
        yield from (*(note for layer in layers for note in layer.take_notes()), *notes)
        fields = [loaded for loaded in inputs if not isinstance(loaded, np.ndarray)]
        if not fields:
            zone = formula(*(np.asarray(row)[None] for row in inputs))
            yield constant("HOLDRIDGE", zone.item())
            return
        zones = Derived(finest_grid(fields, region), 1, formula, inputs)
        classes = classes_over(zones, region)
        if not classes.size:
            yield Note("There is no HOLDRIDGE: rain and temperature share no ground.", True)
            return
        shares = ClassShares(zones, classes)
        yield partial(_dominant_zone, classes, routed.sums(shares, "Finding life zones"))

    return Job(("HOLDRIDGE",), tuple(source for layer in layers for source in layer.sources), run)


def _dominant_zone(zones: Floats, sums: FieldSums, basins: Basins) -> Iterator[Measured]:
    means = sums.over(basins)
    yield Measured("HOLDRIDGE", dominant_class(zones, means), means.covered_km2)
