"""The connected components of a graph."""

import numpy as np

from ungauged.arrays import Ints


def components(count: int, links: Ints) -> Ints:
    """For each of `count` things, the least one that it is joined to by the rows of `links`."""
    least = np.arange(count)
    while len(links := links[least[links[:, 0]] != least[links[:, 1]]]):
        ends = least[links]
        np.minimum.at(least, ends.max(axis=1), ends.min(axis=1))
        while not np.array_equal(least, shorter := least[least]):
            least = shorter
    return least
