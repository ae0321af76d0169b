"""For each format in the manifest: what must be downloaded, and how it becomes a layer's files."""

import gzip
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path, PureWindowsPath
from typing import Any, TypeAlias

import numpy as np
import rasterio
import xarray as xr

from ungauged.arrays import Floats
from ungauged.download.boxes import Box
from ungauged.download.cache import NoCoverageError, ProviderError, RemoteFile, Stream
from ungauged.download.geotiffs import GeoTiff, Selection, write_mosaic
from ungauged.download.tiles import Servers, TileSet, find_tiles
from ungauged.errors import InputError
from ungauged.progress import track
from ungauged.readers.datasets import Dataset, Product
from ungauged.readers.files import check_members
from ungauged.readers.grids.netcdf import open_dataset, save_dataset
from ungauged.readers.grids.rasters import close_files
from ungauged.readers.recipe import Layers
from ungauged.workflows.build.jobs import plan_jobs

_LOCAL_HEADER_BYTES = 1024
"""Enough for the name and extra fields that stand before a member."""
_MARGIN_CELLS = 3
"""Round a layer, so that a coast can take the nearest cell that has a value."""
_MARGIN_DEGREES = 0.01
_CELLS_ACROSS_A_DEM_CELL = 2
_MOST_TEXT_BYTES = 2**27
"""About twice what a line for each 10′ cell of land takes."""
_MONTHS = [f"{month:02d}" for month in range(1, 13)]
Chunks: TypeAlias = dict[RemoteFile, set[int]]
Keys: TypeAlias = dict[str, Any]
"""What region.yaml says of one layer."""
Writer: TypeAlias = Callable[[Path], Keys]
"""Writes a layer into a folder."""


@dataclass(frozen=True)
class WantedLayer:
    """One layer that is wanted."""

    dataset: Dataset
    layer: str
    dem_box: Box
    dem_cell_degrees: float
    years: range
    fallback: Dataset | None = None

    def from_fallback(self) -> "WantedLayer":
        assert self.fallback
        return replace(self, dataset=self.fallback, fallback=None)

    def keys_for(self, path: str) -> Keys:
        return {"path": path, "dataset": self.dataset.name, **self.product.keys}

    @property
    def product(self) -> Product:
        return self.dataset.layers[self.layer]

    @property
    def box(self) -> Box:
        margin = _MARGIN_DEGREES + _MARGIN_CELLS * self.dataset.cell_arcseconds / 3600
        return self.dem_box if self.layer == "dem" else self.dem_box.grown(margin, margin)


@dataclass(frozen=True)
class Download:
    """A wanted layer, the chunks that it needs, and what makes its files of them."""

    wanted: WantedLayer
    chunks_of: Chunks
    write: Writer


def plan_download(wanted: WantedLayer, servers: Servers) -> Download:
    """Find a layer's files. Only their headers are read."""
    dataset = wanted.dataset
    pattern = wanted.product.path or ""
    if dataset.tiles:
        files, sea = find_tiles(TileSet(servers, dataset, dataset.tiles, pattern), wanted.box)
    else:
        paths = dict.fromkeys(
            pattern.format(year=year, month=month) for year in wanted.years for month in _MONTHS
        )
        files = [servers.require(dataset, path, wanted.product.second_address) for path in paths]
        sea = []
    return Download(wanted, *_FORMATS[wanted.product.format](wanted, files, sea))


