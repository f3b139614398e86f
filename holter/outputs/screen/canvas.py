"""A grid of styled characters, which clips what does not fit."""

import unicodedata
from itertools import groupby

from holter.outputs.terminal import printable

# Styles are the parameters of ANSI escape codes, and can be joined with ";".
PLAIN = ""
BOLD = "1"
DIM = "2"
REVERSE = "1;7"
RED = "31"
GREEN = "32"
YELLOW = "33"
MAGENTA = "35"
CYAN = "36"
_TO_ASCII = str.maketrans("─━│┃·▲●…", "-#||.A*~")
GLYPHS = "".join(map(chr, _TO_ASCII)) + "⣿"  # what an encoding needs for drawing in Unicode


class Canvas:
    def __init__(self, width: int, height: int, *, unicode: bool, colour: bool) -> None:
        self.width = width
        self.height = height
        self.unicode = unicode
        self._colour = colour
        self._chars = [[" "] * width for _ in range(height)]
        self._styles = [[PLAIN] * width for _ in range(height)]

    def put(self, row: int, column: int, text: str, style: str = PLAIN) -> int:
        """Write text, and return the column after it. A user's text must go through `fit` first."""
        if not self._colour:  # Only the codes of colours have two digits.
            style = ";".join(code for code in style.split(";") if len(code) == 1)
        if 0 <= row < self.height and 0 <= column < self.width:
            shown = text[: self.width - column]
            self._chars[row][column : column + len(shown)] = shown
            self._styles[row][column : column + len(shown)] = [style] * len(shown)
        return column + len(text)

    def restyle(self, rows: range, start: int, stop: int, style: str) -> None:
        """Give another style to what has been drawn in some rows, between two columns."""
        start = max(start, 0)
        for row in rows:
            self.put(row, start, "".join(self._chars[row][start : max(stop, 0)]), style)

    def put_right(self, row: int, text: str, style: str = PLAIN) -> None:
        self.put(row, self.width - len(text), text, style)

    def rule(self, row: int, title: str, column: int = 0, width: int | None = None) -> None:
        """Draw a horizontal line that begins with a title."""
        self.put(row, column, "─" * (width or self.width), DIM)
        self.put(row, column, f"{title} ", BOLD)

    def lines(self) -> list[str]:
        """Return each row with its escape codes, and without trailing blanks."""
        lines = []
        for chars, styles in zip(self._chars, self._styles, strict=True):
            text = "".join(chars).rstrip()
            line = ""
            column = 0
            for style, run in groupby(styles):
                length = len(list(run))
                part = text[column : column + length]
                column += length
                line += f"\x1b[{style}m{part}\x1b[m" if style and part else part
            lines.append(line if self.unicode else line.translate(_TO_ASCII))
        return lines


def fit(text: str, width: int) -> str:
    """Reduce a user's text to at most `width` characters, each one cell wide.

    Wide characters become "?", and combining marks are dropped. Long text loses its middle.
    """
    text = "".join(
        "?" if unicodedata.east_asian_width(char) in "WF" else char
        for char in printable(unicodedata.normalize("NFC", text))
        if not unicodedata.category(char).startswith("M")
    )
    if len(text) <= width:
        return text
    if width <= 0:
        return ""
    head = width // 3
    tail = width - head - 1
    return text[:head] + "…" + text[len(text) - tail :]
