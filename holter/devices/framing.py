"""Finding binary frames in a damaged stream, and counting the ones that went missing."""

from abc import abstractmethod
from typing import ClassVar

from holter.devices.decoder import Decoder

WAIT, NOT_A_FRAME = -1, 0
KEPT_BYTES = 1024  # of those skipped since the last frame: enough for a banner
SHORT_GAP = 8  # packets
REPLAYED = 32  # packets: a USB bridge may repeat its buffer, so the counter steps back a little


class FramedDecoder(Decoder):
    """A decoder for frames that begin with `sync`."""

    sync: ClassVar[bytes]

    def resume(self) -> None:
        self._buffer = b""
        self._skipped = 0  # bytes since the last frame
        self._between = b""  # the last of those bytes

    @abstractmethod
    def _measure(self, data: bytes, at: int) -> int:
        """The size of the frame at `at`, NOT_A_FRAME, or WAIT if more bytes must decide."""

    @abstractmethod
    def _take(self, frame: bytes) -> None: ...

    def _read_banner(self, text: bytes) -> None:
        """Learn what the bytes between frames say about the board."""

    def _decode(self, data: bytes) -> None:
        data = self._buffer + data
        at = 0
        while at < len(data):
            found = data.find(self.sync, at)
            if found < 0:
                found = len(data) - data.endswith(self.sync[:1])
                self._skip(data[at:found])
                at = found
                break
            if found > at:
                self._skip(data[at:found])
                at = found
            size = self._measure(data, at)
            if size == WAIT:
                break
            if size == NOT_A_FRAME:
                self._skip(data[at : at + 1])
                at += 1
                continue
            self._take(data[at : at + size])
            self.packets += 1
            self._skipped, self._between = 0, b""
            at += size
        self._buffer = data[at:]

    def _skip(self, data: bytes) -> None:
        self.skipped_bytes += len(data)
        self._skipped += len(data)
        text = self._between + data
        self._read_banner(text)
        self._between = text[-KEPT_BYTES:]


class CountedDecoder(FramedDecoder):
    """A decoder for frames with an 8-bit counter that no checksum protects.

    A jump is believed when the bytes skipped account for it or the next frame continues from it.
    """

    counter_at: ClassVar[int]

    def resume(self) -> None:
        super().resume()
        self._counter: int | None = None
        self._stuck = False
        self._doubted: tuple[bytes, int] | None = None  # a frame, and the damaged ones before it

    @abstractmethod
    def _value(self, frame: bytes) -> float: ...

    def _emit(self, frame: bytes, lost: int, counter: int) -> None:
        if lost:
            self._lose(lost)
        self._samples.append(self._value(frame))

    def _take(self, frame: bytes) -> None:
        counter = frame[self.counter_at]
        damaged = round(self._skipped / len(frame))
        if self._counter is None:
            self._accept(frame, 0, counter)
            return
        if self._doubted:
            self._settle(*self._doubted, counter, damaged)
        missing = (counter - self._counter - 1) % 256
        if missing in (0, damaged):
            self._stuck = False
            self._accept(frame, missing, counter)
        elif missing == 255 and self._stuck:
            self._accept(frame, damaged, counter)
        else:
            self._doubted = frame, damaged

    def _settle(self, frame: bytes, damaged: int, following: int, damaged_since: int) -> None:
        assert self._counter is not None
        self._doubted = None
        counter = frame[self.counter_at]
        missing = (counter - self._counter - 1) % 256
        step = (following - counter) % 256
        if step in (1, 1 + damaged_since):
            restarted = counter <= 1 and missing > SHORT_GAP
            unfounded = self._stuck or restarted or missing >= 256 - REPLAYED
            self._stuck = False
            self._accept(frame, damaged if unfounded else missing, counter)
        elif step == 0 and following != (self._counter + damaged + 2) % 256:
            self._stuck = True
            self._accept(frame, damaged, counter)
        else:  # the counter byte itself was hit
            self._accept(frame, damaged, (self._counter + damaged + 1) % 256)

    def _accept(self, frame: bytes, lost: int, counter: int) -> None:
        if self._counter is None:
            self._stuck = counter > 1  # as unreliable as a stuck one until it is seen to advance
        self._counter = counter
        self._emit(frame, lost, counter)
