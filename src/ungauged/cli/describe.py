"""`ungauged describe`."""

import ungauged
from ungauged.cli import options
from ungauged.cli.options import Decimal, Encoding, Sheet, with_table_options
from ungauged.cli.printing import show_sites


def describe(
    region: options.RegionFolder,
    at: options.At = None,
    area: options.Area = None,
    points: options.PointsFile = None,
    crs: options.Crs = None,
    snap_radius: options.SnapRadius = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    output: options.TableOutput = None,
) -> None:
    """Give the catchment descriptors at points on a region's rivers."""
    where = options.chosen_points(at, points, area)
    table = ungauged.open_region(region).describe(
        with_table_options(where, decimal, encoding, sheet),
        area_km2=area,
        crs=crs,
        snap_radius_m=snap_radius,
        output=output,
    )
    show_sites(table, output)
