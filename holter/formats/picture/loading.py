"""From a file to how dark each pixel is against the paper around it."""

import math
import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, JpegImagePlugin, PngImagePlugin
from scipy import ndimage

from holter.formats.messages import InputError

Plane = NDArray[np.float32]

MAX_PIXELS = 50_000_000
MAX_SIDE = 30_000
_WORKING_PIXELS = 4_000_000


def load(path: Path) -> Image.Image:
    """The picture in RGB, the way up that a viewer shows it, on white where it is transparent."""
    with path.open("rb") as file:
        # Not Image.open: it has a size limit of its own, and would try dozens of other decoders.
        is_png = file.read(1) == b"\x89"
        file.seek(0)
        try:
            image = (PngImagePlugin.PngImageFile if is_png else JpegImagePlugin.JpegImageFile)(file)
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
    paper, layer = Image.new("RGB", image.size, "white"), image.convert("RGBA")
    paper.paste(layer, mask=layer)
    return paper


def reduction(image: Image.Image) -> int:
    """By what factor to shrink a picture, so that time and memory stay bounded."""
    return math.ceil(math.sqrt(image.width * image.height / _WORKING_PIXELS))


def darkness(image: Image.Image) -> tuple[Plane, Plane]:
    """Two planes from 0 (paper) to 1: the one that best shows the trace, and one for the grid."""
    if np.median(np.asarray(image).max(axis=2)) < 70:  # a light trace on a dark screen
        image = ImageOps.invert(image)
    reach = max(15, image.width // 100)
    planes = []
    for channel in (*image.split(), image.convert("L")):
        light = np.asarray(channel)
        # On black, so that a sliver of table or frame along an edge is not taken for ink
        closed = ndimage.grey_closing(np.pad(light, reach), reach)[reach:-reach, reach:-reach]
        paper = np.minimum(closed, ndimage.uniform_filter(closed, reach)).astype(np.float32)
        planes.append(np.clip((paper - light) / np.maximum(paper, 40), 0, 1))
    return max(planes, key=_trace_contrast), planes[-1]


def _trace_contrast(plane: Plane) -> float:
    # A red grid all but vanishes in the red channel, and a blue one in the blue.
    return float(np.median(plane.max(axis=0)) - np.percentile(plane[::2, ::3], 93))
