import contextlib
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ungauged import InputError, UngaugedWarning, read_flows
from ungauged.readers.points import read_sites

pytestmark = pytest.mark.filterwarnings("error::ungauged.UngaugedWarning")
HEADER, ROWS = "id,year,flow_m3s\n", "01,1990,1.5\n01,1991,0\n02,1990,7\n"
LONG = HEADER + ROWS


def read(folder, *texts, **options):
    for number, text in enumerate(texts):
        (folder / f"{number}.csv").write_text(text, encoding="utf-8")
    return read_flows([folder / f"{number}.csv" for number in range(len(texts))], **options)


def series(first, last, floods, step="D"):
    """A steady 1 m³/s but for the `floods`."""
    flows = pd.Series(1.0, pd.date_range(first, last, freq=step))
    flows[pd.to_datetime(list(floods))] = list(floods.values())
    return flows.to_frame("A1")


def maxima(flows):
    return dict(zip(flows.maxima["year"], flows.maxima["flow_m3s"], strict=True))


@pytest.mark.parametrize(
    "texts",
    [
        [LONG],
        [LONG, LONG],
        [LONG + LONG],
        [LONG.replace(",", "  ")],
        ["```csv\n" + LONG + "```"],
        ["Site,Ours\nDate,2020-01-01\n\n" + LONG + "Source: the river authority"],
        ["# id: the gauge, year: by calendar\n#" + LONG],
        ["id,year,Discharge\n,,m³/s\n" + ROWS],
        ["Annual maxima in cumecs\nStation,Year,Q\n" + ROWS],
        ["id,year,Peak flow (l/s)\n01,1990,1500\n01,1991,0\n02,1990,7000"],
        ["Year;01;02;Remarks\n1990;1,5;7;wet\n1991;0;-999\n"],
        ["id,1990,1991\n01,1.5,0\n02,7,NA"],
        ["ID,Water year,Flow (m³/s)\n01,1990/91,1.5\n01,1991/92,0\n02,1990/91,7\n"],
        ["id,date,flow_m3s\n01,1990-12-30,1.5\n01,1991-12-02,0\n02,1990-05-05,7\n"],
        ["id,date,flow_m3s\n01,1991-01-30,1.5\n01,1991-12-02,0\n02,1990-05-05,7\n"],
        [",01,02\n1990-12-31,1.5,7\n1991-12-31,0,\n"],
        ["Station: 01\nyear,flow_m3s\n1990,1.5\n1991,0", "Site;02\nyear;flow_m3s\n1990;7"],
    ],
)
def test_each_layout_gives_the_same_maxima(tmp_path, texts):
    flows = read(tmp_path, *texts)
    found = flows.maxima[["id", "year", "flow_m3s"]].to_numpy().tolist()
    assert found == [["01", 1990, 1.5], ["01", 1991, 0], ["02", 1990, 7]]
    assert flows.stations[["largest_m3s", "status"]].values.tolist() == [[1.5, "ok"], [7, "ok"]]


@pytest.mark.parametrize(
    ("text", "option", "answer", "flow"),
    [
        ("year,flow\n1990,100", "units", "cfs", 2.8316847),
        ("year,flow (1000 cfs)\n1990,1", "units", "kcfs", 28.316847),
        ("Flows in ML/day or cfs\nyear,A1\n1990,86.4", "units", "ML/day", 1),
        ("id,year,daily_m3s,peak_m3s\na,1990,1,2", "flow_column", "PEAK_m3s", 2),
        ("date,flow_m3s\n01/02/1990,3", "date_order", "mdy", 3),
        ('year,flow_m3s\n1990,"1,234"', "decimal", "point", 1234),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(tmp_path, text, option, answer, flow):
    with pytest.raises(InputError, match=f"{option}="):
        read(tmp_path, text)
    assert maxima(read(tmp_path, text, **{option: answer})) == {1990: pytest.approx(flow)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG.replace("1.5", "1,5"), "line 2 has more cells"),
        (LONG.replace("1991", "later"), "'later' .* is not a year"),
        ("id,value\n1,2", "quantiles such as"),
        ("1990-01-01,5\n1990-01-02,6", "flow_column="),
        ("date,Q_mm\n1990-01-01,2", "flow_column="),
        ("date,stage\n1990-01-01,2", "flow_column="),
        ("year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n1990" + ",1" * 12, "units="),
    ],
)
def test_flows_that_could_be_misread_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_record_that_contradicts_itself_faults_that_station_alone(tmp_path):
    daily = "date,B1\n1990-01-01,1\n1990-01-02,1\n1990-01-02,2"
    assert read(tmp_path, LONG + "02,1990,8", daily).stations["status"].tolist() == [
        "ok",
        "two different annual maxima for 1990",
        "two different flows for one time on 1990-01-02",
    ]


