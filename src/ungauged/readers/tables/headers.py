"""What a table's headers mean, however they are spelt."""

import re
import unicodedata
from functools import cache
from typing import Any

from ungauged.package_data import read_yaml
from ungauged.readers.units import unit_spellings

_BRACKETED = re.compile(r"(.+?)\s*[(\[（]([^()\[\]（）]*)[)\]）]\s*", re.DOTALL)


@cache
def _facts() -> Any:
    return read_yaml("columns.yaml")


def header_words(header: object) -> list[str]:
    """A header's words without case or accents: `Débit (m³/s)` is debit, m3 and s."""
    letters = unicodedata.normalize("NFKD", str(header)).lower()
    if not letters.isascii():
        letters = "".join(letter for letter in letters if not unicodedata.combining(letter))
        # Chinese, Japanese and Korean put no space before a unit.
        letters = re.sub(r"[\u1100-\u11ff\u3040-\u9fff]+", r" \g<0> ", letters)
    return re.findall(r"[^\W_]+", letters)


def header_key(header: object) -> str:
    """A header without its case, spaces and punctuation: `Area (km²)` is `areakm2`."""
    return "".join(header_words(header))


def split_brackets(header: str) -> tuple[str, str]:
    """A header's name, and what follows it in brackets, which is mostly a unit."""
    match = _BRACKETED.fullmatch(header[:200])
    return (match[1], match[2].strip()) if match else (header, "")


def spellings(name: str) -> list[str]:
    """The keys of the headers that mean `name`, best first. Empty for a name without variants."""
    return list(_facts()["spellings"].get(name, "").split())


@cache
def _meanings() -> dict[str, str]:
    return {key: name for name in _facts()["spellings"] for key in spellings(name)}


def meaning(header: str) -> str | None:
    """The usual column that this header names, if any."""
    return _meanings().get(
        header_key(header), _meanings().get(header_key(split_brackets(header)[0]))
    )


@cache
def vocabulary(kind: str) -> frozenset[str]:
    """One of the lists of words in `columns.yaml`."""
    return frozenset(_facts()[kind].split())


@cache
def unit_factors(quantity: str) -> dict[str, float]:
    """For the key of each spelling of a "flow" or an "area" unit, its factor to m³/s or km²."""
    return {
        header_key(unit): factor for units, factor in unit_spellings(quantity) for unit in units
    }


def split_unit(text: str, quantity: str) -> tuple[list[str], set[float]]:
    """The words of `text` that are no unit of the quantity, and the factors of those that are."""
    # A superscript that went through the wrong code page is common in agencies' exports.
    words = header_words(re.sub(r"\b(m|ft)(\ufffd|\?|Â³|ï¿½)(?=/s)", r"\g<1>3", text))
    known, rest, factors = unit_factors(quantity), [], set()
    while words:
        length = next((n for n in (4, 3, 2, 1) if "".join(words[:n]) in known), 0)
        if length:
            factors.add(known["".join(words[:length])])
        else:
            rest.append(words[0])
        words = words[length or 1 :]
    return rest, factors
