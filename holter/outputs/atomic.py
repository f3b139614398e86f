"""Files that appear whole or not at all, and never in place of an input."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from holter.formats import InputError

# A WFDB record's own files, which only a person should replace
_RECORD_SUFFIXES = (".hea", ".dat", ".mat", ".atr", ".qrs", ".ecg")


def refuse_to_overwrite(target: Path, inputs: Iterable[Path]) -> None:
    if target == Path("-"):
        raise InputError("this cannot be written to standard output; name a file")
    if not target.exists():
        return
    if target.is_dir():
        raise InputError(f"{target} is a folder; choose another name for the output")
    if target.suffix in _RECORD_SUFFIXES or any(f.exists() and target.samefile(f) for f in inputs):
        raise InputError(f"{target} is an input, and would be overwritten; write elsewhere")


def check_writable(target: Path) -> None:
    """Refuse now what `replacing` would refuse only after the work."""
    with suppress(_Trial), replacing(target) as scratch:
        scratch.touch()
        raise _Trial


class _Trial(Exception):
    """Leaves `replacing` without replacing anything."""


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Give a scratch name to write to, which becomes `target` if no error comes first."""
    scratch = target.with_name(f"partial-{secrets.token_hex(6)}.tmp")
    if target.parent.is_file():
        raise InputError(f"{target.parent} is a file, not a folder; choose another place")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        os.replace(scratch, target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"cannot write {target} ({error.strerror}); free some space or choose another place"
        ) from error
    finally:
        if scratch.exists():
            scratch.unlink()
