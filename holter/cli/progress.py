"""A progress bar on a terminal, for work that turns out to take a while."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

from holter.formats import Recording
from holter.formats.recording import Block

DELAY_S = 1.0  # with the start-up, about 2 s
LAYOUT = "{percentage:3.0f}% |{bar}| {remaining} left"

Advance = Callable[[float], object]  # takes the share of one input that has just been done


def no_progress(share: float) -> None:
    """Nobody is watching."""


class _AboveBar:
    """A stream whose lines do not run into the bar."""

    def __init__(self, stream: TextIO, bar: Any) -> None:
        self._stream, self._bar = stream, bar
        self._line_open = False

    def write(self, text: str) -> int:
        shown = time.time() - self._bar.start_t >= DELAY_S
        if shown and not self._line_open:
            self._bar.clear()
        written = self._stream.write(text)
        self._line_open = not text.endswith("\n")
        if shown and not self._line_open:
            self._stream.flush()
            self._bar.refresh()
        return written

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def progress_bar(inputs: int = 1) -> Iterator[Advance]:
    if not sys.stderr.isatty():
        yield no_progress
        return
    from tqdm import tqdm

    with tqdm(total=inputs, bar_format=LAYOUT, delay=DELAY_S, leave=False, miniters=0) as bar:
        out: Any = _AboveBar(sys.stdout, bar) if sys.stdout.isatty() else sys.stdout
        err: Any = _AboveBar(sys.stderr, bar)
        try:
            with redirect_stdout(out), redirect_stderr(err):
                yield lambda share: bar.update(min(share, inputs - bar.n))
        finally:
            bar.clear()


def with_progress(
    blocks: Iterable[Block], recording: Recording, advance: Advance
) -> Iterator[Block]:
    """Advances by 1 in all. Beat times and captures have no known length, and do so at the end."""
    length = None if recording.intervals else recording.length
    for block in blocks:
        yield block
        advance(len(block) / length if length else 0)
    advance(0 if length else 1)


def counted_off(inputs: Iterable[Any], total: int) -> Iterator[Any]:
    with progress_bar(total) as advance:
        for each in inputs:
            yield each
            advance(1)
