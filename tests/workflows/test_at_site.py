import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from made_floods import logistic_record, rising, usgs_peaks
from pytest import approx
from scipy import stats

from ungauged import InputError, UngaugedWarning, fit_frequency
from ungauged.workflows import at_site

pytestmark = pytest.mark.filterwarnings("ignore::ungauged.UngaugedWarning")
RECORD = logistic_record("007")
FITS = ["lmoments", "bayes", "bulletin17"]


def texts(path):
    return [node.text for node in ElementTree.parse(path).iterfind(".//{*}text")]


def test_the_default_gives_back_the_logistic_curve_that_made_the_record():
    table = fit_frequency(logistic_record("007", years=300))
    assert list(table)[:6] == ["id", "status", "n_years", "largest_m3s", "QMED", "distribution"]
    assert list(table)[-3:] == ["Q100", "Q100_LO", "Q100_HI"]
    gauge = table.iloc[0]
    assert gauge[["id", "status", "n_years", "distribution"]].tolist() == ["007", "ok", 300, "glo"]
    assert gauge[["QMED", "Q2", "Q100"]].tolist() == approx([100, 100, 300], rel=0.01)
    assert gauge["Q100_LO"] < 290 < 310 < gauge["Q100_HI"]


def test_bulletin17_is_pearson_iii_by_the_moments_of_logs():
    logs = np.log10(RECORD["flow_m3s"])
    gauge = fit_frequency(RECORD, fit="Bulletin 17B", regional_skew=0.5, regional_skew_mse=0).iloc[
        0
    ]
    assert gauge["Q100"] == approx(10 ** stats.pearson3.ppf(0.99, 0.5, logs.mean(), logs.std()))


@pytest.mark.parametrize("fit", FITS)
def test_a_short_record_keeps_its_years_and_largest_flow(fit):
    short = pd.DataFrame({"id": "s", "year": [2000, 2001, 2002], "flow_m3s": [4.0, 9, 5]})
    with pytest.warns(UngaugedWarning, match="No floods for s: fewer than 10 years"):
        table = fit_frequency([short, RECORD], fit=fit).set_index("id")
    assert table.loc["s", ["n_years", "largest_m3s", "QMED"]].tolist() == [3, 9, 5]
    assert table.filter(regex=r"^Q\d").notna().mean(axis=1).to_dict() == {"s": 0, "007": 1}


@pytest.mark.parametrize("fit", FITS)
def test_a_file_with_no_complete_year_has_a_row_and_no_figure(fit, tmp_path):
    days = pd.DataFrame(
        {"id": "d", "date": pd.date_range("2000-01-01", periods=9), "flow_m3s": 2.0}
    )
    with pytest.warns(UngaugedWarning, match="was not drawn"):
        table = fit_frequency(
            days, fit=fit, plot=tmp_path / "a.png", ratio_diagram=tmp_path / "b.png"
        )
    assert table[["n_years", "largest_m3s"]].to_numpy().tolist() == [[0, 2]]
    assert not list(tmp_path.iterdir())


def test_historic_peaks_are_counted_but_never_fitted_as_ordinary_years(tmp_path):
    (tmp_path / "old.txt").write_text(usgs_peaks(RECORD, 1000))
    (tmp_path / "new.txt").write_text(usgs_peaks(RECORD))
    old, new = (fit_frequency(tmp_path / name).iloc[0] for name in ("old.txt", "new.txt"))
    assert (old["n_years"], old["n_gauged"], old["Q100"]) == (41, 40, new["Q100"])
    assert "up to 1,000 m³/s are not in this fit" in old["note"]


def test_a_trend_is_noted_and_leaves_a_gauge_out_only_on_request():
    flows = [RECORD, rising(logistic_record("up"))]
    noted = fit_frequency(flows)
    assert noted["status"].eq("ok").all()
    assert noted["note"].str.contains("has a trend").tolist() == [False, True]
    screened = fit_frequency(flows, significance=0.01)
    assert screened["status"].str[:5].tolist() == ["ok", "trend"]
    assert screened["Q100_HI"].isna().tolist() == [False, True]


def test_ready_quantiles_pass_through_with_no_interval():
    quantiles = pd.DataFrame({"id": ["q"], "Q2": [5.0], "Q100": [20.0]})
    for flows in ([quantiles], [quantiles, RECORD]):
        gauge = fit_frequency(flows).set_index("id").loc["q"]
        assert gauge[["Q2", "Q100"]].tolist() == approx([5, 20])
        assert gauge[["n_years", "Q100_HI"]].isna().all()


@pytest.mark.parametrize(
    ("spelling", "name"),
    [("GEV", "gev"), ("Generalized Pareto", "gpa"), ("Log-Pearson III", "lp3"), ("EV1", "gumbel")],
)
def test_usual_spellings_name_a_distribution(spelling, name):
    assert fit_frequency(RECORD, distribution=spelling, fit="L-moments")["distribution"][0] == name


