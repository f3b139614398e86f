"""Reads the JSON file that describes a table without a header, as the BIDS standard lays down."""

import json
import re
from pathlib import Path

from holter.formats.file_access import first_bytes
from holter.formats.messages import InputError
from holter.formats.text.decoding import record_name
from holter.formats.text.layout import Table

_MAX_SIDECAR_BYTES = 1 << 20
_BIDS_NAME = re.compile(r"sub-.+_physio")
_BIDS_DEPTH = 4  # folders: the kind of data, the visit, the subject and the data set


def describe(table: Table, path: Path) -> list[Path]:
    """Give the table the rate, names and units from its sidecars, and return those files."""
    fields: dict[str, object] = {}
    used = []
    for file in _sidecars(path):
        try:
            content = json.loads(first_bytes(file, _MAX_SIDECAR_BYTES))
        except (ValueError, RecursionError) as error:
            if _BIDS_NAME.fullmatch(record_name(path)):
                raise InputError(f"{file} is not valid JSON; correct it or move it") from error
            continue
        if isinstance(content, dict) and content.keys() & {"SamplingFrequency", "Columns"}:
            fields |= content
            used.append(file)
            if re.fullmatch(r"[1-9]\d{0,8}(\.\d+)?", rate := str(content.get("SamplingFrequency"))):
                table.fs, table.fs_source = float(rate), file.name
    names = fields.get("Columns")
    if isinstance(names, list) and not any(table.names):
        if len(names) != len(table.names):
            raise InputError(
                f"{used[-1]} names {len(names)} columns and {table.source} has "
                f"{len(table.names)}; correct its Columns"
            )
        table.rename(list(map(str, names)))
    for column, name in enumerate(table.names):
        if isinstance(about := fields.get(name), dict) and "Units" in about:
            table.units[column] = str(about["Units"])
    return used


def _sidecars(path: Path) -> list[Path]:
    """Return the JSON files that apply to a table. A later one overrides an earlier one.

    In BIDS, `task-rest_physio.json` in a folder above applies to every table with those parts in
    its name.
    """
    if not path.is_file():
        return []
    name = record_name(path)
    if not _BIDS_NAME.fullmatch(name):
        return list(filter(Path.is_file, [path.with_name(f"{name}.json")]))
    parts = set(name.split("_"))
    return [
        file
        for folder in reversed(path.absolute().parents[:_BIDS_DEPTH])
        for file in sorted(folder.glob("*physio.json"), key=lambda each: len(each.name))
        if set(file.stem.split("_")) <= parts
    ]
