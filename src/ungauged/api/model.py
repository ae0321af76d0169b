"""Models: loading them, reading what they say of themselves, and predicting from descriptors."""

import os
from collections.abc import Sequence

import pandas as pd

from ungauged.api.arguments import Arguments, FilePath, Numbers, coerced, options_from
from ungauged.api.docstrings import with_shared_entries
from ungauged.columns import SI_UNITS, US_UNITS
from ungauged.models.card import card
from ungauged.models.definition import Definition, LeftOut, Residuals, Score
from ungauged.models.estimator import PredictionOptions, Record
from ungauged.readers.tables.table import TableSource
from ungauged.storage.model_file import built_in_models, find_model
from ungauged.validation.scores import TrainingRun
from ungauged.workflows.estimate import ConfiguredModel
from ungauged.workflows.points import predict_table
from ungauged.workflows.report import ReportOptions
from ungauged.writers.models import write_model


class Model:
    """A regional model: descriptors in, flood quantiles with intervals out.

    Get one from `load_model` or `train`.

    Examples
    --------
    >>> ungauged.load_model("philippines")
    <Model philippines: AREA, RMED>
    """

    def __init__(self, definition: Definition, run: TrainingRun | None = None) -> None:
        self._saved = definition
        self._run = run or TrainingRun(definition.training.left_out if definition.training else [])
        self._definition = definition.model_copy(update={"name": self.name})

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.descriptors)}>"

    @property
    def name(self) -> str:
        """Its built-in name or its file's, or else its kind; `world+local` for a correction."""
        departure = self._saved.departure
        return self._saved.name or (
            f"{departure.base}+local" if departure else self._saved.estimator.kind
        )

    @property
    def title(self) -> str:
        """What the model is, in one line."""
        return self._definition.title

    @property
    def descriptors(self) -> tuple[str, ...]:
        """The descriptors without which it gives no answer."""
        return self._definition.required_descriptors

    @property
    def optional_descriptors(self) -> tuple[str, ...]:
        """The descriptors that it uses where they are known."""
        return self._definition.optional_descriptors

    @property
    def return_periods(self) -> tuple[float, ...]:
        """The periods, in years, that it was fitted to. Those between are interpolated.

        A trained curve that spans 2 to 100 years is also carried to 1.5 and 1,000.
        """
        return self._definition.estimator.return_periods

    @property
    def flow_kind(self) -> str:
        """What its floods are: "peak", "daily" or "unknown"."""
        return self._definition.flow_kind

    @property
    def scores(self) -> pd.DataFrame:
        """Its measured accuracy: a row for each kind of validation and return period.

        `unscored` counts the gauges that could not be scored. The card and `held_out` say why.
        """
        table = _frame(self._definition.scores, Score)
        counts = [sum((score.unscored or {}).values()) for score in self._definition.scores]
        return table.assign(unscored=counts)

    @property
    def residuals(self) -> pd.DataFrame:
        """Its held-out errors within groups of gauges, for the commonest and the rarest flood."""
        training = self._definition.training
        return _frame(training.residuals if training else [], Residuals)

    @property
    def gauges(self) -> pd.DataFrame:
        """The gauges that it was fitted to and their own floods in m³/s, if it stores them."""
        return self._definition.gauge_table()

    @property
    def left_out(self) -> pd.DataFrame:
        """The `id` of each gauge that training did not use, and the `reason`.

        Straight from training, ``attrs["outside"]`` lists the ids that lie outside the region.
        """
        table = _frame(self._run.left_out, LeftOut)
        table.attrs["outside"] = list(self._run.outside)
        return table

    @property
    def cautions(self) -> pd.DataFrame:
        """The `id` of each gauge that was used though in some doubt, and the `caution`.

        It is not saved, and so is empty unless the model came straight from `train`.
        """
        return self._run.cautions.copy()

    @property
    def held_out(self) -> pd.DataFrame:
        """Each gauge's `observed` flood beside the `estimate` of a model that had not seen it.

        It has a row for each validation, return period and gauge. Like `importance` and
        `comparison` it is not saved, and so is empty unless the model came straight from `train`.
        """
        return self._run.held_out.copy()

    @property
    def importance(self) -> pd.DataFrame:
        """How far the held-out fse rises when each input is shuffled, if `train` was asked."""
        return self._run.importance.copy()

    @property
    def comparison(self) -> pd.DataFrame:
        """The scores and `rank` of every method on the same folds, if `train` was asked."""
        return self._run.comparison.copy()

    @with_shared_entries
    def predict(
        self,
        table: TableSource,
        *,
        return_periods: Numbers | None = None,
        level: float = 90,
        flow_kind: str | None = None,
        allowance: float = 0,
        us_units: bool = False,
        crs: str | None = None,
        output: FilePath | None = None,
        site: str | None = None,
        project: str | None = None,
        author: str | None = None,
        checker: str | None = None,
        notes: str | None = None,
    ) -> pd.DataFrame:
        """Estimate floods from a table of descriptors, as `ungauged.predict` does.

        Parameters
        ----------
        table : path or DataFrame
            A row for each site: `id`, the model's descriptors and, if known, `lon` and `lat`.
        {model_periods}
        {level}
        {flow_kind}
        {allowance}
        crs : str, optional
            The coordinate system of the table's `x` and `y`, if it has those.
        {site_output}
        {title_block}

        Returns
        -------
        DataFrame
            A row for each site: `status`, `flags`, then `Q2`, `Q2_LO`, `Q2_HI`, ... in m³/s.

        Raises
        ------
        InputError
            If the table lacks a descriptor, or the model does not cover a return period.

        Examples
        --------
        >>> sumlog = pd.DataFrame({"id": ["Sumlog"], "AREA": [430.0]})
        >>> model = ungauged.load_model("philippines-area")
        >>> round(model.predict(sumlog, return_periods=10)["Q10"].item(), 1)
        583.6
        """
        given = coerced(locals())
        report = options_from(ReportOptions, given)
        return predict_table(table, configured(self, given), crs, given["output"], report)

    def card(self, *, brief: bool = False) -> str:
        """Describe the model: its equations, source, region, ranges, flow kind and error.

        Parameters
        ----------
        brief : bool, default False
            Give only the flow kind, the main scores and the notes.

        Returns
        -------
        str
            Plain text of several lines.

        Examples
        --------
        >>> "Fitted ranges" in ungauged.load_model("czechia").card()
        True
        """
        return card(self._definition, brief)

    def save(self, path: FilePath) -> None:
        """Write the model as a JSON file that `load_model` reads.

        Parameters
        ----------
        path : path
            A name that ends in .json.

        Raises
        ------
        InputError
            If the file exists and is not a model that ungauged wrote.

        Examples
        --------
        >>> ungauged.load_model("czechia").save("copy.json")
        >>> ungauged.load_model("copy.json").return_periods
        (10.0, 100.0)
        """
        write_model(self._saved, coerced(locals())["path"])