def test_best_finds_the_distribution_that_made_each_record():
    normal = RECORD.assign(id="n", flow_m3s=stats.norm.ppf((np.arange(40) + 0.5) / 40, 50, 9))
    table = fit_frequency(
        [RECORD, normal], distribution="best", candidates="GLO,normal", criterion="Cramér-von Mises"
    )
    assert table["distribution"].tolist() == ["glo", "normal"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distribution": "wakeby"}, "'wakeby' is not a distribution.*gev"),
        ({"fit": "bulletin17d"}, "Choose from: lmoments, bayes, bulletin17"),
        ({"fit": "17b", "distribution": "gev"}, "only log-Pearson III"),
        ({"regional_skew": 0}, "regional_skew= has no use without fit=.bulletin17"),
        ({"fit": "17b", "regional_skew_mse": 0.1}, "without regional_skew="),
        ({"candidates": ["gev"]}, "without distribution=.best"),
        ({"level": 0.9, "fit": "17b"}, "such as 90"),
        ({"output": "a.gpkg"}, r"End its name with \.csv, \.json\."),
        ({"plot": "a.jpg"}, r"\.png"),
        ({"plot": "a.png", "ratio_diagram": "a.png"}, "both figures"),
    ],
)
def test_options_that_cannot_be_obeyed_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit_frequency(RECORD, **options)


def test_a_mistyped_keyword_is_not_ignored():
    with pytest.raises(TypeError, match="distributon"):
        fit_frequency(RECORD, distributon="gev")


@pytest.mark.parametrize(
    ("keyword", "name"),
    [
        ("output", "a.csv"),
        ("output", "a.json"),
        *(("plot", f"a.{s}") for s in ("png", "svg", "pdf")),
    ],
)
def test_only_an_earlier_result_is_replaced(tmp_path, keyword, name):
    path = tmp_path / name
    fit_frequency(RECORD, **{keyword: path})
    first = path.read_bytes()
    fit_frequency(RECORD, distribution="gev", **{keyword: path})
    assert path.read_bytes() != first
    with pytest.raises(InputError, match="is the input"):
        fit_frequency([RECORD, path], **{keyword: path})
    path.write_text("mine")
    with pytest.raises(InputError, match="something other than an earlier result"):
        fit_frequency(RECORD, **{keyword: path})
    assert path.read_text() == "mine"


def test_a_rerun_does_not_read_its_own_results_from_the_folder_of_flows(tmp_path):
    RECORD.to_csv(tmp_path / "kept.csv", index=False)
    RECORD.assign(id="gone").to_csv(tmp_path / "gone.csv", index=False)
    fit_frequency(tmp_path, output=tmp_path / "out.csv")
    (tmp_path / "gone.csv").unlink()
    assert fit_frequency(tmp_path, output=tmp_path / "out.csv")["id"].tolist() == ["007"]


def test_an_infinite_statistic_leaves_the_json_valid(tmp_path):
    flows = RECORD.assign(flow_m3s=np.append(np.linspace(90, 110, 39), 10))
    table = fit_frequency(flows, distribution="exponential", output=tmp_path / "a.json")
    (gauge,) = json.loads((tmp_path / "a.json").read_text("utf-8"))
    assert (table["A2"][0], gauge["A2"]) == (np.inf, None)


@pytest.mark.parametrize("fit", FITS)
def test_the_drawn_curve_passes_through_the_floods_of_the_table(fit, tmp_path, monkeypatch):
    panels = []
    monkeypatch.setattr(at_site, "write_curves", lambda _, drawn: panels.extend(drawn))
    gauge = fit_frequency(RECORD, fit=fit, plot=tmp_path / "a.png").iloc[0]
    (panel,) = panels
    drawn = [trace.flows[trace.periods == 100].item() for trace in (*panel.lines, *panel.interval)]
    assert drawn == approx(gauge[["Q100", "Q100_LO", "Q100_HI"]].tolist())
    assert panel.points[0].periods.max() == approx(40.12 / 0.56)


def test_a_river_that_is_mostly_dry_is_drawn_at_the_periods_that_have_floods(tmp_path):
    dry = RECORD.assign(flow_m3s=RECORD["flow_m3s"].where(RECORD.index < 15, 0))
    fit_frequency(dry, return_periods=[10, 100], plot=tmp_path / "a.svg")
    assert any("Q100 = " in text for text in texts(tmp_path / "a.svg"))


def test_users_text_stays_text_in_figures(tmp_path):
    name = r"$\frac{a$ <b> & 河"
    fit_frequency(RECORD.assign(id=name), plot=tmp_path / "a.svg", ratio_diagram=tmp_path / "b.svg")
    assert name in texts(tmp_path / "a.svg")
    assert {name, "generalised logistic", "Gumbel"} <= set(texts(tmp_path / "b.svg"))


def test_a_pdf_has_a_page_a_gauge_and_a_picture_refuses_too_many(tmp_path):
    flows = [logistic_record(f"g{number}", years=3) for number in range(13)]
    with pytest.raises(InputError, match=r"End its name with \.pdf"):
        fit_frequency(flows, plot=tmp_path / "a.png", output=tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())
    fit_frequency(flows[:2], plot=tmp_path / "a.pdf")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "a.pdf").read_bytes())) == 2
