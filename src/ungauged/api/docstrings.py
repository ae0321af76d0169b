"""The docstring entries of parameters that several public functions share."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_ENTRIES = {
    "points": """
points : (float, float), path, DataFrame or Crossings
    One ``(lon, lat)`` pair in degrees, or a table or vector file with `id`, `lon`, `lat` and
    perhaps `area_km2`. A row that fails gets its reason in `status`; a pair that fails raises.
    `Crossings` stands for every place where some roads cross a river.
""",
    "snapping": """
area_km2 : float, optional
    The known catchment area of a single point, in km², to guide it to the right river.
crs : str, optional
    The coordinate system of positions that are x and y, such as "EPSG:27700". By default they
    are WGS 84 longitude and latitude.
snap_radius_m : float, optional
    How far a point may move to reach a river, in metres; 0 takes that very cell. By default
    10 cells, and at least 250 m.
""",
    "site_output": """
output : path, optional
    A .csv, .json, .geojson or .gpkg file to write as well, or an .html report.
""",
    "title_block": """
site : str, optional
    The name of the site, or of the batch of sites, for the title block of an .html report.
project : str, optional
    The project's name or number, likewise.
author : str, optional
    Who prepared the report. A place is left for their signature.
checker : str, optional
    Who checks it.
notes : str, optional
    Remarks to print under the title block, as plain text.
""",
    "model": """
model : Model, str or path, default "world"
    A model, a built-in model's name or a model file.
""",
    "model_periods": """
return_periods : float or list of float, optional
    In years. By default those of 2, 5, 10, 20, 25, 50 and 100 that the model covers.
""",
    "level": """
level : float, default 90
    The coverage of the intervals, in percent.
""",
    "flow_kind": """
flow_kind : {"peak", "daily"}, optional
    Instantaneous peaks or daily means. By default the model's own kind.
""",
    "allowance": """
allowance : float, default 0
    The percentage by which to raise the estimates and their bounds, for climate change.
us_units : bool, default False
    Show flows in ft³/s and areas in mi², and say so in every output. Arguments stay metric.
""",
    "area_ratio": """
area_ratio : bool, default False
    Whether a site on the river of one of the model's gauges, and within 1.33 times its area,
    takes that gauge's floods in proportion to area. `train` with a `base` does better.
""",
    "workers": """
workers : int, optional
    The number of threads. By default one for each core.
""",
    "scheduler": """
scheduler : str, optional
    The address of a Dask scheduler whose workers see the same files, in place of threads.
""",
    "flows": """
flows : path, DataFrame, Flows or a list of those
    Annual maxima, time series or ready quantiles: files, folders or globs of tables or of
    agencies' own formats, or what `read_flows` returned.
""",
    "gauge_periods": """
return_periods : float or list of float, optional
    In years. By default 2, 5, 10, 20, 25, 50 and 100, or those that ready quantiles cover.
""",
    "table_output": """
output : path, optional
    A .csv or .json file to write the table to as well.
plot : path, optional
    A .png, .svg or .pdf file to draw the curves in.
""",
    "stations": """
stations : path, DataFrame or None
    The gauges: `id`, `lon`, `lat` and perhaps `area_km2`; without `region`, their descriptors
    too. None takes what agencies' flow files say of them.
""",
    "gauge_region": """
region : Region or path, optional
    A built region, which supplies the gauges' descriptors.
crs : str, optional
    The coordinate system of the stations' `x` and `y`.
snap_radius_m : float, optional
    How far a gauge may move to reach a river, in metres. By default 10 cells, at least 250 m.
""",
    "fitting": """
distribution : str, optional
    "glo" (the default), "gev", "gumbel", "gpa", "ln3", "pe3", "lp3", "weibull", "normal",
    "exponential", or "best" to choose for each gauge.
fit : {"lmoments", "bayes", "bulletin17c", "bulletin17"}, default "lmoments"
    How the distribution is fitted. The last two are Bulletins 17C and 17B, for "lp3" alone.
candidates : list of str, optional
    The distributions that "best" chooses from. By default all ten.
