"""The few SVG shapes that charts and strips share."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike


def picture(width: float, height: float, label: str, parts: Iterable[str]) -> str:
    """Ten units are a millimetre, on screen and on paper."""
    return (
        f'<svg width="{width / 10:g}mm" height="{height / 10:g}mm" '
        f'viewBox="0 0 {width:g} {height:g}" role="img" aria-label="{label}">{"".join(parts)}</svg>'
    )


def text(x: float, y: float, words: str, style: str = "") -> str:
    styled = f' class="{style}"' if style else ""
    return f'<text x="{x:.0f}" y="{y:.0f}"{styled}>{words}</text>'


def path(style: str, steps: str) -> str:
    return f'<path class="{style}" d="{steps}"/>' if steps else ""


def box(left: float, top: float, width: float, height: float) -> str:
    return f"M{left:.0f} {top:.0f}h{max(width, 1):.0f}v{height:.0f}h-{max(width, 1):.0f}z"


def dots(x: ArrayLike, y: ArrayLike) -> str:
    """Return path steps that draw a dot at each distinct point."""
    points = np.unique(np.column_stack([x, y]).round().astype(int), axis=0)
    moves = np.diff(points, axis=0, prepend=0)
    return "".join(f"m{across} {down}h0" for across, down in moves.tolist())


def line(x: ArrayLike, y: ArrayLike) -> str:
    """Return path steps for a line, with a break wherever `y` is NaN.

    To save bytes, the steps are relative whole numbers, and equal steps in a row are merged.
    """
    points = np.column_stack([x, y]).round()
    known = np.flatnonzero(np.isfinite(points[:, 1]))
    steps = []
    for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
        if len(run):
            corners = points[run].astype(int)
            moves = np.diff(corners, axis=0)
            turns = np.ones(len(corners), bool)
            turns[1:-1] = (moves[1:] != moves[:-1]).any(axis=1)
            numbers = " ".join(map(str, np.diff(corners[turns], axis=0).ravel().tolist()))
            steps.append(f"M{corners[0, 0]} {corners[0, 1]}l{numbers or '0 0'}")
    return "".join(steps).replace(" -", "-")
