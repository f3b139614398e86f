"""The trace and beats that were read from a picture, drawn over it for the user to check."""

from collections.abc import Sequence
from pathlib import Path

from holter.engine import Beat, Event, Summary
from holter.formats.recording import Block

_TRACE, _BEAT, _DOUBTED = "#0060ff", "#007a3d", "#c000c0"
_LEAST_WIDTH = 1500


class Overlay:
    wants_beats = True

    def __init__(self, picture: Path, pixels: Block, target: Path) -> None:
        self._picture, self._pixels, self._target = picture, pixels, target
        self._beats: list[Beat] = []

    def write(self, block: Block, events: Sequence[Event]) -> None:
        self._beats += [event for event in events if isinstance(event, Beat)]

    def finish(self, summary: Summary) -> None:
        from PIL import Image, ImageDraw

        from holter.formats.picture.loading import load

        picture = load(self._picture)
        zoom = 2 if max(picture.size) < _LEAST_WIDTH else 1
        picture = picture.resize((picture.width * zoom, picture.height * zoom))
        # On a new sheet, which pales the picture and leaves its metadata behind
        sheet = Image.blend(Image.new("RGB", picture.size, "white"), picture, 0.55)
        sheet.info.clear()
        points = (self._pixels + 0.5) * zoom - 0.5
        pen = max(1, round((points[-1, 0] - points[0, 0]) / 1200))
        draw = ImageDraw.Draw(sheet)
        draw.line(points.round().ravel().tolist(), _TRACE, pen)
        for beat in self._beats:
            x, y = points[min(beat.sample, len(points) - 1)]
            ring = (x - 7 * pen, y - 7 * pen, x + 7 * pen, y + 7 * pen)
            if beat.readable:
                draw.ellipse(ring, outline=_BEAT, width=2 * pen)
            else:
                draw.rectangle(ring, outline=_DOUBTED, width=2 * pen)
        sheet.save(self._target, "PNG")
