"""A PNG or JPEG picture of a paper strip, read as one lead."""

from importlib.util import find_spec
from pathlib import Path

from holter.formats.extras import install_advice
from holter.formats.messages import InputError
from holter.formats.picture.options import PictureOptions
from holter.formats.recording import Recording
from holter.formats.stretches import opening_bytes

_MAGIC = (b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff")


def recognises(path: Path) -> bool:
    return opening_bytes(path, 8).startswith(_MAGIC)


def open_lead(
    path: Path, lead: str | int | None, fs: float | None, options: PictureOptions | None = None
) -> Recording:
    if lead is not None:
        raise InputError(f"{path} is a picture; choose its row with --crop, not --lead")
    if fs is not None:
        raise InputError(f"{path} is a picture; set its time scale with --seconds, not --fs")
    if not find_spec("skimage"):
        raise InputError(f"{path} is a picture, which {install_advice('skimage')}")
    from holter.formats.picture.strip import read_strip

    return read_strip(path, options or PictureOptions())
