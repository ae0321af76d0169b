"""Which flood to map, and how: the settings of `inundate`, and the checks that they agree."""

import math
from dataclasses import dataclass
from pathlib import Path

from ungauged.errors import InputError, suggestion

DEFAULT_BANKFULL_PERIOD = 2
BOUNDS = ("estimate", "lower", "upper")


@dataclass(frozen=True)
class InundationOptions:
    """The arguments of `Region.inundate`."""

    return_period: float | None = None
    flow_m3s: float | None = None
    at: tuple[float, float] | None = None
    area_km2: float | None = None
    crs: str | None = None
    snap_radius_m: float | None = None
    bankfull_period: float | None = None
    bankfull_m3s: float | None = None
    no_channel: bool = False
    keep_lakes: bool = False
    bound: str = "estimate"
    area_ratio: bool = False
    manning_n: float | None = None
    calibrate: Path | None = None

    def __post_init__(self) -> None:
        if self.bound not in BOUNDS:
            raise InputError(f"'{self.bound}' is not a bound. {suggestion(self.bound, BOUNDS)}")
        if self.manning_n is not None and self.calibrate:
            raise InputError("Calibrating finds n.", "Give <manning_n> or <calibrate>, not both.")
        if self.manning_n is not None and not 0.001 <= self.manning_n <= 1:
            raise InputError(
                f"Manning's n is {self.manning_n:g}.", "Valleys have about 0.02 to 0.2."
            )
        self._check_flood()
        self._check_channel()

    @property
    def channel_period(self) -> float | None:
        """The return period of the bankfull flow; None for no channel."""
        return None if self.no_channel else self.bankfull_period or DEFAULT_BANKFULL_PERIOD

    def _check_flood(self) -> None:
        if (self.return_period is None) == (self.flow_m3s is None):
            raise InputError(
                "A map is of one flood.", "Give either <return_period>, or <flow_m3s> with <at>."
            )
        if self.flow_m3s is None:
            for name in ("at", "area_km2", "crs", "snap_radius_m", "bankfull_m3s"):
                if getattr(self, name) is not None:
                    raise InputError(
                        "A setting would be ignored.",
                        f"<{name}> has no use without <flow_m3s>. Give that, or drop it.",
                    )
        elif self.at is None:
            raise InputError("The flow has no place.", "Give its point as <at>.")
        elif self.bound != "estimate":
            raise InputError("A known flow has no bounds.", "Drop <bound>.")
        for name in ("flow_m3s", "bankfull_m3s"):
            if (flow := getattr(self, name)) is not None and not 0 < flow < math.inf:
                raise InputError(f"{flow:g} is not a flow.", f"Give <{name}> in m³/s, above 0.")

    def _check_channel(self) -> None:
        period = self.bankfull_period
        if (period is not None) + (self.bankfull_m3s is not None) + bool(self.no_channel) > 1:
            raise InputError(
                "The channel is set in two ways.",
                "Give just one of <bankfull_period>, <bankfull_m3s> and <no_channel>.",
            )
        if period is not None and not 1 < period <= 100:
            raise InputError(
                f"No channel is sized to a return period of {period:g} years.",
                "Give <bankfull_period> above 1 and up to 100, or <no_channel>.",
            )
