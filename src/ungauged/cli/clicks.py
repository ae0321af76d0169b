"""The process that answers the QGIS panel's clicks: `python -m ungauged.cli.clicks`.

Each line of stdin is a request in JSON, and is answered by lines of JSON on stdout. The process
ends when stdin closes, and so with the program that started it.

A request holds `region` and `model`, and may hold `point` with any of `_KEYWORDS`, as
`Region.predict` takes them. One without a point only checks the two, and readies the process. An
answer holds `error`, or else `model` and `warnings`, and for a point what `_site` gives. If it
says `outline_follows`, one more line holds `outline` or `error`: a large catchment takes longer to
outline than its floods should wait.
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
from ungauged.columns import OK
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
                for answer in _answer(json.loads(line)):
                    yield {**answer, "warnings": list(dict.fromkeys(warnings))}
        except (UngaugedError, OSError) as error:
            yield {"error": str(error)}
        except Exception as error:
            traceback.print_exc()
            yield {"error": f"The engine could not answer: {error!r}."}


def _answer(request: dict[str, Any]) -> Iterator[dict[str, Any]]:
    # Opening reads only the manifest. So each answer is of the region as it now stands, and
    # between clicks no file is held open, which on Windows would stop a rebuild.
    region = Region(request["region"])
    model = _model(request["model"], _stamps(request["model"]))
    about = {"name": model.name, "title": model.title, "is_for_screening": model.name == "world"}
    if "point" not in request:
        _warm_up(region, model)
        yield {"model": about}
        return
    keywords = {name: request[name] for name in _KEYWORDS if name in request}
    x, y = request["point"]
    crs = keywords.get("crs", coordinates.LON_LAT)
    grid = stored_region(region).grid
    row, _ = coordinates.grid_position(grid, np.array([x]), np.array([y]), crs)
    if np.isnan(row[0]):
        raise InputError(
            "That place is outside the region.", "Click on its DEM, or change <region>."
        )
    answer = _site(region, model, (x, y), keywords)
    has_catchment = answer["site"]["status"] == OK
    yield {"model": about, **answer, "outline_follows": has_catchment}
    if has_catchment:
        yield {"outline": _outline(region, answer["site"])}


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
        _outline(region, _site(region, model, (lon[0], lat[0]), {})["site"])


def _site(
    region: Region, model: Model, point: tuple[float, float], keywords: dict[str, Any]
) -> dict[str, Any]:
    """The row of `predict`, with its flags and descriptors in words."""
    (site,) = json.loads(region.predict(point, model, **keywords).to_json(orient="records"))
    flags = filter(None, site["flags"].split(";"))
    return {
        "site": site,
        "flags": {word: MEANINGS[word.partition(":")[0]] for word in flags},
        "descriptors": [
            [name, unit, DESCRIPTORS[name].meaning if name in DESCRIPTORS else ""]
            for name, unit in region.descriptors.items()
        ],
    }


def _outline(region: Region, site: dict[str, Any]) -> str:
    """The catchment of the site's very cell, as WKB in WGS 84."""
    table = region.describe((site["lon"], site["lat"]), snap_radius_m=0, catchments=True)
    return str(table.geometry.to_crs(coordinates.LON_LAT).iloc[0].wkb_hex)


def main() -> None:
    """Answer stdin. Whatever a library prints goes to stderr, and so cannot pass for an answer."""
    results, sys.stdout = sys.stdout, sys.stderr
    with using(AsField(json.loads(os.environ.get("UNGAUGED_FIELDS", "{}")))):
        for answer in answers(sys.stdin):
            print(json.dumps(answer), file=results, flush=True)


if __name__ == "__main__":
    main()
