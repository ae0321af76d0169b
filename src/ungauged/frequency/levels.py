"""The level of an interval: its coverage, in percent."""

from ungauged.errors import InputError


def check_level(level: float) -> None:
    """A fraction such as 0.95 is refused, since as a percentage it gives almost no width."""
    if not 1 < level < 100:
        raise InputError(
            f"{level:g} is not a level. Give a percentage between 1 and 100, such as 90."
        )
