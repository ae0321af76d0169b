"""Flood quantiles at gauges, from their annual maxima or from quantiles that are given."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ungauged import progress
from ungauged.arrays import Array, Floats
from ungauged.columns import BOUND_SUFFIXES, OK, quantile_name
from ungauged.frequency.annual_maxima import by_station
from ungauged.frequency.bayes import sample_posterior
from ungauged.frequency.bulletin17 import Bulletin17Options, fit_bulletin17, frequency_factor
from ungauged.frequency.bulletin17c import Bulletin17COptions, fit_bulletin17c
from ungauged.frequency.distributions import DISTRIBUTIONS, fit_records, floods_of
from ungauged.frequency.forms import Distribution
from ungauged.frequency.goodness_of_fit import a2_p_value, bootstrap_parameters, goodness_of_fit
from ungauged.frequency.options import FitOptions
from ungauged.frequency.return_periods import interpolate
from ungauged.wording import worded

_BATCH_STATIONS = 50
_LEAST_EXACT_FLOODS = 4
_NOTABLE_CHANGE = 0.05

_PARAMETERS = ["parameter_1", "parameter_2", "parameter_3"]
_EXCEEDED = "a recorded flood lies above the upper bound of the L-moment fit"


def fit_gauges(
    maxima: pd.DataFrame, periods: Sequence[float], method: FitOptions | Bulletin17Options
) -> pd.DataFrame:
    """Fit by any kind of method. Only the Bulletins can weigh historic peaks."""
    if isinstance(method, FitOptions):
        table = _fit_in_batches(maxima[~maxima["historic"]], periods, method)
    elif isinstance(method, Bulletin17COptions):
        table = fit_bulletin17c(maxima, periods, method)
    else:
        table = fit_bulletin17(maxima, periods, method).drop(columns="largest_m3s")
        table = _compared_with_17c(table, maxima, method)
    return table.rename(columns={"n_years": "n_gauged"})


def _compared_with_17c(
    table: pd.DataFrame, maxima: pd.DataFrame, method: Bulletin17Options
) -> pd.DataFrame:
    """Bulletin 17B's table, with a caution wherever its successor gives another answer."""
    successor = Bulletin17COptions(**asdict(method), with_limits=False)
    newer = fit_bulletin17c(maxima, [100], successor)["Q100"]
    factor = frequency_factor(table["skew_weighted"].to_numpy(float), 0.01)
    changes = newer / 10 ** (table["mean_log10"] + table["sd_log10"] * factor) - 1
    name = worded("Bulletin 17C (<fit=bulletin17c>)")
    cautions = table["caution"].astype(object).fillna("")
    for station, change in changes[newer.notna()].items():
        if np.isnan(change):
            cautions[station] = f"{name} can fit this record"
        elif abs(change) > _NOTABLE_CHANGE:
            side = "higher" if change > 0 else "lower"
            caution = f"{name}, which replaced this method, puts Q100 {abs(change):.0%} {side}"
            cautions[station] = "; ".join(filter(None, [cautions[station], caution]))
    return table.assign(caution=cautions)


def fit_maxima(maxima: pd.DataFrame, periods: Sequence[float], method: FitOptions) -> pd.DataFrame:
    """Fit each `id`'s `flow_m3s`, and give a row for each id.

    The columns are `status`, `n_years`, `QMED`, `distribution`, `A2`, `W2`, `A2_p`, `caution`,
    `RHAT` and `ESS` for Bayes, `parameter_names`, `parameter_1` to `parameter_3`, and then `Q2`,
    `Q2_LO`, `Q2_HI` and so on. A², W² and `caution` are those of the L-moment fit.

    Years of zero flow enter by conditional probability: the distribution is fitted to the other
    years, and F = p₀ + (1 − p₀) F₊, where p₀ is the share of zero years. The floods of an `ok`
    station are above zero from 2 years up; commoner ones, and lower limits, may be 0.
    """
    number, ids = pd.factorize(maxima["id"])
    records = np.sort(by_station(maxima["flow_m3s"].to_numpy(float), number, len(ids)), axis=1)
    years = np.sum(~np.isnan(records), axis=1)
    commonest = max(min(periods), 2)
    status = _record_status(records, commonest, method.min_years)
    flowing = np.where((records > 0) & (status == OK)[:, None], records, np.nan)
    wet_share = np.sum(flowing > 0, axis=1) / np.maximum(years, 1)
    fits = _best_fits(flowing, wet_share, commonest, method)
    status = np.where(status == OK, fits.pop("status"), status)
    floods = np.full((1 if method.level is None else 3, len(periods), len(ids)), np.nan)
    for name, rows in fits.groupby("distribution").indices.items():
        distribution = DISTRIBUTIONS[name]
        parameters = fits[_PARAMETERS].to_numpy()[rows, : len(distribution.parameter_names)].T
        floods[0][:, rows] = floods_of(distribution, parameters, wet_share[rows], periods)
    columns = {name: np.array(column) for name, column in fits.items()}
    censored = _censored_floods(maxima)
    for row in np.flatnonzero(status == OK):
        flows = flowing[row, flowing[row] > 0]
        station = _StationSimulation(
            str(ids[row]), flows, years[row] - len(flows), method, censored.get(ids[row])
        )
        simulated = station.simulate(columns["distribution"][row], periods, floods[..., row])
        status[row] = simulated.pop("status", OK)
        for name, value in simulated.items():
            columns[name][row] = value
    floods[..., status != OK] = np.nan
    median = pd.DataFrame(records).median(axis=1).to_numpy()
    head = {"status": status, "n_years": years, "QMED": median}
    return pd.DataFrame(
        head | columns | _flow_columns(periods, floods), index=pd.Index(ids, name="id")
    )


