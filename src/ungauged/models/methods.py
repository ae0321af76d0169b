"""The methods of training, and the descriptors that they take by default."""

from collections.abc import Mapping, Sequence

import numpy as np

from ungauged.arrays import Floats
from ungauged.models.gauges import Method
from ungauged.models.regression import fit_power_law

METHODS = {
    "power-law": Method("A product of powers of the descriptors", fit_power_law),
}
DEFAULT_METHOD = "power-law"

# Size, wetness, storms, storage, steepness, then the ground. Of each group the first that is
# there is taken, since its members say much the same.
_PREFERRED = (("SAAR",), ("RMED", "P10", "P100"), ("FARL", "WATER"), ("DPSBAR", "SLOPE"))
_LESS_PREFERRED = (("URBAN",), ("CN",), ("PET", "TMEAN"), ("FOREST",))
_GAUGES_PER_DESCRIPTOR = 10
_LEAST_KNOWN_SHARE = 0.9


def default_descriptors(available: Mapping[str, Floats], extra: Sequence[str]) -> list[str]:
    """AREA and the usual descriptors that vary and are mostly known, one for every ten gauges.

    `extra` are the user's own layers. The choice never looks at flows, so it cannot flatter the
    cross-validated scores.
    """
    usable = {
        name
        for name, values in available.items()
        if np.isfinite(values).mean() >= _LEAST_KNOWN_SHARE and varies(values)
    }
    groups = (*_PREFERRED, *((name,) for name in extra), *_LESS_PREFERRED)
    firsts = [next((name for name in group if name in usable), None) for group in groups]
    most = max(2, len(available["AREA"]) // _GAUGES_PER_DESCRIPTOR)
    return ["AREA", *filter(None, firsts)][:most]


def varies(values: Floats) -> bool:
    """Whether the known values differ by more than rounding."""
    known = values[np.isfinite(values)]
    return bool(known.size and np.ptp(known) > 1e-4 * np.abs(known).max())
