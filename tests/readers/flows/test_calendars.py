"""Series without a header, and sheets laid out by the calendar."""

import zipfile

import agency_files
import numpy as np
import pandas as pd
import pytest

from ungauged import InputError, UngaugedWarning, read_flows

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")

DAYS = pd.date_range("2003-01-01", "2004-12-31")
SERIES = pd.Series(np.random.default_rng(1).lognormal(2, 0.6, len(DAYS)).round(2), DAYS)
MONTHS = ["Jan", "Feb", "Mar", "Apr", "Mei", "Jun", "Jul", "Agu", "Sep", "Okt", "Nov", "Des"]
FINNISH = [
    "tammi",
    "helmi",
    "maalis",
    "huhti",
    "touko",
    "kesä",
    "heinä",
    "elo",
    "syys",
    "loka",
    "marras",
    "joulu",
]


def read(folder, text, **options):
    (folder / "gauge.csv").write_text(text, "utf-8")
    return read_flows(folder / "gauge.csv", **options)


def assert_is_the_series(flows):
    assert flows.series["date"].tolist() == DAYS.tolist()
    assert flows.series["flow_m3s"].tolist() == pytest.approx(SERIES.tolist())
    assert flows.maxima["flow_m3s"].tolist() == SERIES.groupby(DAYS.year).max().tolist()


def sheet(year):
    days = SERIES[str(year)]
    table = days.groupby([days.index.day, days.index.month]).first().unstack()
    return table.set_axis(MONTHS, axis=1).rename_axis("Day")


@pytest.mark.parametrize(
    ("preamble", "separator"),
    [
        ("station,id,7\nstation,name,Wye\ndataType,units,m3/s\ndata,last,2003-12-31\n", ","),
        ("HZB-Nummer:;7\n  01.01.1990 ;15 00 00;47 00 00\nEinheit:;[m³/s]\nWerte:\n", ";"),
        ("Station: 7\nUnit: cumecs\n", "\t"),
    ],
)
def test_dates_and_flows_need_no_header_below_a_preamble(tmp_path, preamble, separator):
    flows = read(tmp_path, preamble + SERIES.to_csv(header=False, sep=separator))
    assert_is_the_series(flows)
    assert flows.stations["id"].tolist() == ["7"]


def test_a_preamble_gives_the_area_and_must_give_a_unit_of_flow(tmp_path):
    rows = SERIES.to_csv(header=False, sep=";")
    flows = read(tmp_path, "orogr.Einzugsgebiet [km²]:;95,5\nEinheit:;m³/s\n" + rows)
    assert flows.stations["area_km2"].tolist() == [95.5]
    for preamble in ("Einheit:;cm\n", ""):
        with pytest.raises(InputError):
            read(tmp_path, preamble + rows)


def test_a_helper_column_of_years_leaves_a_series_a_series():
    assert_is_the_series(read_flows(SERIES.to_frame("flow_m3s").assign(Year=DAYS.year)))


@pytest.mark.parametrize("form", ["{day},{month},{year}", "{year}-{month}-{day}"])
def test_days_that_do_not_exist_are_skipped(tmp_path, form):
    text = "day,month,year,flow_m3s\n" if "," in form else "date,flow_m3s\n"
    for day, flow in SERIES.items():
        text += f"{form.format(day=day.day, month=day.month, year=day.year)},{flow}\n"
    april = form.format(day=31, month=4, year=2003)
    assert "exist" not in read(tmp_path, f"{text}{april},").stations["note"][0]
    with pytest.warns(UngaugedWarning, match="do not exist"):
        assert_is_the_series(read(tmp_path, f"{text}{april},900"))


def test_days_by_months_in_blocks_with_summaries(tmp_path):
    blocks = [f"Year {y}\n{sheet(y).to_csv()}Max{',99' * 12}\n\n" for y in (2003, 2004)]
    assert_is_the_series(read(tmp_path, "Daily flows (m3/s)\n" + "".join(blocks)))
    with pytest.raises(InputError, match="no year"):
        read(tmp_path, sheet(2003).to_csv(), units="m3/s")


def test_days_by_months_with_a_column_of_years_or_a_sheet_for_each(tmp_path):
    stacked = pd.concat({year: sheet(year) for year in (2003, 2004)}, names=["Year"])
    assert_is_the_series(read(tmp_path, stacked.to_csv(), units="m3/s"))
    with pd.ExcelWriter(tmp_path / "gauge.xlsx") as book:
        for year in (2003, 2004):
            sheet(year).to_excel(book, sheet_name=str(year))
    assert_is_the_series(read_flows(tmp_path / "gauge.xlsx", units="m3/s"))


def test_months_by_days(tmp_path):
    table = SERIES.groupby([DAYS.year, DAYS.month, DAYS.day]).first().unstack()
    text = table.rename_axis(["year", "month"]).to_csv()
    assert_is_the_series(read(tmp_path, text, units="m3/s"))


def test_years_by_months_give_each_years_largest(tmp_path):
    months = SERIES.groupby([DAYS.year, DAYS.month]).max().unstack().rename_axis("Year")
    floods = months.max(axis=1).tolist()
    known, foreign = (months.set_axis(names, axis=1) for names in (MONTHS, FINNISH))
    flows = read(tmp_path, known.assign(Max=floods).to_csv(), units="m3/s")
    assert flows.maxima["flow_m3s"].tolist() == floods
    assert "largest month" in flows.stations["note"][0]
    with pytest.raises(InputError, match="layout="):
        read(tmp_path, foreign.to_csv(), units="m3/s")
    flows = read(tmp_path, foreign.to_csv(), units="m3/s", layout="months")
    assert flows.maxima["flow_m3s"].tolist() == floods
    for text in ("Mean monthly flow\n" + known.to_csv(), known.assign(Peak=900).to_csv()):
        with pytest.raises(InputError, match="monthly means"):
            read(tmp_path, text, units="m3/s")


def test_a_zip_is_read_as_a_folder(tmp_path):
    with zipfile.ZipFile(tmp_path / "flows.zip", "w") as archive:
        archive.writestr("uk/a.am", agency_files.NRFA)
        archive.writestr("uk/a.cd3", agency_files.CD3)
        archive.writestr("README", "Our rivers\nby year")
    stations = read_flows(tmp_path / "flows.zip").stations.set_index("id")
    assert stations.loc["99001", "area_km2"] == 48.25
    assert stations.loc["README", "status"].startswith(str(tmp_path / "flows.zip"))
