import pandas as pd
import pytest
from made_floods import logistic_record
from pytest import approx

from ungauged import InputError, growth_curves
from ungauged.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
STATIONS = pd.DataFrame(
    {"id": list("abcd"), "Zone": ["$dry$", "$dry$", "wet", "wet"], "area_km2": [5, 50, 100, 900]}
)
FLOWS = pd.concat(
    logistic_record(station, area_km2, 200, growth)
    for (station, _, area_km2), growth in zip(STATIONS.to_numpy(), [4, 4, 2, 2], strict=True)
)


def test_every_method_gives_back_each_groups_growth_curve():
    table = growth_curves(FLOWS, stations=STATIONS, group_by="zone")
    assert table["group"].tolist() == ["$dry$"] * 5 + ["wet"] * 5
    assert table["G100"].tolist() == approx([4] * 5 + [2] * 5, rel=0.03)
    assert table["station_years"].eq(400).all()
    assert table["H1"].lt(1).all()
    assert table["Z_glo"].abs().lt(1.64).all()


def test_unlike_gauges_in_one_pool_are_heterogeneous():
    (row,) = growth_curves(FLOWS, methods=["mean"]).to_dict("records")
    assert row["G100"] == approx(3, rel=0.02)
    assert row["H1"] > 2


def test_a_limit_belongs_to_the_class_above_it():
    table = growth_curves(
        FLOWS, stations=STATIONS, group_by="area_km2", classes=[50], fit="bulletin17"
    )
    counts = dict(table[["group", "n_stations"]].to_numpy())
    assert counts == {"area_km2 below 50": 1, "area_km2 from 50": 3}


def test_every_gauge_outside_the_pools_has_its_reason():
    more = pd.DataFrame({"id": ["short", "lost", "none", "d"], "Zone": ["wet", "", "wet", "wet"]})
    flows = [FLOWS, logistic_record("short", years=6), *map(logistic_record, ["lost", "stray"])]
    table = growth_curves(flows, stations=pd.concat([STATIONS, more]), group_by="Zone")
    assert table.attrs["left_out"] == {
        "short": "fewer than 10 years of record",
        "lost": "it has no group",
        "none": "no flows have this id",
        "stray": "no station has this id",
        "d": "two stations have this id",
    }
    assert table["n_stations"].tolist() == [2] * 5 + [1] * 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"group_by": "zones"}, "Did you mean 'Zone'"),
        ({"group_by": "zone", "classes": [1]}, "holds text"),
        ({"group_by": "area_km2", "classes": [float("nan")]}, "finite"),
        ({"classes": [1]}, "without group_by="),
        ({"min_years": 500}, "No gauge can be pooled.*fewer than 500"),
    ],
)
def test_pools_that_cannot_be_made_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        growth_curves(FLOWS, stations=STATIONS, **options)


def test_the_command_prints_writes_and_draws(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    FLOWS.to_csv("f.csv", index=False)
    STATIONS[:3].to_csv("s.csv", index=False)
    command = [
        "growth",
        "f.csv",
        "--stations",
        "s.csv",
        "--group-by",
        "zone",
        "--distribution",
        "best",
    ]
    assert main([*command, "--plot", "g.svg"]) == 0
    printed = capsys.readouterr().out
    assert "d  no station has this id" in printed
    assert "wet: 1 gauge, 200 years" in printed
    assert ">Growth curves: $dry$<" in (tmp_path / "g.svg").read_text("utf-8")
    assert [main([*command, "-o", name]) for name in ("g.csv", "g.csv", "s.csv")] == [0, 0, 1]
    assert pd.read_csv("g.csv")["G100"][0] == approx(4, rel=0.02)
