"""The methods of training, and the descriptors that they take by default."""

from collections.abc import Mapping, Sequence

import numpy as np

from ungauged.arrays import Floats
from ungauged.models.fitting import TrainingMethod
from ungauged.models.gaussian_process.fit import fit_process
from ungauged.models.regression.fit import (
    REGRESSION_SETTINGS,
    fit_index_flood,
    fit_power_law,
    fit_shifted_power_law,
)
from ungauged.models.world.fit import fit_world
from ungauged.models.zhao.fit import (
    ZHAO_SETTINGS,
    fit_zhao_forest,
    fit_zhao_power_law,
    fit_zhao_svr,
)

METHODS = {
    "gaussian-process": TrainingMethod(
        "Follows the gauges near a site and like it, and a regression far from them",
        fit_process,
        takes_gaps=True,
        takes_many=True,
    ),
    "power-law": TrainingMethod(
        "A product of powers of the descriptors", fit_power_law, ("weights", *REGRESSION_SETTINGS)
    ),
    "shifted-power-law": TrainingMethod(
        "A power law whose factors are shifted", fit_shifted_power_law, REGRESSION_SETTINGS
    ),
    "index-flood": TrainingMethod(
        "A power law for the median flood, times a pooled growth curve",
        fit_index_flood,
        ("growth", "weights", *REGRESSION_SETTINGS),
    ),
    "zhao-power-law": TrainingMethod(
        "A power law in each K-means cluster", fit_zhao_power_law, ZHAO_SETTINGS
    ),
    "zhao-svr": TrainingMethod(
        "Support vector regression in each K-means cluster",
        fit_zhao_svr,
        ZHAO_SETTINGS,
        takes_many=True,
    ),
    "zhao-forest": TrainingMethod(
        "A random forest in each K-means cluster",
        fit_zhao_forest,
        ZHAO_SETTINGS,
        takes_many=True,
    ),
    "world": TrainingMethod(
        "A water balance and smooth surfaces, for continents", fit_world, takes_gaps=True
    ),
}
DEFAULT_METHOD = "gaussian-process"
METHOD_SETTINGS = ("weights", "selection", "group_by", "clusters", "growth", "ensemble")
"""The settings that only some methods take, in the order in which a model records them."""

# Size, wetness, storms, storage, steepness, then the ground. Of each group the first that is
# there is taken, since its members say much the same.
_PREFERRED = (("SAAR",), ("RMED", "P10", "P100"), ("FARL", "WATER"), ("DPSBAR", "SLOPE"))
_LESS_PREFERRED = (("URBAN",), ("CN",), ("PET", "TMEAN"), ("FOREST",))
_MANY = (
    ("RMED",),
    ("DPSBAR", "SLOPE"),
    ("FARL", "WATER"),
    *[(name,) for name in ("URBAN", "CROP", "CONCAVE", "FLOODPLAIN", "ALTBAR", "TMEAN", "PET")],
    *[(name,) for name in ("AGRI", "FOREST", "CN", "KSAT", "PSEAS", "TRANGE")],
)


def default_descriptors(
    available: Mapping[str, Floats], extra: Sequence[str], *, many: bool = False, gaps: bool = False
) -> list[str]:
    """AREA and the usual descriptors that vary and are mostly known, one for every ten gauges.

    A method that takes `many` gets one for every three, and one that takes `gaps` gets those known
    at half the gauges. `extra` are the user's own layers. The choice never looks at flows, so it
    cannot flatter the cross-validated scores.
    """
    usable = {
        name
        for name, values in available.items()
        if np.isfinite(values).mean() >= (0.5 if gaps else 0.9) and varies(values)
    }
    extras = [(name,) for name in extra]
    groups = (("SAAR",), *extras, *_MANY) if many else (*_PREFERRED, *extras, *_LESS_PREFERRED)
    firsts = [next((name for name in group if name in usable), None) for group in groups]
    most = max(2, len(available["AREA"]) // (3 if many else 10))
    return list(dict.fromkeys(["AREA", *filter(None, firsts)]))[:most]


def varies(values: Floats) -> bool:
    """Whether the known values differ by more than rounding."""
    known = values[np.isfinite(values)]
    return bool(known.size and np.ptp(known) > 1e-4 * np.abs(known).max())
