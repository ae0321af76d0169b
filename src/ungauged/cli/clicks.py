"""The process that answers the QGIS panel's clicks: `python -m ungauged.cli.clicks`.

Each line of stdin is a request in JSON, and gets one line of JSON on stdout. The process ends when
stdin closes, and so with the program that started it.

A request holds `region` and `model`, and may hold `point` with any of `_KEYWORDS`, as
`Region.predict` takes them. One without a point only checks the two, and readies the process. An
answer holds `error`, or else `model` and `warnings`, and for a point what `_site` gives.
"""

import json
import os
import sys
import traceback
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ungauged import coordinates
from ungauged.api.model import Model, load_model
from ungauged.api.region import Region, stored_region
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.errors import InputError, UngaugedError, held_warnings
from ungauged.flags import MEANINGS
from ungauged.readers.files import stamp
from ungauged.wording import AsField, using

_KEYWORDS = ("crs", "return_periods", "allowance", "area_km2", "snap_radius_m")


def answers(requests: Iterable[str]) -> Iterator[dict[str, Any]]:
    """An answer to each request, however bad the one before it was."""
    for line in requests:
        try:
            with held_warnings() as warnings:
                answer = _answer(json.loads(line))
            yield {**answer, "warnings": list(dict.fromkeys(warnings))}
        except (UngaugedError, OSError) as error:
            yield {"error": str(error)}
        except Exception as error:
            traceback.print_exc()
            yield {"error": f"The engine could not answer: {error!r}."}


def _answer(request: dict[str, Any]) -> dict[str, Any]:
    # Opening reads only the manifest. So each answer is of the region as it now stands, and
    # between clicks no file is held open, which on Windows would stop a rebuild.
    region = Region(request["region"])
    model = _model(request["model"], _stamps(request["model"]))
    about = {"name": model.name, "title": model.title, "is_for_screening": model.name == "world"}
    if "point" not in request:
        _warm_up(region, model)
        return {"model": about}
    keywords = {name: request[name] for name in _KEYWORDS if name in request}
    x, y = request["point"]
    crs = keywords.get("crs", coordinates.LON_LAT)
    grid = stored_region(region).grid
    row, _ = coordinates.grid_position(grid, np.array([x]), np.array([y]), crs)
    if np.isnan(row[0]):
        raise InputError(
            "That place is outside the region.", "Click on its DEM, or change <region>."
        )
    return {"model": about, **_site(region, model, (x, y), keywords)}


def _stamps(model: str) -> str:
    """Changes when the file of `PATH` or of `PATH:VARIANT` is written again."""
    return str([stamp(Path(name)) for name in (model, model.rpartition(":")[0]) if name])


@lru_cache(maxsize=1)
def _model(model: str, _stamps: str) -> Model:
    return load_model(model)


def _warm_up(region: Region, model: Model) -> None:
    """Answer for a headwater, so that the first click waits for no import."""
    stored = stored_region(region)
    if len(cells := stored.forest.cell[-1:]):
        lon, lat = coordinates.cell_lon_lat(stored.grid, cells)
        _site(region, model, (lon[0], lat[0]), {})


def _site(
    region: Region, model: Model, point: tuple[float, float], keywords: dict[str, Any]
) -> dict[str, Any]:
    """The row of `predict`, its flags and descriptors in words, and its outline in WGS 84."""
    import shapely

    table = region.predict(point, model, catchments=True, **keywords)
    (site,) = json.loads(table.drop(columns="geometry").to_json(orient="records"))
    crs = stored_region(region).grid.crs

    def in_degrees(corners: Any) -> Any:
        return np.column_stack(coordinates.lon_lat(corners[:, 0], corners[:, 1], crs))

    flags = filter(None, site["flags"].split(";"))
    return {
        "site": site,
        "flags": {word: MEANINGS[word.partition(":")[0]] for word in flags},
        "descriptors": [
            [name, unit, DESCRIPTORS[name].meaning if name in DESCRIPTORS else ""]
            for name, unit in region.descriptors.items()
        ],
        "outline": shapely.transform(table.geometry.iloc[0], in_degrees).wkb_hex,
    }


def main() -> None:
    """Answer stdin. Whatever a library prints goes to stderr, and so cannot pass for an answer."""
    results, sys.stdout = sys.stdout, sys.stderr
    with using(AsField(json.loads(os.environ.get("UNGAUGED_FIELDS", "{}")))):
        for answer in answers(sys.stdin):
            print(json.dumps(answer), file=results, flush=True)


if __name__ == "__main__":
    main()
