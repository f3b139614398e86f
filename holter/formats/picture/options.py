"""The user's options for a picture, and their checks."""

import re
from dataclasses import dataclass

from holter.formats.messages import InputError, option

DEFAULT_PAPER_SPEED = 25.0  # mm/s
Box = tuple[int, int, int, int]  # left, top, right and bottom, in pixels
_CROP_EDGE = re.compile(r"\s*([0-9]{1,9}(?:\.[0-9]{1,9})?)\s*(%?)\s*")


@dataclass(frozen=True)
class PictureOptions:
    crop: str | None = None
    """LEFT,TOP,RIGHT,BOTTOM, each in pixels or with a % sign."""
    paper_speed: float | None = None
    """Millimetres a second."""
    seconds: float | None = None
    """How long the trace lasts, in place of the grid's time scale."""

    def __post_init__(self) -> None:
        if self.paper_speed is not None and not 5 <= self.paper_speed <= 200:
            raise InputError(
                f"{option('paper_speed')} must be 5 to 200 mm/s, not {self.paper_speed:g}"
            )
        if self.seconds is not None and not 1 <= self.seconds <= 600:
            raise InputError(f"{option('seconds')} must be 1 to 600, not {self.seconds:g}")

    def box(self, width: int, height: int) -> Box:
        """Return the pixels to read in a picture of this size."""
        if self.crop is None:
            return 0, 0, width, height
        edges = [_CROP_EDGE.fullmatch(part) for part in self.crop.split(",")]
        if len(edges) != 4 or not all(edges):
            raise InputError(
                f"{option('crop')} takes LEFT,TOP,RIGHT,BOTTOM in pixels or percentages, "
                f"such as 0,75%,100%,100%, not {self.crop!r}"
            )
        left, top, right, bottom = (
            round(float(edge[1]) * (size / 100 if edge[2] else 1))
            for edge, size in zip(filter(None, edges), (width, height, width, height), strict=True)
        )
        if not (left < right <= width and top < bottom <= height):
            raise InputError(
                f"{crop_option((left, top, right, bottom))} is not a box inside the picture; give "
                f"LEFT,TOP,RIGHT,BOTTOM within 0,0,{width},{height}"
            )
        return left, top, right, bottom


def crop_option(box: Box) -> str:
    """Spell the option that selects a box, ready to paste."""
    return option("crop", ",".join(map(str, box)))
