"""Results as tables for the terminal. Nothing is cut to fit, so they can be piped."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ungauged.cli.messages import say, show
from ungauged.columns import (
    BOUND_SUFFIXES,
    FLOW_KINDS,
    OK,
    allowance_phrase,
    counted,
    padded_number,
    quantile_names,
    units_of,
)

if TYPE_CHECKING:
    import pandas as pd

_BATCH_DESCRIPTORS = ("AREA", "DPLBAR", "DPSBAR", "ALTBAR", "SAAR")
_MOST_ALIKE = 10


def flow_kind_text(flow_kind: str, source: str) -> str:
    """What the flows are, or that their `source` does not say."""
    if flow_kind in ("peak", "daily"):
        return FLOW_KINDS[flow_kind]
    return f"peaks or daily means ({source} does not say)"


def show_table(rows: Sequence[Sequence[str]], align: str) -> None:
    """Print rows of text in columns; `align` has a `<` or a `>` for each."""
    cells = [[cell.replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        parts = zip(row, align, widths, strict=True)
        show("  ".join(f"{cell:{side}{width}}" for cell, side, width in parts).rstrip())


def show_left_out(gauges: Sequence[Sequence[str]], outside: Collection[str] = ()) -> None:
    """Print each id with its reason. A reason that many share is given once, with a count.

    The ids `outside` the region count as sharing one, though each reason has its own position.
    """
    if not gauges:
        return
    alike: dict[str, list[Sequence[str]]] = {}
    for gauge in gauges:
        reason = "outside the region" if gauge[0] in outside else gauge[1]
        alike.setdefault(reason, []).append(gauge)
    show(f"Gauges left out ({len(gauges):,})")
    rows = [("", *gauge) for same in alike.values() if len(same) <= _MOST_ALIKE for gauge in same]
    if rows:
        show_table(rows, "<<<")
    for reason, same in alike.items():
        if len(same) > _MOST_ALIKE:
            first = ", ".join(station for station, _ in same[:_MOST_ALIKE])
            show(f"  {len(same):,} gauges: {reason}")
            show(f"    {first} and {len(same) - _MOST_ALIKE:,} more")
    show()


def show_sites(table: "pd.DataFrame", output: Path | None = None) -> None:
    """Print the result of describe or predict; or, if it went to a file, only its cautions."""
    cautions = cautions_of(table)
    if output is not None:
        say("\n".join([f"Wrote {output}: {counted(len(table), 'site')}.", *cautions]))
    elif len(table) == 1 and table["status"].iloc[0] == OK:
        _show_one(table.iloc[0].to_dict(), cautions)
    else:
        _show_many(table)
        if cautions:
            show("\n".join(["", *cautions]))


def cautions_of(table: "pd.DataFrame") -> list[str]:
    from ungauged.flags import MEANINGS

    counts = Counter(word for flags in table["flags"] for word in flags.split(";") if word)
    lines = []
    for word, count in counts.items():
        share = f" ({count:,} of {len(table):,} sites)" if len(table) > 1 else ""
        lines.append(f"Flag {word}{share}: {MEANINGS[word.partition(':')[0]]}")
    if "note" in table:
        notes = table.loc[table["status"] == OK, "note"] if len(table) > 1 else table["note"]
        lines += _shared_sentences(notes.fillna("").tolist())
    if "unchecked" in table:
        lines += [sentence for sentence in table["unchecked"].dropna().unique() if sentence]
    return lines


def _shared_sentences(notes: list[str]) -> list[str]:
    """What every site's note says: all of it for a lone site."""
    if len(notes) < 2:
        return [note for note in notes if note]
    first, *others = (re.split(r"(?<=\.) ", note) for note in set(notes))
    return [text for text in first if text and all(text in sentences for sentences in others)]


def _model_line(site: dict[str, Any]) -> str:
    kind = flow_kind_text(site["flow_kind"], "the model")
    allowance = allowance_phrase(site.get("allowance_percent", 0))
    return f"Floods in {units_of(site).flow}, as {kind}, by the model {site['model']}{allowance}"


def _show_one(site: dict[str, Any], cautions: list[str]) -> None:
    heading = f"Site {site['id']}"
    if isinstance(site.get("name"), str):
        heading += f" ({site['name']})"
    if not math.isnan(site["lon"]):
        heading += f" at {site['lon']:.6f} {site['lat']:.6f}"
    if not math.isnan(site["snap_m"]):
        heading += f", {site['snap_m']:.0f} m from the point given"
    show(heading + "\n")
    if "model" in site:
        show(f"{_model_line(site)}\n")
        flows = [
            (name, *(padded_number(site[name + part], 3) for part in BOUND_SUFFIXES))
            for name in quantile_names(site)
        ]
        interval = f"{site['level']:g}% interval: from"
        show_table([("", "estimate", interval, "to"), *flows], "<>>>")
        show()
    if cautions:
        show("\n".join([*cautions, ""]))
    _show_descriptors(site)


def _show_descriptors(site: dict[str, Any]) -> None:
    from ungauged.descriptors.catalogue import DESCRIPTORS

    names = list(site)[list(site).index("flags") + 1 :]
    names = names[: names.index("model")] if "model" in names else names
    rows = []
    if "AREA_MI2" in site:
        rows.append(("AREA_MI2", padded_number(site["AREA_MI2"]), "mi²", "Catchment area"))
    for name in (name for name in names if name not in ("name", "area_km2", "note", "unchecked")):
        descriptor = DESCRIPTORS.get(name)
        about = (descriptor.unit, descriptor.meaning) if descriptor else ("", "")
        value = padded_number(site[name], 6 if name.startswith("CENTROID") else 4)
        rows.append((name, value.removesuffix(".000"), *about))
    show_table(rows, "<><<")


def _show_many(table: "pd.DataFrame") -> None:
    quantiles = quantile_names(table.columns)
    descriptors = (
        ("AREA_MI2" if "AREA_MI2" in table else "AREA",) if quantiles else _BATCH_DESCRIPTORS
    )
    columns = {"id": list(map(str, table["id"]))}
    if "name" in table:
        columns["name"] = table["name"].fillna("").astype(str).tolist()
    labels = len(columns)
    for name, decimals in (("lon", 5), ("lat", 5), ("snap_m", 0)):
        if table[name].notna().any():
            columns[name] = [f"{value:.{decimals}f}".replace("nan", "") for value in table[name]]
    for name in ("area_km2", *descriptors):
        if name in table:
            columns[name] = [padded_number(value) for value in table[name]]
    if quantiles:
        site = table.iloc[0].to_dict()
        show(f"{_model_line(site)}, with the {site['level']:g}% interval of {quantiles[-1]}\n")
        for name in [*quantiles, f"{quantiles[-1]}_LO", f"{quantiles[-1]}_HI"]:
            columns[name] = [padded_number(value, 3) for value in table[name]]
    align = "<" * labels + ">" * (len(columns) - labels) + "<"
    columns["status and flags"] = [
        " ".join(pair) for pair in zip(table["status"], table["flags"], strict=True)
    ]
    show_table([list(columns), *zip(*columns.values(), strict=True)], align)
    say("For every column, write a file: -o FILE.csv")
