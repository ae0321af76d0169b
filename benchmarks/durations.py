"""Accuracy of duration curves, as Markdown tables.

Run: python benchmarks/durations.py FOLDER, which holds daily_m3s.csv and stations.csv.
"""

import sys
from pathlib import Path

import numpy as np

import ungauged
from ungauged.frequency.durations import PeakRules, variates_of
from ungauged.workflows.durations import curves_at_gauges

PERIODS = (5, 10, 25)


def row(title: str, cells: list[str]) -> None:
    print(f"| {' | '.join([title, *cells])} |")


def at_gauges(flows: ungauged.Flows) -> None:
    """Against the record as the product plots it, and with its peaks at years / rank."""
    curves = list(curves_at_gauges(flows, PeakRules())[0].values())
    fitted = np.array([gauge.flows(PERIODS) for gauge in curves])
    ours = np.array([gauge.empirical(PERIODS) for gauge in curves])
    plain = np.array(
        [
            [
                np.interp(-variates_of(PERIODS), np.log(ranks / each.years), each.peaks)
                for each in gauge.samples.values()
                for ranks in [np.arange(1, len(each.peaks) + 1)]
            ]
            for gauge in curves
        ]
    )
    print(f"{np.isfinite(fitted[..., 0]).sum()} of {fitted[..., 0].size} series were fitted\n")
    for title, seen in (("expected positions", ours), ("years / rank", plain)):
        bias = 100 * np.nanmean(fitted / seen - 1, axis=(0, 1))
        row(f"Bias, peaks at {title}", [f"{value:+.1f}%" for value in bias])
        bias = 100 * np.nanmean((fitted / seen - 1)[:, 0], axis=0)
        row("The same, 1 day only", [f"{value:+.1f}%" for value in bias])


def regional(stations: Path, flows: ungauged.Flows) -> None:
    """Bias has the paper's sign: above 0 where the model is too high."""
    usual, wider = ["AREA", "SLOPE"], ["AREA", "SLOPE", "SAAR"]
    for names, method in ((usual, None), (usual, "chain"), (usual, "direct"), (wider, None)):
        model = ungauged.train_durations(stations, flows, descriptors=names, method=method)
        scores = model.scores.set_index(["validation", "return_period"])
        own = scores.loc["leave-one-out, all durations"].loc[list(PERIODS)]
        cells = [
            " / ".join(f"{-100 * value:+.0f}%" for value in own["rbias"]),
            " / ".join(f"{value:.0f}" for value in own["rmse_m3s"]),
            " / ".join(f"{value:.2f}" for value in own["fse"]),
            f"{own['inside_90_percent'].mean():.0f}%",
        ]
        row(f"{', '.join(names)}; {method or 'chosen in each fold'}", cells)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    daily = ungauged.read_flows(folder / "daily_m3s.csv")
    at_gauges(daily)
    print()
    regional(folder / "stations.csv", daily)
