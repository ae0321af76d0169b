"""Floods that are known only to lie between two flows: by a sign, or by two columns."""

import numpy as np
import pandas as pd

from ungauged.arrays import Floats, Ints
from ungauged.readers.tables.headers import split_unit, vocabulary
from ungauged.readers.tables.numbers import is_missing
from ungauged.readers.tables.table import Table

_ENDS = ("lower", "upper")


def signed_bounds(flows: Floats | pd.Series, signs: Ints | pd.Series) -> dict[str, Floats]:
    """`lower_m3s` and `upper_m3s`, where a sign of 1 means greater than the flow and −1 less."""
    is_greater, is_less = np.asarray(signs) > 0, np.asarray(signs) < 0
    return {
        "lower_m3s": np.select([is_greater, is_less], [flows, 0], np.nan),
        "upper_m3s": np.select([is_greater, is_less], [np.inf, flows], np.nan),
    }


def interval_headers(headers: list[str]) -> dict[str, str]:
    """The headers that say `lower` and `upper` and at most a flow's name and unit; both or none."""
    harmless = vocabulary("flow_nouns") | {"bound", "limit"}
    ends = {
        end: header
        for header in headers
        for end in _ENDS
        if set(split_unit(header, "flow")[0]) - harmless == {end}
    }
    return ends if len(ends) == len(_ENDS) else {}


def with_intervals(
    rows: pd.DataFrame, table: Table, headers: tuple[str, str], flow_factors: Floats
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The rows with the intervals of two columns, and the stations at fault.

    A blank end is open. A blank flow becomes the ends' geometric mean, or the one that is given.
    """
    ends, is_faulty = [], np.zeros(len(rows), bool)
    for header in headers:
        stated = split_unit(f"{header} {table.units.get(header, '')}", "flow")[1]
        factor = stated.pop() if stated else flow_factors
        values = table.numbers(header).measured()
        is_open = [is_missing(text) or text.lower() in ("inf", "∞") for text in table.text(header)]
        is_faulty |= ~np.array(is_open) & ~(values >= 0)
        ends.append(np.where(is_open, np.nan, values) * factor)
    lower, upper = np.fmax(ends[0], 0), np.fmin(ends[1], np.inf)
    is_bounded = (lower > 0) | np.isfinite(upper)
    middle = np.where(lower > 0, np.sqrt(lower * np.where(np.isinf(upper), lower, upper)), upper)
    flows = rows["flow_m3s"].mask(is_bounded & rows["flow_m3s"].isna(), middle)
    is_faulty |= is_bounded & ~flows.between(lower * (1 - 1e-9), upper * (1 + 1e-9)).to_numpy()
    is_interval = is_bounded & (lower < upper)
    rows = rows.assign(
        flow_m3s=flows,
        lower_m3s=rows["lower_m3s"].mask(is_interval, lower),
        upper_m3s=rows["upper_m3s"].mask(is_interval, upper),
    )
    faults = {
        rows["id"].iloc[row]: f"in row {row + 1}, '{headers[0]}' and '{headers[1]}' are not two "
        "flows with the flood between them; mend the cells"
        for row in np.flatnonzero(is_faulty)[::-1]
    }
    return rows, faults
