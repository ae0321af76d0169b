"""The advice on what a region lacks works when it is followed."""

import json
import shlex
from pathlib import Path

import pytest
from made_regions import MAIN_COLUMN, lon_lat, make_region, valley_heights

import ungauged
from ungauged.cli.main import main
from ungauged.storage.region_folder import StoredRegion
from ungauged.wording import as_option, using
from ungauged.workflows.advice import how_to_add

pytestmark = pytest.mark.filterwarnings("ignore:TRANGE comes")

OUTLET = lon_lat(60, MAIN_COLUMN)
AT = ["--at", *map(str, OUTLET)]


@pytest.fixture(autouse=True)
def dem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_region(tmp_path, valley_heights(), layers={})
    return str(Path("dem.tif").rename("my dem's (1).tif"))


def advised_line(message):
    return str(message).splitlines()[1].strip()


def test_the_command_in_the_error_adds_the_climate_and_keeps_the_other_layers(dem, capsys):
    assert main(["build", "--layer", "extra.BFI=0.4", dem, "-o", "a region"]) == 0
    capsys.readouterr()
    assert main(["predict", "a region", *AT]) == 1
    assert main(shlex.split(advised_line(capsys.readouterr().err))[1:]) == 0
    site = ungauged.open_region("a region").predict(OUTLET).iloc[0]
    assert site.Q100 > 0
    assert pytest.approx(0.4) == site.BFI


def test_python_is_given_a_call(dem):
    Path("region.yaml").write_text(f"dem: {json.dumps(dem)}\nlayers: {{rmed: 40}}")
    with pytest.raises(ungauged.InputError) as refusal:
        ungauged.build("region.yaml", "bare").predict(OUTLET)
    site = eval(advised_line(refusal.value)).predict(OUTLET).iloc[0]
    assert (site.RMED, site.Q100 > 0) == (40, True)


def test_descriptors_that_the_offline_climate_lacks_are_asked_for_as_layers(dem):

    ungauged.build(dem, "bare")
    absent = ["P100", "RMED", "CHALK", "FOREST"]
    with using(as_option):
        line = advised_line(how_to_add(absent, StoredRegion(Path("bare"))))
    assert "--climate" not in line
    assert main(shlex.split(line.replace("FILE", "50").replace("LEGEND", "worldcover"))[1:]) == 0
    assert set(absent) <= set(ungauged.open_region("bare").descriptors)


def test_the_inputs_that_are_said_to_narrow_the_interval_do_and_are_then_not_named(dem):
    def site_with(**settings):
        layers = {"annual_rain": 1200, **settings.pop("layers", {})}
        site = ungauged.build(dem, "r", layers=layers, **settings).predict(OUTLET).iloc[0]
        return site.note, site.Q100_HI / site.Q100_LO

    cover = {"land_cover": {"value": 10, "legend": "worldcover"}}
    (first, widest), (second, wide), (third, narrow) = (
        site_with(),
        site_with(climate="offline"),
        site_with(climate="offline", layers=cover),
    )
    assert "offline climate" in first
    assert "climate" not in second
    assert "land_cover" in second
    assert "land_cover" not in third
    assert widest > wide > narrow


def test_a_batch_and_a_map_say_once_what_would_narrow_the_interval(dem, capsys):
    ungauged.build(dem, "r", layers={"annual_rain": 1200})
    Path("sites.csv").write_text("id,lon,lat\na,{0},{1}\nb,{0},{1}\nfar,0,0\n".format(*OUTLET))
    for words in (["predict", "r", "--points", "sites.csv"], ["map", "r", "-o", "map"]):
        assert main(words) == 0
        assert "".join(capsys.readouterr()).count("build with the offline climate") == 1
