"""Where sites lie on a spherical Earth, and how far apart."""

import numpy as np

from ungauged.arrays import Floats
from ungauged.models.estimator import Sites

CENTROID = ("CENTROID_LON", "CENTROID_LAT")
_EARTH_RADIUS_KM = 6371.0


def position(sites: Sites) -> tuple[Floats, Floats]:
    """Each site's centroid, or else its outlet, or else NaN."""
    blank = np.full(len(sites.descriptors["AREA"]), np.nan)
    lon, lat = (sites.descriptors.get(name, blank) for name in CENTROID)
    outlet = (blank, blank) if sites.lon is None or sites.lat is None else (sites.lon, sites.lat)
    known = np.isfinite(lon + lat)
    return np.where(known, lon, outlet[0]), np.where(known, lat, outlet[1])


def on_sphere(lon: Floats, lat: Floats) -> Floats:
    """Sites × (x, y, z), in km from the Earth's centre."""
    lon, lat = np.radians(lon), np.radians(lat)
    axes = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return _EARTH_RADIUS_KM * np.column_stack(axes)


def distances_km(lon: Floats, lat: Floats) -> Floats:
    """Great-circle distances between all pairs of places, by the haversine formula.

    d = 2R arcsin √(sin²(Δφ/2) + cos φ₁ cos φ₂ sin²(Δλ/2)), for latitudes φ and longitudes λ.
    """
    lon, lat = np.radians(lon), np.radians(lat)
    across = np.outer(np.cos(lat), np.cos(lat)) * np.sin(np.subtract.outer(lon, lon) / 2) ** 2
    haversine = np.sin(np.subtract.outer(lat, lat) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1)))
