import agency_files as files
import numpy as np
import pytest
from pytest import approx

from ungauged import read_flows
from ungauged.errors import InputError
from ungauged.readers.flows.agencies.station import NoFloodsError

CFS = 0.028316846592


def by_day(station):
    return {str(day.date()): flow for day, flow in station.series.dropna().items()}


def by_year(station):
    return station.maxima.set_index("year")["flow_m3s"].dropna().to_dict()


def test_usgs_peaks_fall_in_water_years_and_keep_undated_floods(read):
    mill, long = read(files.USGS_PEAKS)
    assert (mill.id, mill.flow_kind) == ("01000001", "peak")
    assert by_year(mill) == approx({1869: 9000 * CFS, 1950: 1000 * CFS, 1951: 2000 * CFS})
    assert mill.maxima["historic"].tolist() == [True, False, False, False]
    assert mill.maxima["date"].isna().tolist() == [True, False, True, False]
    assert mill.notes == ("the peak was regulated or diverted (code 6): 1951",)
    assert long.details == {"name": "LONG RIVER NR BEND, ME"}
    assert long.maxima["historic"].all()


def test_of_two_peaks_in_a_water_year_the_larger_is_kept_and_noted(read):
    mill, _ = read(files.USGS_PEAKS.replace("1950-10-00", "1950-00-00"))
    assert by_year(mill)[1950] == approx(2000 * CFS)
    assert "of two maxima for one year, the larger is used: 1950" in mill.notes


def test_usgs_peaks_survive_a_spreadsheet(read):
    saved = files.USGS_PEAKS.replace("\t01000001", "\t1000001").replace("1950-03-24", "3/24/1950")
    mill, _ = read(saved.replace("\t9000", '\t"9,000"'))
    assert by_year(mill)[1869] == approx(9000 * CFS)
    assert mill.id == "01000001"
    assert str(mill.maxima["date"][1].date()) == "1950-03-24"


def test_usgs_daily_takes_each_sites_mean_discharge(read):
    mill, long = read(files.USGS_DAILY)
    assert by_day(mill) == approx({"2001-01-13": 100 * CFS})
    assert "'Ice'" in mill.notes[0]
    assert (long.flow_kind, by_day(long)) == ("daily", approx({"2001-01-13": 1000 * CFS}))


def test_two_usgs_flow_columns_are_never_mixed(read):
    first, second, _ = read(files.USGS_DAILY.replace("00065", "00060"))
    assert (first.id, second.id) == ("01000001_7", "01000001_8")
    assert by_day(second) == approx({"2001-01-13": 100 * CFS})
    assert "2 flow columns" in first.notes[0]


def test_usgs_instantaneous_flows_give_each_days_peak(read):
    rows = "".join(f"USGS\t01000001\t2001-01-13 0{n}:00\t{q}\n" for n, q in enumerate((5, 9, 7)))
    (station,) = read("agency_cd\tsite_no\tdatetime\t8_00060\n" + rows)
    assert (station.flow_kind, by_day(station)) == ("peak", approx({"2001-01-13": 9 * CFS}))


def test_watstore_is_read_by_column(read):
    mill, long = read(files.WATSTORE)
    assert by_year(mill) == approx({1869: 9000 * CFS, 1951: 1000 * CFS})
    assert mill.maxima["code"].tolist() == ["7,Bm", "2", ""]
    assert mill.details == approx(
        {"name": "MILL BROOK AT FORD, ME", "lon": -69.5, "lat": 45.5, "area_km2": 258.9988}
    )
    assert by_year(long) == approx({1950: 100 * CFS})


def test_nrfa_years_are_named_by_their_start_and_rejected_ones_dropped(read):
    (station,) = read(files.NRFA)
    assert (station.id, by_year(station)) == ("99001", {1969: 14.5, 1970: 0.75})
    assert station.notes == ("years that the archive rejects are left out: 1971, 1972",)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("2019-10-01 08:45:00Z,5\n", {2018: 5}),
        ("2019-10-01 09:00:00Z,5\n", {2019: 5}),
        ("2019-10-01 00:00:00Z,5\n", {2019: 5}),
        ("01 Oct 2019,5\n02 Jan 2020,6\n", {2018: 5, 2019: 6}),
    ],
)
def test_the_british_water_year_turns_at_nine(read, rows, expected):
    (station,) = read(f"[STATION NUMBER]\n1\n[END]\n[AM Values]\n{rows}[END]\n")
    assert by_year(station) == expected


def test_nrfa_details_come_from_the_cd3_beside_it(read, tmp_path):
    (tmp_path / "gauge.CD3").write_text(files.CD3)
    details = read(files.NRFA)[0].details
    assert (details["name"], details["area_km2"]) == ("Afon Fach at Pont Isaf", 48.25)
    # The grid's central meridian, 2° W, 400 km north of its origin at 49° N.
    assert (details["lon"], details["lat"]) == approx((-2, 52.6), abs=0.01)
    assert read(files.NRFA.replace("99001", "99002"))[0].details == {}


