import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ungauged import InputError, TablePath, UngaugedWarning, read_flows
from ungauged.cli.main import main
from ungauged.readers.points import read_sites
from ungauged.readers.tables.dates import as_times
from ungauged.readers.tables.table import read_table

pytestmark = pytest.mark.filterwarnings("error::ungauged.UngaugedWarning")


def saved(folder, text, encoding="utf-8", **options):
    (folder / "table.csv").write_bytes(text.encode(encoding))
    return TablePath(folder / "table.csv", **options)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def column(folder, cells, separator=";", **options):
    text = f"id{separator}v\n" + "".join(f"a{separator}{cell}\n" for cell in cells.split("|"))
    return read_table(saved(folder, text, **options)).numbers("v").values.tolist()


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        ("1,234|5,6", [1.234, 5.6]),
        ("1.234|5.6|7,8", [1.234, 5.6, 7.8]),
        ("1.234|2.345,6", [1234, 2345.6]),
        ("1,234|1,234,567", [1234, 1234567]),
        ("1\u00a0234,5|1'234.5", [1234.5, 1234.5]),
        ("−2|(3)|4-|\uff15", [-2, -3, -4, 5]),
    ],
)
def test_numbers_are_read_as_their_column_proves(tmp_path, cells, numbers):
    assert column(tmp_path, cells) == numbers


@pytest.mark.parametrize(
    ("cells", "separator", "by_point", "by_comma"),
    [
        ("1.318|735", ";", 1.318, 1318),
        ("1,318|735", ";", 1318, 1.318),
        ("1,318", "\t", 1318, 1.318),
    ],
)
def test_a_mark_that_could_part_thousands_is_asked_about(
    tmp_path, cells, separator, by_point, by_comma
):
    with pytest.raises(InputError, match="decimal="):
        column(tmp_path, cells, separator)
    assert column(tmp_path, cells, separator, decimal="point")[0] == by_point
    assert column(tmp_path, cells, separator, decimal="comma")[0] == by_comma


def test_other_columns_show_that_a_point_parts_thousands(tmp_path):
    with pytest.warns(UngaugedWarning, match="part thousands"):
        sites = read_sites(saved(tmp_path, "lon;lat;SAAR\n1,5;2,5;1.318\n1,5;2,5;735"))
    assert sites["SAAR"].tolist() == [1318, 735]


@pytest.mark.parametrize(
    "texts",
    [
        "1990-02-01|1990-02-13",
        "1990/2/1|1990/2/13",
        "19900201|19900213",
        "01/02/1990|13/02/1990",
        "2/1/1990|2/13/1990",
        "1.2.1990|13.2.1990",
        "1 Feb 1990|13-FEB-1990",
        "February 1st, 1990|13 de febrero de 1990",
        "32905|32917",
        "1990-02-01T00:00:00.000+10:00|1990-02-13 12:00 AM",
    ],
)
def test_each_spelling_gives_the_same_dates(texts):
    dates = as_times(pd.Series(texts.split("|")), None, "here")
    assert dates.tolist() == [datetime.datetime(1990, 2, 1), datetime.datetime(1990, 2, 13)]


def test_day_or_month_first_is_asked_about():
    cells = pd.Series(["01/02/1990", "01/03/1990"])
    with pytest.raises(InputError, match=r"'01/02/1990'.*date_order= as dmy or mdy"):
        as_times(cells, None, "here")
    assert str(as_times(cells, "dmy", "here")[1]) == "1990-03-01T00:00:00"
    assert str(as_times(cells, "mdy", "here")[1]) == "1990-01-03T00:00:00"
    with pytest.raises(InputError, match="not in the order of the others"):
        as_times(pd.Series(["13/01/1990", "01/13/1990"]), "dmy", "here")


def test_a_short_year_is_never_in_the_future():
    with pytest.warns(UngaugedWarning, match="two digits"):
        assert as_times(pd.Series(["05-Mar-68"]), None, "here").tolist()[0].year == 1968