def load_model(model: FilePath | Model = "world") -> Model:
    """Load a built-in model by its name, or a model file.

    Parameters
    ----------
    model : str, path or Model, default "world"
        A name from `list_models`, or a file. "NAME:VARIANT" picks a variant.

    Returns
    -------
    Model
        The model. One that was given is returned as it is.

    Raises
    ------
    InputError
        If there is no such model, or the file is not a valid one.

    Examples
    --------
    >>> ungauged.load_model("philippines:A").descriptors
    ('AREA', 'RMED')
    """
    return model if isinstance(model, Model) else Model(find_model(model))


def list_models() -> pd.DataFrame:
    """List the built-in models.

    Returns
    -------
    DataFrame
        `name`, `title`, `descriptors`, `return_periods` in years, and `flow_kind`.

    Examples
    --------
    >>> ungauged.list_models().set_index("name").loc["czechia", "return_periods"]
    '10, 100'
    """
    return pd.DataFrame(
        {
            "name": model.name,
            "title": model.title,
            "descriptors": ", ".join(model.descriptors),
            "return_periods": ", ".join(f"{period:g}" for period in model.return_periods),
            "flow_kind": model.flow_kind,
        }
        for model in map(Model, built_in_models())
    )


@with_shared_entries
def predict(
    table: TableSource,
    model: Model | FilePath = "world",
    *,
    return_periods: Numbers | None = None,
    level: float = 90,
    flow_kind: str | None = None,
    allowance: float = 0,
    us_units: bool = False,
    crs: str | None = None,
    output: FilePath | None = None,
    site: str | None = None,
    project: str | None = None,
    author: str | None = None,
    checker: str | None = None,
    notes: str | None = None,
) -> pd.DataFrame:
    """Estimate floods, with intervals, from a table of descriptors.

    Parameters
    ----------
    table : path or DataFrame
        A row for each site: `id`, the model's descriptors and, if known, `lon` and `lat`.
    {model}
    {model_periods}
    {level}
    {flow_kind}
    {allowance}
    crs : str, optional
        The coordinate system of the table's `x` and `y`, if it has those.
    {site_output}
    {title_block}

    Returns
    -------
    DataFrame
        A row for each site: `status`, `flags`, then `Q2`, `Q2_LO`, `Q2_HI`, ... in m³/s.

    Raises
    ------
    InputError
        If the table lacks a descriptor, or the model does not cover a return period.

    Examples
    --------
    >>> agno = pd.DataFrame({"id": ["Agno"], "AREA": [2432.1], "RMED": [185.6]})
    >>> round(ungauged.predict(agno, "philippines")["Q10"].item())
    2221
    """
    given = coerced(locals())
    report = options_from(ReportOptions, given)
    return predict_table(table, configured(model, given), crs, given["output"], report)


def configured(model: Model | FilePath, arguments: Arguments) -> ConfiguredModel:
    """A model with the options of prediction that are among a function's coerced arguments."""
    source = None if isinstance(model, Model) else os.fspath(model)
    options = options_from(PredictionOptions, arguments)
    return ConfiguredModel(
        load_model(model)._definition,
        options,
        source=source,
        allowance=arguments.get("allowance") or 0,
        units=US_UNITS if arguments.get("us_units") else SI_UNITS,
    )


def _frame(records: Sequence[Record], kind: type[Record]) -> pd.DataFrame:
    return pd.DataFrame([row.model_dump() for row in records], columns=list(kind.model_fields))
