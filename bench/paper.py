"""Draws a signal as a scan of ECG paper, at 25 mm/s and 10 mm/mV."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from holter.formats.recording import Block

# The 1 mm and 5 mm lines
GRIDS = {
    "red": ("#f5b5b5", "#e05555"),
    "orange": ("#ffc080", "#ff8010"),
    "grey": ("#cfcfcf", "#909090"),
}
_OVERSAMPLING = 3


@dataclass(frozen=True)
class Style:
    per_mm: float = 6.0
    grid: str | None = "red"
    dotted: bool = False
    squares: tuple[int, ...] = (1, 5)
    pen_mm: float = 0.3
    degrees: float = 0.0
    blur: float = 0.0
    jpeg_quality: int | None = None
    labelled: bool = False
    """With a calibration pulse, a lead name and a line of print."""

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
    """Save the picture, and return the signal's time at any pixel of it."""
    mm = style.per_mm * _OVERSAMPLING
    left = 12 if style.labelled else 2
    x = left + 25 * np.arange(len(millivolts)) / fs
    y = 14 + 10 * (millivolts.max() - millivolts)
    width, height = (
        _OVERSAMPLING * round(size * style.per_mm) for size in (x[-1] + 2, y.max() + 8)
    )
    image = Image.new("RGB", (width, height), "white")
    draw = ImageDraw.Draw(image)
    _draw_grid(draw, width, height, mm, style)
    lines = [np.column_stack([x, y])]
    if style.labelled:
        rest = np.median(y)
        lines.append(np.column_stack([[1, 3, 3, 8, 8, 10], rest - np.array([0, 0, 10, 10, 0, 0])]))
        draw.text((14 * mm, 4 * mm), "II", "black", font_size=4 * mm)
        draw.text((60 * mm, height - 5 * mm), "25 mm/s  10 mm/mV  40 Hz", "black", font_size=3 * mm)
    for line in lines:
        draw.line((line * mm).ravel().tolist(), "#181818", round(style.pen_mm * mm), "curve")
    flat = image.reduce(_OVERSAMPLING)
    image = flat.rotate(style.degrees, Image.Resampling.BICUBIC, expand=True, fillcolor="white")
    image = image.filter(ImageFilter.GaussianBlur(style.blur))
    if style.jpeg_quality:
        image.save(file, "JPEG", quality=style.jpeg_quality)
    else:
        image.save(file, "PNG", compress_level=1)
    cos, sin = math.cos(math.radians(style.degrees)), math.sin(math.radians(style.degrees))

    def time_at(x: float, y: float) -> float:
        along = (x - image.width / 2) * cos - (y - image.height / 2) * sin + flat.width / 2
        return (along / style.per_mm - left) / 25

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
