"""The folder that holds a map's layers, perhaps among the user's own files."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from ungauged.errors import InputError
from ungauged.storage.atomic import explained_write_errors, move, remove_together
from ungauged.storage.drafts import draft_folder
from ungauged.writers import geotiff, style_files, vectors

RIVERS_FILE = "rivers.gpkg"
RIVERS_LAYER = "reaches"


@contextmanager
def whole_map(folder: Path, names: Collection[str]) -> Iterator[Path]:
    """Give a draft folder whose files `names`, on success, replace the earlier map in `folder`.

    Earlier layers that are not among `names` go too, lest one map mix the floods of two models.
    A raster's style comes and goes with it, unless the style is the user's.
    """
    with explained_write_errors(folder):
        _earlier_map(folder, names)
        with draft_folder(folder if folder.is_dir() else folder.parent) as draft:
            yield draft
            # Look again: the work may have taken minutes.
            earlier = _earlier_map(folder, names)
            style_files.carry_users_styles(folder / RIVERS_FILE, draft / RIVERS_FILE)
            # The rivers go first and come last, so a folder that has them has a whole map.
            remove_together(reversed(earlier), draft)
            folder.mkdir(exist_ok=True)
            for name in names:
                move(draft / name, folder / name)
            for style in draft.glob("*.qml"):
                if (folder / style.name).exists():
                    style_files.warn_of_kept_style(str(folder / style.name))
                else:
                    move(style, folder / style.name)


def _earlier_map(folder: Path, names: Collection[str]) -> list[Path]:
    """Our own files in the folder. Refuses if another stands where one of `names` must go."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give the name of a folder to write the map into.")
    ours = [path for path in folder.glob("*.tif") if geotiff.is_ours(path)]
    styled = {*ours, *(folder / name for name in names if name != RIVERS_FILE)}
    ours += filter(style_files.is_our_sidecar, map(style_files.sidecar_of, styled))
    if (folder / RIVERS_FILE).is_file() and vectors.holds_only(
        folder / RIVERS_FILE, {RIVERS_LAYER}
    ):
        ours.append(folder / RIVERS_FILE)
    for path in (folder / name for name in names):
        if path.exists() and path not in ours:
            raise InputError(
                f"{path} exists, and holds something other than an earlier map. "
                "Choose another folder, or move that file."
            )
    return ours