def test_a_cell_that_is_no_flow_is_reported_and_missing(tmp_path):
    with pytest.warns(UngaugedWarning, match=r"'9999' in 1993.*'Ice' in 1991, '-1' in 1992"):
        assert len(read(tmp_path, LONG + "02,1991,Ice\n02,1992,-1\n02,1993,9999").maxima) == 3


def test_a_lone_unknown_column_is_flows_only_if_something_says_so(tmp_path):
    with pytest.raises(InputError, match="flow_column="):
        read(tmp_path, "Jahr,Pegel\n1990,3")
    with pytest.warns(UngaugedWarning, match="taken for a station"):
        assert "taken for a station" in read(tmp_path, "year,Wye\n1990,3").stations["note"][0]
    assert maxima(read(tmp_path, "Jahr,Pegel\n1990,3", units="m3/s")) == {1990: 3}


def test_quantiles_are_read_by_period_and_give_way_to_a_record(tmp_path):
    with pytest.warns(UngaugedWarning, match="given for 01"):
        flows = read(tmp_path, "id,Q100,q2,Q2_LO\n03,9,4,1\n01,9,4,1", LONG)
    assert flows.quantiles.to_dict("index") == {"03": {2: 4, 100: 9}}


def test_ids_that_differ_in_leading_zeros_stay_apart_and_are_named(tmp_path):
    with pytest.warns(UngaugedWarning, match="01 and 1"):
        flows = read(tmp_path, LONG, HEADER + "1.0,1992,4")
    assert flows.stations["id"].tolist() == ["01", "02", "1"]


def test_a_series_gives_the_maxima_of_its_complete_years():
    table = series("1990-01-01", "1992-09-30", {"1990-11-05": 9, "1991-03-01": 5, "1992-02-01": 4})
    by_calendar = read_flows(table)
    assert maxima(by_calendar) == {1990: 9, 1991: 5}
    assert by_calendar.stations["note"][0].endswith("January; left out, with under 330 days: 1992")
    assert maxima(read_flows(table, year_starts=10)) == {1990: 9, 1991: 4}
    assert 1992 in maxima(read_flows(table, min_days=274))
    assert 1992 not in maxima(read_flows(table, min_days=275))


def test_a_record_flood_in_a_part_year_is_not_lost_quietly():
    with pytest.warns(UngaugedWarning, match="min_days="):
        flows = read_flows(series("1990-01-01", "1991-02-01", {"1991-01-05": 9}))
    assert (maxima(flows), flows.stations["largest_m3s"][0]) == ({1990: 1}, 9)


def test_hourly_readings_give_peaks_and_daily_means():
    flows = read_flows(series("1990-01-01", "1990-12-31", {"1990-06-01 12:00": 25}, "h"))
    assert (maxima(flows), flows.stations["flow_kind"][0]) == ({1990: 25}, "peak")
    assert flows.series["flow_m3s"].max() == pytest.approx(2)


def test_crowded_readings_do_not_weigh_more_in_a_daily_mean(tmp_path):
    rows = [("00:00", 1), ("11:00", 1), ("12:00", 25), ("13:00", 1)]
    text = "year,month,day,time,flow_m3s\n" + "".join(f"1990,6,1,{t},{q}\n" for t, q in rows)
    flows = read(tmp_path, text)
    assert flows.series["flow_m3s"].tolist() == [pytest.approx(2)]
    assert flows.stations["flow_kind"][0] == "unknown"


def test_a_year_may_span_two_files_and_annual_maxima_win_over_it():
    halves = [series("1990-01-01", "1990-06-30", {}), series("1990-07-01", "1990-12-31", {})]
    assert maxima(read_flows(halves)) == {1990: 1}
    peaks = pd.DataFrame({"id": ["A1"], "year": [1990], "peak_m3s": [3]})
    flows = read_flows([*halves, peaks])
    assert (maxima(flows), len(flows.series)) == ({1990: 3}, 365)
    assert flows.stations["flow_kind"][0] == "peak"