def test_nrfa_details_come_from_the_xml_beside_it(read, tmp_path):
    (tmp_path / "gauge.xml").write_text(files.FEH_XML)
    # The Irish grid's origin.
    expected = {"lon": -8, "lat": 53.5, "area_km2": 30.5}
    assert read(files.NRFA)[0].details == approx(expected, abs=0.002)


@pytest.mark.parametrize("text", [files.CD3, files.FEH_XML, files.NRFA.replace("[AM", "[POT")])
def test_companions_give_no_station(read, text):
    assert read(text) == []


def test_grdc_leaves_out_missing_marks_in_data_and_heading(read):
    (station,) = read(files.GRDC.encode("latin-1"))
    assert (station.id, by_day(station), station.notes) == ("6999001", {"2001-01-13": 12.5}, ())
    assert station.details == {"name": "GRÜNBACH at MÜHLE", "lon": -9.25, "lat": 48.5}


def test_older_grdc_files_prefer_the_corrected_value(read):
    rows = (
        "YYYY-MM-DD;hh:mm; Original; Calculated; Flag\n2001-01-01;--:--; 50.0; 5.0; 1\n"
        "2001-01-02;--:--; 6.0; -999.000; -999\n2001-01-03;--:--; 70.0; 70.0; 99\n"
    )
    (station,) = read(files.GRDC.partition("YYYY")[0] + rows)
    assert by_day(station) == {"2001-01-01": 5, "2001-01-02": 6}
    assert "advises against" in station.notes[0]


def test_gsim_gives_daily_maxima_with_their_days_of_data(read):
    (station,) = read(files.GSIM)
    assert (station.id, station.flow_kind) == ("XX_0000001", "daily")
    assert by_year(station) == {1990: 40.5, 1992: 15}
    assert station.maxima["days"].tolist() == [365, 0, 100]
    assert station.details == {"name": "long river", "lon": 130.25, "lat": -12.5, "area_km2": 420}


def test_camels_is_in_cubic_feet(read):
    (station,) = read(files.CAMELS)
    assert (station.id, by_day(station)) == ("01000001", approx({"2001-01-13": 100 * CFS}))


def test_canadian_levels_and_disclaimer_are_left_out(read):
    first, second = read(files.ECCC)
    assert (by_day(first), by_day(second)) == ({"2001-01-13": 4.5}, {"2001-01-14": 7.25})
    assert first.notes == ("the year's largest flow is affected by ice: 2001",)


@pytest.mark.parametrize(
    "text",
    [
        "Daily Discharge (m3/s) (PARAM = 1)\n ID,PARAM,Date,Value,SYM\n09ZZ001,1,2001/02/02,4.5,\n",
        " ID,Date,Parameter/Paramètre,Value/Valeur,Symbol/Symbole\n"
        "09ZZ001,2001-02-02,discharge/débit,4.5,\n09ZZ001,2001-02-02,water level/niveau,9,\n",
        "STATION_NUMBER,Date,Parameter,Value,Symbol\n09ZZ001,2001-02-02,Flow,4.5,NA\n",
        "STATION_NUMBER,YEAR,MONTH,FULL_MONTH,"
        + ",".join(f"FLOW{day},FLOW_SYMBOL{day}" for day in range(1, 32))
        + "\n09ZZ001,2001,2,0,,,4.5,E\n",
    ],
)
def test_other_canadian_daily_layouts_agree(read, text):
    (station,) = read(text)
    assert (station.id, by_day(station)) == ("09ZZ001", {"2001-02-02": 4.5})


@pytest.mark.parametrize(
    ("columns", "cells", "kind"),
    [("TIMEZONE,HH:MM,MM--DD", "PST,10:30,05--20", "peak"), ("MM--DD", "05--20", "daily")],
)
def test_canadian_annual_extremes_are_peaks_only_with_a_time_of_day(read, columns, cells, kind):
    header = f" ID,PARAM,Year,{columns},MAX,SYM,MM--DD,MIN,SYM\n"
    (station,) = read(f"{header}09ZZ001,1,2001,{cells},45.5,,01--02,1.5,B\n")
    assert (station.flow_kind, by_year(station)) == (kind, {2001: 45.5})


@pytest.mark.parametrize("header", ["Date,Flow (ML),Bureau QCode", "Date,Q,QCode"])
def test_australian_reference_stations_are_in_megalitres_and_south(read, header):
    (station,) = read(files.BOM_REFERENCE.replace("Date,Flow (ML),Bureau QCode", header))
    assert (station.id, by_day(station)) == (
        "499001A",
        approx({"2001-01-13": 10, "2001-01-14": 0.5}),
    )
    assert station.details == {
        "name": "Dry Creek at Crossing",
        "lon": 148.5,
        "lat": -35.25,
        "area_km2": 130.5,
    }
    assert station.notes == ("the year's largest flow is filled in by a model: 2001",)


@pytest.mark.parametrize(("unit", "flow"), [("cumec", 3.5), ("ML/d", 3.5 / 86.4)])
def test_water_data_online_keeps_local_days_and_its_stated_unit(read, unit, flow):
    (station,) = read(files.BOM_WATER_DATA.replace("cumec", unit))
    assert (station.id, station.flow_kind) == ("499001", "daily")
    assert by_day(station) == approx({"2001-01-13": flow})
    assert station.details == {"name": "DRY CK @ CROSSING", "lon": 148.5, "lat": -35.25}


