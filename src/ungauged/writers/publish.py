"""The overwrite guard, and putting a set of files in place.

An output may replace an earlier result of its own kind, and nothing else. Each writer says how
its results are recognised; every refusal is made here.
"""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ungauged.errors import InputError
from ungauged.storage.atomic import check_not_folder, explained_write_errors, move, remove_together
from ungauged.storage.drafts import draft_folder


def check_replaceable(
    path: Path,
    is_ours: Callable[[Path], bool],
    expected: str,
    mend: str = "Choose another place with <output>, or move what is there.",
) -> None:
    """Refuse a path that exists, unless `is_ours` knows it. `expected` says what may be there."""
    with explained_write_errors(path):
        if path.exists() and not is_ours(path):
            raise InputError(f"{path} exists, and holds something other than {expected}.", mend)


def check_output(
    path: Path,
    sources: Iterable[object],
    is_ours: Callable[[Path], bool],
    expected: str = "an earlier result",
) -> None:
    """Guard a file that the user named. It may be empty, and may not be one of the `sources`."""
    with explained_write_errors(path):
        check_not_folder(path)
        if not path.is_file():
            return
        inputs = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
        if any(file.exists() and path.samefile(file) for file in inputs):
            raise InputError(f"{path} is the input.", "Give the output another name.")
        if path.stat().st_size:
            mend = "Give the output another name, or delete that file."
            check_replaceable(path, is_ours, expected, mend)


def check_output_folder(
    folder: Path, names: Iterable[str] = (), ours: Collection[Path] = (), expected: str = ""
) -> None:
    """Guard a folder, which may hold anything except another's file under one of `names`."""
    with explained_write_errors(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file.", "Name a folder with <output>.")
    for name in names:
        check_replaceable(folder / name, lambda path: path in ours, expected)


@contextmanager
def draft_for(folder: Path) -> Iterator[Path]:
    """Give a draft folder for `publish`. `folder` is not made, so a failed run leaves none."""
    with (
        explained_write_errors(folder),
        draft_folder(folder if folder.is_dir() else folder.parent) as draft,
    ):
        yield draft


def publish(draft: Path, folder: Path, names: Sequence[str], earlier: Collection[Path]) -> None:
    """Move `names` from `draft` into `folder`, in place of all the `earlier` files.

    The last name is the first to be removed and the last to arrive. So even after a crash, a
    folder that has that file has a whole set, from one run.
    """
    last = folder / names[-1]
    remove_together(sorted(earlier, key=lambda path: path != last), draft)
    for subfolder in {path.parent for path in earlier} - {folder}:
        with suppress(OSError):  # It stays if the user has files in it.
            subfolder.rmdir()
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        move(draft / name, folder / name)
