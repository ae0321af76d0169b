"""How many standard errors wide an interval is."""

from functools import lru_cache
from statistics import NormalDist

import numpy as np


@lru_cache(maxsize=64)
def half_width(level: float, degrees_of_freedom: int | None = None) -> float:
    """The t for which ±t holds `level`% of Student's distribution, or of the normal one.

    With t = √ν tan θ, the density of θ is proportional to cos^(ν−1) θ. Integrating that is good
    to five digits and spares a point query the import of SciPy.
    """
    if degrees_of_freedom is None:
        return NormalDist().inv_cdf(0.5 + level / 200)
    root = np.sqrt(degrees_of_freedom)
    angle = np.linspace(0, min(np.pi / 2, 10 / root), 20_001)
    density = np.cos(angle) ** (degrees_of_freedom - 1)
    share = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
    return float(root * np.tan(np.interp(level / 100, share / share[-1], angle)))
