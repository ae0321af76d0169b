"""The four Processing algorithms, and the provider that lists them."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

from qgis.core import (
    NULL,
    QgsFeatureRequest,
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterString,
    QgsProcessingProvider,
    QgsProcessingUtils,
)

from .algorithm import Algorithm, icon
from .engine import crs_word, options, path_word

RECORD_KINDS = {"As the files say": "", "Instantaneous peaks": "peak", "Daily means": "daily"}


class Build(Algorithm):
    """Routes a DEM and describes the catchment of every river cell. The other tools read the
    folder that this writes.

    The built-in model needs a climate too. The offline one is coarse, and fills in for the layers
    that are not given. Name any others, with the DEM, in a region.yaml.
    """

    command, title = "build", "Build a region"

    def add_parameters(self) -> None:
        self.addParameter(QgsProcessingParameterFile("SOURCE", "region.yaml, or a DEM"))
        label = "Use the offline climate (--climate offline)"
        self.addParameter(QgsProcessingParameterBoolean("OFFLINE_CLIMATE", label, False))
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", "Region folder"))

    def words(self) -> list[str]:
        self.in_use = {"region": self.destination("OUTPUT")}
        is_offline = self.parameterAsBoolean(self.values, "OFFLINE_CLIMATE", self.context)
        chosen = {"output": self.in_use["region"], "climate": "offline" if is_offline else None}
        return [self.path("SOURCE"), *options(chosen)]

    def results(self) -> dict[str, str]:
        return {"OUTPUT": self.in_use["region"]}


class Predict(Algorithm):
    """Moves each point to a river, and gives its catchment, descriptors and floods in m³/s.

    A known area guides the move. Read the fields status and flags before using a number.
    """

    command, title = "predict", "Predict floods at points"

    def add_parameters(self) -> None:
        self.add_region()
        points = [QgsProcessing.SourceType.TypeVectorPoint]
        self.addParameter(QgsProcessingParameterFeatureSource("POINTS", "Points", points))
        for name, label in (("ID", "Field of ids"), ("AREA", "Field of known areas (km²)")):
            self.addParameter(
                QgsProcessingParameterField(name, label, None, "POINTS", optional=True)
            )
        self.add_number("SNAP_RADIUS", "Snap radius (m)", None, 100_000)
        self.add_model_parameters()
        self.addParameter(
            QgsProcessingParameterFileDestination("OUTPUT", "Floods", "GeoPackage (*.gpkg)")
        )
        self.addOutput(QgsProcessingOutputVectorLayer("OUTLETS", "Outlets"))
        self.addOutput(QgsProcessingOutputVectorLayer("CATCHMENTS", "Catchments"))

    def words(self) -> list[str]:
        source = self.parameterAsSource(self.values, "POINTS", self.context)
        if source is None or not source.sourceCrs().isValid():
            raise QgsProcessingException("The points have no CRS. Set one in their properties.")
        self.output = self.destination("OUTPUT")
        if not self.output.lower().endswith(".gpkg"):
            raise QgsProcessingException(f"{self.output} is no GeoPackage. End it with .gpkg.")
        chosen = {
            "points": self._as_table(source),
            "crs": crs_word(source.sourceCrs()),
            "snap-radius": self.text("SNAP_RADIUS"),
            "output": self.output,
        }
        return [*self.model_words(), *options(chosen)]

    def _as_table(self, source: Any) -> str:
        """The engine cannot read a scratch layer, a database or a selection, so copy the points."""
        by_lower_case = {field.lower(): field for field in source.fields().names()}
        fields = {
            "id": self.text("ID") or by_lower_case.get("id"),
            "name": by_lower_case.get("name"),
        }
        fields["area_km2"] = self.text("AREA") or by_lower_case.get("area_km2")
        columns = {column: field for column, field in fields.items() if field}
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        path = QgsProcessingUtils.generateTempFilename("points.csv")
        with Path(path).open("w", encoding="utf-8", newline="") as file:
            table = csv.DictWriter(file, ["id", "x", "y", *sorted(set(columns) - {"id"})])
            table.writeheader()
            for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
                cells = {column: feature[field] for column, field in columns.items()}
                filled = {column: cell for column, cell in cells.items() if cell != NULL}
                table.writerow({"id": feature.id(), **filled, **_position(feature)})
        return path

    def results(self) -> dict[str, str]:
        layers = {name: f"{self.output}|layername={name}" for name in ("catchments", "outlets")}
        for name, source in layers.items():
            self.load(source, name.capitalize())
        return {"OUTPUT": self.output, **{name.upper(): layers[name] for name in layers}}


def _position(feature: Any) -> dict[str, float]:
    points = [{"x": point.x(), "y": point.y()} for point in feature.geometry().vertices()]
    if len(points) > 1:
        raise QgsProcessingException(
            f"Feature {feature.id()} has several points. Run 'Multipart to singleparts' first."
        )
    return points[0] if points else {}


class Train(Algorithm):
    """Fits a model to your gauges. The log gives its errors under cross-validation.

    Stations have id, lon and lat, or are a vector file. Flows have id, year or date, and
    flow_m3s, or are an agency's files. Without a region, the stations' other columns are the
    descriptors.
    """

    command, title = "train", "Train a model"

    def add_parameters(self) -> None:
        files = QgsProcessing.SourceType.TypeFile
        text = QgsProcessingParameterString
        for parameter in (
            QgsProcessingParameterFile("STATIONS", "Stations", optional=True),
            QgsProcessingParameterCrs("CRS", "CRS of the stations' x and y", optional=True),
            QgsProcessingParameterMultipleLayers("FLOWS", "Flow files", files),
            QgsProcessingParameterEnum("FLOW_KIND", "Flows", list(RECORD_KINDS), defaultValue=0),
            text("METHOD", "Method, such as gaussian-process or power-law", optional=True),
            text("DESCRIPTORS", "Descriptors, such as AREA,SAAR", optional=True),
        ):
            self.addParameter(parameter)
        self.add_region(optional=True)
        self.add_return_periods()
        destination = QgsProcessingParameterFileDestination
        self.addParameter(destination("OUTPUT", "Model", "Model (*.json)"))
        self.addParameter(destination("REPORT", "Report", "HTML files (*.html)", optional=True))

    def words(self) -> list[str]:
        self.outputs = {name: self.destination(name) for name in ("OUTPUT", "REPORT")}
        crs = self.parameterAsCrs(self.values, "CRS", self.context)
        flows = self.parameterAsFileList(self.values, "FLOWS", self.context)
        chosen = {
            "stations": self.path("STATIONS"),
            "crs": crs_word(crs) if crs.isValid() else "",
            "region": self.path("REGION"),
            "flow-kind": self.choice("FLOW_KIND", RECORD_KINDS),
            "method": self.text("METHOD"),
            "descriptors": self.text("DESCRIPTORS"),
            "return-periods": self.text("RETURN_PERIODS"),
            "output": self.outputs["OUTPUT"],
            "report": self.outputs["REPORT"],
        }
        return [*(f"--flows={path_word(file)}" for file in flows), *options(chosen)]

    def results(self) -> dict[str, str]:
        return self.outputs


class Map(Algorithm):
    """Writes the floods of every river: a GeoTIFF for each return period, and rivers.gpkg,
    which is added to the project.
    """

    command, title = "map", "Map the river network"

    def add_parameters(self) -> None:
        self.add_region()
        self.add_model_parameters()
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", "Map folder"))
        self.addOutput(QgsProcessingOutputVectorLayer("RIVERS", "Rivers"))

    def words(self) -> list[str]:
        self.output = self.destination("OUTPUT")
        return [*self.model_words(), *options({"output": self.output})]

    def results(self) -> dict[str, str]:
        rivers = f"{Path(self.output, 'rivers.gpkg')}|layername=reaches"
        self.load(rivers, "Rivers")
        return {"OUTPUT": self.output, "RIVERS": rivers}


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "ungauged"

    def name(self) -> str:
        return "Ungauged"

    def icon(self) -> Any:
        return icon()

    def loadAlgorithms(self) -> None:
        for kind in (Build, Predict, Train, Map):
            self.addAlgorithm(kind())
