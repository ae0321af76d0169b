"""Annual maxima whose distribution is known."""

import numpy as np
import pandas as pd
from scipy import stats


def logistic_record(station, median=100.0, years=40, growth=3.0):
    """Evenly spaced quantiles, in a fixed shuffle, of a GLO whose Q100 is `growth` × `median`."""
    flows = median * stats.fisk.ppf((np.arange(years) + 0.5) / years, np.log(99) / np.log(growth))
    flows = np.random.default_rng(3).permutation(flows)
    return pd.DataFrame({"id": station, "year": 2020 - years + np.arange(years), "flow_m3s": flows})


def rising(record):
    return record.assign(flow_m3s=np.sort(record["flow_m3s"]))


def usgs_peaks(record, historic_m3s=None):
    """The record as a USGS peak file, with one historic flood in 1850 if asked."""
    station = record["id"].iloc[0]
    rows = [(1850, historic_m3s, "7")] if historic_m3s else []
    rows += [(year, flow, "") for _, year, flow in record.to_numpy()]
    lines = [
        f"USGS\t{station}\t{y}-03-01\t{flow / 0.3048**3:.0f}\t{code}" for y, flow, code in rows
    ]
    return "\n".join(["agency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd", *lines, ""])
