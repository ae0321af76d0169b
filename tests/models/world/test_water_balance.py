"""The idealised year behind the world model, against sums that can be done by hand."""

import numpy as np
import pytest

from ungauged.descriptors.climate import seasonality_percent
from ungauged.models.world import water_balance


def surplus(months_mm, months_c):
    columns = (
        np.broadcast_to(np.array(months, float), 12)[:, None] for months in (months_mm, months_c)
    )
    return water_balance.greatest_surplus_mm(*columns).item()


def test_a_wet_year_spills_what_does_not_evaporate_and_a_dry_one_nothing():
    # At 10 °C, Turc's evaporating power is 600 mm a year.
    assert surplus(120, 10) == pytest.approx(70)
    assert surplus(40, 10) == 0


def test_rain_after_a_dry_season_first_fills_the_soil():
    assert surplus([0] * 11 + [400], 10) == pytest.approx(400 - 50 - 100)


def test_snow_waits_for_the_thaw():
    # Four frozen months of 100 mm leave 200 mm to melt, on a month's own surplus of 50 mm.
    assert surplus(100, [10] * 4 + [-12] * 4 + [10] * 4) == pytest.approx(250)


def test_the_months_have_the_rain_and_the_seasonality_that_they_were_made_from():
    months = water_balance.monthly_rain_mm(np.full(3, 6000.0), np.array([0.0, 40, 150])).T
    assert months.sum(axis=1) == pytest.approx(6000)
    assert seasonality_percent(months) == pytest.approx([0, 40, 150], abs=0.5)
