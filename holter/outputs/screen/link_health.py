"""The screen's line about a serial link: its status, lost samples and reconnections."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from holter.formats.recording import Block

if TYPE_CHECKING:
    from holter.devices.link import Link


class LinkHealth:
    def __init__(self, link: "Link") -> None:
        self.link = link
        self._samples = 0
        self._missing = 0

    def count_missing(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Pass the blocks on, and count their missing samples."""
        for block in blocks:
            missing = int(np.isnan(block).sum())
            self._samples += block.size
            self._missing += missing
            yield block

    def describe(self) -> str:
        link = self.link
        if not link.connected:
            status = "UNPLUGGED"
        elif link.silent:
            status = "SILENT"
        else:
            status = "up"
        lost = self._missing / max(1, self._samples)
        return f"Link: {status}, {lost:.1%} lost, {link.reconnections} reconnects"
