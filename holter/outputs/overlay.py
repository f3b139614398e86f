"""The trace and beats that were read from a picture, drawn over it for the user to check."""

from pathlib import Path

from holter.engine.runtime import Rows
from holter.formats.recording import Block

TRACE_COLOUR = "#0060ff"
BEAT_COLOUR = "#007a3d"
UNREADABLE_COLOUR = "#c000c0"
SMALL_PICTURE_PIXELS = 1500  # A smaller picture is drawn at twice its size.


class Overlay:
    def __init__(self, picture: Path, pixels: Block, target: Path) -> None:
        self._picture, self._pixels, self._target = picture, pixels, target
        self._beats: list[tuple[int, bool]] = []

    def add_beats(self, beats: Rows) -> None:
        self._beats += beats[["sample", "readable"]].tolist()

    def save(self) -> None:
        from PIL import Image, ImageDraw

        from holter.formats.picture.loading import load

        picture = load(self._picture)
        zoom = 2 if max(picture.size) < SMALL_PICTURE_PIXELS else 1
        picture = picture.resize((picture.width * zoom, picture.height * zoom))
        # Blending with white makes the picture paler, and its metadata is not copied.
        sheet = Image.blend(Image.new("RGB", picture.size, "white"), picture, 0.55)
        sheet.info.clear()
        points = (self._pixels + 0.5) * zoom - 0.5
        pen = max(1, round((points[-1, 0] - points[0, 0]) / 1200))
        draw = ImageDraw.Draw(sheet)
        draw.line(points.round().ravel().tolist(), TRACE_COLOUR, pen)
        for sample, readable in self._beats:
            x, y = points[min(sample, len(points) - 1)]
            ring = (x - 7 * pen, y - 7 * pen, x + 7 * pen, y + 7 * pen)
            if readable:
                draw.ellipse(ring, outline=BEAT_COLOUR, width=2 * pen)
            else:
                draw.rectangle(ring, outline=UNREADABLE_COLOUR, width=2 * pen)
        sheet.save(self._target, "PNG")
