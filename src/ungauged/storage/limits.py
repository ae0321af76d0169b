"""The largest inputs that are accepted. They stop a file from exhausting the machine."""

from dataclasses import dataclass
from pathlib import Path

from ungauged.errors import InputError


@dataclass(frozen=True)
class Limit:
    """The most of something, and what to do about more."""

    most: int
    unit: str
    mend: str

    def check(self, amount: float, name: object) -> None:
        if amount > self.most:
            raise InputError(f"{name} is past the limit of {self.most:,} {self.unit}.", self.mend)

    def read(self, path: Path) -> bytes:
        """A file's bytes. They are counted too, since a pipe states no size."""
        self.check(path.stat().st_size, path)
        content = bytearray()
        with path.open("rb") as stream:
            while piece := stream.read(2**20):
                content += piece
                self.check(len(content), path)
        return bytes(content)


_SPLIT = "Split it into several files, such as one for each station."
TABLE = Limit(10**9, "bytes for a table", _SPLIT)
WORKBOOK = Limit(10**9, "unpacked bytes for a workbook", _SPLIT)
WORKBOOK_CELLS = Limit(5 * 10**7, "cells for a workbook", "Delete stray cells far from the table.")
RECIPE = Limit(10**6, "bytes for a recipe", "Put long lists, such as `sinks`, in their own files.")
RECIPE_VALUES = Limit(200_000, "values for a recipe", "Use fewer aliases (*name) within aliases.")
MODEL = Limit(10**8, "bytes for a model", "Check that it is a model, or train a smaller one.")
MANIFEST = Limit(10**8, "bytes for a region's manifest", "Build the region again.")
GRID = Limit(2 * 10**11, "cells for a grid", "Crop it, or use coarser cells.")
LAYER_DETAIL = Limit(250_000, "layer cells to a cell of the DEM", "Give it coarser cells.")


def unpacking_limit(packed_bytes: int) -> Limit:
    """How far an archive of this size may swell."""
    most = min(max(200 * packed_bytes, 250 * 10**6), 10**11)
    return Limit(most, "unpacked bytes for an archive of its size", "If you trust it, unpack it.")
