"""region.yaml: what a region is built from."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    FiniteFloat,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import InputError, suggestion
from ungauged.readers.layer_settings import FILTER_KEYS, with_settings
from ungauged.storage import limits

_RESERVED = r"ID|NAME|LON|LAT|X|Y|SNAP_M|STATUS|FLAGS|MODEL|FLOW_KIND|LEVEL|AREA_KM2|Q\d.*"
_ITU_CREDIT = "Recommendation ITU-R {}, © ITU, by way of the package itur."
_Words = Annotated[str, Field(pattern=r"\S")]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, content: Any) -> Any:
        content = cls.spelt_out(content)
        for key in content if isinstance(content, Mapping) else ():
            if key not in cls.model_fields:
                raise ValueError(f"'{key}' is not a key. {suggestion(str(key), cls.model_fields)}")
        return content

    @classmethod
    def spelt_out(cls, content: Any) -> Any:
        """The mapping that a short form stands for."""
        return {} if content is None else content


class Source(_Section):
    """A file, a glob of files, or a constant `value`, with what its files do not say."""

    path: Path | None = None
    """The file, or a glob of tiles: any format that GDAL reads, also gzipped or alone in a zip."""
    value: FiniteFloat | None = None
    """A constant, in place of a file."""
    crs: str | None = None
    """Its coordinate system, such as `EPSG:3035`."""
    nodata: float | None = None
    """A value that means missing, besides the file's own."""
    units: str | None = None
    """Such as `ft` or `mm/day`. `data/units.yaml` lists the spellings."""
    scale: FiniteFloat | None = None
    """Value = stored × scale + offset. The two take the place of the file's own."""
    offset: FiniteFloat | None = None
    """See `scale`."""
    variable: str | None = None
    """Which grid of a NetCDF file, or which layer of a vector file."""
    dataset: str | None = None
    """An entry of the data manifest, which supplies the keys that are not given."""
    legend: str | None = None
    """A built-in legend's name, or the path of the user's own."""
    credit: str | None = Field(default=None, exclude=True)
    """Whom reports credit for it. It changes no result."""

    @classmethod
    def spelt_out(cls, content: Any) -> Any:
        if isinstance(content, str | Path):
            return {"path": content}
        return {"value": content} if isinstance(content, int | float) else content

    @field_validator("path")
    @classmethod
    def _from_the_recipe(cls, path: Path | None, info: ValidationInfo) -> Path | None:
        return path and (info.context or Path()) / path.expanduser()

    @field_validator("legend")
    @classmethod
    def _legend_from_the_recipe(cls, legend: str | None, info: ValidationInfo) -> str | None:
        is_file = legend is not None and Path(legend).suffix
        return str((info.context or Path()) / str(legend)) if is_file else legend

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if (self.path is None) == (self.value is None):
            raise ValueError("give either a `path` or a number.")
        return self


class DirectionSource(Source):
    """A grid of flow directions."""

    convention: str | None = None


class BurnSource(Source):
    """River lines to cut into the DEM."""

    depth_m: Annotated[FiniteFloat, Field(gt=0)] = 20


class ExtraSource(Source):
    """A descriptor of the user's own, from a number, a raster or polygons."""

    band: int | str | None = None
    """A raster's band, by its number from 1 or by its description."""
    # Rasters are read in single precision, which tells no larger whole numbers apart.
    classes: Annotated[list[Annotated[int, Field(gt=-(2**24), lt=2**24)]], Field(min_length=1)] = []
    """Values of a raster. The descriptor is the share that has any of them."""
    where: dict[str, Annotated[list[str], Field(min_length=1)]] = {}
    """Attributes of polygons, each with the values that it may equal."""
    contains: dict[str, Annotated[list[_Words], Field(min_length=1)]] = {}
    """The same for a part of the text. The build's notes list the values that it took."""
    attribute: str | None = None
    """A number of the chosen polygons. The descriptor is its mean, and not their share."""
    elsewhere: FiniteFloat | Literal["missing"] | None = None
    """The value of land in no polygon, or `missing`. By default it is 0 in a share, and missing
    for an `attribute`."""

    @field_validator("band", mode="before")
    @classmethod
    def _band_as_number(cls, band: Any) -> Any:
        return int(band) if isinstance(band, str) and band.isdecimal() else band

    @field_validator("classes", mode="before")
    @classmethod
    def _classes_as_list(cls, classes: Any) -> Any:
        texts = (str(code).split(",") for code in _as_list(classes))
        return [code.strip() for codes in texts for code in codes]

    @field_validator("where", "contains", mode="before")
    @classmethod
    def _values_as_lists(cls, wanted: Any) -> Any:
        if not isinstance(wanted, Mapping):
            raise ValueError("give attributes with their values, as in {ROCK: [chalk, limestone]}.")
        return {
            attribute: ["" if value is None else str(value) for value in _as_list(values)]
            for attribute, values in wanted.items()
        }


def _as_list(content: Any) -> list[Any]:
    return list(content) if isinstance(content, list | tuple | set | range) else [content]


