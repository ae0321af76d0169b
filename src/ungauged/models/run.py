"""What a run of training finds beyond what the model's file keeps."""

from dataclasses import dataclass, field

import pandas as pd

from ungauged.models.definition import LeftOut


@dataclass(frozen=True)
class Run:
    """The properties of `Model` by the same names explain these. A frame not made is empty."""

    left_out: list[LeftOut]
    held_out: pd.DataFrame = field(default_factory=pd.DataFrame)
    importance: pd.DataFrame = field(default_factory=pd.DataFrame)
    comparison: pd.DataFrame = field(default_factory=pd.DataFrame)
