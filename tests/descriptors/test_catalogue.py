"""One declaration is all that a descriptor needs in training and prediction."""

import numpy as np
import pandas as pd
import pytest

import ungauged
from ungauged.descriptors.catalogue import DESCRIPTORS, NOT_NEGATIVE, SIGNED, Descriptor


@pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
@pytest.mark.parametrize(("bounds", "used"), [(SIGNED, 30), (NOT_NEGATIVE, 15)])
def test_a_new_descriptor_keeps_its_declared_bounds_and_transform(monkeypatch, bounds, used):
    monkeypatch.setitem(DESCRIPTORS, "TILT", Descriptor("TILT", "-", "Made up", bounds, "linear"))
    tilt, area_km2 = np.linspace(-1, 1, 30), np.random.default_rng(0).uniform(10, 500, 30)
    stations = pd.DataFrame({"id": [f"g{n}" for n in range(30)], "AREA": area_km2, "TILT": tilt})
    floods = stations[["id"]].assign(Q2=area_km2 * 10**tilt, Q100=3 * area_km2 * 10**tilt)
    options = {"method": "power-law", "descriptors": "AREA,TILT", "validation": "none"}
    model = ungauged.train(stations, floods, units="m3/s", **options)
    assert len(model.gauges) == used
    assert model.predict(stations[-1:].assign(TILT=0.5))["Q2"].item() == pytest.approx(
        area_km2[-1] * 10**0.5
    )
