"""The gauges that the built-in `world` model is trained on, with descriptors as a build gives them.

train_world.py lists the files. Only the British gauges have outlines. Each other catchment is taken
as a disc of its own area, over which the grids are averaged.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from rasterio.transform import rowcol
from scipy.ndimage import distance_transform_edt, map_coordinates
from scipy.optimize import least_squares

import ungauged
from ungauged.arrays import Floats
from ungauged.columns import OK, flood_columns
from ungauged.descriptors import climate
from ungauged.frequency.at_site import fit_maxima
from ungauged.frequency.daily_to_peak import PeakRatio
from ungauged.frequency.options import FitOptions
from ungauged.frequency.plausibility import envelope_m3s
from ungauged.models.position import CENTROID
from ungauged.network.snapping import AREA_TOLERANCE
from ungauged.readers.grids import offline_climate

PERIODS = (1.5, 2.0, 5.0, 10.0, 20.0, 25.0, 50.0, 100.0, 200.0, 500.0, 1000.0)
DESCRIPTORS = ["AREA", "SAAR", "PSEAS", "TMEAN", "TRANGE", "WETDAYS", "ALTBAR", "FOREST", "WATER"]
OFFLINE = {name: f"offline_{name}" for name in ("SAAR", "PSEAS", "TMEAN", "TRANGE")}
"""The columns that hold what `build --climate offline` would give."""
GROUPS = {
    "AT": "Austria",
    "AU": "Australia",
    "BR": "Brazil",
    "CA": "Canada",
    "CH": "France",  # Nine Swiss gauges are too few for a group.
    "FR": "France",
    "GB": "Britain",
    "IN": "India",
    "NO": "Norway",
    "US": "USA",
}
STATIONS = ("world/stations.csv", "europe/stations.csv", "india/stations.csv")
BRITISH_STATIONS = "gb/stations.csv"
MAXIMA = ("world/amax.csv", "europe/amax.csv", "gb/amax.csv")
QUANTILES = "world/quantiles_canada.csv"
PEAK_AND_DAILY = "world/peak_and_daily_norway.csv"
GRIDS = {
    "SAAR": "global/worldclim21_bio12_10m.tif",
    "PSEAS": "global/worldclim21_bio15_10m.tif",
    "TMEAN": "global/worldclim21_bio1_10m.tif",
    "TRANGE": "global/worldclim21_bio7_10m.tif",
    "WETDAYS": "global/cru_wet_days_05deg.tif",
}
LEAST_AREA_KM2 = 5
LEAST_YEARS = 20
NO_DATA_M3S = 100_000
"""The mark that some Brazilian records have for a missing year."""
_CANADIAN_YEARS = 40
"""Their lengths are not published, beyond being 20 years or more."""
_KM_PER_DEGREE = 111.2
_DISC_POINTS = 24
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_BEARINGS = np.arange(12) * np.pi / 6


def training_gauges(folder: Path, britain: Path) -> pd.DataFrame:
    """A row for each gauge. `britain` is a region built with rain, temperature and land cover.

    The columns are `id`, `country`, `group`, `lon`, `lat`, the centroid, `DESCRIPTORS`, `OFFLINE`,
    `n_years`, and the floods: `Q1.5` to `Q1000` of a GEV, and the median `QMED`. All floods are
    peaks. A gauge whose `flow_kind` is `daily` had its own multiplied by `peak_ratio`.
    """
    stations = pd.concat(
        [*(_read(folder / name) for name in STATIONS), _british_stations(folder, britain)],
        ignore_index=True,
    )
    is_doubted = stations["note"].notna()  # By the agency or the compiler.
    stations = stations[(stations["AREA"] >= LEAST_AREA_KM2) & ~is_doubted]
    stations = _with_grids(stations.reset_index(drop=True), folder)
    floods = _floods(stations.set_index("id"), folder).reindex(stations["id"])
    ln_ratio = peak_conversion(folder).ln_ratio(stations) * (stations["flow_kind"] == "daily")
    stations = stations.assign(group=stations["country"].map(GROUPS), peak_ratio=np.exp(ln_ratio))
    labels = ["id", "country", "group", "lon", "lat", "flow_kind", "peak_ratio"]
    gauges = stations[[*labels, *CENTROID, *DESCRIPTORS, *OFFLINE.values()]].join(floods, on="id")
    flows = ["QMED", *flood_columns(PERIODS)]
    gauges[flows] = gauges[flows].where(gauges[flows] > 0).mul(gauges["peak_ratio"], axis=0)
    return gauges.dropna(subset=["QMED", "Q2"]).reset_index(drop=True)


def annual_maxima(folder: Path) -> pd.DataFrame:
    """`id`, `year` and `flow_m3s` in each gauge's own kind of flow, without marks for no data."""
    maxima = pd.concat([_read(folder / name) for name in MAXIMA], ignore_index=True)
    maxima = maxima[maxima["flow_m3s"] != NO_DATA_M3S].dropna(subset="flow_m3s")
    return maxima[["id", "year", "flow_m3s"]]


