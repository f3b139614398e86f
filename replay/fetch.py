"""Downloads the records of an open PhysioNet database.

The page /content/DB/ states the latest version, whose files are under /files/DB/VERSION/. There,
ANNOTATORS lists the suffixes of the annotation files, and each line of RECORDS is one of:

- a WFDB record, `100`, whose header `100.hea` names its signal files or its segments;
- an EDF file, `r01.edf`, which has no separate header;
- a folder, `p00/`, which has a RECORDS file of its own.

A record is downloaded into a temporary folder and then moved into place, its header or EDF file
last. So if that file exists, the record is whole, and a later run can skip it.

wfdb's downloader is not used. It cannot fetch EDF entries, it has no timeout, and it does not check
that the names in RECORDS stay inside the destination.
"""

import posixpath
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

import requests

from holter.formats.messages import InputError, option

PHYSIONET_URL = "https://physionet.org"
NETWORK_TIMEOUT_S = 60  # the longest wait for a connection, or for the next bytes
DOWNLOAD_CHUNK_BYTES = 1 << 16
NO_FILE = "~"  # in a header, this name marks a gap, or a signal that has no samples


@dataclass
class FetchResult:
    """The records downloaded, those that were there already, and why each other entry failed."""

    fetched: list[str] = field(default_factory=list)
    already_present: list[str] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)


class _EntryError(Exception):
    """One entry of RECORDS cannot be fetched. The others may still be."""


class _NotFoundError(_EntryError):
    """The server has no such file."""


def fetch_records(
    database: str,
    names: Sequence[str],
    out: Path,
    on_progress: Callable[[int, int, str], None] = lambda number, total, record: None,
) -> FetchResult:
    """Download the named records and folders anew or, if none is named, all that `out` lacks.

    `on_progress` is called before each record. An entry with a missing file or an unsafe name is
    listed in the result's `failures`. A fault of the network or the disk raises InputError.
    """
    result = FetchResult()
    with requests.Session() as session:
        remote = _RemoteDatabase(session, database)
        pending = []
        for record in _select_records(remote, names, result.failures):
            if not names and (out / _main_file(record)).is_file():
                result.already_present.append(record)
            else:
                pending.append(record)

        annotators = remote.read_annotators()
        for number, record in enumerate(pending, 1):
            on_progress(number, len(pending), record)
            try:
                _fetch_record(remote, record, annotators, out)
            except _EntryError as error:
                result.failures[record] = str(error)
            except OSError as error:
                raise InputError(
                    f"cannot write {record} into {out}: {error.strerror or error}; "
                    f"choose another {option('out')}"
                ) from error
            else:
                result.fetched.append(record)
    return result


class _RemoteDatabase:
    """The files of the latest version of one database."""

    def __init__(self, session: requests.Session, name: str) -> None:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", name):
            raise InputError(f"{name!r} is not a database name; give a short one, such as mitdb")
        self.name = name
        self._session = session
        try:
            page = b"".join(self._stream("content", f"{name}/"))
        except _NotFoundError:
            raise InputError(
                f"PhysioNet has no database {name!r}; try mitdb, afdb, nsrdb or svdb"
            ) from None
        version = re.search(rb"Version:\s*(\d+(?:\.\d+)*)", page)
        if not version:
            raise InputError(
                "PhysioNet's answer is not a WFDB database; download it from its web page instead"
            )
        self._root = f"files/{name}/{version[1].decode()}"

    def stream(self, file: str) -> Iterator[bytes]:
        _check_name(file)
        return self._stream(self._root, file)

    def read(self, file: str) -> bytes:
        return b"".join(self.stream(file))

    def read_entries(self, folder: str) -> list[str]:
        """The lines of a folder's RECORDS file, as paths from the top of the database."""
        return [posixpath.join(folder, line) for line in _lines(self.read(f"{folder}RECORDS"))]

    def read_annotators(self) -> list[str]:
        try:
            return [line.split()[0] for line in _lines(self.read("ANNOTATORS"))]
        except _NotFoundError:
            return []

    def _stream(self, root: str, file: str) -> Iterator[bytes]:
        url = f"{PHYSIONET_URL}/{root}/{quote(file)}"
        try:
            with self._session.get(url, stream=True, timeout=NETWORK_TIMEOUT_S) as response:
                if response.status_code == 404:
                    raise _NotFoundError(f"PhysioNet lacks {file}")
                if response.status_code in (401, 403):
                    raise InputError("PhysioNet refused access; only open databases can be fetched")
                response.raise_for_status()
                yield from response.iter_content(DOWNLOAD_CHUNK_BYTES)
        except requests.RequestException as error:
            raise InputError(
                "the download from PhysioNet failed; "
                "check the connection and run this again to resume"
            ) from error


