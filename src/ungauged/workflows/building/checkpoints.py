"""The points from which an interrupted routing goes on."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, fields

import numpy as np

from ungauged.grid import Window
from ungauged.storage.region_parts import Part
from ungauged.terrain.ground import Ground
from ungauged.workflows.layers.interface import Note

_SURVEY, _DIRECTIONS = "survey", "directions"


@dataclass(frozen=True)
class Directed:
    """What is known once every tile holds its `direction`."""

    notes: list[Note]
    is_walled: bool = False


@dataclass(frozen=True)
class Checkpoints:
    """Kept in the routing's own part, so they hold for just the same inputs."""

    part: Part
    check_inputs: Callable[[], None]
    """Raises if the inputs have changed since the part was named."""

    def save_ground(self, ground: Ground) -> None:
        self.check_inputs()
        facts = {each.name: getattr(ground, each.name) for each in fields(ground)}
        arrays = [name for name, value in facts.items() if isinstance(value, np.ndarray)]
        for name in arrays:
            self.part.put(f"{_SURVEY}/{name}", facts.pop(name))
        folders = [_SURVEY, "tiles/height", "tiles/contact"]
        self.part.record(_SURVEY, {"values": facts, "arrays": arrays}, folders)

    @property
    def has_ground(self) -> bool:
        return self.part.recall(_SURVEY) is not None

    def ground(self) -> Ground | None:
        if (saved := self.part.recall(_SURVEY)) is None:
            return None
        facts = saved["values"] | {n: self.part.get(f"{_SURVEY}/{n}") for n in saved["arrays"]}
        return Ground(**facts | {"tiles": [Window(*tile) for tile in facts["tiles"]]})

    def save_directions(self, directed: Directed) -> None:
        self.check_inputs()
        self.part.record(_DIRECTIONS, asdict(directed), ["tiles/direction"])

    def directions(self) -> Directed | None:
        if (saved := self.part.recall(_DIRECTIONS)) is None:
            return None
        return Directed([Note(**note) for note in saved["notes"]], saved["is_walled"])

    def forget_directions(self) -> None:
        """Call this before any tile's directions are replaced."""
        self.part.forget(_DIRECTIONS)
