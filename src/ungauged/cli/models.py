"""`ungauged models`."""

from typing import Annotated

import typer

import ungauged
from ungauged.cli.messages import say, show
from ungauged.cli.printing import show_table


def models(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A built-in model, or a model file.")
    ] = None,
) -> None:
    """List the built-in models, or show one model's card."""
    if name is not None:
        show(ungauged.load_model(name).card())
        return
    rows = ungauged.list_models()[["name", "flow_kind", "title"]].to_numpy().tolist()
    show_table([("name", "flows", "what it is"), *rows], "<<<")
    say("For equations, ranges and accuracy: ungauged models NAME")
