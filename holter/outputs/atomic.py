"""Writes output files so that each appears whole or not at all, and never replaces an input.

The caller writes to a scratch file. What happens to that file depends on the target:

- A regular file, or a new name: the scratch file is renamed to it.
- A symbolic link: the link is kept, and these rules apply to what it points to.
- A stream (a FIFO, a character device, or a link to our own standard output or error): the
  scratch file is copied into it.
- Anything else is refused.
"""

import errno
import os
import shutil
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from holter.formats import InputError

# An existing file with one of these suffixes is taken to be part of a WFDB record.
_RECORD_SUFFIXES = (".hea", ".dat", ".mat", ".atr", ".qrs", ".ecg")
_STDOUT_AND_STDERR = (1, 2)
_REFUSED_FILE_TYPES = {
    stat.S_IFDIR: "a folder",
    stat.S_IFBLK: "a block device",
    stat.S_IFSOCK: "a socket",
}
_CURES = {
    errno.ENOSPC: "free some space or choose another place",
    errno.EDQUOT: "free some space within your quota, or choose another place",
    errno.EFBIG: "choose a place that allows larger files",
    errno.EACCES: "choose a place that you have permission to write to",
    errno.EPERM: "choose a place that you have permission to write to",
    errno.EROFS: "choose a place that is not read-only",
    errno.ENAMETOOLONG: "choose a shorter name",
    errno.ENOENT: "choose a folder that exists and can hold new files",
    errno.ENOTDIR: "choose a path that leads through folders only",
    errno.EEXIST: "choose a path that leads through folders only",  # from mkdir
    errno.ELOOP: "repair the symbolic links or choose another place",
}


def cure_for(error: OSError) -> str:
    """Say what the user can do about an error in writing."""
    return _CURES.get(error.errno or 0, "choose another place")


def refuse_to_overwrite(target: Path, inputs: Iterable[Path]) -> None:
    """Raise InputError if `target` is an input, under any name, or cannot be an output."""
    if target == Path("-"):
        raise InputError("this cannot be written to standard output; name a file")
    with _explain_errors(target):
        if _file_type(target) is None:
            return
        is_record_file = any(name.suffix in _RECORD_SUFFIXES for name in (target, target.resolve()))
        if is_record_file or any(os.path.exists(file) and target.samefile(file) for file in inputs):
            raise InputError(f"{target} is an input, and would be overwritten; write elsewhere")


def check_writable(target: Path) -> None:
    """Raise now the error that `replacing` would raise only after the work.

    A stream is not opened. Opening a FIFO waits for a reader, and closing it ends that reader's
    input.
    """
    with _scratch_file(target) as scratch:
        scratch.touch()


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Give a scratch path to write to. It goes to `target` if the block ends without an error."""
    with _scratch_file(target) as scratch:
        yield scratch
        with _explain_errors(target):
            if _is_stream(target):
                _copy_to_stream(scratch, target)
            else:
                os.replace(scratch, target.resolve())


def remove_scratch_files(folder: Path, process_id: int) -> None:
    """Remove what a process was writing in a folder when it was killed."""
    with suppress(OSError):
        for scratch in folder.glob(f"partial-{process_id}-*.tmp"):
            scratch.unlink()


@contextmanager
def _scratch_file(target: Path) -> Iterator[Path]:
    """Check the target, give an unused path for its contents, and remove that file afterwards."""
    with _explain_errors(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        is_stream = _is_stream(target)
        if is_stream and _standard_descriptor(target) is None and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    if is_stream:
        from tempfile import TemporaryDirectory, gettempdir

        # The stream's own folder, such as /dev, is no place for a scratch file.
        with (
            _explain_errors(f"{target} by way of {gettempdir()}"),
            TemporaryDirectory(prefix="holter-") as folder,
        ):
            yield Path(folder, "output")
        return
    with _explain_errors(target):
        # A rename is atomic only within one file system.
        scratch = target.resolve().with_name(f"partial-{os.getpid()}-{os.urandom(6).hex()}.tmp")
        try:
            yield scratch
        finally:
            with suppress(OSError):
                scratch.unlink()


def _file_type(target: Path) -> int | None:
    """Return the type of the file behind any links, or None if there is no file yet."""
    try:
        file_type = stat.S_IFMT(target.stat().st_mode)
    except FileNotFoundError:
        return None
    if file_type in (stat.S_IFREG, stat.S_IFIFO, stat.S_IFCHR):
        return file_type
    if file_type == stat.S_IFSOCK and _standard_descriptor(target) is not None:
        return file_type  # Some programs give their children a socket in place of a pipe.
    what = _REFUSED_FILE_TYPES.get(file_type, "not a regular file")
    raise InputError(f"{target} is {what}; choose another name for the output")


def _is_stream(target: Path) -> bool:
    if _file_type(target) == stat.S_IFREG:
        # With `-o /dev/stdout >> log`, replacing the log would lose its earlier lines.
        return _standard_descriptor(target) is not None
    return target.exists()


def _standard_descriptor(target: Path) -> int | None:
    """Return 1 or 2 if `target` is a link to our standard output or error, as /dev/stdout is."""
    if target.is_symlink():
        for descriptor in _STDOUT_AND_STDERR:
            with suppress(OSError):  # The descriptor is closed.
                if os.path.samestat(target.stat(), os.fstat(descriptor)):
                    return descriptor
    return None


def _copy_to_stream(scratch: Path, target: Path) -> None:
    standard = _standard_descriptor(target)
    try:
        with (
            scratch.open("rb") as source,
            open(standard or target, "wb", closefd=standard is None) as stream,
        ):
            shutil.copyfileobj(source, stream)
    except BrokenPipeError as error:
        if standard:
            raise
        raise InputError(
            f"cannot write {target} (its reader closed it); read it to the end"
        ) from error


@contextmanager
def _explain_errors(target: Path | str) -> Iterator[None]:
    """Turn an OSError into an InputError that gives the cause and the cure."""
    try:
        yield
    except BrokenPipeError:
        raise  # Standard output was closed, as `| head` does. The command then ends quietly.
    except OSError as error:
        for parent in Path(target).parents:
            if os.path.isfile(parent):
                message = f"{parent} is a file, not a folder; choose another place"
                raise InputError(message) from error
        cause = error.strerror or error
        raise InputError(f"cannot write {target} ({cause}); {cure_for(error)}") from error