@pytest.mark.parametrize(
    ("formula", "peak"),
    [("sangal", 150), ("fill-steiner", 105 / 0.81815), ("fuller", 100 * (1 + 2.66 / 8))],
)
def test_daily_means_become_peaks_once(formula, peak):
    table = series(
        "1990-01-01", "1990-12-31", {"1990-06-01": 40, "1990-06-02": 100, "1990-06-03": 60}
    )
    table = table.rename(columns={"A1": "flow_m3s"}).assign(area_km2=1024)
    flows = read_flows(read_flows(table, to_peak=formula), to_peak=formula)
    assert (maxima(flows), flows.stations["flow_kind"][0]) == ({1990: pytest.approx(peak)}, "peak")


@pytest.mark.parametrize(("formula", "need"), [("fuller", "area_km2"), ("sangal", "daily flows")])
def test_a_conversion_that_lacks_an_input_is_a_fault(tmp_path, formula, need):
    assert read(tmp_path, LONG, to_peak=formula).stations["status"].str.contains(need).all()


def test_an_earlier_result_joins_new_files_unchanged(tmp_path):
    earlier = read_flows(series("1990-01-01", "1991-02-01", {"1990-06-01": 9}))
    flows = read_flows([earlier, read(tmp_path, LONG)])
    pd.testing.assert_frame_equal(flows.stations[:1], earlier.stations)
    assert flows.maxima["flow_m3s"].tolist() == [9, 1.5, 0, 7]


def test_a_folder_or_a_glob_gives_a_station_for_each_file(tmp_path):
    for name in ("Usk.csv", "Wye.csv", ".hidden"):
        (tmp_path / name).write_text("year,flow_m3s\n1990,5")
    (tmp_path / "README").write_text("Our rivers\nby year")
    assert read_flows(tmp_path / "*.csv").stations["id"].tolist() == ["Usk", "Wye"]
    with pytest.warns(UngaugedWarning, match="Left out: .*README"):
        stations = read_flows(tmp_path).stations
    assert stations["id"][stations["status"] == "ok"].tolist() == ["Usk", "Wye"]


def test_real_tables_give_the_known_answers(shared_data):
    plain = read_flows(shared_data / "gauge_files/other")
    assert (len(plain.maxima), plain.stations["largest_m3s"].tolist()) == (0, [3.71, 2.08])
    path = shared_data / "usa_daily/daily_m3s.csv"
    years = pd.read_csv(path, index_col=0, parse_dates=True).groupby(lambda day: day.year)
    with pytest.warns(UngaugedWarning, match="04127997"):
        found = read_flows(path).maxima.pivot(index="year", columns="id", values="flow_m3s")
    np.testing.assert_array_equal(found, years.max().where(years.count() >= 330))


HEADERS = [
    "",
    "id,lon,lat\n",
    "id;year;flow_m3s\n",
    "id,Q2,Q10\n",
    "date,a\n",
    "id,date,flow_m3s\n",
]
HEADERS += ["year,month,day,time,flow_cfs\n", "id,1990,1991\n", "PK\x03\x04", "year,date,a\n"]
CELLS = ["", "1", "-1", "1,234", "1.234", "1e999", "1990", "1990-01-01", "1990-01-02 09:00", "a"]
CELLS += ["1/2/03", "32905", "id", "date", "Total", "#", '"', "cfs", "-", "²", "0000-00-00", "\0"]
TABLES = st.builds(
    lambda rows, separator: "\n".join(map(separator.join, rows)).encode(),
    st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=5),
    st.sampled_from(",,,;\t "),
)


@settings(max_examples=300)
@given(st.sampled_from(HEADERS), st.binary() | TABLES, st.sampled_from([None, "sangal", "fuller"]))
def test_any_bytes_give_a_result_or_our_own_error(tmp_path, header, content, formula):
    (tmp_path / "any.csv").write_bytes(header.encode() + content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UngaugedWarning)
        with contextlib.suppress(InputError):
            assert read_sites(tmp_path / "any.csv")["status"].notna().all()
        with contextlib.suppress(InputError):
            flows = read_flows(tmp_path / "any.csv", min_days=1, to_peak=formula)
            assert (flows.maxima["flow_m3s"] >= 0).all()
            assert set(flows.maxima["id"]) <= set(flows.stations["id"])
