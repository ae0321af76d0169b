"""Whether a layer's values are ones that nature allows, and if not what unit they may be in."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ungauged.arrays import Floats
from ungauged.descriptors.derived import strips
from ungauged.errors import InputError
from ungauged.grid import Grid, Window
from ungauged.readers.grids import checked_footprint
from ungauged.readers.quantities import Quantity, Values, constant_of, quantity
from ungauged.readers.recipe import Source

VALUES_AT_ONCE = 2**21
_PATCH_CELLS, _PATCHES_A_SIDE = 24, 5


@dataclass
class Survey:
    """What has been seen of a layer, in our unit."""

    name: str
    quantity: Quantity
    unit: str | None
    """The unit that the file or the recipe states."""
    least: float = np.inf
    most: float = -np.inf
    marks: int = 0
    first_mark: float = np.nan

    def add(self, values: Floats, marks: Floats | None = None) -> None:
        self.least = float(np.fmin.reduce(values, axis=None, initial=self.least))
        self.most = float(np.fmax.reduce(values, axis=None, initial=self.most))
        if marks is not None and marks.size:
            self.marks, self.first_mark = self.marks + marks.size, float(marks[0])

    def cautions(self) -> list[str]:
        text = (
            f"{self.name} has {self.marks:,} values such as {self.first_mark:g} that it does not "
            "tag as no data. They were taken as missing; set `nodata` to say so."
        )
        return [text] if self.marks else []

    def check_has_data(self) -> None:
        if self.least > self.most:
            raise InputError(
                f"{self.name} has no data on or near the DEM. Check its `crs` and `nodata`, or "
                "give another file or a number."
            )

    def check_possible(self) -> None:
        low, high = self.quantity.possible
        if self.least < low or self.most > high:
            raise self._refusal(f"but {self.quantity.key} can only be {low:g} to {high:g}")

    def check(self) -> None:
        """Refuse values that are impossible, or so small that their unit must be another."""
        self.check_possible()
        if not self.unit and self.least <= self.most < self.quantity.least_peak:
            own = " If it truly is so low, state its `units`."
            raise self._refusal(f"which is too little for {self.quantity.key}", own)

    def _refusal(self, reason: str, other_mend: str = "") -> InputError:
        span = " to ".join(dict.fromkeys(f"{value:.4g}" for value in (self.least, self.most)))
        stated = f" once converted from {self.unit}" if self.unit else ""
        likely = " or ".join(self._likely_keys()[:2])
        mend = f"It likely needs {likely}." if likely else "Check its `units`, `scale`, `nodata`."
        return InputError(f"{self.name} holds {span}{stated}, {reason}. {mend}{other_mend}")

    def _likely_keys(self) -> list[str]:
        kind, found = self.quantity, []
        factor, offset = kind.conversion(self.unit, self.name, None)
        unconverted = (np.array([self.least, self.most]) - offset) / factor
        for keys in kind.likely:
            factor, offset = kind.conversion(keys.get("units", self.unit), self.name, None)
            least, most = unconverted * keys.get("scale", 1) * factor + offset
            if least >= kind.possible[0] and kind.usual[0] <= most <= kind.usual[1]:
                found.append("`" + ", ".join(f"{key}: {each}" for key, each in keys.items()) + "`")
        return found


def checked_constant(source: Source, key: str) -> Floats:
    """The number that `source` gives, in our unit, if it is a possible one."""
    survey = Survey(f"The layer {key}", quantity(key), source.units)
    survey.add(value := constant_of(source, key))
    survey.check()
    return value


def check_values(values: Values, region: Grid) -> list[str]:
    """Refuse a layer that is absent or impossible over `region`. Returns cautions."""
    survey = Survey(values.raster.name, values.quantity, values.unit)
    window = checked_footprint(region, values.grid, values.raster.name)
    for strip in strips(window, VALUES_AT_ONCE // values.quantities):
        survey.add(*values.bands(strip))
    survey.check_has_data()
    if values.quantity.likely:
        survey.add(_telling_values(values))
    survey.check()
    return survey.cautions()


def _telling_values(values: Values) -> Floats:
    """A sample of the whole file, less any stray impossible values.

    A region's own values may not show the unit: 25 is a temperature in °C and in tenths too.
    """
    corners = [
        np.unique(np.linspace(0, max(0, count - _PATCH_CELLS), _PATCHES_A_SIDE + 2)[1:-1] // 1)
        for count in values.grid.window.shape
    ]
    patches = [
        values.bands(Window(top, left, top + _PATCH_CELLS, left + _PATCH_CELLS))[0]
        for top, left in product(*(each.astype(int).tolist() for each in corners))
    ]
    sample = np.unique(patches)
    sample = sample[np.isfinite(sample)]
    low, high = values.quantity.possible
    is_odd = (sample < low) | (sample > high)
    return sample if is_odd.sum() > max(2, 0.2 * len(sample)) else sample[~is_odd]
