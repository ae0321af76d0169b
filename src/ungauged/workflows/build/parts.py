"""Filling the parts of a region, and reading back what a finished one holds."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, Self

from ungauged.descriptors.columns import Flagged, Pieces, Sweep, join_pieces, sweep_pieces
from ungauged.descriptors.terrain_sweeps import find_spills
from ungauged.flags import flag_column, is_regulated
from ungauged.grid import Window
from ungauged.storage.region_parts import FINISHED, Part
from ungauged.terrain.basins import BasinGroup, Basins, Network
from ungauged.terrain.engine import Engine
from ungauged.workflows.build.jobs import Note
from ungauged.workflows.build.routing import Routing

_KEPT_TILES = ("height", "direction", "label", "label_nodes")


@dataclass
class Contents:
    """What a part holds."""

    part: Part
    descriptors: list[str] = field(default_factory=list)
    flags: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    tiles: list[list[int]] = field(default_factory=list)
    """The routing's windows of land."""
    groups: list[list[int]] = field(default_factory=list)
    """Its groups of basins: the first node, the stop, then the ranks of the group's `tiles`."""
    nodes: int = 0
    drained_km2: float = 0

    @classmethod
    def of_finished(cls, part: Part) -> Self | None:
        if (facts := part.recall(FINISHED)) is None:
            return None
        facts["notes"] = [Note(**note) for note in facts["notes"]]
        return cls(part, **facts)

    @property
    def columns(self) -> list[str]:
        return [*(f"descriptors/{n}" for n in self.descriptors), *map(flag_column, self.flags)]

    def network(self, engine: Engine) -> Network:
        """The routing's network, for an engine that can read its part."""
        groups = [
            BasinGroup(first, stop, [Window(*self.tiles[rank]) for rank in ranks])
            for first, stop, *ranks in self.groups
        ]
        return Network(engine, groups)

    def take(self, network: Network, results: Iterable[Sweep | Note]) -> None:
        for result in results:
            if isinstance(result, Note):
                self.notes.append(result)
            else:
                self._join(network, sweep_pieces(network, result))

    def take_routing(self, routing: Routing) -> None:
        network, terrain = routing.network, routing.terrain
        rank = {tile: position for position, tile in enumerate(routing.tiles)}
        self.tiles = [list(tile) for tile in routing.tiles]
        self.groups = [
            [first, stop, *map(rank.__getitem__, tiles)] for first, stop, tiles in network.groups
        ]
        self.nodes, self.drained_km2 = len(network), terrain.drained_km2
        self.notes += routing.notes
        self._join(network, terrain.descriptors)
        self._join(network, terrain.truncation)
        if routing.follows_heights:
            self._join(network, find_spills(network))

    def flag_regulated(self, network: Network, homes: dict[str, Part]) -> None:
        """`homes` gives the part of AREA, DAMCAP and perhaps SAAR."""
        if "SAAR" not in homes:
            text = "With no rain layer, every river below a dam is flagged regulated."
            self.notes.append(Note(text))
        self.take(network, [partial(_regulated, homes)])

    def _join(self, network: Network, pieces: list[Pieces]) -> None:
        descriptors, flags = join_pieces(network, pieces)
        self.descriptors += descriptors
        self.flags += flags

    def finish(self) -> None:
        facts: dict[str, Any] = {key: value for key, value in vars(self).items() if key != "part"}
        folders = ["descriptors", "flags"]
        if self.tiles:
            folders += ["rivers", *(f"tiles/{name}" for name in _KEPT_TILES)]
        self.part.record(FINISHED, facts | {"notes": list(map(asdict, self.notes))}, folders)
        self.part.tidy()


def _regulated(homes: dict[str, Part], basins: Basins) -> Iterator[Flagged]:
    nodes = slice(basins.group.first, basins.group.stop)
    values = {name: part.view(f"descriptors/{name}")[nodes] for name, part in homes.items()}
    yield Flagged(
        "regulated", is_regulated(values["DAMCAP"], values["AREA"], values.get("SAAR", 0))
    )
