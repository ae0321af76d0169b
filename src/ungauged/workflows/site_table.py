"""Results for some sites, on their way to becoming a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ungauged.arrays import Array, Floats, Ints
from ungauged.columns import OK
from ungauged.errors import warn
from ungauged.flags import Flags, as_words
from ungauged.models.estimator import Sites
from ungauged.storage.region_folder import StoredRegion


@dataclass(frozen=True)
class SiteTable:
    """Arrays with a value for each site."""

    id: Array
    sites: Sites
    snap_m: Floats
    status: Array
    flags: Flags
    remarks: Mapping[str, Array] = field(default_factory=dict)
    """The columns that stand before the descriptors."""
    floods: Mapping[str, Array] = field(default_factory=dict)
    """The columns that stand after them."""
    nodes: Ints | None = None
    """Each site's node, or -1, where the sites are of a region."""

    def with_notes(self, sentences: Array) -> "SiteTable":
        """The table with a sentence, or empty text, added to each site's note."""
        notes = self.remarks.get("note", "") + " " + sentences
        joined = np.array([note.strip() for note in notes], object)
        return replace(self, remarks={**self.remarks, "note": joined})

    def frame(self) -> pd.DataFrame:
        """A row a site, with the columns in their documented order."""
        blank = np.full(len(self.id), np.nan)
        first = {
            "id": self.id,
            "lon": blank if self.sites.lon is None else self.sites.lon,
            "lat": blank if self.sites.lat is None else self.sites.lat,
            "snap_m": self.snap_m,
            "status": self.status,
            "flags": as_words(self.flags, len(self.id)),
        }
        return pd.DataFrame({**first, **self.remarks, **self.sites.descriptors, **self.floods})


def sites_at(
    region: StoredRegion, nodes: Ints, place: tuple[Floats, Floats], names: list[str] | None = None
) -> tuple[Sites, Flags]:
    """The stored descriptors (all, or `names`) and flags of nodes; a node of -1 has none."""
    found = nodes >= 0
    present = nodes[found]

    def spread(values: Array, blank: float | bool) -> Array:
        column = np.full(len(nodes), blank)
        column[found] = values
        return column

    descriptors = {
        name: spread(region.descriptor(name)[present], np.nan)
        for name in region.info.descriptors
        if names is None or name in names
    }
    flags = {word: spread(raised, False) for word, raised in region.flags(present).items()}
    return Sites(descriptors, *place, region.info.cell_size_m, region.info.min_area_km2), flags


def warn_of_failures(table: SiteTable) -> None:
    """Say how many sites have no answer, lest that go unseen in a long file."""
    failed = np.flatnonzero(table.status != OK)
    if len(failed):
        warn(
            f"{len(failed):,} of {len(table.id):,} sites have no answer; the status column says "
            f"why. The first is {table.id[failed[0]]}: {table.status[failed[0]]}."
        )
