"""The Processing algorithms that download a region's data and build it."""

from __future__ import annotations

import json
from pathlib import Path

from qgis import utils
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingOutputFile,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterRasterLayer,
    QgsProcessingUtils,
)

from . import current
from .algorithm import REGION_GROUP, Algorithm
from .layer_files import copy_features, raster_keys
from .map_layers import only_layer

DEMS = {"Copernicus, 90 m": "", "Copernicus, 30 m": "copernicus30", "HydroSHEDS": "hydrosheds"}
LEGENDS = [
    *("cci", "cgls", "corine", "glc2000", "globcover", "igbp", "nlcd", "ukceh-aggregate"),
    "worldcover",
]
_CLIMATE_NUMBERS = {
    "annual_rain": "Annual rain everywhere (mm)",
    "rain_seasonality": "Seasonality of rain (%)",
    "temperature": "Mean temperature (°C)",
    "temperature_range": "Annual range of temperature (°C)",
}
_RASTERS = {"RAIN_LAYER": "annual_rain", "LAND_COVER": "land_cover"}
_LINES = {
    "culverts": "Culverts (lines that water passes along)",
    "divides": "Divides (lines that water does not cross)",
}


class Fetch(Algorithm):
    """Downloads a DEM, climate, land cover and dams. “Build a region” then offers them.

    The extent starts as the map's. It must hold the whole catchment of every site and gauge.
    If you choose a DEM of your own, the other layers are fetched for that instead.
    """

    job, title, section = "fetch", "Download data", REGION_GROUP

    def add_parameters(self) -> None:
        extent = QgsProcessingParameterExtent("EXTENT", "Extent", optional=True)
        self.add(extent, named="bbox", shown=_canvas_extent())
        self.add_choice("DEM", "DEM to download", "dem", DEMS)
        own_dem = QgsProcessingParameterRasterLayer("OWN_DEM", "Your own DEM", optional=True)
        self.add(own_dem, named="like")
        self.add_tick("DRY_RUN", "Only say how large the download is", "dry-run")
        self.add_text("ADD", "More datasets, such as chirps", "add", advanced=True)
        self.add_text("WITHOUT", "Datasets to leave out, such as gdw", "without", advanced=True)
        self.add_output("OUTPUT", "Data folder", "output", "data")
        self.addOutput(QgsProcessingOutputFile("RECIPE", "region.yaml"))

    def arguments(self) -> list[str]:
        if dem := self.parameterAsRasterLayer(self.values, "OWN_DEM", self.context):
            return [f"--like={raster_keys(dem)['path']}"]
        if not self.is_given("EXTENT"):
            raise QgsProcessingException("Give “Extent” or “Your own DEM”.")
        degrees = QgsCoordinateReferenceSystem("EPSG:4326")
        box = self.parameterAsExtent(self.values, "EXTENT", self.context, degrees)
        edges = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        return ["--bbox", *(f"{edge:.5f}" for edge in edges)]

    def work(self) -> None:
        self.run_form()
        if self.parameterAsBoolean(self.values, "DRY_RUN", self.context):
            return
        folder = Path(self.outputs["OUTPUT"])
        self.outputs["RECIPE"] = self.now_current["recipe"] = str(folder / "region.yaml")
        if not self.is_given("OWN_DEM"):
            self.load(str(folder / "dem.tif"), "DEM")
        self.warn_if_temporary("download")


def _canvas_extent() -> str:
    if utils.iface is None:
        return ""
    canvas = utils.iface.mapCanvas()
    box, crs = canvas.extent(), canvas.mapSettings().destinationCrs().authid()
    if box.isEmpty() or not crs or not canvas.layers():
        return ""
    return f"{box.xMinimum()},{box.xMaximum()},{box.yMinimum()},{box.yMaximum()} [{crs}]"


