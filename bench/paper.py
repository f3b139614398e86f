"""Draws a signal as a scan of ECG paper, at 25 mm/s and 10 mm/mV."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from holter.formats.recording import Block

MM_PER_S = 25
MM_PER_MV = 10
# The colours of the 1 mm and the 5 mm lines
GRIDS = {
    "red": ("#f5b5b5", "#e05555"),
    "orange": ("#ffc080", "#ff8010"),
    "grey": ("#cfcfcf", "#909090"),
}
_OVERSAMPLING = 3  # The picture is drawn this much larger and then reduced, to smooth its lines.


@dataclass(frozen=True)
class Style:
    """How the paper looks, and how it was scanned."""

    per_mm: float = 6.0  # pixels
    grid: str | None = "red"
    dotted: bool = False
    squares: tuple[int, ...] = (1, 5)  # the spacings of the grid lines, in mm
    pen_mm: float = 0.3
    degrees: float = 0.0  # of rotation
    blur: float = 0.0  # the radius, in pixels
    jpeg_quality: int | None = None
    labelled: bool = False
    """Whether it has a calibration pulse, a lead name and a line of text."""

    @classmethod
    def random(cls, random: np.random.Generator) -> Self:
        return cls(
            per_mm=4 * 3 ** random.random(),
            grid=str(random.choice(list(GRIDS))),
            dotted=random.random() < 0.3,
            pen_mm=random.uniform(0.2, 0.5),
            degrees=random.uniform(-5, 5) * (random.random() < 0.7),
            blur=random.uniform(0, 1),
            jpeg_quality=int(random.integers(40, 96)) if random.random() < 0.7 else None,
            labelled=random.random() < 0.5,
        )


def draw_strip(
    file: Path, millivolts: Block, fs: float, style: Style
) -> Callable[[float, float], float]:
    """Save the picture, and return a function that gives the signal's time at a pixel (x, y)."""
    mm = style.per_mm * _OVERSAMPLING
    left = 12 if style.labelled else 2
    x = left + MM_PER_S * np.arange(len(millivolts)) / fs
    y = 14 + MM_PER_MV * (millivolts.max() - millivolts)
    width, height = (
        _OVERSAMPLING * round(size * style.per_mm) for size in (x[-1] + 2, y.max() + 8)
    )
    image = Image.new("RGB", (width, height), "white")
    draw = ImageDraw.Draw(image)
    _draw_grid(draw, width, height, mm, style)
    lines = [np.column_stack([x, y])]
    if style.labelled:
        baseline = np.median(y)
        lines.append(
            np.column_stack([[1, 3, 3, 8, 8, 10], baseline - np.array([0, 0, 10, 10, 0, 0])])
        )
        draw.text((14 * mm, 4 * mm), "II", "black", font_size=4 * mm)
        draw.text((60 * mm, height - 5 * mm), "25 mm/s  10 mm/mV  40 Hz", "black", font_size=3 * mm)
    for line in lines:
        draw.line((line * mm).ravel().tolist(), "#181818", round(style.pen_mm * mm), "curve")
    unrotated = image.reduce(_OVERSAMPLING)
    image = unrotated.rotate(
        style.degrees, Image.Resampling.BICUBIC, expand=True, fillcolor="white"
    )
    image = image.filter(ImageFilter.GaussianBlur(style.blur))
    if style.jpeg_quality:
        image.save(file, "JPEG", quality=style.jpeg_quality)
    else:
        image.save(file, "PNG", compress_level=1)
    cos, sin = math.cos(math.radians(style.degrees)), math.sin(math.radians(style.degrees))

    def time_at(x: float, y: float) -> float:
        unrotated_x = (
            (x - image.width / 2) * cos - (y - image.height / 2) * sin + unrotated.width / 2
        )
        return (unrotated_x / style.per_mm - left) / MM_PER_S

    return time_at


def _draw_grid(draw: ImageDraw.ImageDraw, width: int, height: int, mm: float, style: Style) -> None:
    if not style.grid:
        return
    for step in style.squares:
        colour = GRIDS[style.grid][step == 5 or style.dotted]
        pen = max(2, round(mm * (0.2 if step == 5 else 0.1)))
        columns, rows = (np.arange(0, size, step * mm).round().tolist() for size in (width, height))
        if style.dotted and step == 1:
            for x in columns:
                for y in rows:
                    draw.ellipse((x - pen, y - pen, x + pen, y + pen), colour)
            continue
        for x in columns:
            draw.line((x, 0, x, height), colour, pen)
        for y in rows:
            draw.line((0, y, width, y), colour, pen)
