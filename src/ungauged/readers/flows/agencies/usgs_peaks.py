"""The USGS's water years and peak codes, which its RDB and WATSTORE files share."""

import re

import pandas as pd

from ungauged.readers.flows.agencies.blocks import as_days
from ungauged.readers.flows.agencies.station import StationReader
from ungauged.readers.flows.intervals import signed_bounds
from ungauged.readers.flows.records import Records

_OCTOBER = 10
_CODE = re.compile(r"B[dm]?|[0-9A-Z]")
_OUTSIDE_THE_RECORD = "[7O]"
_DOUBTS = {
    "1": "a daily mean stands for the peak",
    "3": "the peak came from a dam failure",
    "5": "the peak was regulated or diverted to an unknown degree",
    "6": "the peak was regulated or diverted",
    "A": "the year is uncertain",
    "C": "the peak was changed by towns, mining, farming or channel works",
    "O": "the peak was measured by chance, outside the systematic record",
}


def coded_peaks(
    reader: StationReader,
    dates: pd.DataFrame,
    flows: pd.Series,
    codes: pd.Series,
    water_years: pd.Series | None = None,
) -> Records:
    """Peaks by water year, which is named by the year in which it ends."""
    codes = pd.Series([",".join(_CODE.findall(text)) for text in codes], codes.index, dtype=object)
    years = dates["year"] + (dates["month"] >= _OCTOBER)
    signs = reader.signs_with(greater=codes.str.contains("8"), less=codes.str.contains("4"))
    peaks = pd.DataFrame(
        {
            "year": years if water_years is None else water_years.fillna(years).astype(int),
            "flow_m3s": flows,
            "date": as_days(dates),
            "historic": codes.str.contains(_OUTSIDE_THE_RECORD).astype(bool),
            **signed_bounds(flows, signs),
            "code": codes,
        }
    )
    for code, doubt in _DOUBTS.items():
        marked = flows.notna() & codes.str.contains(code).astype(bool)
        reader.note_years(f"{doubt} (code {code})", peaks["year"][marked])
    return reader.maxima(peaks)
