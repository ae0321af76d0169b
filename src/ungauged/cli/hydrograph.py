"""`ungauged hydrograph`."""

from pathlib import Path
from typing import Annotated

import typer

import ungauged
from ungauged.cli import options
from ungauged.cli.messages import say, show
from ungauged.cli.printing import cautions_of, show_table
from ungauged.columns import (
    US_UNITS,
    Units,
    allowance_phrase,
    padded_number,
    rounded_number,
    units_of,
)

_M3_PER_ACRE_FOOT = 1233.48
_MM_PER_INCH = 25.4


def hydrograph(
    region: options.RegionFolder,
    at: Annotated[
        tuple[float, float],
        typer.Option(
            metavar="X Y", help="The site: longitude then latitude, unless --crs is given."
        ),
    ],
    return_period: Annotated[float, typer.Option(metavar="T", help="In years.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the flows as .csv or .json."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw them as .png, .svg or .pdf.")
    ] = None,
    model: options.ModelName = "world",
    level: options.Level = 90,
    allowance: options.Allowance = 0,
    us_units: options.UsUnits = False,
    tc_h: Annotated[
        float | None,
        typer.Option(
            "--tc", metavar="HOURS", help="The time of concentration. [default: from the catchment]"
        ),
    ] = None,
    storm: Annotated[
        str | None,
        typer.Option(
            metavar="P10|P100|MM",
            help="For TR-55: the 24-hour rain. [default: the region's, of this return period]",
        ),
    ] = None,
    storm_type: Annotated[
        str, typer.Option(metavar="I|IA|II|III", help="For TR-55: the storm's pattern in time.")
    ] = "II",
    cn: Annotated[
        float | None,
        typer.Option("--cn", metavar="CN", help="The curve number now. [default: the region's]"),
    ] = None,
    cn_after: Annotated[
        float | None,
        typer.Option(metavar="CN", help="For TR-55: the curve number after a change of land use."),
    ] = None,
    area: options.Area = None,
    crs: options.Crs = None,
    snap_radius: options.SnapRadius = None,
) -> None:
    """Give a design flood's hydrograph and volume, and TR-55's peak."""
    flood = ungauged.open_region(region).hydrograph(
        at,
        return_period,
        model,
        level=level,
        allowance=allowance,
        us_units=us_units,
        tc_h=tc_h,
        storm=storm,
        storm_type=storm_type,
        cn=cn,
        cn_after=cn_after,
        area_km2=area,
        crs=crs,
        snap_radius_m=snap_radius,
        output=output,
        plot=plot,
    )
    site = flood.site.iloc[0].to_dict()
    units = units_of(site)
    show(
        f"The {return_period:g}-year flood at {site['lon']:.6f} {site['lat']:.6f}, by the model "
        f"{site['model']}{allowance_phrase(allowance)}\n"
    )
    _show_figures(flood, units)
    if len(flood.tr55):
        _show_second_opinion(flood, units)
    if cautions := [*flood.cautions, *cautions_of(flood.site)]:
        show("\n".join(["", *cautions]))
    written = " and ".join(str(path) for path in (output, plot) if path)
    say(f"Wrote {written}." if written else "For the flows, give -o FILE.csv or --plot FILE.png")


def _depth(depth_mm: float, units: Units) -> str:
    if units == US_UNITS:
        return f"{rounded_number(depth_mm / _MM_PER_INCH)} in"
    return f"{rounded_number(depth_mm)} mm"


def _show_figures(flood: "ungauged.Hydrograph", units: Units) -> None:
    site = flood.site.iloc[0]
    peak, lower, upper = (padded_number(flow, 3) for flow in flood.table.iloc[:, 1:4].max())
    volume = f"{rounded_number(flood.volume_m3)} m³"
    if units == US_UNITS:
        volume = f"{rounded_number(flood.volume_m3 / _M3_PER_ACRE_FOOT)} acre-feet"
    rows = [
        ("Peak", f"{peak} {units.flow} ({site['level']:g}% interval: {lower} to {upper})"),
        ("Volume", f"{volume}, or {_depth(flood.runoff_mm, units)} over the catchment"),
        ("Catchment", f"{rounded_number(site['AREA'] * units.per_km2, 4)} {units.area}"),
        ("Time of concentration", f"{flood.tc_h:.3g} h, by {flood.tc_method}"),
        ("Lag", f"{flood.lag_h:.3g} h"),
        ("Time to peak", f"{flood.time_to_peak_h:.3g} h"),
    ]
    show_table(rows, "<<")


def _show_second_opinion(flood: "ungauged.Hydrograph", units: Units) -> None:
    show("\nTR-55, as a second opinion\n")
    rows = [
        (
            row["case"],
            f"{row['CN']:.0f}",
            f"{row['tc_h']:.3g} h",
            _depth(row["rain_mm"], units),
            _depth(row["runoff_mm"], units),
            f"{padded_number(row['peak_m3s'] * units.per_m3s, 3)} {units.flow}",
        )
        for row in flood.tr55.to_dict("records")
    ]
    show_table([("", "CN", "Tc", "rain", "runoff", "peak"), *rows], "<>>>>>")
