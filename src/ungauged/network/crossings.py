"""Where lines cross the rivers, without the false crossings of a road that follows one.

A DEM's river strays a cell or two from the true one, so a road along its bank cuts it again and
again. Cuts of one river in turn, between which the road stays near it, are taken together. An even
number leaves the road on the bank where it began, and is no crossing; an odd number is one.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from ungauged.arrays import Array, Floats, Ints
from ungauged.network.forest import Forest

_NUDGE = np.array([1.3e-5, 0.7e-5])
"""In cells. It keeps a line from passing exactly through, or along, the centres of river cells."""


class Crossing(NamedTuple):
    """One line over one river."""

    line: int
    along: float
    """The distance along the line, in cells."""
    node: int
    beside_cells: float = 0
    """How far the line follows the river, if it does. It crosses somewhere in that length."""


class CrossingSearch(NamedTuple):
    """What `find_crossings` found."""

    places: list[Crossing]
    followed: list[Crossing]
    """Where a line cut a river that it follows, and came back to its own bank."""


def find_crossings(
    lines: Array, forest: Forest, columns: int, nodes_at: Callable[[Ints], Ints], near_cells: float
) -> CrossingSearch:
    """The crossings of lines whose coordinates are rows and columns, in order along each.

    `nodes_at` gives the river nodes among some cells of a grid with so many `columns`. A line
    within `near_cells` of a river is beside it.
    """
    lines = shapely.transform(lines, lambda positions: positions + _NUDGE)
    rivers = _Rivers(forest, columns)
    cuts = _cuts(lines, nodes_at(_cells_near(lines, columns)), rivers)
    places, followed = [], []
    for number, of_line in cuts.items():
        line, dropped, added = lines[number], set[Crossing](), []
        for run in _runs(of_line, line, rivers, near_cells):
            middle = run[len(run) // 2]._replace(beside_cells=run[-1].along - run[0].along)
            dropped.update(run)
            if len(run) % 2:
                added.append(middle)
                continue
            followed.append(middle)
            # Where it seems to be on the far bank, it meets that bank's tributaries, not its own.
            for out, back in zip(run[::2], run[1::2], strict=True):
                between = [cut for cut in of_line if out.along < cut.along < back.along]
                for mouth in rivers.tributaries(out.node, back.node):
                    met = [cut for cut in between if rivers.drains(cut.node, mouth)]
                    dropped.update(met)
                    if not met:
                        along = line.project(shapely.Point(rivers.positions(mouth)))
                        added.append(Crossing(number, along, mouth))
        places += sorted([*(cut for cut in of_line if cut not in dropped), *added])
    return CrossingSearch(places, followed)


class _Rivers:
    """The forest as lines through its cells' centres."""

    def __init__(self, forest: Forest, columns: int) -> None:
        self.forest, self.columns = forest, columns
        self._mouths = np.flatnonzero(forest.downstream != np.arange(len(forest)) - 1)

    def positions(self, nodes: Ints | int) -> Floats:
        return np.stack(np.divmod(self.forest.cell[nodes], self.columns), axis=-1) + 0.5

    def stem(self, node: int) -> int:
        """A number for the node's river, from its source to where it joins a larger one."""
        return int(np.searchsorted(self._mouths, node, "right"))

    def drains(self, upper: int, lower: int) -> bool:
        return bool(lower <= upper < lower + self.forest.size[lower])

    def course(self, one: int, other: int) -> shapely.LineString:
        """Between two nodes of one stem, and on to the node below."""
        lower, upper = sorted((one, other))
        nodes = np.append(self.forest.downstream[lower], np.arange(lower, upper + 1))
        return shapely.LineString(self.positions(nodes))

    def tributaries(self, one: int, other: int) -> Iterator[int]:
        """The last node of each that joins a stem between the steps down from two of its nodes."""
        size = self.forest.size
        for node in range(*sorted((one, other))):
            branch = node + 1 + int(size[node + 1])
            while branch < node + size[node]:
                yield branch
                branch += int(size[branch])


def _cells_near(lines: Array, columns: int) -> Ints:
    """Those from which a step to the next cell could cut a line."""
    row, column = shapely.get_coordinates(shapely.segmentize(lines, 0.5)).astype(np.int64).T
    around = np.add.outer(np.array([-1, 0, 1]) * columns, [-1, 0, 1]).ravel()
    return np.unique(np.add.outer(np.unique(row * columns + column), around))


def _cuts(lines: Array, nodes: Ints, rivers: _Rivers) -> dict[int, list[Crossing]]:
    """Every place where each line cuts the step from a node to the next, in order along it."""
    nodes = nodes[rivers.forest.downstream[nodes] >= 0]
    ends = rivers.positions(nodes), rivers.positions(rivers.forest.downstream[nodes])
    steps = shapely.linestrings(np.stack(ends, axis=1))
    line, step = shapely.STRtree(steps).query(lines, predicate="intersects")
    points, pair = shapely.get_parts(
        shapely.intersection(lines[line], steps[step]), return_index=True
    )
    along = shapely.line_locate_point(lines[line[pair]], shapely.centroid(points))
    cuts: dict[int, list[Crossing]] = {}
    for cut in sorted(
        map(Crossing, line[pair].tolist(), along.tolist(), nodes[step[pair]].tolist())
    ):
        cuts.setdefault(cut.line, []).append(cut)
    return cuts


def _runs(
    cuts: list[Crossing], line: shapely.LineString, rivers: _Rivers, near_cells: float
) -> Iterator[list[Crossing]]:
    """Each series of two cuts or more of one river, between which the line stays beside it."""
    by_stem: dict[int, list[Crossing]] = {}
    for cut in cuts:
        by_stem.setdefault(rivers.stem(cut.node), []).append(cut)
    for of_stem in by_stem.values():
        runs = [of_stem[:1]]
        for last, cut in pairwise(of_stem):
            course = rivers.course(last.node, cut.node)
            if not _keep_together(line, (last.along, cut.along), course, near_cells):
                runs.append([])
            runs[-1].append(cut)
        yield from (run for run in runs if len(run) > 1)


def _keep_together(
    line: shapely.LineString, span: tuple[float, float], course: shapely.LineString, near: float
) -> bool:
    """Whether a span of a line stays near a river's course, and the course near it.

    A road over the neck of a meander is near the river, but the loop is not near the road.
    """
    for count in (5, 2 + int(span[1] - span[0])):  # A few points settle most cases.
        points = shapely.line_interpolate_point(line, np.linspace(*span, count))
        if shapely.distance(points, course).max() > near:
            return False
    road = shapely.linestrings(shapely.get_coordinates(points))
    bends = shapely.points(shapely.get_coordinates(course)[1:])
    return bool(shapely.distance(bends, road).max() <= near)
