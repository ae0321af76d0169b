"""Local gauges correct any base model, by weighting at the gauge and less and less away from it."""

import json

import numpy as np
import pandas as pd
import pytest

import ungauged
from ungauged.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
HERE = {"lon": 121.0, "lat": 15.0, "AREA": 500.0, "SAAR": 2200.0}


def typed(tmp_path, standard_error=0.3):
    """Q10 = 2 A^0.8 and Q100 = 4 A^0.8, with A in square miles."""
    equations = [
        {
            "return_period": period,
            "constant": constant,
            "standard_error_log10": standard_error,
            "coefficients": {"log(AREA)": 0.8},
        }
        for period, constant in ((10, 2), (100, 4))
    ]
    content = {
        "format_version": 1,
        "flow_kind": "peak",
        "descriptors": {"AREA": {"unit": "mi²", "scale": 0.386102, "min": 1, "max": 9000}},
        "estimator": {"kind": "power-law", "equations": equations},
    }
    (tmp_path / "agency.json").write_text(json.dumps(content))
    return tmp_path / "agency.json"


def sites(**columns):
    table = pd.DataFrame({**HERE, **columns}, index=None if columns else [0])
    return table.assign(id=[f"g{number}" for number in range(len(table))])


def record(years, median=3000.0, station="g0", seed=1):
    deviates = np.random.default_rng(seed).normal(size=years)
    flows = median * np.exp(0.4 * (deviates - deviates.mean()))
    return pd.DataFrame({"id": station, "year": 1950 + np.arange(years), "flow_m3s": flows})


def corrected(flows, base="world", stations=None, **options):
    options.setdefault("flow_kind", "peak")
    return ungauged.train(sites() if stations is None else stations, flows, base=base, **options)


def test_one_quantile_is_weighted_with_the_base_by_inverse_variance(tmp_path):
    base_q100, base_variance = 4 * (500 * 0.386102) ** 0.8, (0.3 * np.log(10)) ** 2
    model = corrected(pd.DataFrame({"id": ["g0"], "Q100": [2 * base_q100]}), typed(tmp_path))
    # Twenty years with a ln deviation of 0.5, at z = 2.326, and the rating's error.
    own_variance = 0.25 * (1 / 20 + 2.326**2 / 38 + 0.3 * (2.326**2 - 1) ** 2 / 36) + 0.01
    weight = base_variance / (base_variance + own_variance)
    floods = model.predict(sites()).iloc[0]
    assert pytest.approx(base_q100 * 2**weight, rel=0.02) == floods.Q100
    half_width = 1.645 * np.sqrt(weight * own_variance)
    assert np.log(floods.Q100_HI / floods.Q100) == pytest.approx(half_width, rel=0.03)


def test_a_longer_record_weighs_more_and_narrows_the_interval():
    floods = [corrected(record(years)).predict(sites()).iloc[0] for years in (3, 8, 60)]
    floods.insert(0, ungauged.predict(sites()).iloc[0])
    assert np.all(np.diff([abs(np.log(row.Q2 / 3000)) for row in floods[:3]]) < 0)
    assert np.all(np.diff([row.Q2_HI / row.Q2_LO for row in floods]) < 0)
    assert pytest.approx(3000, rel=0.1) == floods[-1].Q2


def test_the_effect_fades_smoothly_to_the_base(tmp_path):
    model = corrected(record(30), typed(tmp_path))
    away = sites(lon=121 - np.append(0, np.geomspace(0.001, 100, 300)))
    local, base = model.predict(away), ungauged.predict(away, model=typed(tmp_path))
    effect = np.log(local.Q10 / base.Q10).to_numpy()
    assert effect[0] > 2 and np.all(np.diff(effect) <= 0)
    assert np.abs(np.diff(effect)).max() < 0.04 * effect[0]
    for column in ("Q100", "Q100_LO", "Q100_HI"):
        assert local[column].iloc[-1] == pytest.approx(base[column].iloc[-1], rel=1e-3)


def test_daily_gauges_give_a_daily_model_that_keeps_their_floods():
    model = corrected(record(60), flow_kind="daily")
    daily, peak = (model.predict(sites(), flow_kind=kind).iloc[0] for kind in (None, "peak"))
    assert (daily.flow_kind, daily.Q2) == ("daily", pytest.approx(3000, rel=0.1))
    assert peak.Q2 > 1.1 * daily.Q2


