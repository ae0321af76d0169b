"""A published model's flood beside that of `world`."""

import re

import pandas as pd
import pytest

import ungauged
from ungauged.cli.main import main

AGNO = {"id": "agno", "lon": 120.45855, "lat": 15.81357, "AREA": 2432.1, "SAAR": 2500}


def floods_in(note):
    return [float(text.replace(",", "")) for text in re.findall(r"([\d,.]+) m³/s", note)]


def note_for(site, **options):
    return ungauged.predict(pd.DataFrame([site]), **options).iloc[0].get("note", "")


def test_the_note_gives_the_papers_daily_flood_and_its_peak():
    note = note_for(AGNO, return_periods=[2, 10])
    assert "philippines-area" in note
    # Hoey et al., Table 8.
    assert floods_in(note) == pytest.approx([1831, 1831 * (1 + 2.66 / 2432.1**0.3)], rel=0.005)


def test_a_daily_flood_is_not_converted_and_the_fuller_equation_is_preferred():
    note = note_for(AGNO | {"RMED": 185.6}, return_periods=[10], flow_kind="daily")
    assert floods_in(note) == pytest.approx([2221], rel=0.005)


def test_it_takes_the_allowance_and_the_units_of_the_floods_beside_it():
    note = note_for(AGNO, return_periods=[10], flow_kind="daily", allowance=20, us_units=True)
    (flood,) = re.findall(r"([\d.]+) ft³/s", note)
    assert float(flood) == pytest.approx(1831 * 1.2 / 0.3048**3, rel=0.005)


def test_a_table_with_blank_notes_keeps_those_that_it_has():
    sites = pd.DataFrame([AGNO, AGNO | {"id": "noted", "note": "Surveyed."}])
    blank, noted = ungauged.predict(sites)["note"]
    assert noted == f"Surveyed. {blank}"
    assert "philippines-area" in blank


def test_a_period_beyond_the_published_ones_gives_way_to_the_nearest():
    assert "Q100 is" in note_for(AGNO, return_periods=[1000])


def test_nothing_is_said_outside_its_region_or_range_or_beside_another_model():
    assert not note_for(AGNO | {"lon": 80.5, "lat": 7})
    assert not note_for(AGNO | {"AREA": 0.5})
    assert not note_for({"id": "nowhere", "AREA": 2432.1, "SAAR": 2500})
    assert not note_for(AGNO, model="philippines-area")


def test_the_terminal_shows_it(tmp_path, capsys):
    pd.DataFrame([AGNO]).to_csv(tmp_path / "site.csv", index=False)
    assert main(["predict", "--table", str(tmp_path / "site.csv"), "--return-periods", "10"]) == 0
    assert "1831 m³/s as a daily mean" in capsys.readouterr().out