def adopt_quantiles(
    quantiles: pd.DataFrame, periods: Sequence[float], *, allow_gaps: bool = False
) -> pd.DataFrame:
    """Quantiles by id and period, checked and interpolated, in the layout of `fit_maxima`.

    With `allow_gaps`, a gauge need span only one of the periods, and is blank at those beyond.
    """
    known_periods = np.array(quantiles.columns, float)
    flows = np.full((len(periods), len(quantiles)), np.nan)
    status = np.full(len(quantiles), OK, dtype=object)
    for at, row in enumerate(quantiles.to_numpy(float)):
        known = known_periods[np.isfinite(row)].tolist()
        values = row[np.isfinite(row)]
        spanned = [period for period in periods if known and known[0] <= period <= known[-1]]
        if len(spanned) < (1 if allow_gaps else len(periods)):
            status[at] = f"its quantiles do not span Q{periods[0]:g} to Q{periods[-1]:g}"
        elif values.min() <= 0:
            status[at] = "a given quantile is not above zero"
        elif np.any(np.diff(values) < 0):
            status[at] = "its quantiles fall as the return period rises"
        else:
            flows[np.isin(periods, spanned), at] = np.exp(
                interpolate(np.log(values), known, spanned)
            )
    flows[:, status != OK] = np.nan
    columns = {"status": status, "n_years": np.nan, **_flow_columns(periods, flows[None])}
    return pd.DataFrame(columns, index=quantiles.index)