def peak_conversion(folder: Path) -> PeakRatio:
    """The damping by lakes that best gives the ratio of each Norwegian gauge's two medians."""
    stations = _read(folder / STATIONS[0])
    medians = _read(folder / PEAK_AND_DAILY).groupby("id")[["peak_m3s", "daily_m3s"]].median()
    both = stations.join(medians, on="id", how="inner")
    observed = np.log(both["peak_m3s"] / both["daily_m3s"]).to_numpy()
    fit = least_squares(lambda x: PeakRatio(0, x[0]).ln_ratio(both) - observed, [1.0])
    error, water = np.sqrt(np.mean(fit.fun**2)), stations["WATER"].median()
    return PeakRatio(round(float(error), 2), round(float(fit.x[0]), 1), round(float(water), 3))


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype={"id": str})


def _british_stations(folder: Path, britain: Path) -> pd.DataFrame:
    """Those whose catchment in the region is whole and of about the published area."""
    published = _read(folder / BRITISH_STATIONS)
    with warnings.catch_warnings(action="ignore", category=ungauged.UngaugedWarning):
        built = ungauged.open_region(britain).describe(published)
    agrees = (built["AREA"] / published["area_km2"] - 1).abs() <= AREA_TOLERANCE
    is_whole = ~built["flags"].fillna("").str.contains("truncated")
    stations = built[agrees & is_whole].filter(["id", "lon", "lat", *CENTROID, *DESCRIPTORS])
    return stations.assign(country="GB", flow_kind="peak", saar_source="national")


