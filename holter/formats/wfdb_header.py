"""WFDB headers: finding one, and reading it more strictly than the wfdb library does."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from holter.formats.limits import MAX_SIGNALS
from holter.formats.messages import InputError
from holter.formats.wfdb_plain import parse_plain_header

# The most reliable annotation file comes first. A .qrs file is the output of a detector.
ANNOTATORS = ("atr", "ecg", "qrs")
RECORD_SUFFIXES = ("hea", "dat", "mat", *ANNOTATORS)
_MAX_HEADER_BYTES = 1 << 20
_MAX_HEADER_LINE_CHARS = 1000

# The first line has a name, a number of signals, and optionally a rate and a length.
_RECORD_LINE = re.compile(r"\S+\s+\d+(\s+(\d+\.?\d*|\.\d+)(/\S+)?(\s+\d+(\s.*)?)?)?")
# This matches a signal line whose gain is absent or zero.
_NO_GAIN = re.compile(r"\S+\s+\S+(\s+[-+]?[0.]+([(/\s].*)?)?")


def find_header(path: Path) -> Path | None:
    """Return the header of a record, given the record's name or one of its files."""
    if not path.name:
        return None
    candidates = [path.with_name(f"{path.name}.hea")]
    if path.suffix[1:].lower() in RECORD_SUFFIXES:
        candidates.append(path.with_suffix(".hea"))
    return next((file for file in candidates if file.is_file()), None)


@contextmanager
def reporting_damage(file: Path, problem: str) -> Iterator[None]:
    """Turn any exception into an InputError. For a damaged file, wfdb may raise any type."""
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"cannot read {error.filename or file}: {cause}") from error
    except Exception as error:
        raise InputError(f"{file} {problem}; copy or download it again") from error


def read_header(file: Path) -> Any:
    """Return a header as wfdb does, with gain 1 and unit "adu" for a signal that states no gain."""
    if "::" in str(file.absolute()):  # wfdb would take it for a chain of URLs.
        raise InputError(f"cannot read {file}: its path contains '::'; rename it")
    with reporting_damage(file, "is not a valid WFDB header"):
        first, *rest = _lines(file) or [""]
        if "\0" in first:
            raise InputError(f"{file} is UTF-16 or binary; save the header as ASCII or UTF-8 text")
        # wfdb reads a garbled rate as 250 Hz, which would silently scale every result.
        if not _RECORD_LINE.fullmatch(first):
            raise InputError(
                f"{file} is not a valid WFDB header; it should begin: name, signals, rate, length"
            )
        if int(first.split()[1]) > MAX_SIGNALS:
            raise InputError(f"{file} announces over {MAX_SIGNALS} signals; correct the header")
        header: Any = parse_plain_header(first, rest) or _read_with_wfdb(file)
        segmented = hasattr(header, "seg_name")
        announced, kind = (header.n_seg, "segments") if segmented else (header.n_sig, "signals")
        if len(rest) != announced:
            raise InputError(
                f"{file} announces {announced} {kind} and describes {len(rest)}; correct the header"
            )
        signal_lines = [] if segmented else rest
        for index, line in enumerate(signal_lines):
            if _NO_GAIN.fullmatch(line):  # wfdb would assume a gain of 200 per mV.
                header.adc_gain[index] = 1.0
                header.units[index] = "adu"
    return header


def _read_with_wfdb(file: Path) -> Any:
    import wfdb

    return wfdb.rdheader(str(file.absolute().with_suffix("")))


def states_rate(file: Path) -> bool:
    """Whether a valid header gives a sampling rate. If it does not, wfdb assumes 250 Hz."""
    return len(_lines(file)[0].split()) > 2


def is_own_recording(file: Path) -> bool:
    """Whether holter's own recorder wrote this valid header."""
    return b"\n# holter recording, version " in file.read_bytes()


def _lines(file: Path) -> list[str]:
    """Return the header's lines without the comments, which can name the patient."""
    if file.stat().st_size > _MAX_HEADER_BYTES:
        raise InputError(f"{file} is over 1 MiB, too large for a WFDB header; check the file")
    text = file.read_text(encoding="ascii", errors="ignore")
    lines = [line for line in map(str.strip, text.splitlines()) if line and line[0] != "#"]
    if any(len(line) > _MAX_HEADER_LINE_CHARS for line in lines):
        raise InputError(
            f"{file} has a line of over {_MAX_HEADER_LINE_CHARS} characters; correct the header"
        )
    return lines
