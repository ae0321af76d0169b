"""What to add to a region, so that a model can run on it or gives a narrower interval."""

from collections.abc import Iterable
from pathlib import Path

from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.models.definition import Definition
from ungauged.storage.region_folder import StoredRegion
from ungauged.wording import build_call, worded

_OFFLINE_LAYERS = {"monthly_rain", "monthly_temperature"}


def how_to_add(absent: list[str], region: StoredRegion) -> str:
    """The command that builds the region again as it was, and with the descriptors `absent`."""
    arguments = region.info.arguments
    by_layer = [name for name in absent if not _is_offline(name)]
    added = {key: value for name in by_layer for key, value in _settings_for(name).items()}
    wants_offline = len(by_layer) < len(absent)
    command = build_call(
        _shortened(arguments.get("source") or _first_source(region)),
        str(region.path),
        "offline" if wants_offline else arguments.get("climate"),
        {**arguments.get("layers", {}), **added},
    )
    lines = [f"Build it again with:\n  {command}"]
    if added:
        lines.append("For FILE put your own file, or a number that holds everywhere.")
    for name in by_layer:
        if name in DESCRIPTORS and (others := DESCRIPTORS[name].layers[1:]):
            lines.append(f"{name} can also come from {' or '.join(others)}.")
    if "SAAR" in absent:
        own_rain = worded("<layers=annual_rain=FILE>")
        lines.append(f"The offline climate is coarse. If you have a map of rain, add {own_rain}.")
    return "\n".join(lines)


def narrowing_inputs(model: Definition, region: StoredRegion) -> str:
    """A sentence on the descriptors that the model does without, and their layers; or nothing.

    It is kept in tables and reports, so it reads the same from every face.
    """
    names_by_supply: dict[str, list[str]] = {}
    for name in model.optional_descriptors:
        is_from_the_dem = name in DESCRIPTORS and not DESCRIPTORS[name].layers
        if name not in region.info.descriptors and not is_from_the_dem:
            layer = next(iter(_settings_for(name)))
            supply = "the offline climate" if _is_offline(name) else f"the layer {layer}"
            names_by_supply.setdefault(supply, []).append(name)
    offers = [
        f"{_listed(names)} (build with {supply})" for supply, names in names_by_supply.items()
    ]
    return f"The interval would be narrower with {', and with '.join(offers)}." if offers else ""


def _is_offline(name: str) -> bool:
    return name in DESCRIPTORS and not _OFFLINE_LAYERS.isdisjoint(DESCRIPTORS[name].layers)


def _settings_for(name: str) -> dict[str, str]:
    """The most direct layer for a descriptor, with words in capitals for the user to replace."""
    layer = next(iter(DESCRIPTORS[name].layers), None) if name in DESCRIPTORS else None
    if layer is None:
        return {f"extra.{name}": "FILE"}
    if layer == "max_rain":
        return {f"max_rain.{name.removeprefix('P')}": "FILE"}
    return (
        {layer: "FILE", "land_cover.legend": "LEGEND"} if layer == "land_cover" else {layer: "FILE"}
    )


def _first_source(region: StoredRegion) -> str:
    """What a region that does not record its arguments was built from."""
    recipes = [file for file in region.info.files if file.lower().endswith((".yaml", ".yml"))]
    dem = region.info.inputs.get("dem", {})
    if not recipes and list(region.info.inputs) == ["dem"] and list(dem) == ["path"]:
        return dem["path"]
    return recipes[0] if recipes else "YOUR_RECIPE"


def _shortened(path: str) -> str:
    is_near = Path(path).is_relative_to(Path.cwd())
    return str(Path(path).relative_to(Path.cwd())) if is_near else path


def _listed(names: Iterable[str]) -> str:
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last
