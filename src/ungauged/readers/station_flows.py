"""One station's flows as a file gives them, whatever its format."""

from dataclasses import dataclass, field
from typing import Literal

import pandas as pd


@dataclass(frozen=True)
class StationFlows:
    """Flows in m³/s, NaN where missing. Exactly one of `maxima` and `series` is given."""

    id: str
    origin: str
    """The file, for messages."""
    flow_kind: Literal["peak", "daily", "unknown"]
    maxima: pd.DataFrame | None = None
    """Annual maxima: `year`, `flow_m3s`, and where the format has them `date`, `historic` (outside
    the systematic record), `code` (the agency's own) and `days` (with data in that year)."""
    series: pd.Series | None = None
    """Flows by date."""
    year_starts: int | None = None
    """The month in which the years of `maxima` begin, if the format says."""
    details: dict[str, str | float] = field(default_factory=dict)
    """Those of `name`, `lon`, `lat` and `area_km2` that the file holds."""
    notes: tuple[str, ...] = ()
    """What was dropped or is doubtful, such as rejected years and regulated peaks."""
