from real_qgis import use_plugin

ROWS_SHOWN = """
from desktop import panel

panel.show_site(given["site"], [])
panel.curve.grab()
result = [panel.table.verticalHeaderItem(row).text() for row in range(panel.table.rowCount())]
"""


def test_a_descriptor_named_like_a_flood_is_not_shown_as_one(tmp_path):
    site = {"AREA": 50, "lon": -3, "lat": 52, "flow_kind": "peak", "level": 90, "model": "mine"}
    site |= {"Q95": 0.2, "Q100": 80, "Q100_LO": None, "Q100_HI": None}
    assert use_plugin(ROWS_SHOWN, tmp_path, {"crs": "EPSG:4326", "site": site}) == ["100-year"]
