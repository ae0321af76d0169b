"""Every descriptor's name, unit, meaning and sources."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Descriptor:
    """One measure of a catchment."""

    name: str
    unit: str
    meaning: str
    layers: tuple[str, ...] = ()
    """Keys of region.yaml, any one of which supplies it. Empty if the DEM is enough."""
    depends_on_cell_size: bool = False
    depends_on_threshold: bool = False


DESCRIPTORS: dict[str, Descriptor] = {}
