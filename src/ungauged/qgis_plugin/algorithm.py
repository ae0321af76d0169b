"""What the Processing algorithms share: each turns its form into a command line.

A field is declared once, with the option that it stands for. From that come both the command's
words and the names by which the engine's messages refer to the form.
"""

from __future__ import annotations

import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsMessageLog,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from . import current, engine, map_layers

REGION_GROUP, GAUGES_GROUP, FLOODS_GROUP = "1. Region", "2. Gauges", "3. Floods"
FLOW_KINDS = {"As the model gives": "", "Instantaneous peaks": "peak", "Daily means": "daily"}
GEOPACKAGE, PAGE = "GeoPackage (*.gpkg)", "HTML files (*.html)"
_TAKE_TWO_VALUES = ("historic-period", "years")


def icon() -> Any:
    return QIcon(str(Path(__file__).with_name("icon.svg")))


class Algorithm(QgsProcessingAlgorithm):
    """A subclass's docstring is its help."""

    job = ""
    """Its id, and the command that it runs unless `command` names another."""
    command = ""
    title = ""
    section = FLOODS_GROUP

    def add_parameters(self) -> None:
        raise NotImplementedError

    def arguments(self) -> list[str]:
        """The words that no field gives directly: the command's arguments, and loaded layers."""
        raise NotImplementedError

    def work(self) -> None:
        """Run the command, and add what it wrote to `outputs` and the map."""
        raise NotImplementedError

    # What QGIS asks of every algorithm.

    def name(self) -> str:
        return self.job

    def displayName(self) -> str:
        return self.title

    def group(self) -> str:
        return self.section

    def groupId(self) -> str:
        return self.section.split()[-1].lower()

    def shortHelpString(self) -> str:
        return "\n".join(" ".join(part.split()) for part in (self.__doc__ or "").split("\n\n"))

    def icon(self) -> Any:
        return icon()

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.fields = {"region": "“Region folder”"}
        self._options: dict[str, str] = {}
        self._choices: dict[str, list[str]] = {}
        self.add_parameters()
        self.add_lines("OTHER", "Other settings: one a line, as name=value", "*")

    def prepareAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> bool:
        """Unlike the work, this runs on the window's thread, and so may remove layers."""
        # Asked once only, since each asking names a new temporary output.
        self.outputs = {
            output.name(): engine.path_word(path)
            for output in self.destinationParameterDefinitions()
            if (path := self.parameterAsFileOutput(parameters, output.name(), context))
        }
        map_layers.release(context.project(), self.outputs.values(), parameters.values())
        return True

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, str]:
        self.values, self.context, self.feedback = parameters, context, feedback
        self.now_current: dict[str, str] = {}
        self.copies: dict[str, str] = {}
        self.work()
        return self.outputs

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, str]:
        current.change(context.project(), **self.now_current)
        return {}

    # Declaring the form.

    def add(
        self,
        parameter: Any,
        option: str = "",
        *,
        named: str = "",
        advanced: bool = False,
        shown: object = None,
    ) -> None:
        """Add a field whose value goes to `option`, or that messages know as the option `named`.

        `shown` fills the form, but is no default for scripts, whose results must not depend on it.
        """
        if advanced:
            flag = QgsProcessingParameterDefinition.Flag.FlagAdvanced
            parameter.setFlags(parameter.flags() | flag)
        if shown:
            parameter.setGuiDefaultValueOverride(shown)
        if option:
            self._options[parameter.name()] = option
        if option or named:
            label = re.split(r" \(|[:,]", parameter.description())[0]
            self.fields[option or named] = f"“{label}”" + " under Advanced" * advanced
        self.addParameter(parameter)

    def add_text(self, name: str, label: str, option: str, **how: Any) -> None:
        self.add(QgsProcessingParameterString(name, label, optional=True), option, **how)

    def add_lines(self, name: str, label: str, named: str) -> None:
        lines = QgsProcessingParameterString(name, label, multiLine=True, optional=True)
        self.add(lines, named=named, advanced=True)

    def add_words(self, name: str, label: str, option: str, words: list[str], **how: Any) -> None:
        """A list to choose from, which a script gives as text."""
        parameter = QgsProcessingParameterString(name, label, optional=True)
        parameter.setMetadata({"widget_wrapper": {"value_hints": words}})
        self.add(parameter, option, **how)

    def add_choice(
        self, name: str, label: str, option: str, choices: Mapping[str, str], **how: Any
    ) -> None:
        """`choices` holds the option's value for each caption."""
        self._choices[name] = list(choices.values())
        parameter = QgsProcessingParameterEnum(name, label, list(choices), defaultValue=0)
        self.add(parameter, option, **how)
        for caption, value in choices.items():
            self.fields[f"{option}={value}"] = f"{self.fields[option]} set to “{caption}”"

    def add_tick(self, name: str, label: str, option: str, **how: Any) -> None:
        self.add(QgsProcessingParameterBoolean(name, label, False), option, **how)
        self.fields[option] += " ticked"

    def add_number(
        self,
        name: str,
        label: str,
        option: str,
        default: float | None = None,
        *,
        least: float = 0,
        most: float = 1e7,
        decimals: int = 1,
        **how: Any,
    ) -> None:
        kind = QgsProcessingParameterNumber.Type.Double
        is_optional = default is None
        number = QgsProcessingParameterNumber(name, label, kind, default, is_optional, least, most)
        number.setMetadata({"widget_wrapper": {"decimals": decimals}})
        self.add(number, option, **how)

    def add_output(
        self, name: str, label: str, option: str, usual: str, kind: str = "", optional: bool = False
    ) -> None:
        """A file of a `kind`, or else a folder. The form offers the `usual` name."""
        if kind:
            output = QgsProcessingParameterFileDestination(name, label, kind, optional=optional)
        else:
            output = QgsProcessingParameterFolderDestination(name, label, optional=optional)
        self.add(output, option, shown=current.free_path(usual))

    def add_region(self, option: str = "", optional: bool = False) -> None:
        folder = QgsProcessingParameterFile.Behavior.Folder
        region = QgsProcessingParameterFile("REGION", "Region folder", folder, optional=optional)
        self.add(region, option, shown=current.value("region"))

    def add_return_periods(self) -> None:
        label = "Return periods (years, such as 2,10,100)"
        self.add_text("RETURN_PERIODS", label, "return-periods")

    def add_model_file(self, name: str, label: str, **how: Any) -> None:
        """QGIS's usual filter, *.*, would refuse a built-in name for its lack of a dot."""
        kinds = "Models (*.json);;All files (*)"
        model = QgsProcessingParameterFile(name, label, optional=True, fileFilter=kinds)
        self.add(model, name.lower(), **how)

    def add_model(self, *, has_flow_kind: bool = True) -> None:
        """The model, and the settings of every flood that it gives."""
        self.add_model_file("MODEL", "Model: a file, or a built-in name", shown=current.model())
        label = "Allowance (% more, for climate change)"
        self.add_number("ALLOWANCE", label, "allowance", 0, least=-99, most=1000)
        self.add_number("LEVEL", "Interval (%)", "level", 90, most=99.9, advanced=True)
        if has_flow_kind:
            self.add_choice("FLOW_KIND", "Flows", "flow-kind", FLOW_KINDS, advanced=True)
        self.add_tick("US_UNITS", "US units (ft³/s and mi²)", "us-units", advanced=True)

    def add_rivers_output(self) -> None:
        self.add_output("MAP", "Map folder (for the rivers)", "", "map", optional=True)
        self.addOutput(QgsProcessingOutputVectorLayer("RIVERS", "Rivers"))

    # Reading the form.

    def text(self, name: str) -> str:
        return self.parameterAsString(self.values, name, self.context).strip()

    def path(self, name: str) -> str:
        return engine.path_word(self.parameterAsFile(self.values, name, self.context))

    def is_given(self, name: str) -> bool:
        return self.values.get(name) not in (None, "", [])

    def lines(self, name: str) -> list[str]:
        return [line.strip() for line in self.text(name).splitlines() if line.strip()]

    def _option_words(self) -> list[str]:
        words = []
        for name, option in self._options.items():
            kind = self.parameterDefinition(name).type()
            if kind == "boolean":
                if self.parameterAsBoolean(self.values, name, self.context):
                    words.append(f"--{option}")
            elif kind == "enum":
                index = self.parameterAsEnum(self.values, name, self.context)
                words += engine.options({option: self._choices[name][index]})
            elif self.parameterDefinition(name).isDestination():
                words += engine.options({option: self.outputs.get(name)})
            else:
                words += engine.options({option: self.text(name)})
        return words

    def _other_words(self) -> list[str]:
        words = []
        for line in self.lines("OTHER"):
            name, *value = re.split(r"\s*=\s*|\s+", line, maxsplit=1)
            name = name.lstrip("-").replace("_", "-")
            if name in _TAKE_TWO_VALUES:
                words += [f"--{name}", *re.findall(r"\d+", "".join(value))]
            else:
                words.append("=".join([f"--{name}", *value]))
        return words

    # Running it.

    def run_form(self) -> None:
        """Run the command with all that the form holds."""
        words = [*self.arguments(), *self._option_words(), *self._other_words()]
        self.run_command([self.command or self.job, *words])

    def run_command(self, words: list[str]) -> None:
        level = Qgis.MessageLevel.Info
        QgsMessageLog.logMessage(shlex.join(["ungauged", *words]), "Ungauged", level, False)
        try:
            engine.run(words, self.feedback, self.fields, self.copies)
        except engine.EngineError as error:
            raise QgsProcessingException(str(error)) from None
        if self.feedback.isCanceled():
            raise QgsProcessingException("Cancelled.")

    def load(self, source: str, title: str) -> str:
        """Add a layer to the project when the run ends."""
        map_layers.load_on_completion(self.context, source, title)
        return source

    def load_rivers(self, folder: str) -> None:
        source = f"{Path(folder, 'rivers.gpkg')}|layername=reaches"
        self.outputs["RIVERS"] = self.load(source, map_layers.RIVERS)

    def draw_rivers(self, region: str, model: str) -> None:
        """Map a new region or model, if asked. That stands even where it cannot be mapped."""
        if not (folder := self.outputs.get("MAP")):
            return
        self.fields["output"] = "“Map folder”"
        try:
            self.run_command(["map", region, *engine.options({"model": model, "output": folder})])
        except QgsProcessingException as error:
            self.feedback.reportError(f"The rivers were not drawn. {error}", False)
        else:
            self.load_rivers(folder)

    def warn_if_temporary(self, what: str) -> None:
        if Path(self.outputs["OUTPUT"]).is_relative_to(QgsProcessingUtils.tempFolder()):
            self.feedback.pushWarning(
                f"This {what} is temporary: QGIS deletes it on closing. "
                f"To keep it, give a path in {self.fields['output']} and run again."
            )