def _geotiff(wanted: WantedLayer, files: list[RemoteFile], sea: list[Box]) -> tuple[Chunks, Writer]:
    product, members = wanted.product, wanted.product.members
    is_dem = wanted.layer == "dem"
    widest_degrees = 0 if is_dem else wanted.dem_cell_degrees / _CELLS_ACROSS_A_DEM_CELL
    selection = Selection(
        product.band, product.keys.get("nodata"), widest_degrees, product.descending_bands
    )

    def chunks(file: RemoteFile) -> set[int]:
        if members:
            return member_chunks(file, members)
        if not file.serves_parts:
            return set(file.chunks())
        with ExitStack() as stack:
            return GeoTiff(file, selection).open(stack).chunks(wanted.box)

    def join(parts: list[RemoteFile], path: Path) -> None:
        with ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=path.parent)))
            tiles = [
                GeoTiff(file, selection).open(stack, unpacked)
                for index, file in enumerate(parts)
                for unpacked in (
                    extract(file, members, scratch / str(index)) if members else [None]
                )
            ]
            for tile in tiles:
                tile.check_band_order(wanted.box)
            write_mosaic(path, tiles, wanted.box, sea if is_dem else [])

    def write(folder: Path) -> Keys:
        if "{month}" in str(product.path):
            (folder / wanted.layer).mkdir()
            for month, file in zip(_MONTHS, files, strict=True):
                join([file], folder / wanted.layer / f"month_{month}.tif")
            keys = wanted.keys_for(f"{wanted.layer}/month_*.tif")
        else:
            join(files, folder / f"{wanted.layer}.tif")
            keys = wanted.keys_for(f"{wanted.layer}.tif")
        return keys if is_dem else _checked_keys(wanted, keys, folder)

    return {file: chunks(file) for file in files}, write


def _checked_keys(wanted: WantedLayer, keys: Keys, folder: Path) -> Keys:
    """The keys, with the first possible unit under which the grid passes the checks of `build`."""
    dem_grid = wanted.dem_box.grid(wanted.dem_cell_degrees)
    refusals = []
    for attempt in [keys | {"units": unit} for unit in wanted.product.possible_units] or [keys]:
        try:
            plan_jobs(Layers.model_validate({wanted.layer: attempt}, context=folder), dem_grid)
        except InputError as refusal:
            refusals.append(refusal.cause.replace(f"{folder}{os.sep}", ""))
        else:
            return attempt
        finally:
            close_files()
    raise ProviderError(refusals[0])


def _shapefile(wanted: WantedLayer, files: list[RemoteFile], _: list[Box]) -> tuple[Chunks, Writer]:
    (file,) = files
    members = wanted.product.members or "*"

    def write(folder: Path) -> Keys:
        parts = {
            path.suffix.lower(): path for path in extract(file, members, folder / wanted.layer)
        }
        if lacking := {".shp", ".shx", ".dbf"} - set(parts):
            raise file.unreadable(f"it holds no {' or '.join(sorted(lacking))} among {members}")
        return wanted.keys_for(f"{wanted.layer}/{parts['.shp'].name}")

    return {file: member_chunks(file, members)}, write


def _netcdf(wanted: WantedLayer, files: list[RemoteFile], _: list[Box]) -> tuple[Chunks, Writer]:
    def write(folder: Path) -> Keys:
        (folder / wanted.layer).mkdir()
        whole = folder / wanted.layer / "whole"
        for file in track(files, f"Cutting {wanted.dataset.title} to the box", len(files)):
            with whole.open("wb") as copy:
                shutil.copyfileobj(Stream(file), copy, 2**24)
            part = _cut(file, whole, wanted.box)
            name = Path(file.address.rpartition("/")[2]).with_suffix(".nc")
            save_dataset(part, folder / wanted.layer / name)
        whole.unlink()
        return wanted.keys_for(f"{wanted.layer}/*.nc")

    return {file: set(file.chunks()) for file in files}, write


def _cut(file: RemoteFile, copy: Path, box: Box) -> xr.Dataset:
    """The box's cells, with their values and attributes as stored."""
    try:
        with open_dataset(copy) as whole:
            axes = {str(name).lower()[:3]: name for name in whole.dims}
            lon, lat = whole[axes["lon"]], whole[axes["lat"]].to_numpy()
            turns = np.ceil((box.west - lon.to_numpy().astype(float)) / 360)
            eastward = lon.to_numpy() + 360 * turns
            columns = np.argsort(eastward)[: np.count_nonzero(eastward <= box.east)]
            rows = np.flatnonzero((box.south <= lat) & (lat <= box.north))
            part = whole.isel({lon.name: columns, axes["lat"]: rows}).drop_encoding().load()
    except (OSError, RuntimeError, KeyError) as error:
        raise file.unreadable("it is not NetCDF with longitudes and latitudes") from error
    if not (len(rows) and len(columns)):
        raise NoCoverageError(f"{file.address} has no cells in the box {box}.")
    return part.assign_coords({lon.name: (lon.name, eastward[columns], lon.attrs)})


