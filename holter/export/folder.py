"""Which files an export has, and which files that are already there it may replace."""

import os
from pathlib import Path

from holter.formats import InputError

from .targets import PLAIN_C

NOTICE = "Written by `holter export`. Exporting again replaces this file."
_GLUE = ("holter.h", "holter.c", "holter_data.c")
# Each path in the export, with its template in `sources`. The header comes first.
_COMPILED_FILES = {name: name for name in _GLUE} | {"README.md": "README.md"}
_PLAIN_C_FILES = {f"src/{name}": name for name in _GLUE} | {
    "README.md": "README_c.md",
    "library.properties": "library.properties",
    "library.json": "library.json",
    "CMakeLists.txt": "CMakeLists.txt",
    "zephyr/module.yml": "module.yml",
    "examples/AD8232/AD8232.ino": "AD8232.ino",
}
# Versions that wrote no notice had these words in their four text files.
_EARLIER_NOTICES = (
    "finds and labels heartbeats, AF and other arrhythmias in an ECG.\n *\n * For research.",
    "/* Joins holter.h to the engine in holter_engine.o",
    "/* The networks' weights, and the state of a new monitor.",
    "\n\nThe ECG engine as a C library for ",
)


def templates_of(target: str) -> dict[str, str]:
    """The template of each file but the engine's, by its path under the default prefix."""
    return _PLAIN_C_FILES if target == PLAIN_C else _COMPILED_FILES


def refuse_foreign_files(folder: Path, paths: list[str]) -> None:
    """Raise InputError unless each file is new, or is from an export with the same paths."""
    existing = [folder / path for path in paths if os.path.isfile(folder / path)]
    for file in existing:
        if not _is_exported(file):
            raise InputError(f"{file} would be overwritten; export into a folder of its own")
    if existing and all(file.suffix not in (".h", ".c") for file in existing):
        raise InputError(
            f"{folder} holds an export with another prefix or layout, whose files would be left "
            "behind; remove it, or export into a folder of its own"
        )


def _is_exported(file: Path) -> bool:
    try:
        content = file.read_bytes()
    except OSError:
        return False
    if file.suffix == ".o":
        return f"{file.stem}_summarize".encode() in content
    text = content.decode(errors="replace").replace("\r\n", "\n")
    return any(notice in text for notice in (NOTICE, *_EARLIER_NOTICES))
