"""Ranges of values cut at round numbers, with a colour for each step."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

FLOW_COLOURS = ("#b5e0dc", "#62bfcb", "#2a93c1", "#2260ab", "#26318c", "#1a0c4d")
OTHER_COLOURS = ("#e8d54a", "#6cc565", "#23968b", "#38598c", "#440f5c")
_MOST_BREAKS = 8


@dataclass(frozen=True)
class Step:
    """The values above `low`, up to and including `high`."""

    low: float
    high: float
    colour: str
    label: str
    rank: float
    """From 0 for the lowest step to 1 for the highest."""


def log_breaks(low: float, high: float) -> list[float]:
    """Those of 1, 3, 10, 30, ... that lie within a range; the highest, if there are many."""
    rounds = (float(f"{digit}e{power}") for power in range(-6, 12) for digit in (1, 3))
    return [value for value in rounds if low < value < high][-_MOST_BREAKS:]


def round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20 and so on that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * step for step in (1, 2, 5, 10) if power * step >= least)


def even_breaks(low: float, high: float) -> list[float]:
    """Evenly spaced round numbers within a range."""
    if not low < high:
        return []
    gap = round_step((high - low) / _MOST_BREAKS)
    multiples = range(math.floor(low / gap) + 1, math.ceil(high / gap))
    return [float(f"{gap * multiple:.12g}") for multiple in multiples]


def steps_at(breaks: Sequence[float], colours: Sequence[str], unit: str) -> list[Step]:
    """Steps that cover every number, with colours blended evenly from the first to the last."""
    ranks = np.linspace(0, 1, len(breaks) + 1).tolist() if breaks else [0.5]
    edges = itertools.pairwise([-math.inf, *breaks, math.inf])
    return [
        Step(low, high, _blend(colours, rank), _label(low, high, unit), rank)
        for (low, high), rank in zip(edges, ranks, strict=True)
    ]


def _blend(colours: Sequence[str], rank: float) -> str:
    channels = zip(*(bytes.fromhex(colour[1:]) for colour in colours), strict=True)
    places = np.linspace(0, 1, len(colours))
    return "#" + bytes(round(np.interp(rank, places, channel)) for channel in channels).hex()


def _label(low: float, high: float, unit: str) -> str:
    if math.isinf(low):
        text = "any value" if math.isinf(high) else f"up to {high:,.10g} {unit}"
    elif math.isinf(high):
        text = f"over {low:,.10g} {unit}"
    else:
        text = f"{low:,.10g} to {high:,.10g} {unit}"
    return text.strip()
