from pathlib import Path

from real_qgis import run_in_qgis

import ungauged

ROWS_SHOWN = """
    import runpy

    panel = runpy.run_path(given["source"])["FloodsDock"](None)
    panel.show_site(given["site"], [])
    result = [panel.table.verticalHeaderItem(row).text() for row in range(panel.table.rowCount())]
"""


def test_a_descriptor_named_like_a_flood_is_not_shown_as_one():
    site = {"AREA": 50, "lon": -3, "lat": 52, "flow_kind": "peak", "level": 90, "model": "mine"}
    site |= {"Q95": 0.2, "Q100": 80, "Q100_LO": None, "Q100_HI": None}
    source = Path(ungauged.__file__).parent / "qgis_plugin" / "panel.py"
    assert run_in_qgis(ROWS_SHOWN, {"source": source, "site": site}) == ["100-year"]
