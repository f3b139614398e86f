"""A grid of styled characters, which clips what does not fit."""

import unicodedata
from itertools import groupby

from holter.outputs.terminal import printable

PLAIN, BOLD, DIM, REVERSE = "", "1", "2", "1;7"
RED, GREEN, YELLOW, MAGENTA, CYAN = "31", "32", "33", "35", "36"
_ASCII = str.maketrans("─━│┃·▲●…", "-#||.A*~")
GLYPHS = "".join(map(chr, _ASCII)) + "⣿"


class Canvas:
    def __init__(self, width: int, height: int, *, unicode: bool, colour: bool) -> None:
        self.width, self.height, self.unicode, self._colour = width, height, unicode, colour
        self._chars = [[" "] * width for _ in range(height)]
        self._styles = [[PLAIN] * width for _ in range(height)]

    def put(self, row: int, column: int, text: str, style: str = PLAIN) -> int:
        """Write the screen's own text, and return the column after it."""
        if not self._colour:
            style = ";".join(code for code in style.split(";") if len(code) == 1)
        if 0 <= row < self.height and 0 <= column < self.width:
            shown = text[: self.width - column]
            self._chars[row][column : column + len(shown)] = shown
            self._styles[row][column : column + len(shown)] = [style] * len(shown)
        return column + len(text)

    def put_right(self, row: int, text: str, style: str = PLAIN) -> None:
        self.put(row, self.width - len(text), text, style)

    def rule(self, row: int, title: str, column: int = 0, width: int | None = None) -> None:
        self.put(row, column, "─" * (width or self.width), DIM)
        self.put(row, column, f"{title} ", BOLD)

    def lines(self) -> list[str]:
        """Each row with its escape codes, and without trailing blanks."""
        lines = []
        for chars, styles in zip(self._chars, self._styles, strict=True):
            text, line, at = "".join(chars).rstrip(), "", 0
            for style, run in groupby(styles):
                part = text[at : (at := at + len(list(run)))]
                line += f"\x1b[{style}m{part}\x1b[m" if style and part else part
            lines.append(line if self.unicode else line.translate(_ASCII))
        return lines


def fit(text: str, width: int) -> str:
    """Users' text as at most `width` characters of one cell each. A cut keeps both ends."""
    text = "".join(
        "?" if unicodedata.east_asian_width(char) in "WF" else char
        for char in printable(unicodedata.normalize("NFC", text))
        if not unicodedata.category(char).startswith("M")
    )
    if len(text) <= width:
        return text
    head = width // 3
    return text[:head] + "…" + text[len(text) - (width - head - 1) :] if width > 0 else ""
