"""The return periods at which recorded floods are drawn."""

import numpy as np

from ungauged.arrays import Floats


def gringorten_periods(flows: Floats, great: int = 0, span_years: float = 1) -> Floats:
    """T = (n + 0.12) / (rank − 0.44) for each flow, the largest having rank 1.

    If the `great` largest are known to be all such floods of `span_years`, they share the chance
    great / span, and the other years share the rest (Hirsch and Stedinger 1987).
    """
    rank = np.empty(len(flows))
    rank[np.argsort(-flows, kind="stable")] = np.arange(1, len(flows) + 1)
    share = great / span_years
    above = share * (rank - 0.44) / (great + 0.12)
    below = share + (1 - share) * (rank - great - 0.44) / (len(flows) - great + 0.12)
    return 1 / np.where(rank <= great, above, below)
