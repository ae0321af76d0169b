"""Models: loading them, reading their cards, and predicting from descriptors."""

import os
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from ungauged.columns import quantile_name
from ungauged.errors import InputError, suggestion
from ungauged.models.card import card
from ungauged.models.definition import Definition, LeftOut, Residuals, Score, TrainingGauge
from ungauged.models.estimator import Prediction, PredictionOptions, Record, Sites
from ungauged.models.predict import evaluate
from ungauged.storage.model_file import read_model, variants_in, write_model
from ungauged.validation.scores import Run


class Model:
    """Descriptors in, flood quantiles with intervals out. Get one from `load_model` or `train`."""

    def __init__(self, definition: Definition, run: Run | None = None) -> None:
        self._saved = definition
        self._run = run or Run(definition.training.left_out if definition.training else [])
        self._definition = definition.model_copy(update={"name": self.name})

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.descriptors)}>"

    @property
    def name(self) -> str:
        """Its built-in name or its file's, or else its kind."""
        return self._saved.name or self._saved.estimator.kind

    @property
    def title(self) -> str:
        """What the model is, in one line."""
        return self._definition.title

    @property
    def descriptors(self) -> tuple[str, ...]:
        """The descriptors without which it gives no answer."""
        return tuple(name for name, d in self._definition.descriptors.items() if not d.optional)

    @property
    def optional_descriptors(self) -> tuple[str, ...]:
        """The descriptors that it uses where they are known."""
        return tuple(name for name, d in self._definition.descriptors.items() if d.optional)

    @property
    def return_periods(self) -> tuple[float, ...]:
        """The periods, in years, that it was fitted to. Those between are interpolated."""
        return self._definition.estimator.return_periods

    @property
    def flow_kind(self) -> str:
        """`peak`, `daily` or `unknown`."""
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
        """The gauges that it was fitted to and their own floods, if it stores them."""
        training = self._definition.training
        table = _frame((training and training.used) or [], TrainingGauge)
        names = [quantile_name(period) for period in self.return_periods]
        return table.join(pd.DataFrame(table.pop("floods_m3s").tolist(), columns=names))

    @property
    def left_out(self) -> pd.DataFrame:
        """The `id` of each gauge that training did not use, and the `reason`."""
        return _frame(self._run.left_out, LeftOut)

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

    def card(self, *, brief: bool = False) -> str:
        """Its equations, source, region, ranges, flow kind and error, as text.

        A `brief` card has only the flow kind, the main scores and the notes.
        """
        return card(self._definition, brief)

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as a JSON file that `load_model` reads."""
        write_model(self._saved, Path(path))


def apply_model(model: Model, sites: Sites, request: PredictionOptions) -> Prediction:
    """For other workflows: the answer for arrays of sites. Users call `ungauged.predict`."""
    return evaluate(model._definition, sites, request)


def definition_of(model: Model) -> Definition:
    """For other workflows: a definition is no part of the public API."""
    return model._definition


def _frame(records: Sequence[Record], kind: type[Record]) -> pd.DataFrame:
    return pd.DataFrame([each.model_dump() for each in records], columns=list(kind.model_fields))


_BUILT_IN = Path(__file__).parents[1] / "data" / "models"


def load_model(model: str | os.PathLike[str] | Model = "world") -> Model:
    """Load a built-in model by name, or a model file. `NAME:VARIANT` picks a variant.

    >>> load_model("philippines:A").descriptors
    ('AREA', 'RMED')
    """
    if isinstance(model, Model):
        return model
    text, files = os.fspath(model), _built_in_files()
    base, _, variant = text.rpartition(":")
    for name, chosen in ((text, None), (base, variant)):
        if isinstance(model, str) and name.lower() in files:
            return Model(read_model(files[name.lower()], chosen))
        if os.path.isfile(name):  # noqa: PTH113  (Path raises on names that are too long)
            return Model(read_model(Path(name), chosen))
    if text.lower().endswith(".json") or Path(text).name != text:
        raise InputError(f"There is no model file {text}. Check the path, or run: ungauged models")
    raise InputError(f"'{text}' is no built-in model or file. {suggestion(text, files)}")


def list_models() -> pd.DataFrame:
    """The built-in models: `name`, `title`, `descriptors`, `return_periods` and `flow_kind`."""
    models = [
        Model(read_model(path, variant))
        for path in _built_in_files().values()
        for variant in (None, *variants_in(path))
    ]
    return pd.DataFrame(
        {
            "name": model.name,
            "title": model.title,
            "descriptors": ", ".join(model.descriptors),
            "return_periods": ", ".join(f"{period:g}" for period in model.return_periods),
            "flow_kind": model.flow_kind,
        }
        for model in models
    )


def _built_in_files() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in _BUILT_IN.glob("*.json")))