@pytest.mark.parametrize("date", ["01/0{}/2001", "{}/1/2001", "0{}/2001", "2001-0{}-01 00:00:00"])
def test_ana_prefers_checked_months_and_daily_means(read, date):
    text = files.ANA.replace("01/02/2001", date.format(2)).replace("01/03/2001", date.format(3))
    (station,) = read(text)
    assert by_day(station) == {"2001-02-01": 1.25, "2001-02-03": 3.5, "2001-03-01": 7.125}
    assert len(station.series) == 28 + 31
    assert np.isnan(station.series["2001-02-02"])


def test_an_ana_row_dated_later_in_january_stays_in_january(read):
    (station,) = read(files.ANA.replace("01/03/2001", "05/01/2001"))
    assert by_day(station)["2001-01-01"] == 7.125


@pytest.mark.parametrize(
    "text",
    [
        files.USGS_DAILY.replace("00060", "00010"),
        files.GRDC.replace("DAILY", "MONTHLY"),
        files.GSIM.replace("1991-12-31", "1990-11-30"),
        files.ECCC.replace(",1,", ",2,"),
        files.BOM_REFERENCE.replace("ML/day", "ML/month"),
        files.BOM_WATER_DATA.replace("cumec", "m"),
        files.BOM_WATER_DATA.replace("DailyMean", "MonthlyMean"),
        files.ANA.replace("Vazao", "Cota"),
    ],
)
def test_stages_and_monthly_means_are_not_taken_for_floods(read, text):
    with pytest.raises(NoFloodsError, match=r"gauge\.dat holds"):
        read(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (files.GRDC.replace("01-14", "02-30"), "line 12: '2001-02-30' is not a date"),
        (
            files.ECCC.replace("2001/01/13", "01/02/2001").replace("2001/01/14", "3/2/2001"),
            "more than one order",
        ),
        (files.NRFA.replace("13 Mar 1970", "13-Mar-70"), "four-digit year"),
        (files.NRFA.replace("1971,1972", "71 to 72"), "line 8: rejected years"),
        (files.NRFA.partition("[AM Values]")[0], "no .AM Values. section"),
        (files.BOM_REFERENCE.replace("43.2", "43,2"), "line 9: there are more cells"),
        (files.BOM_WATER_DATA.replace("#ts_unitsymbol;cumec\n", ""), "does not state its unit"),
        (files.WATSTORE.replace("       195010", " 195010"), "line 6: the date and peak"),
        (files.CAMELS + "01000001 2001 01\n", "line 3"),
        (" ID,PARAM,MM--YYYY,Value\n09ZZ001,1,01--2001,4.5\n", "layout that is not read"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


API_HEADER = "x,y,id,monitoring_location_id,parameter_code,unit_of_measure,value,time"


def test_water_data_peaks_are_one_sites_flows_without_its_stages(read):
    rows = [
        "-70,45,u1,USGS-01000001,00060,ft^3/s,2000,1950-11-02,1951,,\"['GREATERTHAN']\"",
        "-70,45,u2,USGS-01000001,00065,ft,9.5,1950-11-02,1951,,",
        '-70,45,u3,USGS-01000001,60,ft^3/s,9000,1869-01-01,1869,,"HISTORIC,MONTHUNKNOWN"',
    ]
    (mill,) = read("\n".join([API_HEADER + ",water_year,peak_since,qualifier", *rows]))
    assert (mill.id, mill.flow_kind, mill.details) == ("01000001", "peak", {"lon": -70, "lat": 45})
    assert by_year(mill) == approx({1869: 9000 * CFS, 1951: 2000 * CFS})
    assert mill.maxima["historic"].tolist() == mill.maxima["date"].isna().tolist() == [True, False]
    assert mill.maxima["upper_m3s"][1] == np.inf


def test_water_data_days_are_the_means_of_discharge(read):
    rows = [("60", "ft^3/s", 7, "00003"), ("60", "ft^3/s", 9, "00001"), ("65", "ft", 2, "00003")]
    text = "".join(f"\n,,u,USGS-01,000{p},{unit},{q},2001-01-13,{s}" for p, unit, q, s in rows)
    (station,) = read(API_HEADER + ",statistic_id" + text)
    assert (station.flow_kind, by_day(station)) == ("daily", approx({"2001-01-13": 7 * CFS}))


def test_the_whole_column_or_the_user_settles_the_order_of_dates(read, tmp_path):
    header, doubtful = "agency_cd,site_no,peak_dt,peak_va\n", "USGS,01000002,5/10/2006,900\n"
    _, second = read(header + "USGS,01000001,6/13/1985,5\n" + doubtful)
    assert list(by_year(second)) == [2006]
    (tmp_path / "one.csv").write_text(header + doubtful)
    assert read_flows(tmp_path / "one.csv", date_order="dmy").maxima["year"].tolist() == [2007]
