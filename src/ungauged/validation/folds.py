"""Ways to part gauges into folds. None looks at a flow."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ungauged.arrays import Floats, Ints
from ungauged.errors import InputError
from ungauged.models.fitting import random_folds

NO_FOLD = -1
"""The fold of a gauge that is never held out."""
_KM_PER_DEGREE = 111.2
_BLOCK_SIDES_KM = (1000, 500, 200, 100, 50, 20, 10, 5, 2, 1)
_BLOCKS_PER_FOLD = 3
WAYS = ("random", "blocked", "leave-one-out", "none")
_SPELLINGS = {"loo": "leave-one-out", "k-fold": "random", "spatial": "blocked"}


@dataclass(frozen=True)
class ValidationOptions:
    """How gauges are to be held out. What is impossible, or would be ignored, is refused."""

    ways: Sequence[str] = ()
    """Of `WAYS`, or columns of the stations. Without any, random and blocked."""
    folds: int | None = None
    block_km: float | None = None
    block_degrees: float | None = None

    def __post_init__(self) -> None:
        if "none" in self._words() and self.names:
            raise InputError("The ways contradict.", "Give <validation=none> alone, or drop it.")
        if self.folds is not None and self.folds < 2:
            raise InputError(
                f"The gauges cannot be parted into {self.folds}.", "Give <folds> of 2 or more."
            )
        if self.folds is not None and not {"random", "blocked"} & set(self.names):
            raise InputError(
                "No folds are made.",
                "<folds> has no use without <validation=random> or <validation=blocked>. Drop it.",
            )
        if self.block_km is not None and self.block_degrees is not None:
            raise InputError("The blocks have two sizes.", "Give <block_km> or <block_degrees>.")
        for name, side in (("block_km", self.block_km), ("block_degrees", self.block_degrees)):
            if side is not None and not 0 < side < math.inf:
                raise InputError(f"{side:g} is not a size.", f"Give <{name}> above 0.")
            if side is not None and "blocked" not in self.names:
                raise InputError(
                    "No blocks are made.", f"<{name}> has no use without <validation=blocked>."
                )

    @property
    def names(self) -> list[str]:
        """The ways to run."""
        return [word for word in self._words() or ["random", "blocked"] if word != "none"]

    def _words(self) -> list[str]:
        words = []
        for word in self.ways:
            plain = _SPELLINGS.get(word.lower(), word.lower())
            words.append(plain if plain in WAYS else word)
        return list(dict.fromkeys(words))


@dataclass(frozen=True)
class Plan:
    """One way of holding gauges out."""

    name: str
    """As the user asks for it: `random`, `blocked`, `leave-one-out` or a column's name."""
    title: str
    folds: Ints
    unplaced: str = ""
    """Why a gauge may be in no fold."""


def make_plans(
    options: ValidationOptions,
    positions: Floats,
    labels_in: Callable[[str], tuple[str, pd.Categorical]],
    seed: int,
) -> list[Plan]:
    """The folds of each way. Unless it is asked for, blocking is skipped where it cannot be.

    `positions` are the gauges' longitudes and latitudes, and `labels_in` looks up a column.
    """
    count = positions.shape[1]
    plans = []
    folds = min(options.folds or 10, count)
    for name in options.names:
        if name == "random":
            title = f"{folds}-fold cross-validation, random folds"
            plans.append(Plan(name, title, random_folds(count, folds, seed)))
        elif name == "leave-one-out":
            plans.append(Plan(name, "leave-one-out cross-validation", np.arange(count)))
        elif name != "blocked":
            plans.append(_by_labels(*labels_in(name)))
        elif (plan := _blocked(options, positions, folds, seed)).folds.max() > 0:
            plans.append(plan)
        elif options.ways or options.block_km or options.block_degrees:
            raise InputError(
                "Blocked validation needs gauges in two blocks or more.",
                "Give the stations lon and lat, or make the blocks smaller with <block_km>.",
            )
    return plans


def _blocked(options: ValidationOptions, positions: Floats, folds: int, seed: int) -> Plan:
    lon, lat = positions
    if options.block_degrees:
        blocks = degree_blocks(lon, lat, options.block_degrees)
        side = f"{options.block_degrees:g}°"
    else:
        side_km = options.block_km or default_side_km(lon, lat, folds)
        blocks = square_blocks(lon, lat, side_km)
        side = f"{side_km:g} km"
    fold_of = blocked_folds(blocks, folds, seed)
    title = f"{fold_of.max() + 1}-fold cross-validation, blocks of {side}"
    return Plan("blocked", title, fold_of, "it has no position, and so no block")


def _by_labels(name: str, labels: pd.Categorical) -> Plan:
    if len(labels.categories) < 2:
        raise InputError(f"The gauges do not differ in {name}, so none can be left out by it.")
    return Plan(name, f"each {name} left out", labels.codes.astype(int), f"{name} is missing")


def degree_blocks(lon: Floats, lat: Floats, side_degrees: float) -> Ints:
    """The number of each gauge's block on a grid of longitude and latitude."""
    return _numbered(np.floor(lon % 360 / side_degrees), np.floor(lat / side_degrees))


def square_blocks(lon: Floats, lat: Floats, side_km: float) -> Ints:
    """The number of each gauge's block, where bands of latitude are cut into squares."""
    side_degrees = side_km / _KM_PER_DEGREE
    row = np.floor(lat / side_degrees)
    shrinking = np.cos(np.radians(np.clip((row + 0.5) * side_degrees, -90, 90)))
    return _numbered(np.floor(((lon + 180) % 360 - 180) * shrinking / side_degrees), row)


def default_side_km(lon: Floats, lat: Floats, folds: int) -> float:
    """The largest round size that gives three blocks a fold, or one for every two gauges."""
    wanted = min(_BLOCKS_PER_FOLD * folds, np.isfinite(lon + lat).sum() / 2)
    enough = (side for side in _BLOCK_SIDES_KM if square_blocks(lon, lat, side).max() + 1 >= wanted)
    return next(enough, _BLOCK_SIDES_KM[-1])


def blocked_folds(blocks: Ints, folds: int, seed: int) -> Ints:
    """Deal whole blocks, in random order, each to the fold that has fewest gauges so far."""
    sizes = np.bincount(blocks[blocks != NO_FOLD])
    filled = np.zeros(folds, int)
    fold_of = np.full(len(sizes) + 1, NO_FOLD)
    for block in np.random.default_rng(seed).permutation(len(sizes)):
        fold_of[block] = filled.argmin()
        filled[fold_of[block]] += sizes[block]
    return fold_of[blocks]


def _numbered(column: Floats, row: Floats) -> Ints:
    placed = np.isfinite(column + row)
    numbers = np.full(len(row), NO_FOLD)
    cells = np.column_stack([column, row])[placed] + 0.0  # Adding zero turns −0 into 0.
    numbers[placed] = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
    return numbers
