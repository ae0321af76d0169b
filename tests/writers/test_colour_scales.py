import math

import pytest

from ungauged.writers.colour_scales import even_breaks, log_breaks, steps_at


def test_breaks_are_round_numbers_within_the_range():
    assert log_breaks(0.2, 450) == [0.3, 1, 3, 10, 30, 100, 300]
    assert even_breaks(640, 3300) == [1000, 1500, 2000, 2500, 3000]
    assert even_breaks(-0.25, 0.35) == [-0.2, -0.1, 0, 0.1, 0.2, 0.3]


@pytest.mark.parametrize("cut", [log_breaks, even_breaks])
@pytest.mark.parametrize("value", [0, 5, math.nan])
def test_a_constant_or_empty_layer_has_one_step(cut, value):
    (step,) = steps_at(cut(value, value), ["#000000", "#ffffff"], "m")
    assert (step.low, step.high) == (-math.inf, math.inf)


def test_steps_are_labelled_and_blended():
    steps = steps_at([0.3, 1000], ["#000000", "#c86400"], "m")
    assert [(step.label, step.colour) for step in steps] == [
        ("up to 0.3 m", "#000000"),
        ("0.3 to 1,000 m", "#643200"),
        ("over 1,000 m", "#c86400"),
    ]
