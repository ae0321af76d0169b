"""The NRCS's methods against its own worked examples."""

import numpy as np
import pytest

from ungauged.hydrographs import dimensionless, tr55
from ungauged.hydrographs.timing import Timing, temez_concentration_h, watershed_lag_h

KM2_PER_MI2, M3S_PER_CFS = 2.589988, 0.0283168


def test_example_4_1_of_tr55():
    peak = tr55.storm_peak(0.39 * KM2_PER_MI2, 75, 6 * 25.4, 1.53, "II")
    assert peak.runoff_mm / 25.4 == pytest.approx(3.28, abs=0.005)
    assert peak.peak_m3s / M3S_PER_CFS == pytest.approx(345, rel=0.02)


def test_the_handbooks_unit_hydrograph_holds_an_inch():
    timing = Timing(2.3, "")
    times_h, shares = dimensionless.shape(timing.to_peak_h)
    volume_m3 = dimensionless.volume_m3(times_h, shares * 1455 * M3S_PER_CFS)
    assert timing.to_peak_h == pytest.approx(1.53, abs=0.005)
    assert volume_m3 / (4.6 * KM2_PER_MI2 * 1000) == pytest.approx(25.4, rel=0.01)


def test_times_worked_by_hand():
    assert watershed_lag_h(3865 * 0.3048e-3, 4.79, 63) / 0.6 == pytest.approx(1.14, abs=0.01)
    assert temez_concentration_h(10, 0.01) == pytest.approx(4.14, abs=0.01)


@pytest.mark.parametrize("storm_type", tr55.STORM_TYPES)
def test_a_peak_rises_with_rain_and_cn_and_falls_with_time(storm_type):
    def peaks(cn=75, rain_mm=100, tc_h=1):
        cases = np.broadcast(cn, rain_mm, tc_h)
        return [tr55.storm_peak(1, *case, storm_type).peak_m3s for case in cases]

    assert np.all(np.diff(peaks(rain_mm=np.arange(20, 300, 5))) > 0)
    assert np.all(np.diff(peaks(cn=np.arange(40, 101))) > 0)
    assert np.all(np.diff(peaks(tc_h=np.geomspace(0.1, 10))) < 0)
    assert peaks(cn=[50], rain_mm=40) == [0]
