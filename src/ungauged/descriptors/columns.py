"""Storing descriptors and flags as columns, a group of basins at a time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ungauged.arrays import Bools, Floats
from ungauged.flags import flag_column
from ungauged.terrain.basins import AREA_KM2, Basins, Network

_LEAST_COVERED = 0.9 - 1e-6
"""A hair under nine tenths, lest rounding decide where just one cell in ten has no data."""


@dataclass(frozen=True)
class Measured:
    """One descriptor at each node of some basins."""

    name: str
    values: Floats
    covered_km2: Floats | None = None
    """The part of each catchment where its layer has data; None for all of it."""


@dataclass(frozen=True)
class Flagged:
    """Where one flag is raised among the nodes of some basins."""

    word: str
    is_raised: Bools


Sweep: TypeAlias = Callable[[Basins], Iterable[Measured | Flagged]]
"""Works out the same columns for any group. It runs on a worker, so it must pickle."""


@dataclass(frozen=True)
class Pieces:
    """The columns of which a group has stored its piece."""

    descriptors: list[str]
    flags: dict[str, bool]
    """Whether each is raised anywhere in the group."""


def store_pieces(basins: Basins, results: Iterable[Measured | Flagged]) -> Pieces:
    """Store each result as it comes, so that few are in memory."""
    pieces = Pieces([], {})

    def flag(word: str, is_raised: Bools) -> None:
        basins.put(flag_column(word), is_raised)
        pieces.flags[word] = bool(is_raised.any())

    for result in results:
        if isinstance(result, Flagged):
            flag(result.word, result.is_raised)
            continue
        basins.put(f"descriptors/{result.name}", result.values.astype(np.float32))
        pieces.descriptors.append(result.name)
        if result.covered_km2 is not None:
            is_low = result.covered_km2 < _LEAST_COVERED * basins.column(AREA_KM2)
            flag(f"low_coverage:{result.name}", is_low)
    return pieces


def join_pieces(network: Network, pieces: list[Pieces]) -> tuple[list[str], list[str]]:
    """Join every group's pieces. Gives the descriptors, and the flags that are raised somewhere."""
    descriptors = pieces[0].descriptors
    flags = [word for word in pieces[0].flags if any(part.flags[word] for part in pieces)]
    network.join([*(f"descriptors/{name}" for name in descriptors), *map(flag_column, flags)])
    return descriptors, flags


def sweep_pieces(network: Network, sweep: Sweep) -> list[Pieces]:
    """Run a sweep on every group."""
    return network.run(_sweep_basins, lambda _: (sweep,))


def _sweep_basins(basins: Basins, sweep: Sweep) -> Pieces:
    return store_pieces(basins, sweep(basins))