class OfflineSource(Source):
    """Stands for the offline climate's grid of a layer. It has no path and no value."""

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        return self


class Layers(_Section):
    """The grids other than the DEM."""

    annual_rain: Source | None = None
    """Mean annual rain, mm."""
    monthly_rain: Source | None = None
    """Each month's mean rain, mm."""
    daily_rain: Source | None = None
    """A NetCDF series of daily rain, mm."""
    rain_seasonality: Source | None = None
    """WorldClim's BIO15, %."""
    wet_days: Source | None = None
    """Days a year with 0.1 mm of rain or more."""
    rmed: Source | None = None
    """The median annual maximum 1-day rain, mm."""
    max_rain: dict[Literal["10", "100"], Source] = {}
    """The 1-day rain of 10 and 100 years in mm, as in `{10: 95, 100: p100.tif}`."""
    temperature: Source | None = None
    """Mean annual temperature, °C."""
    monthly_temperature: Source | None = None
    """Each month's mean temperature, °C."""
    temperature_range: Source | None = None
    """WorldClim's BIO7, °C."""
    pet: Source | None = None
    """Potential evaporation in mm, annual or monthly."""
    climate_zone: Source | None = None
    """Holdridge life zones, 1 to 38."""
    land_cover: Source | None = None
    """Classes, with a `legend`."""
    soil_group: Source | None = None
    """Hydrologic soil groups, as 1 to 4 or A to D. The dual groups 11 to 14 count as D."""
    soil_conductivity: Source | None = None
    """Saturated conductivity, cm/h."""
    curve_number: Source | None = None
    """Ready curve numbers, 1 to 100."""
    lakes: Source | None = None
    """Polygons, or a raster of shares in which 1 or more is lake. 0 says that there are none."""
    dams: Source | None = None
    """Points or a CSV, with capacities. 0 says that there are none."""
    population: Source | None = None
    """People per km², and not counts."""
    extra: dict[str, ExtraSource] = {}
    """Descriptors of your own, by name."""

    @field_validator("max_rain", mode="before")
    @classmethod
    def _periods_as_text(cls, content: Any) -> Any:
        return (
            {str(k): source for k, source in content.items()}
            if isinstance(content, Mapping)
            else content
        )

    @field_validator("extra")
    @classmethod
    def _names_are_new(cls, extra: dict[str, ExtraSource]) -> dict[str, ExtraSource]:
        names = [name.upper() for name in extra]
        for name in extra:
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name):
                raise ValueError(f"'{name}' must be up to 40 letters, digits and underscores.")
            taken = name.upper() in DESCRIPTORS or names.count(name.upper()) > 1
            if taken or re.fullmatch(_RESERVED, name.upper()):
                raise ValueError(f"'{name}' already names a descriptor or column. Choose another.")
            if re.fullmatch(r"CON|PRN|AUX|NUL|(COM|LPT)\d", name.upper()):
                raise ValueError(f"'{name}' cannot name a file on Windows. Choose another.")
        return extra


class Recipe(_Section):
    """The whole of region.yaml."""

    dem: Source
    """The heights."""
    min_area_km2: Annotated[FiniteFloat, Field(gt=0)] | None = None
    """Where rivers begin. The default is 0.5 km², but at least 10 cells and at most 5,000."""
    sea_level: FiniteFloat | None = None
    """`auto` (None here) looks for the sea, and `none` (minus infinity) says that there is none.
    A height makes sea of all that is no higher and reaches the outside: give 0 for a DEM with
    sea-floor depths."""
    mend_damage: bool = True
    """`false` leaves seams, lakes at 0 m and spikes as they are."""
    routing: Literal["builtin", "pysheds"] = "builtin"
    """`pysheds` holds the whole grid in memory, treats lon/lat cells as square, does not breach
    and takes no sinks."""
    flow_direction: DirectionSource | None = None
    """Your own D8 grid on the DEM's cells, with its `convention`, in place of any routing."""
    breach: bool = True
    """`false` fills every depression, and cuts no barrier."""
    burn: BurnSource | None = None
    """River lines to cut into the DEM, by `depth_m` (20)."""
    culverts: Source | None = None
    """Lines that water passes along."""
    divides: Source | None = None
    """Lines that water does not cross."""
    sinks: list[tuple[FiniteFloat, FiniteFloat]] | Source | None = None
    """Points where water ends, as a file or as pairs of longitude and latitude."""
    climate: Literal["offline"] | None = None
    """`offline` supplies the rain and temperature that `layers` lacks."""
    layers: Layers = Layers()
    """The other grids."""

    def with_offline_layers(self) -> Self:
        """The recipe with the monthly layers that `climate` supplies: those that it lacks."""
        layers, supplied = self.layers, {}
        if self.climate and not (layers.monthly_rain or layers.daily_rain):
            supplied["monthly_rain"] = OfflineSource(credit=_ITU_CREDIT.format("P.837-7"))
        if self.climate and not layers.monthly_temperature:
            supplied["monthly_temperature"] = OfflineSource(credit=_ITU_CREDIT.format("P.1510-1"))
        return self.model_copy(update={"layers": layers.model_copy(update=supplied)})

    @field_validator("sea_level", mode="wrap")
    @classmethod
    def _sea_words(cls, content: Any, as_number: Any) -> float | None:
        words = {"auto": None, "none": float("-inf")}
        return (
            words[content] if isinstance(content, str) and content in words else as_number(content)
        )

    @field_validator("dem", "flow_direction", "burn", "culverts", "divides", "sinks")
    @classmethod
    def _is_a_file(cls, source: Any) -> Any:
        if isinstance(source, Source) and source.path is None:
            raise ValueError("give the path of a file, not a number.")
        return source

    @model_validator(mode="after")
    def _routes_one_way(self) -> Self:
        steering = (self.burn, self.culverts, self.divides, self.sinks, self.routing != "builtin")
        if self.flow_direction and any(steering):
            raise ValueError(
                "`flow_direction` leaves nothing for `routing`, `burn`, `culverts`, `divides` or "
                "`sinks` to do."
            )
        if self.sinks and self.routing == "pysheds":
            raise ValueError("pysheds cannot take `sinks`. Use `routing: builtin`.")
        return self


