"""Options that take several values, as in `--flows a.csv b.csv`."""

from collections.abc import Collection
from typing import Any

from typer.core import TyperCommand

ALL = "all"
_MAY_STAND_ALONE = ("--descriptors",)


class Command(TyperCommand):
    """A command whose list options take every value up to the next option."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        lists = {name for option in self.params if option.multiple for name in option.opts}
        alone = _MAY_STAND_ALONE if ctx.info_name == "map" else ()
        return super().parse_args(ctx, _repeated(args, lists, alone))


def _repeated(words: list[str], lists: Collection[str], alone: Collection[str]) -> list[str]:
    """Repeat each list option before every value, which is the form that the parser knows."""
    spelled: list[str] = []
    current = None
    for index, word in enumerate(words):
        if word == "--":
            return spelled + words[index:]
        if word.startswith("-"):
            current = word if word in lists else None
        elif current and spelled[-1] != current:
            spelled.append(current)
        spelled.append(word)
        if word in alone and (index + 1 == len(words) or words[index + 1].startswith("-")):
            spelled.append(ALL)
    return spelled


def split_commas(values: list[str] | None) -> list[str]:
    """The items of a list option, whether spaces or commas parted them."""
    return [item.strip() for value in values or () for item in value.split(",") if item.strip()]
