import numpy as np
import pytest

from ungauged.network.forest import Forest
from ungauged.network.snapping import Candidates, best_match, likeliest, rival

TWO_RIVERS = Forest(np.arange(2), downstream=np.array([-1, -1]), size=np.array([1, 1]))
ONE_RIVER = Forest(np.arange(2), downstream=np.array([-1, 0]), size=np.array([2, 1]))


def candidates(distance_cells, area_km2):
    return Candidates(np.arange(len(area_km2)), np.array(distance_cells), np.array(area_km2))


@pytest.mark.parametrize(("distance", "chosen"), [(7.5, 1), (7.7, 0)])
def test_a_river_a_hundred_times_larger_is_worth_6_6_cells(distance, chosen):
    assert likeliest(candidates([1, distance], [1, 100])) == chosen


def test_a_given_area_picks_the_river_that_matches_it():
    assert best_match(candidates([0, 9], [500, 21]), 20, radius_cells=10) == 1


def test_a_trifling_gain_in_area_does_not_move_the_point():
    assert best_match(candidates([0, 9], [100, 101]), 101, radius_cells=10) == 0


@pytest.mark.parametrize(
    ("distance_cells", "area_km2", "forest", "expected"),
    [
        pytest.param([2, 2], [100, 40], TWO_RIVERS, 1, id="midway between two rivers"),
        pytest.param([3, 0], [900, 1], TWO_RIVERS, 1, id="drawn off the stream that it lay on"),
        pytest.param([0, 1], [100, 1], TWO_RIVERS, None, id="on a river, beside a ditch"),
        pytest.param([0, 6], [40, 100], TWO_RIVERS, None, id="the other is far"),
        pytest.param([2, 2], [100, 90], TWO_RIVERS, None, id="the other is much the same"),
        pytest.param([1, 1], [1, 0.5], ONE_RIVER, None, id="the same stream higher up"),
    ],
)
def test_a_rival_is_named_only_where_there_is_doubt(distance_cells, area_km2, forest, expected):
    near = candidates(distance_cells, area_km2)
    assert likeliest(near) == 0
    assert rival(near, 0, forest) == expected
