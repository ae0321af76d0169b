"""The Processing algorithms that read gauges' records: flood frequency, and training a model."""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterVectorLayer,
)

from .algorithm import GAUGES_GROUP, PAGE, Algorithm
from .engine import crs_word, options, path_word
from .layer_files import copy_features, table_file
from .map_layers import only_layer

RECORD_KINDS = {"As the files say": "", "Instantaneous peaks": "peak", "Daily means": "daily"}
METHODS = [
    "gaussian-process",
    "power-law",
    "shifted-power-law",
    "index-flood",
    "zhao-power-law",
    "zhao-svr",
    "zhao-forest",
    "world",
]
DISTRIBUTIONS = [
    *("glo", "gev", "gumbel", "gpa", "ln3", "pe3", "lp3", "weibull", "normal", "exponential"),
    "best",
]
FITS = ["lmoments", "bayes", "bulletin17c", "bulletin17"]
_UNITS = ["m3/s", "cfs", "l/s", "ML/day", "mm/day"]


class GaugeAlgorithm(Algorithm):
    section = GAUGES_GROUP

    def add_flows(self) -> None:
        kinds = QgsProcessing.SourceType
        table = QgsProcessingParameterVectorLayer(
            "FLOW_LAYER", "Table of flows", [kinds.TypeVector], optional=True
        )
        self.add(table, named="flows", shown=only_layer("Table"))
        files = QgsProcessingParameterMultipleLayers(
            "FLOWS", "Or files of flows", kinds.TypeFile, optional=True
        )
        self.add(files)
        self.add_words("UNITS", "Unit of the flows, if they do not say", "units", _UNITS)

    def add_fitting_and_reading(self, *, is_fit_advanced: bool) -> None:
        label = "Distribution (glo if empty)"
        self.add_words(
            "DISTRIBUTION", label, "distribution", DISTRIBUTIONS, advanced=is_fit_advanced
        )
        self.add_words("FIT", "Fit (lmoments if empty)", "fit", FITS, advanced=is_fit_advanced)
        self.add_text("MIN_YEARS", "Fewest years of record", "min-years", advanced=True)
        self.add_text("FLOW_COLUMN", "Column of flows", "flow-column", advanced=True)
        self.add_text("ID_COLUMN", "Column of ids", "id-column", advanced=True)
        orders = ["dmy", "mdy", "ymd"]
        self.add_words("DATE_ORDER", "Order of dates", "date-order", orders, advanced=True)

    def flow_files(self) -> list[str]:
        files = self.parameterAsFileList(self.values, "FLOWS", self.context)
        files = [path_word(file) for file in files if file]
        table = self.parameterAsVectorLayer(self.values, "FLOW_LAYER", self.context)
        if table is not None:
            files.append(table_file(table))
            self.copies[files[-1]] = table.name()
        if not files:
            raise QgsProcessingException("Choose a “Table of flows”, or files of flows.")
        return files


class Frequency(GaugeAlgorithm):
    """Fits a flood frequency curve to each gauge's own record, and adds the table of floods to the
    project. Read its fields status and note.

    The flows are annual maxima or daily flows: a table with id, year or date, and flow_m3s, or an
    agency's files.
    """

    job, title = "frequency", "Flood frequency at gauges"

    def add_parameters(self) -> None:
        self.add_flows()
        self.add_return_periods()
        self.add_fitting_and_reading(is_fit_advanced=False)
        self.add_number("LEVEL", "Interval (%)", "level", 90, most=99.9, advanced=True)
        self.add_output("OUTPUT", "Floods", "output", "gauge-floods.csv", "CSV files (*.csv)")
        self.add_output("PLOT", "Curves", "plot", "curves.pdf", "PDF files (*.pdf)", optional=True)

    def arguments(self) -> list[str]:
        return self.flow_files()

    def work(self) -> None:
        self.run_form()
        self.load(self.outputs["OUTPUT"], "Floods at gauges")


class Train(GaugeAlgorithm):
    """Fits a model to your gauges, and draws the rivers with it. It becomes the project's current
    model. The report and the log say how far to trust it.

    The stations are points with an id. The flows are a table with the same id, a year or date,
    and flow_m3s; or an agency's files.

    Gauges that are too few for a method correct the built-in model instead. One is enough.

    Without a region, the stations' other fields are the descriptors.
    """

    job, title = "train", "Train a model"

    def add_parameters(self) -> None:
        self.add_region("region", optional=True)
        points = [QgsProcessing.SourceType.TypeVectorPoint]
        layer = QgsProcessingParameterFeatureSource(
            "STATION_LAYER", "Stations", points, optional=True
        )
        self.add(layer, named="stations", shown=only_layer("Point"))
        for name, label in (("ID", "Field of ids"), ("AREA", "Field of known areas (km²)")):
            self.add(QgsProcessingParameterField(name, label, None, "STATION_LAYER", optional=True))
        self.add_flows()
        self.add_choice("FLOW_KIND", "Kind of flows", "flow-kind", RECORD_KINDS)
        self.add_words("METHOD", f"Method ({METHODS[0]} if empty)", "method", METHODS)
        self.add_model_file("BASE", "Model to correct, in place of a method: world, or a file")
        self.add_return_periods()
        file = QgsProcessingParameterFile("STATIONS", "File of stations", optional=True)
        self.add(file, advanced=True)
        crs = QgsProcessingParameterCrs("CRS", "CRS of that file's x and y", optional=True)
        self.add(crs, named="crs", advanced=True)
        self.add_text("DESCRIPTORS", "Descriptors, such as AREA,SAAR", "descriptors", advanced=True)
        self.add_number("SNAP_RADIUS", "Snap radius (m)", "snap-radius", advanced=True)
        self.add_fitting_and_reading(is_fit_advanced=True)
        self.add_output("OUTPUT", "Model", "output", "local.json", "Model (*.json)")
        self.add_output("REPORT", "Report", "report", "training.html", PAGE, optional=True)
        self.add_rivers_output()

    def arguments(self) -> list[str]:
        stations = self.path("STATIONS")
        layer = self.parameterAsSource(self.values, "STATION_LAYER", self.context)
        if layer is not None:
            if stations:
                raise QgsProcessingException("Give “Stations” or “File of stations”, not both.")
            stations = copy_features(layer, {"id": self.text("ID"), "area_km2": self.text("AREA")})
            self.copies[stations] = layer.sourceName()
        crs = self.parameterAsCrs(self.values, "CRS", self.context)
        chosen = {"stations": stations, "crs": crs_word(crs) if crs.isValid() else ""}
        return [*(f"--flows={file}" for file in self.flow_files()), *options(chosen)]

    def work(self) -> None:
        self.run_form()
        self.now_current = {"model": self.outputs["OUTPUT"]}
        if region := self.path("REGION"):
            self.now_current["region"] = region
            self.draw_rivers(region, self.outputs["OUTPUT"])
        self.warn_if_temporary("model")