criterion : {"anderson-darling", "cramer-von-mises"}, optional
    The statistic by which "best" chooses. By default the first.
min_years : int, default 10
    The shortest record that is fitted, in years.
regional_skew : float, optional
    For the Bulletins, a regional skew of log flows to weigh with the station's own.
regional_skew_mse : float, optional
    The mean square error of that skew. By default 0.302.
historic_period : (int, int), optional
    For the Bulletins, the first and last year in which no great flood went unnoticed.
thresholds : path or DataFrame, optional
    For Bulletin 17C, rows of `first_year`, `last_year` and the `threshold` over which every flood
    of those years is listed, in the flows' unit unless the header states one. A row with an `id`
    is for that gauge alone. A column `low_outlier` fixes the threshold of low outliers.
significance : float, optional
    Leave out gauges whose trend, break or misfit has a smaller p-value, such as 0.05.
worst_share : float, optional
    Leave out this fraction of the gauges by each of those three tests.
max_runoff_z : float, optional
    Leave out gauges whose flood per km² is more standard deviations than this from the mean.
max_discordancy : float, optional
    Leave out gauges whose Hosking-Wallis discordancy reaches this; 3 is usual.
seed : int, default 0
    Settles every random draw.
""",
    "reading": """
units : str, optional
    The unit of flows whose file states none that is known: "m3/s", "cfs", "l/s", "ML/day" or
    "mm/day", perhaps after a factor, as in "100000 cfs".
flow_column : str, optional
    The heading of the column of flows, where several could be.
id_column : str, optional
    The heading of the column that names the gauges. By default one of the usual names.
date_column : str, optional
    The heading of the dates; or of the years, months and days, with commas between.
year_column : str, optional
    The heading of the years of annual maxima.
ignore_columns : list of str, default ()
    Columns that are neither flows nor ids.
layout : {"stations", "months"}, optional
    What the columns of numbers are, where their headings leave that open.
area_km2 : float, optional
    The catchment area of a single gauge, in km², which flows in mm/day need.
date_order : {"dmy", "mdy", "ymd"}, optional
    How to read dates such as 01/02/1990. By default the column must settle it.
decimal : {"point", "comma"}, optional
    The decimal mark, where 1,234 could be read two ways.
encoding : str, optional
    The code page of a table that is not in Unicode, such as "cp1250".
sheet : str or int, optional
    The name of a workbook's sheet, or its number from 1.
year_starts : int, default 1
    The month in which a time series' years begin: 10 is October. A year goes by the calendar
    year in which it begins.
min_days : int, default 330
    The days with a flow that a year of a time series needs to give an annual maximum.
keep_floods : list of str, default ()
    Floods that seem too great to be real and are real, each as "ID:YEAR", an id, a year or "all".
drop_floods : list of str, default ()
    The same for those to leave out. "ID:YEAR" leaves out any flood.
""",
    "to_peak": """
to_peak : {"fuller", "sangal", "fill-steiner"}, optional
    The formula that turns maxima of daily means into instantaneous peaks. By default none.
""",
    "peaks_over_threshold": """
durations : list of int, optional
    In days. By default 1, 3, 5, 7, 10, 30, 45, 60 and 90. One day is always included.
return_periods : float or list of float, optional
    In years. By default 2, 5, 10, 20, 25, 50 and 100.
recession_days : int, default 7
    Independent peaks lie at least this many days, plus the duration, apart.
fall_to : float, default 0.7
    Between two independent peaks the flow falls to this fraction of the smaller.
min_years : int, default 10
    The shortest record that is fitted, in years.
""",
    "no_peaks": """
to_peak : None, optional
    Must be left out, since duration curves are of daily means.
""",
}


def with_shared_entries(function: Function) -> Function:
    """Put in the entries that lines such as `{level}` stand for."""
    function.__doc__ = re.sub(
        r"^\{(\w+)\}$",
        lambda line: _ENTRIES[line[1]].strip(),
        inspect.cleandoc(function.__doc__ or ""),
        flags=re.MULTILINE,
    )
    return function
