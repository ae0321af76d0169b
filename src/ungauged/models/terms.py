"""How descriptors enter a fitted model."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ungauged.arrays import Bools, Floats
from ungauged.descriptors.catalogue import DESCRIPTORS

_LEAST_SHARE = 0.001
_FLOAT32_ROUNDING = 1e-6


def _logit(share: Floats) -> Floats:
    """log10(x / (1 − x)), as Herold and Mouton take forest, with x kept off 0 and 1."""
    share = np.clip(share, _LEAST_SHARE, 1 - _LEAST_SHARE)
    return np.log10(share / (1 - share))


TRANSFORMS: dict[str, Callable[[Floats], Floats]] = {
    "log": np.log10,
    "sqrt": np.sqrt,
    "logit": _logit,
    "": np.asarray,
}


class Term(NamedTuple):
    """A descriptor and what is done to it."""

    transform: str
    descriptor: str

    @classmethod
    def parse(cls, text: str) -> "Term":
        match = re.fullmatch(r"(log|sqrt|logit)\((.+)\)", text)
        return cls(match[1], match[2]) if match else cls("", text)

    def __str__(self) -> str:
        return f"{self.transform}({self.descriptor})" if self.transform else self.descriptor

    def of(self, values: Mapping[str, Floats]) -> Floats:
        return TRANSFORMS[self.transform](values[self.descriptor])


def default_transform(name: str, values: Floats) -> str:
    """The descriptor's own transform, or a logarithm; but no logarithm of 0 or less."""
    declared = DESCRIPTORS[name].transform if name in DESCRIPTORS else "log"
    least = np.nanmin(values)
    if declared == "log" and least <= 0:
        return "sqrt" if least == 0 and name in DESCRIPTORS else ""
    return "" if declared == "linear" else declared


def outside(values: Floats, least: float, greatest: float) -> Bools:
    """Which values lie beyond a range by more than the rounding of a region's float32."""
    low = least - abs(least) * _FLOAT32_ROUNDING
    high = greatest + abs(greatest) * _FLOAT32_ROUNDING
    return (values < low) | (values > high)
