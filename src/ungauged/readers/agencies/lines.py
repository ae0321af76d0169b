"""A file's lines, whatever its encoding and line ends."""

from pathlib import Path

from ungauged.errors import InputError
from ungauged.readers.decoding import decode
from ungauged.readers.table_path import TablePath
from ungauged.storage import limits


def read_lines(path: Path) -> list[str]:
    """No lines for a file that is not text: the table reader says what is wrong with it."""
    try:
        # What agencies do not write in Unicode they write in Latin-1.
        text = decode(limits.TABLE.read(path), TablePath(path, encoding="latin-1"))
    except (OSError, InputError):
        return []
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
