"""What may be wrong with the gauges that a model is fitted to."""

import numpy as np
import pandas as pd

from ungauged.arrays import Bools, Floats
from ungauged.errors import warn
from ungauged.frequency.plausibility import likely_unit
from ungauged.models.estimator import PredictionOptions, Sites
from ungauged.models.predict import evaluate
from ungauged.readers.flows.annual_maxima import Flows
from ungauged.storage.model_file import find_model
from ungauged.wording import shortlist, worded
from ungauged.workflows.training_set import TrainingSet

_FAR_ABOVE, _FAR_BELOW = 12, 25
"""Real rivers lie further below `world` than above it, since chalk and karst absorb rain."""
_ASSUMED_RAIN_MM = 1000


def gauge_cautions(data: TrainingSet, records: Flows, used: Bools) -> pd.DataFrame:
    """The `id` and `caution` of each doubt about a gauge that is used. Each kind warns too."""
    ids = data.table.stations["id"].to_numpy(object)
    notes = records.stations.set_index("id")["note"].reindex(ids[used])
    rows = [(station, note) for station, note in notes.items() if note]
    doubts = {
        "lie below large reservoirs": data.table.flagged("regulated"),
        "may be on the wrong river; an area_km2 column would settle it": data.table.flagged(
            "ambiguous_snap"
        ),
        "have an uncertain catchment, which describe explains": data.table.flagged(
            "uncertain_catchment"
        ),
        worded("have historic peaks, which <fit=bulletin17c> would use"): data.has_unused_history,
    }
    for doubt, holds in doubts.items():
        if (holds & used).any():
            warn(f"Gauges that were used {doubt}: {shortlist(ids[holds & used])}.")
            rows += [(station, f"among the gauges that {doubt}") for station in ids[holds & used]]
    if (is_noted := (data.fit_cautions != "") & used).any():
        noted = list(zip(ids[is_noted], data.fit_cautions[is_noted], strict=True))
        warn(
            f"Gauges that were used have a caution on their own curve: {shortlist(ids[is_noted])}. "
            f"For {noted[0][0]}, {noted[0][1]}."
        )
        rows += noted
    if odd := _far_from_expected(data, used):
        warn(
            f"Gauges whose floods are far from what their area and rain suggest: "
            f"{shortlist(odd)}. For {next(iter(odd))}, {next(iter(odd.values()))}."
        )
    return pd.DataFrame([*odd.items(), *rows], columns=["id", "caution"])


def _far_from_expected(data: TrainingSet, used: Bools) -> dict[str, str]:
    """Gauges whose commonest flood is far from `world`'s, with a unit that would explain it."""
    chosen, gauges = used[data.scored], data.gauges
    values = {name: column[data.scored][chosen] for name, column in data.table.descriptors.items()}
    if "AREA" not in values:
        return {}
    rain_mm = values.get("SAAR", np.full(chosen.sum(), np.nan))
    values["SAAR"] = np.where(rain_mm > 0, rain_mm, _ASSUMED_RAIN_MM)
    sites = Sites(values, *data.positions()[:, chosen])
    period = float(np.clip(gauges.return_periods[0], 2, 100))
    expected = evaluate(find_model("world"), sites, PredictionOptions((period,))).estimate[:, 0]
    ratios: Floats = gauges.flows[chosen, 0] / expected
    # Without its rain, a desert's river could be any amount below.
    is_far = (ratios > _FAR_ABOVE) | (ratios < np.where(rain_mm > 0, 1 / _FAR_BELOW, 1e-3))
    cautions = {}
    for station, ratio, area_km2 in zip(
        gauges.ids[chosen][is_far], ratios[is_far], values["AREA"][is_far], strict=True
    ):
        size = f"{ratio:,.0f} times" if ratio > 1 else f"1/{1 / ratio:,.0f} of"
        unit = likely_unit(ratio, area_km2)
        cause = f"flows in {unit}, taken for m³/s, would explain that" if unit else "check its area"
        cautions[station] = f"its floods are {size} what its area and rain suggest; {cause}"
    return cautions
