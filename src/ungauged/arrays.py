"""Array types, and records of arrays. `Floats` and `Ints` are for the reader: widths vary."""

from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[np.bool_]
Precision: TypeAlias = type[np.float32] | type[np.float64]

Record = TypeVar("Record")


def joined(parts: Sequence[Record]) -> Record:
    """One dataclass of arrays from several, with each field's arrays put end to end."""
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return type(parts[0])(*map(np.concatenate, columns))


def weighted_sum(weights: Sequence[float], rows: Sequence[Floats] | Floats) -> Floats:
    """Σ weight × row. A matrix product would round a site differently with its batch's size."""
    total = np.zeros(len(rows[0]))
    for weight, row in zip(weights, rows, strict=True):
        total += weight * row
    return total


def squared_distances(one: Floats, other: Floats) -> Floats:
    """|p − q|² = |p|² − 2 p·q + |q|² for rows p of `one` and q of `other`, as one product."""
    left = np.column_stack([one, (one * one).sum(axis=1), np.ones(len(one), one.dtype)])
    right = np.column_stack(
        [-2 * other, np.ones(len(other), other.dtype), (other * other).sum(axis=1)]
    )
    squares = left @ right.T
    return np.abs(squares, out=squares)
