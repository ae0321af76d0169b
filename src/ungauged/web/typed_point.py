"""A point typed or pasted as one piece of text."""

import math
import re
from collections.abc import Iterator

from ungauged.errors import InputError
from ungauged.readers.tables.degrees import parse_degrees

_SEPARATOR = re.compile(r"\s*[,;/]\s*|\s+")
_LONGEST_TEXT = 100


def lon_lat_of(text: str) -> tuple[float, float]:
    """The longitude and latitude in "lat, lon", as web maps and GPS receivers write it.

    The longitude may come first if letters say so. Text with two readings is refused.
    """
    readings = set()
    for first, second in _splits(text):
        readings.add((parse_degrees(second, "lon"), parse_degrees(first, "lat")))
        if re.search("[EW]", first, re.IGNORECASE) and re.search("[NS]", second, re.IGNORECASE):
            readings.add((parse_degrees(first, "lon"), parse_degrees(second, "lat")))
    return _the_one(readings, text, "a latitude and a longitude", "36.591, -84.222")


def x_y_of(text: str) -> tuple[float, float]:
    """The two plain numbers in "x, y"."""
    readings = {(_number(first), _number(second)) for first, second in _splits(text)}
    return _the_one(readings, text, "an x and a y", "297275, 266475")


def _splits(text: str) -> Iterator[tuple[str, str]]:
    """Every way to cut the text in two. A comma may also be a decimal mark."""
    text = text.strip(" \t\n()[]@") if len(text) <= _LONGEST_TEXT else ""
    for separator in _SEPARATOR.finditer(text):
        yield text[: separator.start()], text[separator.end() :]


def _number(text: str) -> float:
    text = text.replace("−", "-").replace(",", ".")
    return float(text) if re.fullmatch(r"[-+]?[0-9]+(\.[0-9]*)?", text) else math.nan


def _the_one(
    readings: set[tuple[float, float]], text: str, what: str, example: str
) -> tuple[float, float]:
    points = [point for point in readings if all(map(math.isfinite, point))]
    if len(points) != 1:
        fault = "can be read in more than one way" if points else f"is not {what}"
        raise InputError(f"'{text:.60}' {fault}.", f"Write it like {example}.")
    return points[0]
