"""A file's bytes as text, whatever its encoding and line ends."""

import codecs
import re
import unicodedata
from pathlib import Path

from ungauged.errors import InputError, warn
from ungauged.readers.tables.path import TablePath, advice
from ungauged.storage import limits

_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def decode(content: bytes, source: object) -> str:
    """Unicode where the bytes are valid as such; else the source's encoding, or Windows-1252."""
    stated = getattr(source, "encoding", None)
    try:
        text = content.decode(_wide_encoding(content) or "utf-8")
    except UnicodeDecodeError:
        text = _decode_as(content, stated, source) if stated else _decode_western(content, source)
    if len(re.findall("[\0-\x08]", text[:4000])) > 2 + len(text[:4000]) / 50:
        raise InputError(f"{source} is not a text table. Save it as CSV or .xlsx.")
    return plain_text(text.removesuffix("\x1a"))


def plain_text(text: str) -> str:
    """Text without the invisible differences that would part two equal names."""
    visible = text.replace("\0", "").replace("\ufeff", "").replace("\xa0", " ")
    return unicodedata.normalize("NFC", visible)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKED.items():
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > 0.35 * len(start):
            return encoding
    return None


def _decode_as(content: bytes, encoding: str, source: object) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError as error:
        raise InputError(
            f"{source} is not in {encoding}.", "Give another <encoding>, or save it as UTF-8."
        ) from error


def _decode_western(content: bytes, source: object) -> str:
    """Windows-1252, keeping whatever is valid UTF-8, as in a file edited on two systems."""
    mixed = content.decode("utf-8", "surrogateescape")
    text = _STRAY_BYTE.sub(
        lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), mixed
    )
    doubtful = (byte.start() for byte in _STRAY_BYTE.finditer(mixed))
    if (at := next((at for at in doubtful if text[at] not in "²³°\xa0"), None)) is not None:
        before, after = text[max(at - 15, 0) : at], text[at : at + 15]
        word = re.split(r'[\s,;"]', before)[-1] + re.split(r'[\s,;"]', after)[0]
        mend = advice(
            source,
            "If it is wrong, give <encoding>, such as cp1250.",
            "If it is wrong, save it as UTF-8.",
        )
        warn(
            f"{source} is not UTF-8, and is read as Windows-1252, which gives '{word}'.", f"{mend}"
        )
    return text


def read_lines(path: Path) -> list[str]:
    """No lines for a file that is not text: the table reader says what is wrong with it."""
    try:
        # What agencies do not write in Unicode they write in Latin-1.
        text = decode(limits.TABLE.read(path), TablePath(path, encoding="latin-1"))
    except (OSError, InputError):
        return []
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
