"""What the Processing algorithms share: each turns its form into one command line."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtGui import QIcon

from . import engine, project

FLOW_KINDS = {"As the model gives": "", "Instantaneous peaks": "peak", "Daily means": "daily"}


def icon() -> Any:
    return QIcon(str(Path(__file__).with_name("icon.svg")))


class Algorithm(QgsProcessingAlgorithm):
    """A subclass's docstring is its help."""

    command = ""
    title = ""

    def add_parameters(self) -> None:
        raise NotImplementedError

    def words(self) -> list[str]:
        """What follows the command's name."""
        raise NotImplementedError

    def results(self) -> dict[str, str]:
        """The outputs, once the command has ended well."""
        raise NotImplementedError

    def name(self) -> str:
        return self.command

    def displayName(self) -> str:
        return self.title

    def shortHelpString(self) -> str:
        return "\n".join(" ".join(part.split()) for part in (self.__doc__ or "").split("\n\n"))

    def icon(self) -> Any:
        return icon()

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.add_parameters()

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, str]:
        self.values, self.context = parameters, context
        self.in_use: dict[str, str] = {}
        words = [self.command, *self.words()]
        feedback.pushCommandInfo(shlex.join(["ungauged", *words]))
        try:
            engine.run(words, feedback)
        except engine.EngineError as error:
            raise QgsProcessingException(str(error)) from None
        if feedback.isCanceled():
            raise QgsProcessingException("Cancelled.")
        return self.results()

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, str]:
        project.remember(context.project(), **self.in_use)
        return {}

    def text(self, name: str) -> str:
        return self.parameterAsString(self.values, name, self.context).strip()

    def path(self, name: str) -> str:
        return engine.path_word(self.parameterAsFile(self.values, name, self.context))

    def destination(self, name: str) -> str:
        """Ask once only: each call names a new temporary output."""
        return engine.path_word(self.parameterAsFileOutput(self.values, name, self.context))

    def choice(self, name: str, choices: dict[str, str]) -> str:
        return list(choices.values())[self.parameterAsEnum(self.values, name, self.context)]

    def load(self, source: str, title: str) -> None:
        """Add a layer to the project when the run ends."""
        details = QgsProcessingContext.LayerDetails(title, self.context.project(), title)
        details.forceName = True
        self.context.addLayerToLoadOnCompletion(source, details)

    def add_region(self, label: str = "Region folder", optional: bool = False) -> None:
        folder = QgsProcessingParameterFile.Behavior.Folder
        self.addParameter(QgsProcessingParameterFile("REGION", label, folder, optional=optional))

    def add_number(self, name: str, label: str, default: float | None, most: float) -> None:
        kind = QgsProcessingParameterNumber.Type.Double
        number = QgsProcessingParameterNumber(name, label, kind, default, default is None, 0, most)
        number.setMetadata({"widget_wrapper": {"decimals": 1}})
        self.addParameter(number)

    def add_return_periods(self) -> None:
        label = "Return periods in years, such as 2,10,100"
        self.addParameter(QgsProcessingParameterString("RETURN_PERIODS", label, optional=True))

    def add_model_parameters(self) -> None:
        label = "Model: a built-in name or a file"
        self.addParameter(QgsProcessingParameterString("MODEL", label, "world"))
        self.add_return_periods()
        self.add_number("LEVEL", "Interval (%)", 90, 99.9)
        self.addParameter(
            QgsProcessingParameterEnum("FLOW_KIND", "Flows", list(FLOW_KINDS), defaultValue=0)
        )

    def model_words(self) -> list[str]:
        self.in_use = {"region": self.path("REGION"), "model": self.text("MODEL")}
        chosen = {
            "model": self.text("MODEL"),
            "return-periods": self.text("RETURN_PERIODS"),
            "level": self.parameterAsDouble(self.values, "LEVEL", self.context),
            "flow-kind": self.choice("FLOW_KIND", FLOW_KINDS),
        }
        return [self.path("REGION"), *engine.options(chosen)]
