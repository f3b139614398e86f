"""A progress bar on a terminal, for work that turns out to take a while."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from holter.outputs.terminal import printable
from replay import Recording
from replay.recording import Block

DELAY_S = 1.0  # with the start-up, about 2 s


class _NoBar:
    def update(self, count: int = 1) -> None:
        """Nobody is watching."""

    def clear(self) -> None:
        """There is nothing to take off the screen."""


def progress_bar(
    name: str, total: int | None, *, shown: bool = True
) -> AbstractContextManager[Any]:
    if not (shown and sys.stderr.isatty()):
        return nullcontext(_NoBar())
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}% |{bar}| {remaining} left" if total else "{desc} {elapsed}"
    return tqdm(desc=printable(name), total=total, bar_format=layout, delay=DELAY_S, leave=False)


def with_progress(blocks: Iterable[Block], recording: Recording) -> Iterator[Block]:
    with progress_bar(recording.name, recording.length) as bar:
        for block in blocks:
            bar.clear()  # findings may be printed now
            yield block
            bar.update(len(block))