def read_recipe(
    source: Path | Mapping[str, Any],
    climate: str | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Recipe:
    """Read a region.yaml, take a mapping of its keys, or make the recipe for a bare DEM.

    `climate`, and the layers in `settings` (from `flat_settings`), take the place of its own.
    """
    if isinstance(source, Mapping):
        content, folder, name = dict(source), Path(), "The recipe"
    elif source.suffix.lower() in (".yaml", ".yml"):
        content, folder, name = _load_yaml(source), source.parent, str(source)
    else:
        content, folder, name = {"dem": source}, Path(), str(source)
    if climate:
        content["climate"] = climate
    if settings:
        content = with_settings(content, settings, list(Layers.model_fields))
        name += " with the layers given"
    try:
        return Recipe.model_validate(_with_datasets(content), context=folder)
    except ValidationError as error:
        # Of the faults in each form that a key may take, our own say the most.
        first = min(error.errors(), key=lambda fault: fault["type"] != "value_error")
        place = "".join(f", {part}" for part in first["loc"] if "[" not in str(part))
        reason = first["msg"].removeprefix("Value error, ").replace("Field required", "is missing.")
        raise InputError(f"{name}{place}: {reason}") from error


def _with_datasets(section: Any, key: str = "") -> Any:
    """The content, with each source's missing keys taken from the dataset that it names."""
    if not isinstance(section, Mapping):
        return section
    if isinstance(section.get("dataset"), str):
        from ungauged.readers.datasets import dataset_keys

        return {**dataset_keys(section["dataset"], key), **section}
    is_group = key in ("max_rain", "extra")
    return {k: _with_datasets(value, key if is_group else str(k)) for k, value in section.items()}


def _load_yaml(path: Path) -> Any:
    try:
        content = _parse_yaml(limits.RECIPE.read(path), path)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.", "Check the path.") from error
    except InputError:
        raise
    except RecursionError as error:
        raise InputError(f"{path} nests too deeply, or holds itself.", "Flatten it.") from error
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from error
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold keys and values, starting with `dem: your_dem.tif`.")
    return content


def _parse_yaml(text: bytes, path: Path) -> Any:
    """Values are counted before they are made, since aliases of aliases multiply them."""

    @cache
    def count(node: yaml.Node) -> int:
        if isinstance(node, yaml.MappingNode):
            _check_no_repeats(node, path)
            return 1 + sum(count(key) + count(value) for key, value in node.value)
        return 1 + sum(map(count, node.value)) if isinstance(node, yaml.SequenceNode) else 1

    loader = yaml.SafeLoader(text)
    if (root := loader.get_single_node()) is None:
        return None
    limits.RECIPE_VALUES.check(count(root), path)
    _keep_filters_as_text(root)
    return loader.construct_document(root)


def _keep_filters_as_text(node: yaml.Node, is_in_filter: bool = False) -> None:
    """YAML would read a map's codes NO, 010 and 1.10 as false, 8 and 1.1."""
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            if key.value != "<<":
                _keep_filters_as_text(key, is_in_filter)
            _keep_filters_as_text(value, is_in_filter or key.value in FILTER_KEYS)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _keep_filters_as_text(item, is_in_filter)
    elif is_in_filter:
        node.tag = yaml.SafeLoader.DEFAULT_SCALAR_TAG


def _check_no_repeats(mapping: yaml.MappingNode, path: Path) -> None:
    """PyYAML keeps the last of two equal keys, so a second `layers` would drop the first."""
    seen = set()
    for key, _ in mapping.value:
        if isinstance(key, yaml.ScalarNode) and key.value != "<<":
            if key.value in seen:
                line = key.start_mark.line + 1
                raise InputError(f"{path}, line {line}: '{key.value}' is given twice.", "Keep one.")
            seen.add(key.value)
