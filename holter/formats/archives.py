"""Lets a zip file stand for a folder, so that export.zip/ecg/a.csv names a recording.

The members that are asked for are unpacked into a temporary folder, which lasts until the program
ends. The readers see only those copies, and `with_zip_names` puts the user's names back in what
they say.
"""

import atexit
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from holter.formats import aecg
from holter.formats.messages import InputError

MAX_MEMBERS = 200_000
MAX_UNPACKED_BYTES = 1 << 34
MAX_GROWTH = 200  # times the size of the zip; a table of samples grows about 5 times
ALWAYS_ALLOWED_BYTES = 1 << 28  # A small zip of flat signals may grow more.
# Python can limit what these two methods give at a time, but not what bzip2 and LZMA give.
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_ENCRYPTED_FLAG = 1
_XML_SUFFIXES = (".xml", ".gpx")


class _Archive:
    """One zip file, and the copies that have been made of its members."""

    def __init__(self, path: Path) -> None:
        self.path = path  # as the user last spelled it
        with self._opened() as archive:
            entries = archive.infolist()
        if len(entries) > MAX_MEMBERS:
            raise InputError(f"{path} has over {MAX_MEMBERS} members; unpack it yourself")
        members = ((_safe_name(each.filename), each) for each in entries if not each.is_dir())
        self._waiting = {
            name: entry for name, entry in members if name.parts and name.parts[0] != "__MACOSX"
        }
        self._folders = {folder for name in self._waiting for folder in name.parents}
        self._unpacked_folders: set[PurePosixPath] = set()
        allowed = max(ALWAYS_ALLOWED_BYTES, MAX_GROWTH * path.stat().st_size)
        self._bytes_left = min(MAX_UNPACKED_BYTES, allowed)
        self._temporary = tempfile.TemporaryDirectory(prefix="holter-", ignore_cleanup_errors=True)
        atexit.register(self._temporary.cleanup)
        # Some databases are known by the name of their folder.
        self.root = Path(self._temporary.name, path.stem.strip(".") or "zip")
        self.root.mkdir()

    def unpack(self, member: PurePosixPath) -> Path:
        """Unpack a folder, or a file with those that belong to it, and return where it is."""
        if not self._unpacked_folders.isdisjoint((member, *member.parents)):
            return self.root / member
        if member in self._folders:
            names = [name for name in self._waiting if name.is_relative_to(member)]
        else:
            names = [name for name in self._waiting if name.parent == member.parent]
            stem = member.name.partition(".")[0]
            own = [name for name in names if name.name.partition(".")[0] == stem]
            # A WFDB header may name any file beside it.
            names = names if any(name.suffix == ".hea" for name in own) else own
        if names:
            with self._opened() as archive:
                for name in names:
                    self._copy(archive, name)
                    del self._waiting[name]
        if member in self._folders:
            self._unpacked_folders.add(member)
        return self.root / member

    def _copy(self, archive: zipfile.ZipFile, name: PurePosixPath) -> None:
        entry, target = self._waiting[name], self.root / name
        if entry.flag_bits & _ENCRYPTED_FLAG or entry.compress_type not in _METHODS:
            raise InputError(
                f"{self.path} has a password or an unusual compression; unpack it yourself"
            )
        with archive.open(entry) as source:
            head = source.read(aecg.HEAD_BYTES)
            # Apple Health's XML takes gigabytes. Its start is enough to say that it is not read.
            is_wanted = name.suffix.lower() not in _XML_SUFFIXES or aecg.is_aecg(head)
            size = entry.file_size if is_wanted else len(head)  # zipfile gives no more than this.
            if size > self._bytes_left:
                raise InputError(
                    f"{self.path} is too large when unpacked; if you trust it, unpack it yourself"
                )
            self._bytes_left -= size
            target.parent.mkdir(parents=True, exist_ok=True)
            # Another worker may be reading the same member, so it must appear whole.
            scratch = Path(self._temporary.name, f".{os.getpid()}")
            with scratch.open("wb") as copy:
                copy.write(head)
                if is_wanted:
                    shutil.copyfileobj(source, copy)
            scratch.replace(target)

    @contextmanager
    def _opened(self) -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(self.path) as archive:
                yield archive
        except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError) as error:
            raise InputError(f"{self.path} is a damaged zip file; copy it again") from error
        except OSError as error:
            raise InputError(
                f"cannot unpack {self.path}: {error.strerror}; unpack it yourself"
            ) from error


_archives: dict[tuple[Path, int, int], _Archive] = {}


def zip_around(path: Path) -> Path | None:
    """Return the zip file that a path names or leads into."""
    zips = (each for each in (path, *path.parents) if each.suffix.lower() == ".zip")
    return next((each for each in zips if os.path.isfile(each)), None)


def unpacked(path: str | os.PathLike[str]) -> Path:
    """Return the temporary copy of a zip file or of a part of one. Any other path is kept."""
    path = Path(path)
    file = zip_around(path)
    if file is None:
        return path
    status = file.stat()
    key = file.resolve(), status.st_mtime_ns, status.st_size
    if key not in _archives:
        _archives[key] = _Archive(file)
    _archives[key].path = file
    return _archives[key].unpack(_safe_name(path.relative_to(file).as_posix()))


def with_zip_names(text: str) -> str:
    """Replace the temporary folders in a path or message with the zip files they stand for."""
    for archive in _archives.values():
        text = text.replace(str(archive.root), str(archive.path))
    return text


@contextmanager
def errors_with_zip_names() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (with_zip_names(str(error)),)
        raise


def _safe_name(name: str) -> PurePosixPath:
    """Drop whatever could lead out of a folder on any system: a root, a drive, or two dots."""
    parts = re.split(r"[/\\]", re.sub(r"[\x00-\x1f\x7f-\x9f:]", "_", name))
    return PurePosixPath(*(part for part in parts if part.strip(". ")))