def test_inputs_that_the_gauges_lacked_do_not_move_the_estimate():
    model = corrected(record(30))
    richer = sites().assign(PSEAS=90.0, TMEAN=26.0, TRANGE=12.0)
    assert model.predict(richer).Q100[0] == model.predict(sites()).Q100[0]


def test_the_estimate_does_not_depend_on_the_level_or_the_other_periods():
    model = corrected(record(12))
    usual = model.predict(sites()).iloc[0]
    other = model.predict(sites(), level=50, return_periods=[1.5, 100, 1000]).iloc[0]
    assert pytest.approx(usual.Q100) == other.Q100
    assert usual.Q100_LO < other.Q100_LO < other.Q100_HI < usual.Q100_HI


@pytest.mark.parametrize("base", ["world", "philippines-area", "north-america:6"])
def test_a_saved_model_gives_the_same_floods(base, tmp_path):
    model = corrected(record(5), base, output=tmp_path / "local.json")
    again = ungauged.predict(sites(), model=tmp_path / "local.json")
    assert again.Q100[0] == model.predict(sites()).Q100[0]
    assert again.Q100[0] != ungauged.predict(sites(), model=base).Q100[0]


def test_an_unsaved_correction_does_not_pass_for_its_base():
    assert corrected(record(5), "world").predict(sites())["model"][0] == "world+local"


def test_a_corrected_model_can_be_corrected_again():
    both = sites(lon=[121, 122])
    flows = [record(20), record(20, 900, "g1")]
    first = corrected(flows[0], stations=both[:1])
    in_turn = corrected(flows[1], first, both[1:]).predict(both)
    at_once = corrected(pd.concat(flows), stations=both).predict(both)
    assert in_turn.Q100.tolist() == pytest.approx(at_once.Q100.tolist(), rel=1e-3)


def test_gauges_may_give_different_quantiles():
    flows = pd.DataFrame({"id": ["g0", "g1"], "Q10": [5000, None], "Q50": [None, 900]})
    model = corrected(flows, stations=sites(lon=[121, 123]))
    floods = model.predict(sites(lon=[121, 123]))
    assert [floods.Q10[0], floods.Q50[1]] == pytest.approx([5000, 900], rel=0.25)


def test_too_few_gauges_correct_world_with_a_warning():
    with pytest.warns(ungauged.UngaugedWarning, match="correct the model world"):
        model = ungauged.train(sites(), record(4), flow_kind="peak")
    assert model.predict(sites()).Q2[0] == corrected(record(4)).predict(sites()).Q2[0]


def test_without_the_rain_that_world_needs_both_causes_are_named():
    with pytest.raises(ungauged.InputError, match=r"Only 1 of 1 gauges.*needs SAAR"):
        ungauged.train(sites().drop(columns="SAAR"), record(20))


@pytest.mark.parametrize(
    ("flows", "options", "cause"),
    [
        (record(2), {}, "fewer than 3 years"),
        (record(15), {"min_years": 20}, "fewer than 20 years"),
        (record(15), {"method": "power-law"}, "not fitted afresh"),
        (pd.DataFrame({"id": ["g0"], "Q500": [9.0]}), {"base": "philippines-area"}, "2 to 100"),
    ],
)
def test_what_cannot_be_used_is_refused(flows, options, cause):
    with pytest.raises(ungauged.InputError, match=cause):
        corrected(flows, **options)


def test_a_score_from_a_handful_of_gauges_says_so():
    flows = pd.concat([record(20, 2000 + 500 * n, f"g{n}", n) for n in range(3)])
    card = corrected(flows, stations=sites(lon=[121, 121.5, 122])).card(brief=True)
    assert "fse" in card and "so few gauges (3)" in card
    assert "Not measured" in corrected(record(20)).card()


def test_the_command_writes_a_model_and_a_report_from_one_gauge(tmp_path, capsys):
    sites().to_csv(tmp_path / "stations.csv", index=False)
    record(4).to_csv(tmp_path / "flows.csv", index=False)
    words = ["train", "--base", "world", "--flow-kind", "peak"]
    for option, name in (
        ("stations", "stations.csv"),
        ("flows", "flows.csv"),
        ("output", "m.json"),
        ("report", "r.html"),
    ):
        words += [f"--{option}", str(tmp_path / name)]
    assert main(words) == 0
    assert "world, corrected by 1 local gauge" in capsys.readouterr().out
    assert "corrected by 1 local gauge" in (tmp_path / "r.html").read_text()
