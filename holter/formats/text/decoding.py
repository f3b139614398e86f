"""Bytes to text: standard input, gzip, encodings and line ends."""

import codecs
import gzip
import io
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from holter.formats.messages import InputError
from holter.formats.text import workbook

CHUNK = 1 << 18
STDIN = Path("-")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_PICTURES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*", b"%PDF", b"RIFF")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def label(path: Path) -> str:
    return "standard input" if path == STDIN else str(path)


def record_name(path: Path) -> str:
    if path == STDIN:
        return "stdin"
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back, since a pipe cannot seek."""

    def __init__(self, stream: Any) -> None:
        self.head: bytes = stream.read(4096)
        self._stream = stream

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self.head[: len(buffer)] or self._stream.read(len(buffer))
        self.head = self.head[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def open_text(path: Path) -> Iterator[Iterator[str]]:
    """Give the text in chunks of CHUNK characters, with every line end as a line feed."""
    source = label(path)
    if path.suffix.lower() in workbook.SUFFIXES:
        yield map(_tidy, workbook.workbook_text(path))
        return
    try:
        with ExitStack() as stack:
            raw = _Rewound(
                sys.stdin.buffer if path == STDIN else stack.enter_context(path.open("rb"))
            )
            if raw.head.startswith(b"\x1f\x8b"):
                raw = _Rewound(stack.enter_context(gzip.open(io.BufferedReader(raw))))
            encoding = _encoding(source, raw.head)
            text = io.TextIOWrapper(io.BufferedReader(raw), encoding, errors="replace")
            stack.enter_context(text)
            yield map(_tidy, iter(lambda: text.read(CHUNK), ""))
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{source} is a damaged gzip file; copy it again") from error
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror or error}") from error


def _tidy(text: str) -> str:
    for mark, plain in (("\ufeff", ""), ("\x1a", ""), ("\0", ""), ("−", "-"), ("\xa0", " ")):
        text = text.replace(mark, plain)
    return text


def _encoding(source: str, head: bytes) -> str:
    if head.startswith(_PICTURES):
        raise InputError(f"{source} is a picture or media file; export the samples as CSV")
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{source} is an archive or a workbook; unpack it, or save it as CSV")
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8")
    if encoding == "utf-8":
        if head[1::2].count(0) > len(head) * 0.4:
            encoding = "utf-16-le"
        elif head[::2].count(0) > len(head) * 0.4:
            encoding = "utf-16-be"
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeError:
        # Numbers are the same in every code page, so a wrong one can only garble a name.
        encoding = "cp1252"
        text = head.decode(encoding, "replace")
    if len(_CONTROL.findall(text)) > len(text) / 100:
        raise InputError(
            f"{source} is binary, in no known format; if it is a raw serial capture, "
            "give --protocol"
        )
    return encoding
