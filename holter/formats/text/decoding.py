"""Turns a file or standard input into text, whatever its compression, encoding and line ends."""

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

from holter.formats.file_access import STDIN
from holter.formats.messages import InputError, option
from holter.formats.text import workbook

_CHUNK_CHARS = 1 << 18
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_MEDIA_MAGIC = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*", b"%PDF", b"RIFF")
_ARCHIVE_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # ZIP, and old Microsoft Office
_GZIP_MAGIC = b"\x1f\x8b"
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_REPLACEMENTS = {
    "\ufeff": "",  # byte-order mark
    "\x1a": "",  # the end-of-file mark of DOS
    "\0": "",
    "−": "-",  # Unicode minus sign
    "\xa0": " ",  # no-break space
}


def source_name(path: Path) -> str:
    return "standard input" if path == STDIN else str(path)


def record_name(path: Path) -> str:
    if path == STDIN:
        return "stdin"
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


class _PeekableStream(io.RawIOBase):
    """A stream whose first bytes can be inspected in `head` and still be read, even from a pipe."""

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
    """Provide the text in chunks of _CHUNK_CHARS characters, with every line end as a line feed."""
    source = source_name(path)
    if path.suffix.lower() in workbook.WORKBOOK_SUFFIXES:
        yield map(_normalise, workbook.workbook_text(path))
        return
    try:
        with ExitStack() as stack:
            stream = sys.stdin.buffer if path == STDIN else stack.enter_context(path.open("rb"))
            raw = _PeekableStream(stream)
            if raw.head.startswith(_GZIP_MAGIC):
                raw = _PeekableStream(stack.enter_context(gzip.open(io.BufferedReader(raw))))
            encoding = _detect_encoding(source, raw.head)
            text = io.TextIOWrapper(io.BufferedReader(raw), encoding, errors="replace")
            stack.enter_context(text)
            yield map(_normalise, iter(lambda: text.read(_CHUNK_CHARS), ""))
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{source} is a damaged gzip file; copy it again") from error
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror or error}") from error


def _normalise(text: str) -> str:
    for character, replacement in _REPLACEMENTS.items():
        text = text.replace(character, replacement)
    return text


def _detect_encoding(source: str, head: bytes) -> str:
    """Return the encoding of a file that begins with `head`, or raise if it is not text."""
    if head.startswith(_MEDIA_MAGIC):
        raise InputError(f"{source} is a picture or media file; export the samples as CSV")
    if head.startswith(_ARCHIVE_MAGIC):
        raise InputError(f"{source} is an archive or a workbook; unpack it, or save it as CSV")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark)), "utf-8")
    if encoding == "utf-8":
        # In UTF-16 without a byte-order mark, every second byte of ASCII text is zero.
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
    if len(_CONTROL_CHARACTER.findall(text)) > len(text) / 100:
        raise InputError(
            f"{source} is binary, in no known format; if it is a raw serial capture, "
            f"give {option('protocol')}"
        )
    return encoding
