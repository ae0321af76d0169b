"""Units as files spell them. data/units.yaml is the one table of them."""

import re
from functools import cache

from ungauged.errors import InputError
from ungauged.package_data import read_yaml


def _plain(spelling: str) -> str:
    return re.sub(r"[\s.^*_]", "", spelling.lower().translate(str.maketrans("⁻¹²", "-12")))


@cache
def _known() -> dict[str, dict[str, float | list[float]]]:
    return dict(read_yaml("units.yaml"))


def unit_spellings(quantity: str) -> list[tuple[list[str], float]]:
    """Each group of spellings of a quantity that has no offsets, with its factor."""
    return [
        ([spelling.strip() for spelling in spellings.split(",")], float(factor))  # type: ignore[arg-type]
        for spellings, factor in _known()[quantity].items()
    ]


def unit_factor(quantity: str, unit: str) -> float:
    """The factor that brings a unit that we name ourselves to the quantity's own."""
    return conversion(quantity, unit, "ungauged")[0]


def conversion(quantity: str, unit: str, name: str) -> tuple[float, float]:
    """The factor and offset that bring `unit`, of the file `name`, to the quantity's own."""
    for spellings, step in _known()[quantity].items():
        if _plain(unit) in map(_plain, spellings.split(",")):
            return (step[0], step[1]) if isinstance(step, list) else (step, 0.0)
    usual = ", ".join(spellings.split(",")[0] for spellings in _known()[quantity])
    raise InputError(
        f"The unit '{unit}' of {name} is not one of {quantity}. Set its `units` to one of: {usual}."
    )


def split_rate(unit: str) -> tuple[str, float | None]:
    """A unit without its "per time", and that time in days; None if it is not a rate."""
    for spellings, days in _known()["period"].items():
        period = "|".join(map(_plain, spellings.split(",")))
        if match := re.fullmatch(rf"(.+?)(?:(?:/|per)(?:{period})|(?:{period})-1)", _plain(unit)):
            assert not isinstance(days, list)
            return match[1], days
    return unit, None
