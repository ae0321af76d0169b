"""The cautions that travel with every number.

Flags for many sites are a mapping from word to mask. A word is a key of `MEANINGS`, with
`:NAME` added where it concerns one descriptor, as in `out_of_range:AREA`.
"""

from collections.abc import Container, Iterable, Mapping
from typing import TypeAlias

import numpy as np

from ungauged.arrays import Array, Bools, Floats

Flags: TypeAlias = Mapping[str, Bools]

# The position of a word is its bit in rasters, so new words go at the end.
MEANINGS = {
    "truncated": "The DEM's edge or a void cuts the catchment, so flows may be far too low.",
    "out_of_range": "A descriptor lies outside the range that the model was fitted to.",
    "outside_region": "The site lies outside the region that the model was fitted to.",
    "regulated": "Reservoirs upstream hold over 5% of a year's rain; the model ignores them.",
    "ambiguous_snap": "Another river of quite a different size is about as near to the point.",
    "area_mismatch": "The catchment's area differs from the given one by over 10%.",
    "low_coverage": "A layer has no data over more than a tenth of the catchment.",
    "scale_mismatch": "The model's descriptors came from quite another cell size or threshold.",
    "interpolated": "A return period lies between those that the model gives.",
    "converted": "Flows were converted between daily means and instantaneous peaks.",
    "unusual_climate": "Hardly any of the model's gauges has this mix of rain and temperature.",
    "area_ratio": "The flows are those of a gauge on this river, scaled by catchment area.",
    "uncertain_catchment": "A low pass, or a short move of the point, gives quite another area.",
    "attenuated": "Lakes and reservoirs damp the floods heavily: FARL is below 0.9.",
    "extrapolated": "A flood is rarer than 100 years, and so beyond what most records can show.",
    "small_catchment": "The catchment is far smaller than those of nearly all the model's gauges.",
}
REGULATED_SHARE_OF_RAIN = 0.05
LEAST_FARL = 0.9
"""Below this, attenuation is taken to be heavy."""
BITS = {word: 1 << position for position, word in enumerate(MEANINGS)}


_NEEDED = {"regulated": ("DAMCAP", "dams"), "attenuated": ("FARL", "lakes")}
"""The descriptor, and its layer, without which a flag cannot be raised."""


def is_regulated(capacity_mcm: Floats, area_km2: Floats, rain_mm: Floats | float) -> Bools:
    """Whether reservoirs hold over 5% of a year's rain: DAMCAP > 0.05 × SAAR × AREA / 1000.

    DAMCAP is in 10⁶ m³, SAAR in mm and AREA in km². The rule is our own: it takes rain, since the
    runoff of an ungauged river is not known. Where the rain is not known, any reservoir counts.
    """
    rain_mcm = np.nan_to_num(rain_mm) * area_km2 / 1000
    return capacity_mcm > REGULATED_SHARE_OF_RAIN * rain_mcm


def unchecked(descriptors: Container[str], others: Iterable[str] = ()) -> str:
    """A sentence on the flags that these descriptors cannot raise, and `others`; or nothing."""
    lacking = [
        f"{word} (no {layer} layer)"
        for word, (name, layer) in _NEEDED.items()
        if name not in descriptors
    ]
    return f"Not checked: {', '.join(parts)}." if (parts := [*lacking, *others]) else ""


def as_bits(flags: Flags, count: int) -> Array:
    """One uint16 a site, with the bit of each raised flag set."""
    bits = np.zeros(count, np.uint16)
    for word, raised in flags.items():
        bits[raised] |= BITS[word.partition(":")[0]]
    return bits


def as_words(flags: Flags, count: int) -> Array:
    """One `;`-joined string a site, in the order of `MEANINGS`."""
    texts, choice = [""], np.zeros(count, np.intp)
    for word in sorted(flags, key=lambda word: (BITS[word.partition(":")[0]], word)):
        # Sites share few combinations, so each string is made once.
        before, position = np.unique(choice[flags[word]], return_inverse=True)
        choice[flags[word]] = len(texts) + position
        texts += [f"{texts[old]};{word}".lstrip(";") for old in before]
    return np.array(texts, dtype=object)[choice]


def flag_column(word: str) -> str:
    """The name under which a flag is stored."""
    return f"flags/{word.replace(':', '.')}"
