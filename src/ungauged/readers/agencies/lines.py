"""A file's lines, whatever its encoding and line ends."""

import codecs
from pathlib import Path


def read_lines(path: Path) -> list[str]:
    """No lines for a file that is not text: the table reader says what is wrong with it."""
    try:
        content = path.read_bytes()
    except OSError:
        return []
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        return []
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").split("\n")
