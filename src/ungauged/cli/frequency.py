"""`ungauged frequency`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import ungauged
from ungauged.cli import options
from ungauged.cli.messages import say, show
from ungauged.cli.options import FlowFiles, Periods, PlainTable, Plot, with_gauge_options
from ungauged.cli.printing import flow_kind_text, show_table
from ungauged.columns import BOUND_SUFFIXES, OK, counted, padded_number, quantile_names

if TYPE_CHECKING:
    import pandas as pd

_CHECKS = {
    "Fit": {"A2": "A²", "A2_p": "p"},
    "Trend": {"mk_Z": "Mann-Kendall Z", "mk_p": "p"},
    "Break": {"snht_T": "SNHT T", "snht_p_shuffled": "p"},
    "Chains": {"RHAT": "R-hat", "ESS": "effective draws"},
    "Skew": {"skew_station": "at the station", "skew_weighted": "used"},
    "Outliers": {
        "n_low_outliers": "low",
        "n_high_outliers": "high",
        "n_zero": "zeros",
        "low_threshold_m3s": "low threshold",
    },
    "Other years": {"n_below_threshold": "below a threshold", "n_missing": "missing"},
}


@with_gauge_options
def frequency(
    flows: FlowFiles,
    output: PlainTable = None,
    plot: Plot = None,
    ratio_diagram: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the L-moment ratios: .png, .svg or .pdf."),
    ] = None,
    return_periods: Periods = None,
    level: options.Level = 90,
    **at_gauges: Any,
) -> None:
    """Fit flood frequency curves to gauges' own records."""
    table = ungauged.fit_frequency(
        flows,
        return_periods=options.years(return_periods),
        level=level,
        output=output,
        plot=plot,
        ratio_diagram=ratio_diagram,
        **at_gauges,
    )
    if output is not None:
        say(f"Wrote {output}: {counted(len(table), 'gauge')}.")
        _say_notes(table)
    elif len(table) == 1:
        _show_one(table.astype(object).where(table.notna(), math.nan).iloc[0].to_dict())
    else:
        _show_many(table)


def _say_notes(table: "pd.DataFrame") -> None:
    noted = table[table["note"] != ""]
    if len(noted) == 1:
        say(f"Note on {noted['id'].iloc[0]}: {noted['note'].iloc[0]}")
    elif len(noted):
        say(f"{len(noted):,} gauges have a note: read that column.")


def _show_one(gauge: dict[str, Any]) -> None:
    kind = flow_kind_text(gauge["flow_kind"], "the file")
    show(f"Gauge {gauge['id']}" + (f" ({gauge['name']})" if gauge["name"] else "") + "\n")
    fitted = gauge["status"] == OK and gauge["fit"] != "given"
    facts = {
        "Flows": f"{kind}, in m³/s",
        "Years": _short(gauge["n_years"]),
        "Largest": padded_number(gauge["largest_m3s"]),
        "Median": padded_number(gauge["QMED"]),
        "Curve": f"{gauge['distribution']} by {gauge['fit']}" if fitted else "",
        **{title: _check(gauge, parts) for title, parts in _CHECKS.items() if fitted},
        "Status": "" if gauge["status"] == OK else gauge["status"],
        "Note": gauge["note"],
    }
    show_table([pair for pair in facts.items() if pair[1]], "<<")
    if gauge["status"] == OK:
        rows = [
            (name, *(padded_number(gauge[name + part], 3) for part in BOUND_SUFFIXES))
            for name in quantile_names(gauge)
        ]
        show()
        show_table([("", "estimate", f"{gauge['level']:g}% interval: from", "to"), *rows], "<>>>")


def _check(gauge: dict[str, Any], parts: dict[str, str]) -> str:
    values = {name: gauge.get(column, math.nan) for column, name in parts.items()}
    return ", ".join(f"{name} = {_short(v)}" for name, v in values.items() if not math.isnan(v))


def _short(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.0f}" if value >= 1000 else f"{value:.3g}"


def _show_many(table: "pd.DataFrame") -> None:
    quantiles = quantile_names(table.columns)
    level = table["level"].iloc[0]
    last = quantiles[-1]
    show(f"Floods in m³/s, with the {level:g}% interval of {last}\n")
    columns = {
        "id": table["id"],
        "kind": table["flow_kind"],
        "years": table["n_years"].astype(float).map(_short),
        "largest": table["largest_m3s"].map(padded_number),
        "QMED": table["QMED"].map(padded_number),
        "curve": table["distribution"].where(table["status"] == OK).astype(object).fillna(""),
    }
    for name in [*quantiles, f"{last}_LO", f"{last}_HI"]:
        columns[name] = [padded_number(value, 3) for value in table[name]]
    columns["status and notes"] = [
        "; ".join(filter(None, pair)) for pair in zip(table["status"], table["note"], strict=True)
    ]
    align = "<<" + ">" * (len(columns) - 3) + "<"
    show_table([list(columns), *zip(*columns.values(), strict=True)], align)
    say("For every column, write a file: -o FILE.csv")
