"""The ITU's grids, against climates that are well known and against WorldClim."""

import subprocess
import sys

import numpy as np
import pytest
import rasterio

from ungauged.errors import InputError
from ungauged.readers.grids import offline_climate
from ungauged.readers.grids.offline_climate import (
    ground_height_m,
    monthly_rain_mm,
    monthly_temperature_c,
)

JANUARY, JULY = 0, 6


def test_the_monsoon_comes_in_july_to_goa_and_in_january_to_darwin():
    goa, darwin = monthly_rain_mm([73.8, 130.9], [15.5, -12.5])
    assert (goa.argmax(), darwin.argmax()) == (JULY, JANUARY)
    assert [goa.sum(), darwin.sum()] == pytest.approx([2900, 1720], rel=0.15)


def test_snow_counts_as_rain():
    """Moscow has about 50 mm in January, nearly all of it snow, and 700 mm in a year."""
    moscow = monthly_rain_mm(37.6, 55.7)
    assert [moscow[JANUARY], moscow.sum()] == pytest.approx([50, 700], rel=0.15)


def test_temperature_falls_with_height_above_the_grids_own_ground():
    """Nuwara Eliya, at 1,880 m, has a mean of 16 °C; the grid knows only the hills' mean height."""
    place = (80.77, 6.97)
    assert monthly_temperature_c(*place).mean() > 22
    assert monthly_temperature_c(*place, 1880).mean() == pytest.approx(16, abs=1.5)
    for height_m in (ground_height_m(*place), np.nan):
        assert monthly_temperature_c(*place, height_m) == pytest.approx(
            monthly_temperature_c(*place)
        )


@pytest.mark.parametrize("sample", [monthly_rain_mm, monthly_temperature_c, ground_height_m])
def test_longitude_wraps_and_a_place_off_the_earth_has_no_value(sample):
    assert sample(179.9999, 67) == pytest.approx(sample(-179.9999, 67), abs=0.1)
    assert sample(-0.0001, 43) == pytest.approx(sample(0.0001, 43), abs=1)
    assert sample(290, -33) == pytest.approx(sample(-70, -33))
    assert np.isfinite(sample([180, -180], [90, -90])).all()
    assert np.isnan(sample([np.nan, 0, np.inf], [0, 91, 0])).all()


@pytest.mark.parametrize(
    "box",
    [
        (-1, 5, 1, 55),
        (179, -50, 181, 70),
        (-80, -40, -35, 0),
        (115, -40, 155, -10),
        (-130, 45, -60, 65),
    ],
    ids=["Greenwich", "the antimeridian", "South America", "Australia", "Canada"],
)
def test_the_grids_agree_with_worldclim(box, shared_data):
    random = np.random.default_rng(0)
    lon, lat = random.uniform(box[:2], box[2:], (1500, 2)).T
    places = list(zip((lon + 180) % 360 - 180, lat, strict=True))

    def worldclim(name):
        with rasterio.open(shared_data / "global" / f"worldclim21_{name}_10m.tif") as file:
            grid = file.read(1, masked=True).astype(float).filled(np.nan)
            return np.array([grid[file.index(*place)] for place in places])

    rain_ratio = monthly_rain_mm(lon, lat).sum(axis=1) / np.maximum(worldclim("bio12"), 1)
    warming_c = monthly_temperature_c(lon, lat).mean(axis=1) - worldclim("bio1")
    assert np.isfinite(rain_ratio).sum() > 50
    assert np.nanmedian(np.abs(np.log(rain_ratio))) < np.log(1.2)
    assert np.nanmedian(np.abs(warming_c)) < 1.2


def test_the_package_is_never_imported():
    code = (
        "import sys; from ungauged.readers.grids.offline_climate import monthly_rain_mm; "
        "monthly_rain_mm(0, 0); sys.exit('itur' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("content", [None, b"not an archive", np.zeros((3, 3))])
def test_a_missing_damaged_or_different_array_is_refused(content, tmp_path, monkeypatch):
    monkeypatch.setattr(offline_climate, "data_folder", lambda: tmp_path)
    if isinstance(content, bytes):
        (tmp_path / "rain.npz").write_bytes(content)
    elif content is not None:
        np.savez(tmp_path / "rain.npz", content)
    with pytest.raises(InputError, match="itur"):
        offline_climate._array("rain", (722, 1442))