def test_a_code_page_is_assumed_aloud_and_can_be_given(tmp_path):
    text = "id,lon,lat\nŁódź,1,2\n"
    with pytest.warns(UngaugedWarning, match="encoding="):
        read_sites(saved(tmp_path, text, "cp1250"))
    assert read_sites(TablePath(tmp_path / "table.csv", encoding="cp1250"))["id"][0] == "Łódź"
    for encoding in ("utf-8", "utf-16-le", "utf-32"):
        saved(tmp_path, text, encoding)
        assert read_sites(TablePath(tmp_path / "table.csv", encoding="cp1250"))["id"][0] == "Łódź"


def test_a_total_is_no_site_but_a_bare_name_is_one(tmp_path):
    with pytest.warns(UngaugedWarning, match="line 4: the row 'Total'"):
        sites = read_sites(saved(tmp_path, "id,lon,lat\na,1,2\nOld mill bridge,,\nTotal,1,2"))
    assert sites["id"].tolist() == ["a", "Old mill bridge"]


def test_areas_are_converted_and_other_units_are_refused(tmp_path):
    for header in ("Drainage area (mi²),SAAR (mm)", "area_sq_mi,SAAR", "AREA,SAAR\nmi2,mm/yr"):
        sites = read_sites(saved(tmp_path, f"{header}\n100,900"), need_position=False)
        np.testing.assert_allclose(sites[["AREA", "SAAR"]], [[258.9988, 900]], rtol=1e-6)
    with pytest.raises(InputError, match="is in in, but SAAR is in mm"):
        read_sites(saved(tmp_path, "AREA,SAAR (in)\n100,40"), need_position=False)


def test_one_workbook_gives_its_stations_and_its_flows(tmp_path):
    path = workbook(
        tmp_path / "book.xlsx",
        about=[["Our gauges"]],
        sites=[["id", "lon", "lat"], [7, 1.125, 2]],
        floods=[["Floods"], [], ["id", "date", "flow_m3s"], [7, datetime.date(1990, 2, 1), 1.234]],
    )
    assert read_sites(path).iloc[0].tolist() == ["7", 1.125, 2, "ok"]
    flood = read_flows(path).maxima.iloc[0].tolist()[:5]
    assert flood == ["7", 1990, 1.234, pd.Timestamp("1990-02-01"), False]


def test_two_sheets_that_fit_are_asked_about(tmp_path):
    sheets = {name: [["id", "year", "flow_m3s"], [name, 1990, 5]] for name in ("Wye", "Usk")}
    path = workbook(tmp_path / "book.xlsx", **sheets)
    with pytest.raises(InputError, match=r"Wye, Usk.*sheet="):
        read_flows(path)
    assert read_flows(path, sheet="usk").stations["id"].tolist() == ["Usk"]
    with pytest.raises(InputError, match="Did you mean 'Wye'"):
        read_flows(path, sheet="Why e")


def test_the_option_that_a_message_names_settles_it(tmp_path, capsys):
    path = saved(tmp_path, "id\tAREA\na\t1,250\n")
    command = ["predict", "--table", str(path), "--model", "philippines-area"]
    assert main(command) == 1
    assert "--decimal point" in " ".join(capsys.readouterr().err.split())
    assert main([*command, "--decimal", "point", "-o", str(tmp_path / "out.csv")]) == 0
    assert pd.read_csv(tmp_path / "out.csv")["AREA"][0] == 1250


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Волга", "Ока у Калуги"]),
        ("koi8_r", ["Волга", "Ока у Калуги"]),
        ("gb18030", ["长江宜昌", "汉口水文站"]),
        ("big5", ["濁水溪", "高屏溪大橋"]),
        ("cp932", ["利根川", "信濃川の橋"]),
        ("cp949", ["한강대교", "낙동강"]),
    ],
)
def test_a_warning_names_the_likely_code_page(tmp_path, encoding, names):
    (tmp_path / "a.csv").write_bytes(
        "\n".join(["id,name", *(f"1,{n}" for n in names)]).encode(encoding)
    )
    with pytest.warns(UngaugedWarning, match=f'encoding="{encoding}"'):
        read_table(TablePath(tmp_path / "a.csv"))
