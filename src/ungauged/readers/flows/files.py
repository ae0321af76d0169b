"""Flow files of any format: one, a glob's, or a folder's."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from ungauged.errors import InputError, warn
from ungauged.readers.files import matching_files
from ungauged.readers.flows.agencies.registry import read_agency_file
from ungauged.readers.flows.columns import FlowOptions
from ungauged.readers.flows.records import Records, station_records
from ungauged.readers.flows.tables import read_flow_table
from ungauged.readers.tables.path import TablePath


def flow_files(path: Path) -> list[Path]:
    """The file itself, or the files of a glob or a folder, less hidden ones and editors' locks."""
    if not path.is_dir():
        return matching_files(path)
    found = [file for file in sorted(path.rglob("*")) if file.is_file()]
    files = [
        f for f in found if not any(p.startswith((".", "~$")) for p in f.relative_to(path).parts)
    ]
    if not files:
        raise InputError(f"The folder {path} holds no files. Check the path.")
    return files


def read_flow_files(source: TablePath, options: FlowOptions) -> list[Records]:
    """Among a folder's or a glob's files, one that fails becomes a station with that fault."""
    files = flow_files(Path(source))
    records, errors = [], {}
    for file in files:
        try:
            records += _read_file(replace(source, path=file), options)
        except InputError as error:
            errors[file] = error
    if len(errors) == len(files):
        raise errors[files[0]]
    for file, fault in errors.items():
        warn(f"Left out: {fault}")
        records.append(Records(pd.DataFrame({"id": [file.name], "status": [str(fault)]})))
    return records


def _read_file(file: TablePath, options: FlowOptions) -> list[Records]:
    stations = read_agency_file(Path(file))
    if stations is None:
        return [read_flow_table(file, options)]
    return [station_records(station) for station in stations]
