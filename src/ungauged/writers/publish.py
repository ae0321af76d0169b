"""Which files an output may replace: an earlier result of its kind, and nothing else."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from ungauged.errors import InputError
from ungauged.storage.atomic import explained_write_errors


def check_output(path: Path, sources: Iterable[object], is_ours: Callable[[Path], bool]) -> None:
    """Refuse a path that is one of the `sources`, or a file that we did not write."""
    with explained_write_errors(path):
        if not path.is_file():
            return
        files = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
        if any(file.exists() and path.samefile(file) for file in files):
            raise InputError(f"{path} is the input. Give the output another name.")
        if path.stat().st_size and not is_ours(path):
            raise InputError(
                f"{path} exists, and holds something other than an earlier result. "
                "Give the output another name, or delete that file."
            )
