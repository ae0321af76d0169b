"""Every column gets a role, is known to be harmless, or stops the read with a setting."""

import logging

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ungauged import InputError, UngaugedWarning, read_flows

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")

YEARS = np.arange(1981, 2001)
FLOODS = np.random.default_rng(5).lognormal(5, 0.5, 20).round(1)
CFS = 0.3048**3


def read(folder, columns, **options):
    pd.DataFrame(columns).to_csv(folder / "gauge.csv", index=False)
    return read_flows(folder / "gauge.csv", **options)


def assert_is_the_record(flows):
    assert flows.stations["status"].tolist() == ["ok"]
    assert flows.maxima["year"].tolist() == YEARS.tolist()
    assert flows.maxima["flow_m3s"].tolist() == pytest.approx(FLOODS)


def refusal(folder, columns, **options):
    with pytest.raises(InputError) as caught:
        read(folder, columns, **options)
    return caught.value.settings


@pytest.mark.parametrize(
    "header",
    [
        "Discharge (lakh cusecs)",
        "Flow ('000 cusecs)",
        "Flow (10³ cfs)",
        "Flow in tuhat cusecs",
        "Discharge in tuhat (cusecs)",
        "Thousand Flow (cfs)",
        "Q (cfs x 1000)",
        "Расход (тыс. фут3/с)",
        "tuhat cusecs",
        "Расход, тыс. м³/с",
        "流量（万m³/s）",
    ],
)
def test_anything_unknown_beside_a_unit_stops_the_read(tmp_path, header):
    table = {"year": YEARS, header: FLOODS / CFS / 1000}
    assert refusal(tmp_path, table) in (("units",), ("flow_column", "units", "layout"))
    assert_is_the_record(read(tmp_path, table, units="1000 cfs", flow_column=header))


@pytest.mark.parametrize("title", ["Unit: tuhat cfs", "Floods (in tuhat cusecs)", "Пики (тыс/с)"])
def test_so_does_anything_unknown_in_a_title(tmp_path, title):
    (tmp_path / "a.csv").write_text(f"{title}\nyear,A1,A2\n1990,1,2\n1991,3,4", "utf-8")
    with pytest.raises(InputError, match="units="):
        read_flows(tmp_path / "a.csv")


@pytest.mark.parametrize(
    "header",
    [
        "Inflow (cumecs)",
        "Расход (м³/с)",
        "Ylivirtaama, m³/s",
        "洪峰（m³/s）",
        "Flow at Ford (m3/s)",
    ],
)
def test_a_plain_unit_makes_any_name_the_flows(tmp_path, header):
    others = {"Sr": range(1, 21), "Stage (m)": FLOODS / 50, "Limit (m3/s)": 300}
    assert_is_the_record(read(tmp_path, {"Vuosi": YEARS, header: FLOODS, **others}))


def test_a_mean_is_never_taken_for_the_peak(tmp_path):
    both = {"id": "a", "year": YEARS, "Mean (m3/s)": FLOODS / 9, "Highest (m3/s)": FLOODS}
    assert_is_the_record(read(tmp_path, both))
    foreign = {"year": YEARS, "Keskiarvo (m3/s)": FLOODS / 9, "Ylin (m3/s)": FLOODS}
    for table in (foreign, foreign | {"id": "a"}, {"year": YEARS, "Mean flow (m3/s)": FLOODS}):
        assert "flow_column" in refusal(tmp_path, table)
    assert_is_the_record(read(tmp_path, foreign, flow_column="Ylin"))
    assert len(read(tmp_path, foreign, layout="stations").stations) == 2


def test_a_column_of_units_converts_row_by_row(tmp_path):
    factors, names = np.repeat([CFS, 0.001], 10), np.repeat(["cfs", "l/s"], 10)
    table = {"year": YEARS, "flow": FLOODS / factors, "Yksikkö": names}
    assert_is_the_record(read(tmp_path, table, units="m3/s"))
    with pytest.raises(InputError, match="'lakh cfs'"):
        read(tmp_path, table | {"Yksikkö": np.repeat(["cfs", "lakh cfs"], 10)})


@pytest.mark.parametrize(
    "labels",
    [np.repeat([21000010, 35000020], 10), np.repeat(["Ylä", "Ala"], 10), ["A", *[""] * 9] * 2],
)
def test_a_repeating_column_could_name_stations(tmp_path, labels):
    labels = ["B" if at == 10 and text == "A" else text for at, text in enumerate(labels)]
    table = {"Asema": labels, "year": YEARS, "flow_m3s": FLOODS}
    assert refusal(tmp_path, table) == ("id_column", "ignore_columns")
    assert_is_the_record(read(tmp_path, table, ignore_columns="Asema"))
    if "" not in labels:
        assert read(tmp_path, table, id_column="asema").maxima["id"].nunique() == 2


def test_stations_that_take_turns_are_not_merged(tmp_path):
    dates = [f"{year}-0{month}-15" for year in YEARS[:10] for month in (2, 7)]
    table = {"Asema": ["Ylä", "Ala"] * 10, "date": dates, "flow_m3s": FLOODS}
    assert "id_column" in refusal(tmp_path, table)


def test_a_column_of_factors_stops_the_read(tmp_path):
    table = {"year": YEARS, "flow_m3s": FLOODS / 1000, "Kerroin": 1000}
    assert refusal(tmp_path, table) == ("ignore_columns",)


def test_several_quantities_of_one_catchment_are_not_stations(tmp_path):
    days = pd.date_range("2001-01-01", periods=20)
    table = {"date": days, "precipitation": FLOODS, "q_spec": FLOODS / 9, "wind": FLOODS[::-1]}
    assert "flow_column" in refusal(tmp_path, table)


