"""Filling the parts of a region, and reading back what a finished one holds."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np

from ungauged.arrays import Bools, Floats
from ungauged.descriptors.low_passes import NO_SPILL
from ungauged.flags import is_regulated
from ungauged.storage.region_folder import flag_column
from ungauged.storage.region_parts import FINISHED, Part
from ungauged.workflows.build.jobs import Measured, Note
from ungauged.workflows.build.routing import Routing

_KEPT_TILES = ("height", "direction", "label", "label_nodes")
_LEAST_COVERED = 0.9


@dataclass
class Contents:
    """What a part holds."""

    part: Part
    descriptors: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    tiles: list[list[int]] = field(default_factory=list)
    """The routing's windows of land."""
    nodes: int = 0

    @classmethod
    def of_finished(cls, part: Part) -> Self | None:
        if (facts := part.recall(FINISHED)) is None:
            return None
        facts["notes"] = [Note(**note) for note in facts["notes"]]
        return cls(part, **facts)

    @property
    def columns(self) -> list[str]:
        return [*(f"descriptors/{n}" for n in self.descriptors), *map(flag_column, self.flags)]

    def take(self, results: Iterable[Measured | Note], area_km2: Floats) -> None:
        for result in results:
            if isinstance(result, Note):
                self.notes.append(result)
                continue
            self.part.put(f"descriptors/{result.name}", result.values.astype(np.float32))
            self.descriptors.append(result.name)
            if result.covered_km2 is not None:
                is_low = result.covered_km2 < _LEAST_COVERED * area_km2
                self.flag(f"low_coverage:{result.name}", is_low)

    def take_routing(self, routing: Routing) -> None:
        rivers = routing.rivers
        forest = rivers.forest
        self.tiles = [list(tile) for tile in routing.tiles]
        self.nodes = len(forest)
        for name in ("cell", "downstream", "size"):
            self.part.put(f"rivers/{name}", getattr(forest, name))
        self.part.put("rivers/sorted_cell", forest.cell[rivers.by_cell])
        self.part.put("rivers/sorted_node", rivers.by_cell)
        self.part.put("rivers/area_km2", rivers.area_km2)
        self.notes += routing.notes
        measured = (Measured(name, values) for name, values in routing.terrain.descriptors())
        self.take(measured, rivers.area_km2)
        self.flag("truncated", routing.terrain.truncated())
        if routing.follows_heights:
            spilling = routing.terrain.spilling_nodes()
            self.part.put("rivers/spilling_node", spilling)
            self.flag("uncertain_catchment", spilling != NO_SPILL)

    def flag_regulated(self, homes: dict[str, Part]) -> None:
        """`homes` gives the part of AREA, DAMCAP and perhaps SAAR."""
        values = {name: part.get(f"descriptors/{name}") for name, part in homes.items()}
        if "SAAR" not in values:
            text = "With no rain layer, every river below a dam is flagged regulated."
            self.notes.append(Note(text))
        self.flag(
            "regulated", is_regulated(values["DAMCAP"], values["AREA"], values.get("SAAR", 0))
        )

    def flag(self, word: str, raised: Bools) -> None:
        if raised.any():
            self.part.put(flag_column(word), raised)
            self.flags.append(word)

    def finish(self) -> None:
        facts: dict[str, Any] = {key: value for key, value in vars(self).items() if key != "part"}
        folders = ["descriptors", "flags"]
        if self.tiles:
            folders += ["rivers", *(f"tiles/{name}" for name in _KEPT_TILES)]
        self.part.record(FINISHED, facts | {"notes": list(map(asdict, self.notes))}, folders)
        self.part.tidy()