def _floods(stations: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """Each gauge's floods in its own kind of flow, by id."""
    maxima = annual_maxima(folder)
    maxima = maxima[maxima["id"].isin(stations.index)]
    if (is_false := maxima["flow_m3s"] > envelope_m3s(maxima["id"].map(stations["AREA"]))).any():
        raise SystemExit(f"These floods are beyond the world's greatest:\n{maxima[is_false]}")
    curves = fit_maxima(maxima, PERIODS, FitOptions("gev", min_years=LEAST_YEARS, p_value=False))
    curves = curves[curves["status"] == OK]
    canada = _read(folder / QUANTILES).set_index("id")

    # India gives only the mean flood. Large, hot and seasonal rivers elsewhere relate it to Q2.
    alike = stations.query("AREA > 300 and TMEAN > 20 and PSEAS > 80").index
    means = maxima.groupby("id")["flow_m3s"].mean()
    median_over_mean = (curves["QMED"] / means).reindex(alike).median()
    india = stations.dropna(subset="QMEAN")
    median = india["QMEAN"] * median_over_mean
    return pd.concat(
        [
            curves[["n_years", "QMED", *flood_columns(PERIODS)]],
            canada.assign(QMED=canada["Q2"], n_years=_CANADIAN_YEARS),
            pd.DataFrame({"n_years": india["n_years"], "QMED": median, "Q2": median}),
        ]
    )


def _with_grids(stations: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """The stations with a centroid, a height and a climate each."""
    stations = stations.copy()
    heights_m = offline_climate.fine_heights_m()
    radius = np.sqrt(stations["AREA"].to_numpy() / np.pi) / _KM_PER_DEGREE

    def mean_height_m(lon: Floats, lat: Floats) -> Floats:
        lons, lats = _disc(lon, lat, radius)
        cells = [(lats + 90) * 12 - 0.5, (lons + 180) * 12 - 0.5]
        return map_coordinates(heights_m, cells, order=1, mode="nearest").mean(axis=1)

    # A catchment without a centroid is put on the uphill side of its gauge.
    outlet = stations["lon"].to_numpy(), stations["lat"].to_numpy()
    around = np.array([mean_height_m(*_moved(*outlet, radius, angle)) for angle in _BEARINGS])
    uphill = np.arctan2(np.sin(_BEARINGS) @ around, np.cos(_BEARINGS) @ around)
    for name, guess in zip(CENTROID, _moved(*outlet, radius, uphill), strict=True):
        stations[name] = stations[name].fillna(pd.Series(guess))
    centre = [stations[name].to_numpy() for name in CENTROID]
    stations["ALTBAR"] = stations["ALTBAR"].fillna(pd.Series(mean_height_m(*centre)))

    # Rain stays as published only where it is a catchment's mean from gauges. That of mainland
    # Europe runs low in the mountains, so it too gives way to WorldClim's, which `fetch` supplies.
    is_sound = stations["saar_source"].isin(["national", "hydroatlas"])
    is_sound = (is_sound & (stations["country"] != "NO")) | (stations["country"] == "IN")
    stations["SAAR"] = stations["SAAR"].where(is_sound)
    stations.loc[stations["country"] != "GB", ["PSEAS", "TMEAN", "TRANGE"]] = np.nan
    lons, lats = _disc(*centre, radius)
    for name, path in GRIDS.items():
        means = pd.Series(_sampled(folder / path, lons, lats).mean(axis=1))
        stations[name] = stations[name].fillna(means) if name in stations else means

    rain_mm = offline_climate.monthly_rain_mm(lons, lats).reshape(-1, 12)
    height_m = stations[["ALTBAR"]].to_numpy()
    months_c = offline_climate.monthly_temperature_c(lons, lats, height_m).reshape(-1, 12)
    at_points = {
        "SAAR": climate.total(rain_mm),
        "PSEAS": climate.seasonality_percent(rain_mm),
        "TMEAN": climate.mean_temperature(months_c),
        "TRANGE": climate.annual_range(months_c),
    }
    for name, column in OFFLINE.items():
        stations[column] = at_points[name].reshape(lons.shape).mean(axis=1)
    return stations


def _moved(lon: Floats, lat: Floats, degrees: Floats, angle: Floats) -> tuple[Floats, Floats]:
    """Places so many degrees of arc away, at an angle anticlockwise from east."""
    return lon + degrees * np.cos(angle) / np.cos(np.radians(lat)), lat + degrees * np.sin(angle)


def _disc(lon: Floats, lat: Floats, radius: Floats) -> tuple[Floats, Floats]:
    """Gauges × points that cover each disc evenly, on a sunflower's spiral."""
    order = np.arange(_DISC_POINTS)
    distance = radius[:, None] * np.sqrt((order + 0.5) / _DISC_POINTS)
    return _moved(lon[:, None], lat[:, None], distance, order * _GOLDEN_ANGLE)


def _sampled(path: Path, lon: Floats, lat: Floats) -> Floats:
    """A grid's values at some places. The sea takes the nearest land's."""
    with rasterio.open(path) as grid:
        values = grid.read(1, masked=True)
        row, column = np.reshape(rowcol(grid.transform, lon.ravel(), lat.ravel()), (2, *lon.shape))
    nearest = distance_transform_edt(values.mask, return_distances=False, return_indices=True)
    return values.data[tuple(nearest[:, row, column])].astype(float)
