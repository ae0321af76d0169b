"""The river network as a forest of cells."""

from dataclasses import dataclass

from ungauged.arrays import Ints


@dataclass(frozen=True)
class Forest:
    """River cells, called nodes, numbered depth first from each mouth, larger branch first.

    So `downstream[node] < node`; the nodes upstream of one, with itself, are the run
    `node .. node + size[node] - 1`; and the main branch above a node is `node + 1`.
    The numbering does not depend on how the DEM was cut into tiles.
    """

    cell: Ints
    """`row * columns + column` on the DEM's grid."""
    downstream: Ints
    """The next node, or -1 at a mouth."""
    size: Ints
    """How many nodes drain through this one, itself included."""

    def __len__(self) -> int:
        return len(self.cell)
