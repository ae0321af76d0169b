"""The files that a path or a glob names."""

import glob
import re
from pathlib import Path

from ungauged.errors import InputError


def matching_files(pattern: Path) -> list[Path]:
    """The file itself, or a glob's files in natural order: `bio_2` before `bio_10`."""
    if pattern.exists():
        return [pattern]
    # Folders that exist are taken as they are spelt, even with brackets in their names.
    root = next(folder for folder in pattern.parents if folder.is_dir())
    rest = str(pattern.relative_to(root))
    found = [root / name for name in glob.glob(rest, root_dir=root, recursive=True)]  # noqa: PTH207
    files = [path for path in found if path.is_file() and not _is_sidecar(path, found)]
    if not files:
        problem = "matches no file" if re.search(r"[*?\[]", rest) else "does not exist"
        raise InputError(f"{pattern} {problem}. Check the path.")
    return sorted(files, key=_natural)


def _is_sidecar(path: Path, found: list[Path]) -> bool:
    return len(found) > 1 and path.suffix.lower() in (
        ".xml",
        ".ovr",
        ".prj",
        ".tfw",
        ".qml",
        ".hdr",
        ".properties",
    )


def _natural(path: Path) -> list[int | str]:
    parts = re.split(r"(\d+)", str(path).lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