def test_a_column_for_each_named_station_is_read_with_a_count_beside_it(tmp_path):
    table = {"No": range(1, 21), "year": YEARS, "Wye": FLOODS, "Usk": FLOODS[::-1], "long": FLOODS}
    with pytest.warns(UngaugedWarning, match="not taken for stations: long"):
        assert read(tmp_path, table).stations["id"].tolist() == ["Wye", "Usk"]


@pytest.mark.parametrize("headers", [("Năm", "Tb", "Ln"), ("year", "Qtb", "Qln")])
def test_unknown_statistics_that_never_cross_are_not_stations(tmp_path, headers):
    table = dict(zip(headers, (YEARS, FLOODS / 9, FLOODS), strict=True))
    assert "layout" in refusal(tmp_path, table)


@pytest.mark.parametrize(
    "stations",
    [
        {"Thames": FLOODS},
        {"River Wye": FLOODS, "River Usk": FLOODS / 9},
        {"Flood Creek": FLOODS, "Usk": FLOODS[::-1], "Dry": 0, "Shut": np.nan},
    ],
)
def test_stations_are_read_whatever_their_names_and_sizes(tmp_path, stations):
    assert read(tmp_path, {"year": YEARS, **stations}).stations["id"].tolist() == [*stations]


@pytest.mark.parametrize("title", ["Lac Brome (England/Wales)", "Datum: 9 m above mean sea level"])
def test_a_title_that_is_not_about_the_flows_is_harmless(tmp_path, title):
    (tmp_path / "a.csv").write_text(f'{title}\nyear,A1,A2\n1990,1,2\n1991,3,"1,23,000"')
    assert read_flows(tmp_path / "a.csv").stations["largest_m3s"].tolist() == [3, 123_000]


def test_a_low_flow_beside_a_record_is_no_quantile(tmp_path):
    assert_is_the_record(read(tmp_path, {"id": "a", "year": YEARS, "peak_m3s": FLOODS, "Q95": 1}))


def test_any_table_is_read_by_saying_so(tmp_path):
    days = pd.date_range("2001-01-01", "2001-12-31")
    table = {"p": days.day, "k": days.month, "v": days.year, "a": "x", "r": days.day_of_year / 10}
    settings = {"date_column": "v,k,p", "id_column": "a", "flow_column": "r", "units": "mm/day"}
    assert refusal(tmp_path, table, **settings) == ("area_km2",)
    flows = read(tmp_path, table, area_km2=86.4, **settings)
    assert flows.maxima[["id", "year", "flow_m3s"]].values.tolist() == [
        ["x", 2001, pytest.approx(36.5)]
    ]


def test_a_read_says_what_it_took_for_what(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "ungauged"):
        (line,) = read(tmp_path, {"Sr": range(1, 21), "Vuosi": YEARS, "Q (cfs)": FLOODS}).read_as
    assert "'Q (cfs)' as flows, 'Vuosi' as years, in cfs; not used: Sr (a count)" in line
    assert caplog.messages == [f"Read {line}"]


NONSENSE = st.text("bcdfgjkvwxzшщю水", min_size=4, max_size=8)
DECOYS = {
    "count": lambda random: np.arange(1, 21),
    "rank": lambda random: pd.Series(FLOODS).rank(ascending=False).astype(int),
    "years": lambda random: YEARS + 1,
    "constant": lambda random: [random.choice(["600", "QmJ", "7.5"])] * 20,
    "dates": lambda random: [f"{year}-03-{random.integers(1, 29):02}" for year in YEARS],
    "mean": lambda random: (FLOODS * random.uniform(0.05, 0.3, 20)).round(1),
    "noise": lambda random: random.uniform(0, 900, 20).round(2),
    "letters": lambda random: random.choice(["A", "B", ""], 20),
    "blocks": lambda random: np.repeat(["r1", "r2"], 10),
}
MARKS = ["{}*", "{} est.", "~{}", "({})", "{}e", ">{}", "{} kuutio", "ca. {}", "{}k", "{}†"]


@settings(max_examples=250, phases=["generate"])
@given(data=st.data(), seed=st.integers(0, 99))
def test_a_spoilt_table_gives_the_clean_record_or_a_refusal(tmp_path, data, seed):
    """A header without its unit gets no numbers beside it: two bare names are stations."""
    random, names = (
        np.random.default_rng(seed),
        data.draw(st.lists(NONSENSE, min_size=6, max_size=6, unique=True)),
    )
    unit, factor = data.draw(st.sampled_from([("m3/s", 1), ("cfs", CFS), ("l/s", 0.001)]))
    form = data.draw(
        st.sampled_from(["Peak flow ({unit})", "{name} ({unit})", "{name}", "Q ({name} {unit})"])
    )
    scale = 1000 if form.startswith("Q") else 1
    cells = [f"{flow / factor / scale:.12g}" for flow in FLOODS]
    for row in data.draw(st.sets(st.integers(0, 19), max_size=3)):
        cells[row] = data.draw(st.sampled_from(MARKS)).format(cells[row])
    table = {
        data.draw(st.sampled_from(["year", names[0]])): YEARS,
        form.format(name=names[1], unit=unit): cells,
    }
    kinds = data.draw(st.lists(st.sampled_from(list(DECOYS)), max_size=3))
    for name, kind in zip(names[2:], kinds, strict=False):
        if form != "{name}" or kind not in ("mean", "noise"):
            table[name + (f" ({unit})" if kind == "mean" else "")] = DECOYS[kind](random)
    try:
        flows = read(tmp_path, {name: table[name] for name in random.permutation(list(table))})
    except InputError:
        return
    (status,) = flows.stations["status"]
    if status == "ok":
        assert flows.maxima["flow_m3s"].tolist() == pytest.approx(FLOODS)