class Build(Algorithm):
    """Routes a DEM, describes the catchment of every river cell, and draws the rivers. The region
    becomes the project's current one.

    Choose a DEM that is loaded, or else a file: the region.yaml of “Download data”, or your own.

    The built-in model needs a climate. The offline one is coarse, and fills in for what you do
    not give. If you know the annual rain, give it as a layer or a number.

    Where a road or a dam turns a river the wrong way, draw a culvert across it and build again.
    """

    job, title, section = "build", "Build a region", REGION_GROUP

    def add_parameters(self) -> None:
        raster, recipe = QgsProcessingParameterRasterLayer, current.value("recipe")
        self.add(raster("DEM", "DEM", optional=True), shown="" if recipe else only_layer("Raster"))
        source = QgsProcessingParameterFile(
            "SOURCE", "Or a region.yaml, or a DEM's file", optional=True
        )
        self.add(source, shown=recipe)
        label = "Offline climate (for what is not given)"
        self.add_tick("OFFLINE_CLIMATE", label, "climate=offline", shown=not recipe)
        rain = raster("RAIN_LAYER", "Annual rain layer (mm)", optional=True)
        self.add(rain, named="layer=annual_rain")
        for layer, label in _CLIMATE_NUMBERS.items():
            is_rain = layer == "annual_rain"
            least = -60 if layer == "temperature" else 0
            named = "" if is_rain else f"layer={layer}"
            self.add_number(
                layer.upper(), label, "", least=least, named=named, advanced=not is_rain
            )
        lines = [QgsProcessing.SourceType.TypeVectorLine]
        for layer, label in _LINES.items():
            field = QgsProcessingParameterFeatureSource(layer.upper(), label, lines, optional=True)
            self.add(field, named=f"layer={layer}")
        self.add_number("MIN_AREA", "Rivers begin at (km²)", "", decimals=3, advanced=True)
        cover = raster("LAND_COVER", "Land cover", optional=True)
        self.add(cover, named="layer=land_cover", advanced=True)
        legend = "layer=land_cover.legend"
        self.add_words(
            "LEGEND", "Legend of the land cover", "", LEGENDS, named=legend, advanced=True
        )
        self.add_lines("LAYERS", "Other layers: one a line, as dams=FILE or rmed=42", "layer")
        self.add_output("OUTPUT", "Region folder", "output", "region")
        self.add_rivers_output()

    def arguments(self) -> list[str]:
        if self.is_given("RAIN_LAYER") and self.is_given("ANNUAL_RAIN"):
            raise QgsProcessingException("Give the annual rain as a layer or a number, not both.")
        layers = {name: self.text(name.upper()) for name in _CLIMATE_NUMBERS}
        layers["land_cover.legend"] = self.text("LEGEND")
        for field, name in _RASTERS.items():
            if raster := self.parameterAsRasterLayer(self.values, field, self.context):
                layers |= {f"{name}.{key}": value for key, value in raster_keys(raster).items()}
        for name in _LINES:
            lines = self.parameterAsSource(self.values, name.upper(), self.context)
            if lines is not None:
                layers[name] = copy_features(lines)
                self.copies[layers[name]] = lines.sourceName()
        source, dem_keys = self._source()
        layers |= {f"dem.{key}": value for key, value in dem_keys.items()}
        settings = [f"{name}={value}" for name, value in layers.items() if value]
        return [source, *(f"--layer={line}" for line in [*settings, *self.lines("LAYERS")])]

    def _source(self) -> tuple[str, dict[str, str]]:
        """The file to build from, and what the DEM's layer says besides."""
        dem = self.parameterAsRasterLayer(self.values, "DEM", self.context)
        if (dem is None) == (not self.path("SOURCE")):
            raise QgsProcessingException(
                "Fill in either “DEM” or the field below it, and not both."
            )
        keys = raster_keys(dem) if dem else {"path": self.path("SOURCE")}
        source = keys.pop("path")
        if not (area_km2 := self.text("MIN_AREA")):
            return source, keys
        if source.lower().endswith((".yaml", ".yml")):
            raise QgsProcessingException(
                "Clear “Rivers begin at”, and put min_area_km2 in the region.yaml."
            )
        recipe = Path(QgsProcessingUtils.generateTempFilename("region.yaml"))
        content = {"dem": source, "min_area_km2": float(area_km2)}
        recipe.write_text(json.dumps(content, ensure_ascii=False), "utf-8")
        return str(recipe), keys

    def work(self) -> None:
        self.run_form()
        self.now_current = {"region": self.outputs["OUTPUT"], "recipe": ""}
        self.draw_rivers(self.outputs["OUTPUT"], current.model())
        self.warn_if_temporary("region")
