"""How descriptors enter a fitted model."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ungauged.arrays import Floats
from ungauged.descriptors.catalogue import DESCRIPTORS
from ungauged.models.limits import FRACTIONS, SIGNED

_LEAST_SHARE = 0.001
_SQUARE_ROOTS = frozenset({"CROP", "URBAN", "WATER", "DAMCAP", "POPDENS", "RFSD"})


def _logit(share: Floats) -> Floats:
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
    """A logarithm, unless zero or less is an ordinary value of the descriptor."""
    least = np.nanmin(values)
    if name in _SQUARE_ROOTS:
        return "sqrt"
    if name in FRACTIONS - {"FARL", "FLOODPLAIN"} or name in SIGNED or least < 0:
        return ""
    if least == 0:
        return "sqrt" if name in DESCRIPTORS else ""
    return "log"