def _fit_in_batches(
    maxima: pd.DataFrame, periods: Sequence[float], method: FitOptions
) -> pd.DataFrame:
    """Simulation is slow enough to show its progress. No station's result depends on another's."""
    if maxima.empty or not (method.level or method.p_value or method.fit == "bayes"):
        return fit_maxima(maxima, periods, method)
    batches = maxima.groupby(pd.factorize(maxima["id"])[0] // _BATCH_STATIONS)
    steps = progress.track(batches, "Fitting curves", batches.ngroups)
    return pd.concat([fit_maxima(batch, periods, method) for _, batch in steps])


def _record_status(records: Floats, commonest: float, min_years: int) -> Array:
    """The first reason that each record cannot be fitted, or `ok`."""
    years = np.sum(~np.isnan(records), axis=1)
    flowing = np.sum(records > 0, axis=1)
    least = np.min(records, axis=1, where=records > 0, initial=np.inf)
    faults = {
        "a flow is negative or infinite": ((records < 0) | np.isinf(records)).any(axis=1),
        f"fewer than {min_years} years of record": years < min_years,
        "too many years of zero flow": (flowing < min_years) | (flowing * commonest <= years),
        "every annual maximum is the same": ~(records > least[:, None]).any(axis=1),
    }
    return np.select(list(faults.values()), list(faults), OK).astype(object)


def _best_fits(
    records: Floats, wet_share: Floats, commonest: float, method: FitOptions
) -> pd.DataFrame:
    """Each station's best usable fit. W² settles a tie, as when every A² is infinite."""
    fits = pd.concat([_lmoment_fits(name, records, wet_share, commonest) for name in method.tried])
    order = ["A2", "W2"] if method.criterion == "anderson-darling" else ["W2"]
    fits = fits.sort_values(order, kind="stable")
    best = fits[~fits.index.duplicated()].sort_index()
    if len(method.tried) > 1:
        best.loc[best["status"] != OK, "status"] = "no candidate distribution can be fitted"
    return best if method.fit == "bayes" else best.drop(columns=["RHAT", "ESS"])


def _lmoment_fits(name: str, records: Floats, wet_share: Floats, commonest: float) -> pd.DataFrame:
    """One distribution's L-moment fits, which are empty where their status is not `ok`."""
    distribution = DISTRIBUTIONS[name]
    parameters = fit_records(distribution, records)
    goodness = goodness_of_fit(distribution, parameters, records)
    unfitted = np.isnan(parameters[0])
    dry = floods_of(distribution, parameters, wet_share, [commonest])[0] <= 0
    reasons = [
        f"the record's skew is beyond the range of the {distribution.title} distribution",
        "a fitted flood is not above zero",
    ]
    columns = {
        "distribution": name,
        "A2": goodness.a2,
        "W2": goodness.w2,
        "A2_p": np.nan,
        "caution": np.where(goodness.exceeded, _EXCEEDED, ""),
        "RHAT": np.nan,
        "ESS": np.nan,
        "parameter_names": " ".join(distribution.parameter_names),
        **dict(zip(_PARAMETERS, [*parameters, np.nan], strict=False)),
    }
    fits = pd.DataFrame(columns)[~(unfitted | dry)].reindex(range(len(records)))
    return fits.assign(status=np.select([unfitted, dry], reasons, OK))


class _Censored(NamedTuple):
    greater_than: list[float]
    less_than: list[float]


def _censored_floods(maxima: pd.DataFrame) -> dict[object, _Censored]:
    """The floods of each station that are only known to be above or below their value."""
    if "lower_m3s" not in maxima:
        return {}
    bounded = maxima[maxima["lower_m3s"].notna() & (maxima["flow_m3s"] > 0)]
    return {
        station: _Censored(
            rows["flow_m3s"][np.isinf(rows["upper_m3s"])].tolist(),
            rows["flow_m3s"][rows["lower_m3s"] == 0].tolist(),
        )
        for station, rows in bounded.groupby("id")
    }


def _without(flows: Floats, others: list[float]) -> Floats:
    """The flows, less one for each of the others."""
    return np.array(list((Counter(flows.tolist()) - Counter(others)).elements()))


@dataclass(frozen=True)
class _StationSimulation:
    """The part of a fit that takes random numbers, which is done station by station."""

    id: str
    flows: Floats
    zero_years: int
    method: FitOptions
    censored: _Censored | None
    """Those of `flows` that are only bounds."""

    def simulate(self, name: str, periods: Sequence[float], floods: Floats) -> dict[str, object]:
        """Fill in `floods` (estimate and limits × periods), and give the columns that change."""
        distribution = DISTRIBUTIONS[name]
        columns: dict[str, object] = {}
        if self.method.p_value:
            columns["A2_p"] = a2_p_value(distribution, self.flows, self._random("test"))
        if self.method.fit == "bayes":
            bounds = self.censored or _Censored([], [])
            exact = _without(self.flows, [*bounds.greater_than, *bounds.less_than])
            if self.censored and len(np.unique(exact)) < _LEAST_EXACT_FLOODS:
                return columns | {"status": "too few floods are known exactly"}
            random = self._random("bayes")
            draws, check = sample_posterior(distribution, exact, random, **bounds._asdict())
            medians = np.median(draws, axis=1) if check.reached else np.full(len(draws), np.nan)
            columns |= {"RHAT": check.rhat, "ESS": np.round(check.ess)}
            columns |= dict(zip(_PARAMETERS, medians, strict=False))
            if not check.reached:
                return columns | {"status": "the Markov chains did not converge"}
            floods[:] = self._median_and_limits(distribution, draws, periods)
            if np.any(floods[0][np.array(periods) >= 2] <= 0):
                columns["status"] = "a fitted flood is not above zero"
        elif self.method.level is not None:
            draws = bootstrap_parameters(distribution, self.flows, self._random("bootstrap"))
            _, lower, upper = self._median_and_limits(distribution, draws, periods)
            floods[1:] = np.minimum(lower, floods[0]), np.maximum(upper, floods[0])
        return columns

    def _median_and_limits(
        self, distribution: Distribution, draws: Floats, periods: Sequence[float]
    ) -> Floats:
        """Every period takes the same draws, each a rising curve, so the limits never cross.

        The share of years with flow is drawn from Beta(such years + ½, zero years + ½), which is
        its posterior under Jeffreys's prior.
        """
        wet_share: Floats = np.ones(1)
        if self.zero_years:
            counts = len(self.flows) + 0.5, self.zero_years + 0.5
            wet_share = self._random("zeros").beta(*counts, size=len(draws[0]))
        level = self.method.level
        shares = [0.5] if level is None else [0.5, 0.5 - level / 200, 0.5 + level / 200]
        floods = (floods_of(distribution, draws, wet_share, [period]) for period in periods)
        return np.transpose([np.quantile(flood, shares, method="nearest") for flood in floods])

    def _random(self, purpose: str) -> np.random.Generator:
        """A stream that no other station, and no other option, has any effect on."""
        key = f"{self.method.seed} {purpose} {self.id}".encode(errors="replace")
        return np.random.default_rng(int.from_bytes(hashlib.sha256(key).digest()))


def _flow_columns(periods: Sequence[float], floods: Floats) -> dict[str, Floats]:
    return {
        quantile_name(period) + suffix: flows[row]
        for row, period in enumerate(periods)
        for suffix, flows in zip(BOUND_SUFFIXES, floods, strict=False)
    }
