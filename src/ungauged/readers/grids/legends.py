"""What the classes of a land-cover grid mean."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ungauged.arrays import Bools, Floats
from ungauged.descriptors.derived import crop_share
from ungauged.errors import InputError, suggestion
from ungauged.package_data import DATA_FOLDER
from ungauged.readers.recipe import Source
from ungauged.readers.tables.headers import header_key
from ungauged.readers.tables.table import Table, read_table
from ungauged.wording import shortlist

_COVERS = ("FOREST", "AGRI", "URBAN", "WATER")
SHARES = (*_COVERS, "CROP")
SOIL_GROUPS = "ABCD"
_CLASS_HEADERS = ("class", "code", "value")
_CN_HEADERS = tuple(f"cn_{group}" for group in SOIL_GROUPS.lower())
_HEADERS = (*map(str.lower, _COVERS), "pasture", "not_lake", "nodata", "cover", *_CN_HEADERS)


@dataclass(frozen=True)
class Legend:
    """A row for each class."""

    name: str
    codes: Floats
    is_nodata: Bools
    shares: Floats
    """A column for each of `SHARES`."""
    lake: Floats
    """The share that is water and may be a lake."""
    curve_numbers: Floats | None
    """A column for each of `SOIL_GROUPS`, if the legend gives them."""


def read_legend(source: Source) -> Legend:
    """The built-in legend or the CSV that `source` names. It is never guessed."""
    built_in = {path.stem: path for path in sorted((DATA_FOLDER / "legends").glob("*.csv"))}
    if source.legend is None:
        raise InputError(
            f"The land cover {source.path or source.value} needs a `legend`, since one number "
            f"means different things in each. Give your own CSV, or one of: {', '.join(built_in)}.",
            "Name it in region.yaml, or with <layers=land_cover.legend=NAME>.",
        )
    if Path(source.legend).suffix:
        return _parse(read_table(source.legend), source.legend)
    if source.legend.lower() not in built_in:
        raise InputError(
            f"'{source.legend}' is not a legend. {suggestion(source.legend, built_in)}"
        )
    return _parse(read_table(built_in[source.legend.lower()]), source.legend)


def _parse(table: Table, name: str) -> Legend:
    _check_layout(table)
    codes, row = _codes(table)
    shares = np.column_stack([_share(table, cover) for cover in _COVERS])
    if (shares.sum(axis=1) > 1.001).any():
        code = codes[shares.sum(axis=1)[row] > 1.001][0]
        raise InputError(f"{table.label}: the shares of class {code:g} add up to more than 1.")
    is_nodata = _share(table, "nodata") > 0
    lake = shares[:, -1] * (1 - _share(table, "not_lake"))
    shares = np.column_stack([shares, crop_share(shares[:, 1], _share(table, "pasture"))])
    numbers = _curve_numbers(table, is_nodata)
    numbers = None if numbers is None else numbers[row]
    return Legend(name, codes, is_nodata[row], shares[row], lake[row], numbers)


def _check_layout(table: Table) -> None:
    """Refuse unknown columns: a misspelt one would otherwise give a share of 0."""
    known = (*_CLASS_HEADERS, "name", *_HEADERS)
    for header in table.cells.columns:
        if header_key(header) not in map(header_key, known):
            raise InputError(
                f"{table.label}: '{header}' is not a legend's column. {suggestion(header, known)}"
            )
    if not any(map(table.find, _CLASS_HEADERS)) or not any(map(table.find, _COVERS)):
        raise InputError(
            f"{table.label} needs a column `class`, and any of forest, agri, urban and water. "
            f"It has: {table.headers()}."
        )
    if table.overlong:
        line = next(iter(table.overlong.values()))
        raise InputError(
            f"{table.label}, line {line}: more cells than headers.", "Quote any commas."
        )


def _codes(table: Table) -> tuple[Floats, list[int]]:
    """Every class, and its row. A row may list several, with spaces between."""
    header = next(filter(None, map(table.find, _CLASS_HEADERS)))
    rows: dict[float, int] = {}
    for row, text in enumerate(table.text(header)):
        for word in text.split() or [""]:
            if not word.removeprefix("-").removesuffix(".0").isdecimal():
                raise InputError(f"{table.label}: the class '{text}' is not a whole number.")
            if rows.setdefault(float(word), row) != row:
                raise InputError(f"{table.label} lists class {word} twice.", "Keep one row.")
    return np.array(list(rows)), list(rows.values())


def _column(table: Table, name: str, least: float, most: float) -> Floats:
    """NaN where the column or the cell is empty."""
    if (header := table.find(name)) is None:
        return np.full(len(table.cells), np.nan)
    values, is_wrong = table.numbers(header)
    if (is_wrong := is_wrong | (values < least) | (values > most)).any():
        raise InputError(
            f"{table.label}, column '{header}': '{table.text(header)[is_wrong].iloc[0]}' "
            f"is not a number from {least} to {most}."
        )
    return values


def _share(table: Table, name: str) -> Floats:
    return np.nan_to_num(_column(table, name, 0, 1))


def _curve_numbers(table: Table, is_nodata: Bools) -> Floats | None:
    """Each row's own four numbers, or else the mean of those of the covers that it names."""
    numbers = np.column_stack([_column(table, header, 1, 100) for header in _CN_HEADERS])
    header = table.find("cover")
    for row, text in enumerate(table.text(header) if header else ()):
        if text:
            mixed = np.mean([_cover(name, table.label) for name in text.split("+")], axis=0)
            numbers[row] = np.where(np.isnan(numbers[row]), mixed, numbers[row])
    if np.isnan(numbers).all():
        return None
    if (lacking := np.isnan(numbers).any(axis=1) & ~is_nodata).any():
        codes, row_of = _codes(table)
        raise InputError(
            f"{table.label} has no curve numbers for class "
            f"{shortlist(f'{code:g}' for code in codes[lacking[row_of]])}.",
            "Give every class a `cover`, or cn_a to cn_d.",
        )
    return np.nan_to_num(numbers)


def _cover(name: str, label: str) -> Floats:
    name = name.strip().lower()
    if name not in _covers():
        raise InputError(f"{label}: '{name}' is not a `cover`. {suggestion(name, _covers())}")
    return _covers()[name]


@cache
def _covers() -> dict[str, Floats]:
    table = read_table(DATA_FOLDER / "curve_numbers.csv")
    numbers = np.column_stack([table.numbers(group).values for group in SOIL_GROUPS.lower()])
    return dict(zip(table.text("name"), numbers, strict=True))
