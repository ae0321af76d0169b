"""The layout of each command's help: its options in groups, and an example."""

from typing import Any

from ungauged.cli.options import Command

EXAMPLES = {
    "demo": "-o ungauged-demo",
    "fetch": "--around 80.63 7.29 -o my-data",
    "build": "dem.tif --climate offline -o my-region",
    "describe": "my-region --at 80.63 7.29",
    "predict": "my-region --at 80.63 7.29 -o report.html",
    "hydrograph": "my-region --at 80.63 7.29 --return-period 100 -o flood.csv",
    "map": "my-region --return-periods 10,100 -o my-map",
    "serve": "my-region --model local.json",
    "frequency": "amax.csv --plot curves.pdf",
    "growth": "amax.csv --stations stations.csv --group-by basin",
    "train": "--stations stations.csv --flows amax.csv --region my-region -o local.json",
    "inundate": "my-region --return-period 100 -o flood.tif",
    "durations": "daily.csv --plot durations.pdf",
    "models": "world",
    "qgis": "install",
}
_GROUPS = {
    "Where": "at area points crossings road-layer name-column table crs snap-radius",
    "The floods": "model return-periods level flow-kind allowance us-units area-ratio",
    "The report, with -o FILE.html": "site project author checker notes hydrograph",
    "The channel": "bankfull-period bankfull-flow no-channel keep-lakes manning-n calibrate",
    "Timing and TR-55": "tc storm storm-type cn cn-after",
    "The method": "method base descriptors weights selection group-by clusters growth ensemble",
    "Validation": "validation folds block-km block-degrees residuals-by importance compare",
    "Each gauge's curve": "distribution fit candidates criterion regional-skew regional-skew-mse "
    "historic-period thresholds seed",
    "Leaving gauges out": "min-years significance worst-share max-runoff-z max-discordancy",
    "Reading flows": "units flow-column id-column date-column year-column ignore-columns layout "
    "date-order year-starts min-days keep-floods drop-floods to-peak",
    "Reading tables": "decimal encoding sheet",
}
_LONG_HELP_OPTIONS = 15


class GroupedCommand(Command):
    """A command whose help is grouped if it is long, and ends with an example."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        groups = _GROUPS if len(parameters) > _LONG_HELP_OPTIONS else {}
        heading_of = {f"--{name}": key for key, names in groups.items() for name in names.split()}
        sections: dict[str, list[tuple[str, str]]] = {
            heading: [] for heading in ("Arguments", "Options", *groups)
        }
        for parameter in parameters:
            if record := parameter.get_help_record(ctx):
                heading = "Arguments" if parameter.param_type_name == "argument" else "Options"
                sections[heading_of.get(parameter.opts[0], heading)].append(record)
        # A heading over one option says less than the option does.
        for heading in groups:
            if len(sections[heading]) == 1:
                sections["Options"].insert(-1, sections[heading].pop())
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)
        with formatter.section("Example"):
            formatter.write(f"  ungauged {self.name} {EXAMPLES[str(self.name)]}\n")