def _lines(content: bytes) -> list[str]:
    """The lines that are neither empty nor comments."""
    lines = [line.strip() for line in content.decode(errors="replace").split("\n")]
    return [line for line in lines if line and not line.startswith("#")]


def _check_name(name: str) -> None:
    """Refuse a name from the server that could point outside the destination, on any system."""
    has_bad_part = any(not part.strip(". ") for part in name.split("/"))
    if has_bad_part or "\\" in name or ":" in name or not name.isprintable():
        raise _EntryError(f"the name {name} could lead outside the folder")


def _is_edf(record: str) -> bool:
    """A WFDB record's name has no dot, so a name with one is a file, as in `r01.edf`."""
    return "." in posixpath.basename(record)


def _main_file(record: str) -> str:
    return record if _is_edf(record) else f"{record}.hea"


def _select_records(
    remote: _RemoteDatabase, names: Sequence[str], failures: dict[str, str]
) -> list[str]:
    """List the records that `names` stand for, or all records if there are no names."""
    try:
        entries = remote.read_entries("")
    except _NotFoundError:
        entries = []
    if not entries:
        raise InputError(f"{remote.name} lists no records; download it from its web page instead")
    if names:
        entries = [entry for name in names for entry in _find_entries(remote, entries, name)]
    return list(dict.fromkeys(_expand_folders(remote, entries, failures)))


def _find_entries(remote: _RemoteDatabase, entries: list[str], name: str) -> list[str]:
    """Find the record or the contents of the folder `name`, opening only the folders above it."""
    as_folder = name.removesuffix("/") + "/"
    if found := [entry for entry in entries if entry == name or entry.startswith(as_folder)]:
        return found
    for entry in entries:
        if entry.endswith("/") and name.startswith(entry):
            try:
                return _find_entries(remote, remote.read_entries(entry), name)
            except _EntryError:
                return [entry]  # _expand_folders gets the same error, and records it.
    raise InputError(
        f"{remote.name} has no record {name!r}; its records start {', '.join(entries[:5])}"
    )


def _expand_folders(
    remote: _RemoteDatabase, entries: list[str], failures: dict[str, str]
) -> Iterator[str]:
    """Yield the records among `entries`, and those in their folders at any depth."""
    for entry in entries:
        try:
            _check_name(entry.removesuffix("/"))
            if entry.endswith("/"):
                yield from _expand_folders(remote, remote.read_entries(entry), failures)
            else:
                yield entry
        except _EntryError as error:
            failures[entry] = str(error)


def _read_headers(remote: _RemoteDatabase, record: str) -> tuple[dict[str, bytes], list[str]]:
    """Return the content of each header of a WFDB record, and the names of its signal files.

    The record's own header comes last, after those of its segments.
    """
    own_header = remote.read(f"{record}.hea")
    is_segmented, parts = _parse_header(record, own_header)
    if not is_segmented:
        return {f"{record}.hea": own_header}, parts
    headers = {}
    signal_files = []
    for segment in parts:
        headers[f"{segment}.hea"] = remote.read(f"{segment}.hea")
        signal_files += _parse_header(segment, headers[f"{segment}.hea"])[1]
    headers[f"{record}.hea"] = own_header
    return headers, signal_files


def _parse_header(record: str, header: bytes) -> tuple[bool, list[str]]:
    """Return whether a header lists segments, and the paths of its segments or signal files."""
    lines = _lines(header)
    record_line = re.match(r"[^\s/]+(/\d+)?\s+\d", lines[0]) if lines else None
    if not record_line:
        raise _EntryError(f"{record}.hea is not a WFDB header")
    names = dict.fromkeys(line.split()[0] for line in lines[1:])
    folder = posixpath.dirname(record)
    paths = [posixpath.join(folder, name) for name in names if name != NO_FILE]
    return record_line[1] is not None, paths


def _fetch_record(remote: _RemoteDatabase, record: str, annotators: list[str], out: Path) -> None:
    """Download all files of a record, or none of them."""
    headers, signal_files = ({}, [record]) if _is_edf(record) else _read_headers(remote, record)
    annotation_files = [f"{record}.{annotator}" for annotator in annotators]

    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".fetch-", dir=out) as staging:
        # The files are staged in the order in which they must appear, so the main file is last.
        staged: dict[str, Path] = {}
        for number, file in enumerate([*annotation_files, *signal_files, *headers]):
            path = Path(staging, str(number))
            try:
                with path.open("wb") as copy:
                    copy.writelines([headers[file]] if file in headers else remote.stream(file))
            except _NotFoundError:
                if file in signal_files:
                    raise
                continue  # Not every annotator has annotated every record.
            staged[file] = path
        for file, path in staged.items():
            (out / file).parent.mkdir(parents=True, exist_ok=True)
            path.replace(out / file)
