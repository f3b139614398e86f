"""Reading a part of a file as bytes."""

from pathlib import Path

from holter.formats.messages import InputError

STDIN = Path("-")


def read_bytes(file: Path, offset: int, count: int) -> bytes:
    """Return exactly `count` bytes from `offset`, or raise InputError."""
    try:
        with file.open("rb") as stream:
            stream.seek(offset)
            data = stream.read(count)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from error
    if len(data) < count:
        raise InputError(f"{file} is truncated; copy or export it again")
    return data


def first_bytes(path: Path, count: int) -> bytes:
    """Return up to `count` bytes from the start of a regular file.

    A pipe gives none, because bytes that are read from it cannot be put back.
    """
    if not path.is_file():
        return b""
    with path.open("rb") as stream:
        return stream.read(count)
