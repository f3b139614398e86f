"""A serial link's health in a few words."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from holter.formats.recording import Block

if TYPE_CHECKING:
    from holter.devices.link import Link


class LinkHealth:
    def __init__(self, link: "Link") -> None:
        self.link = link
        self._samples = self._missing = 0

    def watch(self, blocks: Iterable[Block]) -> Iterator[Block]:
        for block in blocks:
            missing = int(np.isnan(block).sum())
            self._samples += len(block)
            self._missing += missing
            yield block

    def describe(self) -> str:
        link = self.link
        status = "UNPLUGGED" if not link.connected else "SILENT" if link.silent else "up"
        lost = self._missing / max(1, self._samples)
        return f"Link: {status}, {lost:.1%} lost, {link.reconnections} reconnects"
