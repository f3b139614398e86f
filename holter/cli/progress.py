"""A progress bar on a terminal, for work that turns out to take a while."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

from holter.pipeline.analysis import Advance, no_progress

DELAY_S = 1.0  # The bar appears after this long, so quick work shows none.
LAYOUT = "{percentage:3.0f}% |{bar}| {remaining} left"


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

    tqdm.monitor_interval = 0  # Its thread is not needed, and would keep workers from forking.
    with tqdm(total=inputs, bar_format=LAYOUT, delay=DELAY_S, leave=False, miniters=0) as bar:
        out: Any = _AboveBar(sys.stdout, bar) if sys.stdout.isatty() else sys.stdout
        err: Any = _AboveBar(sys.stderr, bar)
        try:
            with redirect_stdout(out), redirect_stderr(err):
                yield lambda share: bar.update(min(share, inputs - bar.n))
        finally:
            bar.clear()


def with_progress_bar(inputs: Iterable[Any], total: int) -> Iterator[Any]:
    with progress_bar(total) as advance:
        for each in inputs:
            yield each
            advance(1)
