"""The public face of a model."""

from os import PathLike
from pathlib import Path

import pandas as pd

from ungauged.models.card import card
from ungauged.models.definition import Definition, LeftOut, Score
from ungauged.models.evaluation import evaluate
from ungauged.models.interface import Prediction, Request, Sites
from ungauged.storage.model_file import write_model


class Model:
    """Descriptors in, flood quantiles with intervals out. Get one from `load_model` or `train`."""

    def __init__(self, definition: Definition) -> None:
        self._saved = definition
        self.name: str = definition.name or definition.estimator.kind
        self._definition = definition.model_copy(update={"name": self.name})

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.descriptors)}>"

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
        """Its measured accuracy: a row for each kind of validation and return period."""
        rows = [score.model_dump() for score in self._definition.scores]
        return pd.DataFrame(rows, columns=list(Score.model_fields))

    @property
    def left_out(self) -> pd.DataFrame:
        """The `id` of each gauge that training did not use, and the `reason`."""
        training = self._definition.training
        rows = [gauge.model_dump() for gauge in training.left_out] if training else []
        return pd.DataFrame(rows, columns=list(LeftOut.model_fields))

    def card(self) -> str:
        """Its equations, source, region, ranges, flow kind and error, as text."""
        return card(self._definition)

    def save(self, path: str | PathLike[str]) -> None:
        """Write it as a JSON file that `load_model` reads."""
        write_model(self._saved, Path(path))

    def evaluate(self, sites: Sites, request: Request) -> Prediction:
        """Answer for arrays of sites. `ungauged.predict` is the way in for tables and points."""
        return evaluate(self._definition, sites, request)
