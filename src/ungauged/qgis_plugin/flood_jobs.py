"""The Processing algorithms that apply a model to a region."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterPoint,
    QgsProcessingParameterString,
    QgsWkbTypes,
)

from . import current
from .algorithm import GEOPACKAGE, PAGE, Algorithm
from .engine import crs_word, options
from .layer_files import copy_features, copy_points
from .map_layers import only_layer
from .report_dialog import KEPT, TITLE_BLOCK

_POINTS = QgsProcessing.SourceType.TypeVectorPoint
_LINES = QgsProcessing.SourceType.TypeVectorLine
BOUNDS = {"The estimate": "estimate", "Its lower limit": "lower", "Its upper limit": "upper"}


class FloodAlgorithm(Algorithm):
    def region_words(self) -> list[str]:
        """The region. A project that has none yet takes it up, with the model."""
        if not current.value("region"):
            self.now_current = {"region": self.path("REGION"), "model": self.text("MODEL")}
        return [self.path("REGION")]

    def add_field(self, name: str, label: str, layer: str, **how: Any) -> None:
        self.add(QgsProcessingParameterField(name, label, None, layer, optional=True), **how)

    def source(self, name: str) -> Any:
        source = self.parameterAsSource(self.values, name, self.context)
        if source is None:
            raise QgsProcessingException(self.invalidSourceError(self.values, name))
        return source

    def point_words(self, source: Any) -> list[str]:
        path = copy_points(source, self.text("ID"), self.text("AREA"))
        self.copies[path] = source.sourceName()
        return options({"points": path, "crs": crs_word(source.sourceCrs())})

    def road_words(self, source: Any, name_field: str) -> list[str]:
        path = copy_features(source, {"name": name_field})
        self.copies[path] = source.sourceName()
        return options({"crossings": path})

    def add_site(self, label: str, *, optional: bool) -> None:
        """A site that is needed starts as the very cell that the panel shows."""
        clicked = "" if optional else current.outlet
        point = QgsProcessingParameterPoint("POINT", label, optional=optional)
        self.add(point, named="at", shown=clicked)
        label, shown = "Snap radius (m; 0 takes that very cell)", "0" if clicked else ""
        self.add_number("SNAP_RADIUS", label, "snap-radius", advanced=optional, shown=shown)
        self.add_number("AREA", "Known area (km²)", "area", decimals=2, advanced=True)

    def site_words(self) -> list[str]:
        if not self.is_given("POINT"):
            return []
        degrees = QgsCoordinateReferenceSystem("EPSG:4326")
        point = self.parameterAsPoint(self.values, "POINT", self.context, degrees)
        return ["--at", f"{point.x():.8f}", f"{point.y():.8f}"]


class SitesAlgorithm(FloodAlgorithm):
    """Writes a GeoPackage of outlets and catchments."""

    command = "predict"

    def add_floods(self, usual_name: str) -> None:
        self.add_model()
        self.add_return_periods()
        self.add_output("OUTPUT", "Floods", "output", usual_name, GEOPACKAGE)
        self.addOutput(QgsProcessingOutputVectorLayer("OUTLETS", "Outlets"))
        self.addOutput(QgsProcessingOutputVectorLayer("CATCHMENTS", "Catchments"))

    def work(self) -> None:
        output = self.outputs["OUTPUT"]
        if not output.lower().endswith(".gpkg"):
            raise QgsProcessingException(f"{output} is no GeoPackage. End it with .gpkg.")
        self.run_form()
        for name in ("catchments", "outlets"):
            self.outputs[name.upper()] = self.load(f"{output}|layername={name}", name.capitalize())


class Predict(SitesAlgorithm):
    """Moves each point to a river, and gives its catchment, descriptors and floods.

    A known area guides the move. Read the fields status and flags before using a number.
    """

    job, title = "predict", "Predict floods at points"

    def add_parameters(self) -> None:
        self.add_region()
        self.add(
            QgsProcessingParameterFeatureSource("POINTS", "Points", [_POINTS]),
            named="points",
            shown=only_layer("Point"),
        )
        self.add_field("ID", "Field of ids", "POINTS")
        self.add_field("AREA", "Field of known areas (km²)", "POINTS", named="area")
        self.add_number("SNAP_RADIUS", "Snap radius (m)", "snap-radius", advanced=True)
        self.add_floods("floods.gpkg")

    def arguments(self) -> list[str]:
        return [*self.region_words(), *self.point_words(self.source("POINTS"))]


class Crossings(SitesAlgorithm):
    """Finds every place where a road, or any other line, crosses a river, and gives its catchment
    and floods.

    Read the fields flags and note before using a number.
    """

    job, title = "crossings", "Predict floods at road crossings"

    def add_parameters(self) -> None:
        self.add_region()
        self.add(
            QgsProcessingParameterFeatureSource("ROADS", "Roads", [_LINES]),
            named="crossings",
            shown=only_layer("Line"),
        )
        self.add_field("NAME", "Field of names", "ROADS", named="name-column")
        self.add_floods("crossings.gpkg")

    def arguments(self) -> list[str]:
        return [*self.region_words(), *self.road_words(self.source("ROADS"), self.text("NAME"))]


class Report(FloodAlgorithm):
    """Writes a report to print and sign, for a layer of points or for every crossing of a layer of
    roads. Open it from the Results Viewer.

    For a single site, click its river and press “Save report”.
    """

    job, command, title = "report", "predict", "Report on sites"

    def add_parameters(self) -> None:
        self.add_region()
        label = "Sites: points, or roads"
        self.add(
            QgsProcessingParameterFeatureSource("SITES", label, [_POINTS, _LINES]),
            shown=only_layer("Point") or only_layer("Line"),
        )
        self.add_field("ID", "Field of ids or names", "SITES", named="name-column")
        self.add_field("AREA", "Field of known areas (km²)", "SITES", named="area", advanced=True)
        self.add_number("SNAP_RADIUS", "Snap radius (m)", "snap-radius", advanced=True)
        self.add_model()
        self.add_return_periods()
        for key, label in TITLE_BLOCK.items():
            text = QgsProcessingParameterString(key.upper(), label, optional=True)
            self.add(text, key, shown=current.value(key))
        self.add_number("HYDROGRAPH", "Hydrograph (its return period)", "hydrograph", least=1)
        self.add_output("OUTPUT", "Report", "output", "report.html", PAGE)

    def arguments(self) -> list[str]:
        sites = self.source("SITES")
        if QgsWkbTypes.geometryType(sites.wkbType()) == QgsWkbTypes.GeometryType.LineGeometry:
            return [*self.region_words(), *self.road_words(sites, self.text("ID"))]
        return [*self.region_words(), *self.point_words(sites)]

    def work(self) -> None:
        self.run_form()
        self.now_current |= {key: self.text(key.upper()) for key in KEPT if self.text(key.upper())}


class Map(FloodAlgorithm):
    """Writes the floods of every river: a GeoTIFF for each return period, and rivers.gpkg,
    which is added to the project. Its region and model become the current ones.
    """

    job, title = "map", "Map the river network"

    def add_parameters(self) -> None:
        self.add_region()
        self.add_model()
        self.add_return_periods()
        self.add_output("OUTPUT", "Map folder", "output", "map")
        self.addOutput(QgsProcessingOutputVectorLayer("RIVERS", "Rivers"))

    def arguments(self) -> list[str]:
        return self.region_words()

    def work(self) -> None:
        self.run_form()
        self.now_current = {"region": self.path("REGION"), "model": self.text("MODEL")}
        self.load_rivers(self.outputs["OUTPUT"])


class Hydrograph(FloodAlgorithm):
    """Gives the design flood at one site as flows over time, which are added to the project as a
    table. The log gives the peak, the volume and the time of concentration.

    Click the river first, with “Click a river”, and the site is filled in.
    """

    job, title = "hydrograph", "Design hydrograph"

    def add_parameters(self) -> None:
        self.add_region()
        self.add_site("Site", optional=False)
        self.add_number("RETURN_PERIOD", "Return period (years)", "return-period", 100, least=1)
        self.add_model(has_flow_kind=False)
        self.add_number("TC", "Time of concentration (h)", "tc", decimals=2, advanced=True)
        self.add_number("CN", "Curve number", "cn", most=100, advanced=True)
        self.add_output("OUTPUT", "Hydrograph", "output", "hydrograph.csv", "CSV files (*.csv)")
        self.add_output("PLOT", "Plot", "plot", "hydrograph.png", "PNG files (*.png)", True)

    def arguments(self) -> list[str]:
        return [*self.region_words(), *self.site_words()]

    def work(self) -> None:
        self.run_form()
        self.load(self.outputs["OUTPUT"], "Hydrograph")


class Inundate(FloodAlgorithm):
    """Maps the depth and outline of a flood by Manning's equation. It is for screening only: it
    knows no levees, backwater or surveyed channel.

    To map a real event, give its site and its known flow. The return period is then not used.
    """

    job, title = "inundate", "Map flood depth"

    def add_parameters(self) -> None:
        self.add_region()
        label = "Return period (years)"
        self.add_number("RETURN_PERIOD", label, "", 100, least=1, named="return-period")
        self.add_model()
        self.add_site("Site (empty for every river)", optional=True)
        self.add_number("FLOW", "Known flow (m³/s, at that site)", "flow")
        self.add_number(
            "MANNING_N", "Manning's n (0.05 if not set)", "manning-n", most=1, decimals=3
        )
        self.add_choice("BOUND", "Flow to map", "bound", BOUNDS, advanced=True)
        label = "No channel (the DEM shows the river's bed)"
        self.add_tick("NO_CHANNEL", label, "no-channel", advanced=True)
        self.add_tick("KEEP_LAKES", "Flood level ground too", "keep-lakes", advanced=True)
        self.add_output("OUTPUT", "Depths", "output", "flood-depth.tif", "GeoTIFF (*.tif)")
        self.addOutput(QgsProcessingOutputVectorLayer("OUTLINE", "Flood outline"))

    def arguments(self) -> list[str]:
        years = None if self.is_given("FLOW") else self.text("RETURN_PERIOD")
        return [*self.region_words(), *self.site_words(), *options({"return-period": years})]

    def work(self) -> None:
        self.run_form()
        outline = f"{Path(self.outputs['OUTPUT']).with_suffix('.gpkg')}|layername=outline"
        self.outputs["OUTLINE"] = self.load(outline, "Flood outline")
        self.load(self.outputs["OUTPUT"], "Flood depth")
