import numpy as np

from ungauged.network.forest import Forest
from ungauged.network.reaches import courses, find_reaches, on_one_reach

# 4 - 3 - 2 \
#            1 - 0      and a river of one cell, 7
#     6 - 5 /
FOREST = Forest(
    cell=np.arange(8),
    downstream=np.array([-1, 0, 1, 2, 3, 1, 5, -1]),
    size=np.array([7, 6, 3, 2, 1, 2, 1, 1]),
)


def test_reaches_end_at_mouths_and_before_confluences():
    reaches = find_reaches(FOREST)
    assert reaches.last.tolist() == [0, 2, 5, 7]
    assert reaches.count.tolist() == [2, 3, 2, 1]
    assert reaches.next.tolist() == [-1, 0, 0, -1]


def test_lines_run_downstream_and_on_to_the_confluence():
    node, reach = courses(FOREST, find_reaches(FOREST))
    lines = [node[reach == index].tolist() for index in range(4)]
    assert lines == [[1, 0], [4, 3, 2, 1], [6, 5, 1], [7]]


def test_two_cells_share_a_reach_only_with_no_confluence_between():
    reach = [0, 0, 1, 1, 1, 2, 2, 3]
    for one, other in np.ndindex(8, 8):
        assert on_one_reach(FOREST, one, other) == (reach[one] == reach[other])
