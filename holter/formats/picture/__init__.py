"""A PNG or JPEG picture of a paper strip, read as one lead. strip.py has the steps."""

from importlib.util import find_spec
from pathlib import Path

from holter.formats.extras import install_advice
from holter.formats.file_access import first_bytes
from holter.formats.lead_names import Wanted
from holter.formats.messages import InputError, option
from holter.formats.picture.options import PictureOptions
from holter.formats.recording import Recording

_MAGIC = (b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff")


def recognises(path: Path) -> bool:
    return first_bytes(path, 8).startswith(_MAGIC)


def open_lead(
    path: Path, lead: Wanted, fs: float | None, options: PictureOptions | None = None
) -> Recording:
    if lead is not None:
        raise InputError(
            f"{path} is a picture; choose its row with {option('crop')}, not {option('lead')}"
        )
    if fs is not None:
        raise InputError(
            f"{path} is a picture; set its time scale with {option('seconds')}, not {option('fs')}"
        )
    if not find_spec("skimage"):
        raise InputError(f"{path} is a picture, which {install_advice('skimage')}")
    from holter.formats.picture.strip import read_strip

    return read_strip(path, options or PictureOptions())
