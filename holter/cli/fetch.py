"""holter fetch: download a database from PhysioNet, through wfdb."""

import argparse
import contextlib
import io
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from holter.formats import InputError
from holter.outputs.terminal import printable, tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("database", metavar="DB", help="its short name, such as mitdb or afdb")
    parser.add_argument(
        "records",
        nargs="*",
        metavar="RECORD",
        help="fetch these anew (default: all that are missing)",
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="where to put it (default: ./DB)")


@contextlib.contextmanager
def _downloading(missing: str) -> Iterator[None]:
    """Silence wfdb's chatter, and turn its failures into one line; `missing` is that for a 404."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            yield
    except OSError as error:
        if error.errno is not None and not hasattr(error, "url"):  # the disk, not the network
            raise InputError(
                f"cannot write {error.filename or 'the download'}: {error.strerror or error}; "
                "choose another --out"
            ) from error
        if isinstance(error, FileNotFoundError):
            raise InputError(missing) from error
        if isinstance(error, PermissionError):
            raise InputError(
                "PhysioNet refused access; only open databases can be fetched"
            ) from error
        raise InputError(
            "the download from PhysioNet failed; check the connection and run this again to resume"
        ) from error
    except (ValueError, IndexError) as error:
        raise InputError(
            "PhysioNet's answer is not a WFDB database; download it from its web page instead"
        ) from error


def _fetch_record(database: str, name: str, folder: Path) -> None:
    """Download aside and move the header in last, so that a header means a whole record.

    wfdb's own resuming corrupts a partial file when the server ignores byte ranges.
    """
    import wfdb

    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".fetch-", dir=folder) as staging:
        wfdb.dl_database(database, staging, records=[name])
        files = [path.relative_to(staging) for path in Path(staging).rglob("*") if path.is_file()]
        for file in sorted(files, key=lambda file: file == Path(f"{name}.hea")):
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            Path(staging, file).replace(folder / file)


def run(args: argparse.Namespace) -> int:
    database = args.database
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", database):
        raise InputError(f"{database!r} is not a database name; give a short one, such as mitdb")

    import wfdb

    tell(f"Asking PhysioNet for {database}...")
    with _downloading(f"PhysioNet has no database {database!r}; try mitdb, afdb, nsrdb or svdb"):
        available = [name for name in wfdb.get_record_list(database) if name]
    if not available:
        raise InputError(f"{database} lists no records; download it from its web page instead")
    for name in args.records:
        if name not in available:
            raise InputError(
                f"{database} has no record {name!r}; its records start {', '.join(available[:5])}"
            )

    folder = args.out or Path(database)
    records = args.records or [name for name in available if not (folder / f"{name}.hea").is_file()]
    for number, name in enumerate(records, 1):
        tell(f"[{number}/{len(records)}] {name}")
        with _downloading(f"PhysioNet lacks a file of record {name}; name the others to skip it"):
            _fetch_record(database, name, folder)
    print(
        printable(f"Fetched {len(records)} of {database}'s {len(available)} records into {folder}")
    )
    if not args.records and len(records) < len(available):
        print("The others were there already; name a record to fetch it anew.")
    return 0
