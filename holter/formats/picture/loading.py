"""Loads a picture, and measures how much darker each pixel is than the paper around it."""

import math
import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, JpegImagePlugin, PngImagePlugin
from scipy import ndimage

from holter.formats.messages import InputError

Plane = NDArray[np.float32]  # one value for each pixel

MAX_PIXELS = 50_000_000
MAX_SIDE = 30_000  # pixels
_WORKING_PIXELS = 4_000_000  # A larger picture is shrunk to this size or less.
_DARK_BACKGROUND = 70  # of 255; a picture whose median brightness is lower is inverted


def load(path: Path) -> Image.Image:
    """Return the picture in RGB, turned as a viewer shows it, and white where transparent."""
    with path.open("rb") as file:
        # Image.open is avoided: it has its own size limit, and would try dozens of other decoders.
        is_png = file.read(1) == b"\x89"
        file.seek(0)
        decoder = PngImagePlugin.PngImageFile if is_png else JpegImagePlugin.JpegImageFile
        try:
            image = decoder(file)
            if image.width * image.height > MAX_PIXELS or max(image.size) > MAX_SIDE:
                raise InputError(
                    f"{path} has {image.width} x {image.height} pixels, over the limit of "
                    f"{MAX_PIXELS:,} in all or {MAX_SIDE:,} a side; save a smaller copy"
                )
            ImageOps.exif_transpose(image, in_place=True)
            return _as_rgb(image)
        except (OSError, SyntaxError, ValueError, EOFError, struct.error) as error:
            raise InputError(f"{path} is a damaged picture; copy or export it again") from error


def _as_rgb(image: Image.Image) -> Image.Image:
    if image.mode.startswith("I"):  # 16-bit grey, which convert() would clip
        image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
    if not image.has_transparency_data:
        return image.convert("RGB")
    paper = Image.new("RGB", image.size, "white")
    layer = image.convert("RGBA")
    paper.paste(layer, mask=layer)
    return paper


def shrink_factor(image: Image.Image) -> int:
    """Return the factor by which to shrink a picture, so that time and memory stay bounded."""
    return math.ceil(math.sqrt(image.width * image.height / _WORKING_PIXELS))


def darkness(image: Image.Image) -> tuple[Plane, Plane]:
    """Return two planes of darkness, from 0 (paper) to 1 (black).

    The first is from the colour channel that shows the trace best. The second, from the grey
    picture, is for the grid.
    """
    is_light_on_dark = np.median(np.asarray(image).max(axis=2)) < _DARK_BACKGROUND
    if is_light_on_dark:
        image = ImageOps.invert(image)
    window = max(15, image.width // 100)
    planes = []
    for channel in (*image.split(), image.convert("L")):
        brightness = np.asarray(channel)
        # Closing removes thin dark lines and leaves the paper's brightness. The padding is black,
        # so that a thin strip of table or frame along an edge is not taken for ink.
        closed = ndimage.grey_closing(np.pad(brightness, window), window)
        closed = closed[window:-window, window:-window]
        paper = np.minimum(closed, ndimage.uniform_filter(closed, window)).astype(np.float32)
        planes.append(np.clip((paper - brightness) / np.maximum(paper, 40), 0, 1))
    return max(planes, key=_trace_contrast), planes[-1]


def _trace_contrast(plane: Plane) -> float:
    # This picks the channel of the grid's own colour, in which the grid almost disappears.
    return float(np.median(plane.max(axis=0)) - np.percentile(plane[::2, ::3], 93))
