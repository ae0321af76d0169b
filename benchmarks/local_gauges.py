"""What a few local gauges add to a base model, scored at the country's other gauges.

Usage: python benchmarks/local_gauges.py STATIONS FLOWS BASE [--own-years N]

STATIONS has one country's gauges with their descriptors and flow_kind, and FLOWS their annual
maxima or a column Q2. BASE must not have seen the country. Each figure is the median of ten draws.
With --own-years, each gauge is instead given the last N years of its own record, and no other.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import ungauged
from ungauged.frequency.at_site import fit_maxima
from ungauged.frequency.options import FitOptions

DRAWS = 10
COUNTS = (1, 3, 10)


def observed_floods(flows):
    """The median flood, and Q100 of a GEV by L-moments, as validation takes them."""
    if "Q2" in flows:
        return flows.set_index("id")[["Q2"]]
    fitted = fit_maxima(flows, (100,), FitOptions("gev", p_value=False))
    fitted = fitted[fitted["status"] == "ok"]
    return fitted[["QMED", "Q100"]].rename(columns={"QMED": "Q2"})


def scored(floods, observed):
    floods = floods.set_index("id")
    scores = {}
    for name in observed.columns.intersection(floods.columns):
        seen = observed[name].reindex(floods.index)
        scores[f"{name} fse"] = np.exp(np.sqrt(np.mean(np.log(seen / floods[name]) ** 2)))
        inside = seen.between(floods[f"{name}_LO"], floods[f"{name}_HI"])
        scores[f"{name} inside"] = 100 * inside[floods[name].notna()].mean()
    return scores


def by_draws(stations, flows, observed, base):
    kind = stations["flow_kind"].iloc[0]
    rows = []
    for draw in range(DRAWS):
        shuffled = stations.sample(frac=1, random_state=draw)
        others = shuffled[max(COUNTS) :]
        models = {"none": base}
        for count in COUNTS:
            chosen = shuffled[:count]
            inputs = (chosen, flows[flows["id"].isin(chosen["id"])])
            models[f"{count} on the base"] = ungauged.train(*inputs, base=base, validation="none")
        models[f"{count}, default method"] = ungauged.train(
            *inputs, method="gaussian-process", validation="none"
        )
        for name, model in models.items():
            floods = model.predict(others, flow_kind=kind)
            rows.append({"gauges": name, **scored(floods, observed)})
    return pd.DataFrame(rows).groupby("gauges", sort=False).median()


def by_own_years(stations, flows, observed, base, years):
    recent = flows.sort_values("year").groupby("id").tail(years)
    floods = []
    for station, site in stations.groupby("id"):
        record = recent[recent["id"] == station]
        floods.append(ungauged.train(site, record, base=base).predict(site))
    kind = stations["flow_kind"].iloc[0]
    rows = {
        "none": scored(base.predict(stations, flow_kind=kind), observed),
        f"its own {years} years": scored(pd.concat(floods), observed),
    }
    return pd.DataFrame(rows).T


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ("stations", "flows", "base"):
        parser.add_argument(name)
    parser.add_argument("--own-years", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ungauged.UngaugedWarning)
    stations, flows = (
        pd.read_csv(path, dtype={"id": str}) for path in (arguments.stations, arguments.flows)
    )
    flows = flows[flows["id"].isin(stations["id"])]
    observed = observed_floods(flows)
    stations = stations[stations["id"].isin(observed.index)]
    inputs = (stations, flows, observed, ungauged.load_model(arguments.base))
    years = arguments.own_years
    table = by_own_years(*inputs, years) if years else by_draws(*inputs)
    print(f"{len(stations)} gauges\n{table.round(2).to_string()}")


if __name__ == "__main__":
    main()