def _cru_text(wanted: WantedLayer, files: list[RemoteFile], _: list[Box]) -> tuple[Chunks, Writer]:
    """Gzipped lines of a cell's latitude, its longitude and 12 months, which are added up."""
    (file,) = files
    box, step = wanted.box, wanted.dataset.cell_arcseconds / 3600
    west, north = np.floor(box.west / step) * step, np.ceil(box.north / step) * step
    grid = Box(west, box.south, box.east, north).grid(step)

    def write(folder: Path) -> Keys:
        lat, lon, *months = _text_columns(file, 2 + len(_MONTHS))
        row, column = np.floor([(north - lat) / step, (lon - west) % 360 / step]).astype(int)
        inside = (row >= 0) & (row < grid.rows) & (column < grid.columns)
        if not inside.any():
            raise NoCoverageError(f"{file.address} has no cells in the box {box}.")
        totals = np.full((1, grid.rows, grid.columns), np.nan, np.float32)
        totals[0, row[inside], column[inside]] = np.sum(months, axis=0)[inside]
        with rasterio.open(
            folder / f"{wanted.layer}.tif",
            "w",
            driver="GTiff",
            height=grid.rows,
            width=grid.columns,
            count=1,
            dtype=totals.dtype,
            nodata=np.nan,
            crs=grid.crs,
            transform=rasterio.Affine(*grid.transform),
        ) as output:
            output.write(totals)
        return _checked_keys(wanted, wanted.keys_for(f"{wanted.layer}.tif"), folder)

    return {file: set(file.chunks())}, write


def _text_columns(file: RemoteFile, count: int) -> Floats:
    """The columns of a gzipped table of numbers."""
    reason = f"it is not gzipped text with {count} numbers a line"
    try:
        with gzip.GzipFile(fileobj=Stream(file)) as unpacked:
            text = unpacked.read(_MOST_TEXT_BYTES)
        columns = np.loadtxt(text.splitlines(), ndmin=2).T
    except (gzip.BadGzipFile, zlib.error, EOFError, ValueError) as error:
        raise file.unreadable(reason) from error
    if len(text) == _MOST_TEXT_BYTES or len(columns) != count or not np.isfinite(columns).all():
        raise file.unreadable(reason)
    return columns


def member_chunks(file: RemoteFile, pattern: str) -> set[int]:
    """The chunks that hold the wanted members."""
    if not file.serves_parts:
        return set(file.chunks())
    with _opened_zip(file, pattern) as (_, members):
        return {
            chunk
            for member in members.values()
            for chunk in file.chunks(
                member.header_offset,
                member.header_offset + _LOCAL_HEADER_BYTES + member.compress_size,
            )
        }


def extract(file: RemoteFile, pattern: str, folder: Path) -> list[Path]:
    """Unpack the members whose last names match into `folder`, without their own folders."""
    folder.mkdir(exist_ok=True)
    with _opened_zip(file, pattern) as (archive, members):
        for name, member in members.items():
            with archive.open(member) as packed, (folder / name).open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked, 2**22)
    return [folder / name for name in members]


@contextmanager
def _opened_zip(
    file: RemoteFile, pattern: str
) -> Iterator[tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]]:
    try:
        with zipfile.ZipFile(Stream(file)) as archive:
            wanted = _wanted_members(archive, pattern)
            try:
                check_members(list(wanted.values()), file.size, "what it unpacks to")
            except InputError as refusal:
                raise file.unreadable(refusal.cause) from refusal
            yield archive, wanted
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise file.unreadable(error) from error


def _wanted_members(archive: zipfile.ZipFile, pattern: str) -> dict[str, zipfile.ZipInfo]:
    wanted = {}
    for member in archive.infolist():
        path = PureWindowsPath(member.filename)  # It parts names at both kinds of slash.
        if path.anchor or ".." in path.parts or ":" in path.name:
            raise zipfile.BadZipFile(f"its member '{member.filename}' points out of the folder")
        if fnmatchcase(path.name, pattern) and not (member.is_dir() or path.name.startswith(".")):
            wanted[path.name] = member
    if not wanted:
        raise zipfile.BadZipFile(f"it holds no {pattern}")
    return wanted


_FORMATS = {"geotiff": _geotiff, "shapefile": _shapefile, "netcdf": _netcdf, "cru-text": _cru_text}
