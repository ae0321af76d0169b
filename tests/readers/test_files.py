from pathlib import Path

from ungauged.readers.files import changed_files, stamp_files


def names(pattern):
    return {Path(file).name for file in stamp_files(pattern)}


def touch(folder, *files):
    for name in files:
        (folder / name).write_text("x")


def vrt(*addresses):
    links = (f'<SourceFilename relativeToVRT="1">{each}</SourceFilename>' for each in addresses)
    return f"<VRTDataset>{''.join(links)}</VRTDataset>"


def test_a_shapefile_comes_with_its_sidecars_and_no_namesake(tmp_path):
    touch(tmp_path, "dams.shp", "dams.DBF", "dams.prj", "dams.qml", "dams.csv", "dams2.prj")
    assert names(tmp_path / "dams.shp") == {"dams.shp", "dams.DBF", "dams.prj"}


def test_a_vrt_comes_with_all_that_it_names_however_deep(tmp_path):
    touch(tmp_path, "a.asc", "a.prj", "b.zip", "c.nc", "unused.tif")
    zipped = f"/vsizip/{tmp_path.as_posix()}/b.zip/b.tif"
    (tmp_path / "in.vrt").write_text(vrt("a.asc", zipped, 'NETCDF:"c.nc":z', "out.vrt"))
    (tmp_path / "out.vrt").write_text(vrt("in.vrt", "lost.tif"))
    assert names(tmp_path / "out.vrt") == {"out.vrt", "in.vrt", "a.asc", "a.prj", "b.zip", "c.nc"}


def test_statistics_that_a_gis_saves_are_no_change_but_a_nodata_value_is(tmp_path):
    def save(content):
        text = f'<PAMDataset><PAMRasterBand band="1">{content}</PAMRasterBand></PAMDataset>'
        (tmp_path / "dem.tif.aux.xml").write_text(text)
        return stamp_files(tmp_path / "dem.tif")

    touch(tmp_path, "dem.tif")
    plain = stamp_files(tmp_path / "dem.tif")
    assert save('<Metadata><MDI key="STATISTICS_MEAN">3</MDI></Metadata>') == plain
    masked = save("<NoDataValue>0</NoDataValue>")
    save("<NoDataValue>1</NoDataValue>")
    assert changed_files(masked, []) == [str(tmp_path / "dem.tif.aux.xml")]
