"""Where QGIS looks for a style: beside a raster, or inside a GeoPackage.

Each of our styles ends with a digest of its text. One that was edited, or saved by QGIS, no longer
matches, and is the user's.
"""

import hashlib
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ungauged.errors import warn

STYLE_TABLE = "layer_styles"
_MARK = "\n<!-- ungauged "
_TEXTS = ("f_table_catalog", "f_table_schema", "f_table_name", "f_geometry_column", "styleName")
_COLUMNS = {
    **dict.fromkeys((*_TEXTS, "styleQML", "styleSLD"), "TEXT"),
    "useAsDefault": "BOOLEAN",
    **dict.fromkeys(("description", "owner", "ui"), "TEXT"),
    "update_time": "DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))",
}


def _signed(style: str) -> str:
    return f"{style}{_MARK}{hashlib.sha256(style.encode()).hexdigest()[:16]} -->\n"


def _is_signed(text: object) -> bool:
    return isinstance(text, str) and text == _signed(text.rpartition(_MARK)[0])


def sidecar_of(raster: Path) -> Path:
    """The style that QGIS loads with a raster."""
    return raster.with_suffix(".qml")


def write_sidecar(raster: Path, style: str) -> None:
    """Put a style beside a raster in a draft folder."""
    sidecar_of(raster).write_text(_signed(style), encoding="utf-8")


def is_our_sidecar(path: Path) -> bool:
    """Whether a file is just as `write_sidecar` left it."""
    return path.is_file() and _is_signed(path.read_text("utf-8", errors="replace"))


@contextmanager
def _database(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.row_factory = sqlite3.Row
            yield database
    except sqlite3.Error as error:
        raise OSError(str(error)) from error


def store_styles(path: Path, styles: Mapping[str, str]) -> None:
    """Give the named layers of a new GeoPackage their default styles."""
    columns = ", ".join(f"{name} {kind}" for name, kind in _COLUMNS.items())
    with _database(path) as database:
        database.execute(
            f"CREATE TABLE {STYLE_TABLE} (id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, {columns})"
        )
        database.execute(
            "INSERT INTO gpkg_contents (table_name, data_type, identifier) "
            "VALUES (:table, 'attributes', :table)",
            {"table": STYLE_TABLE},
        )
        # QGIS matches the schema against the empty string, which NULL would not pass.
        database.executemany(
            f"INSERT INTO {STYLE_TABLE} ({', '.join(_TEXTS)}, styleQML, useAsDefault) "
            "SELECT '', '', table_name, column_name, 'ungauged', ?, 1 "
            "FROM gpkg_geometry_columns WHERE table_name = ?",
            [(_signed(style), layer) for layer, style in styles.items()],
        )


def carry_users_styles(earlier: Path, draft: Path) -> None:
    """Copy the styles that a user saved in a GeoPackage to the styled one that will replace it."""
    if not (rows := _users_styles(earlier)):
        return
    with _database(draft) as database:
        for row in rows:
            if row["useAsDefault"]:
                database.execute(
                    f"UPDATE {STYLE_TABLE} SET useAsDefault = 0 WHERE f_table_name = ?",
                    [row["f_table_name"]],
                )
            database.execute(
                f"INSERT INTO {STYLE_TABLE} ({', '.join(_COLUMNS)}) "
                f"VALUES ({', '.join('?' * len(_COLUMNS))})",
                [row[name] for name in _COLUMNS],
            )
    if any(row["useAsDefault"] for row in rows):
        warn_of_kept_style(f"in {earlier}")


def warn_of_kept_style(place: str) -> None:
    warn(f"Kept your own style {place}.", "Check that its legend suits the new values.")


def _users_styles(path: Path) -> list[Any]:
    if not path.is_file():
        return []
    with _database(path) as database:
        if not database.execute(f"PRAGMA table_info({STYLE_TABLE})").fetchall():
            return []
        rows = database.execute(f"SELECT * FROM {STYLE_TABLE}").fetchall()
    return [row for row in rows if not _is_signed(row["styleQML"])]
