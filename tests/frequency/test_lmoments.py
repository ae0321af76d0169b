from itertools import combinations

import numpy as np
import pytest

from ungauged.frequency.lmoments import sample_lmoments

RECORD = [31.0, 12, 55, 20, 18, 24, 90, 41, 15, 27, 33, 22]


def test_lmoments_equal_their_definition_over_all_subsamples():
    def mean(*weights):
        return np.mean(np.array(list(combinations(sorted(RECORD), len(weights)))) @ weights)

    l2 = mean(-1, 1) / 2
    expected = [mean(1), l2, mean(1, -2, 1) / 3 / l2, mean(-1, 3, -3, 1) / 4 / l2]
    assert np.ravel(sample_lmoments(np.array([[np.nan, *RECORD]]))) == pytest.approx(expected)
