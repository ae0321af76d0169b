"""The base address of each dataset: the provider's, or a mirror's."""

import os
import re
from collections.abc import Iterable
from urllib.parse import urlsplit

from ungauged.errors import InputError
from ungauged.readers.manifest import datasets, find_dataset

VARIABLE = "UNGAUGED_MIRROR"


def base_addresses(mirrors: Iterable[str]) -> dict[str, str]:
    """By dataset. Each of `mirrors` is ADDRESS or NAME=ADDRESS, and overrides the environment."""
    from_environment = [
        (name.removeprefix(VARIABLE).lstrip("_"), address)
        for name, address in os.environ.items()
        if address and (name == VARIABLE or name.startswith(f"{VARIABLE}_"))
    ]
    bases = {name: dataset.base for name, dataset in datasets().items() if dataset.base}
    for pairs in (from_environment, list(map(_named, mirrors))):
        for name, address in sorted(pairs, key=lambda pair: bool(pair[0])):
            if name:
                bases[find_dataset(name).name] = _checked(address)
            else:
                bases = {each: f"{_checked(address)}/{each}" for each in bases}
    return bases


def _named(mirror: str) -> tuple[str, str]:
    named = re.fullmatch(r"([\w-]+)=(.*)", mirror)
    return (named[1], named[2]) if named else ("", mirror)


def _checked(address: str) -> str:
    try:
        parts = urlsplit(address.strip())
        is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_sound = False
    if not is_sound:
        raise InputError(
            f"The mirror '{address}' is not a web address. Give http://... or https://..., "
            "with NAME= before it if it serves one dataset."
        )
    return address.strip().rstrip("/")
